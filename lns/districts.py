"""Searching a large plan in districts: each worker takes some related routes out, anneals them, and hands them in."""

import threading
from typing import Generic, Protocol

import numpy as np

from routeproof.engine.result import S
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task
from routeproof.kernels.jit import Records
from routeproof.lns.loop import Annealing
from routeproof.lns.parameters import LnsParameters


class Loan(Protocol):
    """One worker's hold on a district."""

    @property
    def moves(self) -> int:
        """The iterations that it is worth."""

    def prepare(self) -> Steps: ...

    def search(self, rules: Records, temperature: float, iterations: int) -> int: ...

    def hand_in(self, *, searched: bool) -> None:
        """Return the routes to the whole, as its best plan has them if it was `searched`. The lock is held."""


class Patchwork(Protocol[S]):
    """The plan that all workers share. Its walkers call it with the `lock` held, but for `best_solution`."""

    lock: threading.RLock
    size: int
    priors: tuple[float, ...]

    @property
    def temperatures(self) -> tuple[float, float]: ...

    @property
    def best_objective(self) -> float | None: ...

    def best_solution(self) -> S | None: ...

    def adopt(self, solution: S) -> None:
        """Go on from a plan, unless it is one of its own. Districts that are out are then not taken back."""

    def take(self, random: np.random.Generator) -> Loan | None:
        """None if other workers have all the routes."""


def district_search(
    session: Session[S], patchwork: Patchwork[S], parameters: LnsParameters, worker: int, share: float
) -> Task:
    walker = DistrictWalker(patchwork, np.random.default_rng([session.seed, worker]))
    return Annealing(session, walker, parameters).task(share, wind_up=walker.hand_in)


class DistrictWalker(Generic[S]):
    """Implements `Walker`. Each visit to a district cools from the present temperature to the last.

    So the whole plan never gets worse, which did better than cooling it as one.
    """

    def __init__(self, patchwork: Patchwork[S], random: np.random.Generator) -> None:
        self._patchwork, self._random = patchwork, random
        self.size, self.priors, self.best_solution = patchwork.size, patchwork.priors, patchwork.best_solution
        self._loan: Loan | None = None
        self._preparing: Steps | None = None
        self._done = 0

    @property
    def temperatures(self) -> tuple[float, float]:
        return self._patchwork.temperatures

    @property
    def best_objective(self) -> float | None:
        return self._patchwork.best_objective

    def adopt(self, solution: S) -> None:
        with self._patchwork.lock:
            self._patchwork.adopt(solution)

    def walk(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        if self._loan is None:
            with self._patchwork.lock:
                self._loan, self._done = self._patchwork.take(self._random), 0
            if self._loan is None:
                return 0
            self._preparing = self._loan.prepare()
        if self._preparing is not None and next(self._preparing, self) is not self:
            return 0
        loan, self._preparing = self._loan, None
        temperature *= (min(temperature, self.temperatures[1]) / temperature) ** (self._done / loan.moves)
        done = loan.search(rules, temperature, min(iterations, loan.moves // 8 + 1))
        self._done += done
        if self._done >= loan.moves:
            self.hand_in()
        return done

    def hand_in(self) -> None:
        if self._loan is not None:
            with self._patchwork.lock:
                self._loan.hand_in(searched=self._preparing is None)
            self._loan = None
