"""Searching a large plan in districts: each worker takes some related routes out, anneals them, and hands them in."""

import threading
import time
from collections.abc import Sequence
from typing import Generic, Protocol

import numpy as np

from routeproof.engine.result import S
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Records

_IDLE_SECONDS = 0.005
_SAMPLED_FROM, _SAMPLED_UNTIL = 0.9, 0.97  # of a visit, and of a cooling


class Job(Protocol):
    """One worker's hold on a district."""

    @property
    def moves(self) -> int:
        """The iterations that it is worth."""

    def prepare(self) -> Steps: ...

    def search(self, rules: Records, temperature: float, iterations: int) -> int: ...

    def sample(self) -> None:
        """Forget the best plan so far, so that a later one is handed in."""

    def hand_in(self) -> None:
        """Put its best plan into the whole. The lock is held."""


class Patchwork(Protocol[S]):
    """The plan that all workers share. Its walkers call it with the `lock` held, but for `best_solution`."""

    lock: threading.RLock
    size: int
    priors: Sequence[float]

    @property
    def temperatures(self) -> tuple[float, float]: ...

    @property
    def best_objective(self) -> float | None: ...

    def best_solution(self) -> S | None: ...

    def adopt(self, solution: S) -> None:
        """Go on from a plan, unless it is one of its own. Districts that are out are then not taken back."""

    def take(self, random: np.random.Generator) -> Job | None:
        """None if other workers have all the routes."""


class DistrictWalker(Generic[S]):
    """Implements `Walker`.

    Parameters
    ----------
    hurried
        There is time for few visits to each district, so each visit cools all the way, and hands in its best plan.
        Otherwise it hands in one that is typical of the temperature, and the whole plan cools as one.
    """

    def __init__(self, patchwork: Patchwork[S], random: np.random.Generator, *, hurried: bool) -> None:
        self._patchwork, self._random, self._hurried = patchwork, random, hurried
        self.size, self.priors, self.best_solution = patchwork.size, patchwork.priors, patchwork.best_solution
        self._job: Job | None = None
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
        if self._job is None:
            with self._patchwork.lock:
                self._job, self._done = self._patchwork.take(self._random), 0
            if self._job is None:
                time.sleep(_IDLE_SECONDS)
                return 0
            self._preparing = self._job.prepare()
        if self._preparing is not None and next(self._preparing, self) is not self:
            return 0
        job, self._preparing = self._job, None
        if self._hurried:
            temperature *= (min(temperature, self.temperatures[1]) / temperature) ** (self._done / job.moves)
        elif cooled < _SAMPLED_UNTIL and self._done <= _SAMPLED_FROM * job.moves:
            job.sample()
        done = job.search(rules, temperature, min(iterations, job.moves // 8 + 1))
        self._done += done
        if self._done >= job.moves:
            self.hand_in()
        return done

    def hand_in(self) -> None:
        if self._job is not None and self._preparing is None:
            with self._patchwork.lock:
                self._job.hand_in()
            self._job = None
