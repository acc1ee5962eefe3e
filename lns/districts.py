"""Searching a large plan in districts: each worker takes some related routes out, anneals them, and hands them in."""

import threading
from typing import Generic, Protocol

import numpy as np

from routeproof.engine.result import S
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task, followed
from routeproof.kernels.jit import Records
from routeproof.lns.loop import Annealing
from routeproof.lns.parameters import LnsParameters


class Subproblem(Protocol):
    """The routes of one district, which one worker has taken out of the whole plan."""

    @property
    def moves(self) -> int:
        """The iterations that it is worth."""

    def prepare(self) -> Steps: ...

    def search(self, rules: Records, temperature: float, iterations: int) -> int: ...

    def hand_in(self, *, searched: bool) -> None:
        """Return the routes to the whole, as its best plan has them if it was `searched`. The lock is held."""


class Decomposition(Protocol[S]):
    """A large plan that workers improve in parts. They hold the `lock` for every call but `best_solution`."""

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

    def take(self, random: np.random.Generator) -> Subproblem | None:
        """None if other workers have all the routes."""


def district_search(
    session: Session[S], decomposition: Decomposition[S], parameters: LnsParameters, worker: int, share: float
) -> Task:
    search = DistrictSearch(decomposition, np.random.default_rng([session.seed, worker]))
    task = Annealing(session, search, parameters).task(share, wind_up=search.hand_in)

    def catch_up(step: int) -> None:
        """A plan in districts never gets worse, so it need not wait for a new cycle to take up a better one."""
        if (best := session.incumbent.best).solution is not None and best.plan_method != "lns":
            search.adopt(best.solution)

    task.steps = followed(task.steps, catch_up)
    return task


class DistrictSearch(Generic[S]):
    """One worker's search, district by district. Each visit cools from the present temperature to the last.

    So the whole plan never gets worse, which did better than cooling it as one.
    """

    def __init__(self, decomposition: Decomposition[S], random: np.random.Generator) -> None:
        self._decomposition, self._random = decomposition, random
        self.size, self.priors, self.best_solution = (
            decomposition.size,
            decomposition.priors,
            decomposition.best_solution,
        )
        self._subproblem: Subproblem | None = None
        self._preparing: Steps | None = None
        self._done = 0

    @property
    def temperatures(self) -> tuple[float, float]:
        return self._decomposition.temperatures

    @property
    def best_objective(self) -> float | None:
        return self._decomposition.best_objective

    def adopt(self, solution: S) -> None:
        with self._decomposition.lock:
            self._decomposition.adopt(solution)

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        if self._subproblem is None:
            with self._decomposition.lock:
                self._subproblem, self._done = self._decomposition.take(self._random), 0
            if self._subproblem is None:
                return 0
            self._preparing = self._subproblem.prepare()
        if self._preparing is not None and next(self._preparing, self) is not self:
            return 0
        subproblem, self._preparing = self._subproblem, None
        temperature *= (min(temperature, self.temperatures[1]) / temperature) ** (self._done / subproblem.moves)
        done = subproblem.search(rules, temperature, min(iterations, subproblem.moves // 8 + 1))
        self._done += done
        if self._done >= subproblem.moves:
            self.hand_in()
        return done

    def hand_in(self) -> None:
        if self._subproblem is not None:
            with self._decomposition.lock:
                self._subproblem.hand_in(searched=self._preparing is None)
            self._subproblem = None
