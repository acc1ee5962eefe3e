"""The last step before a user sees a plan: street routes are re-threaded to have few U-turns."""

import functools
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from routeproof.engine.result import Result
from routeproof.instances.errors import CheckError
from routeproof.instances.kinds import Problem
from routeproof.instances.quantities import Number
from routeproof.instances.streets.problem import StreetRouting


class Presenting:
    """Any thread may call it. Each plan is worked on once, however many results hold it.

    Attributes
    ----------
    warm_up
        Loads its kernels, if it needs any.
    """

    def __init__(self, problem: Problem, check: Callable[[Any], Number]) -> None:
        self._problem, self._check, self._lock = problem, check, threading.Lock()
        self._last: tuple[Any, Any] = None, None
        self.warm_up = _warm_up if isinstance(problem, StreetRouting) else None

    def __call__(self, result: Result[Any]) -> Result[Any]:
        if self.warm_up is None or (plan := result.solution) is None:
            return result
        with self._lock:
            if self._last[0] is not plan:
                self._last = plan, plan
                with suppress(CheckError):  # the kernel adds up floats, and may pass a limit by a rounding error
                    if (better := self._rethreading(plan)) is not plan and self._check(better) == result.objective:
                        self._last = plan, better
            return replace(result, solution=self._last[1])

    @functools.cached_property
    def _rethreading(self) -> Callable[[Any], Any]:
        from routeproof.lns.streets.rethreading import Rethreading

        assert isinstance(self._problem, StreetRouting)
        return Rethreading(self._problem)


def _warm_up() -> None:
    from routeproof.lns.streets.rethreading import warm_up

    warm_up()
