"""The last step before a user sees a plan: street routes are re-threaded to have few U-turns."""

import functools
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from routeproof.engine.budget import Budget
from routeproof.engine.loading import WarmUps
from routeproof.engine.result import Result
from routeproof.instances.errors import CheckError
from routeproof.instances.kinds import Problem
from routeproof.instances.quantities import Number
from routeproof.instances.streets.problem import StreetRouting

_SECONDS_A_STEP = 1e-5  # for converting and checking a plan; only one of a whole city takes over a moment
_NOTICEABLE, _MOMENT = 0.03, 0.25
_MOST_OF_THE_LIMIT = 0.25


class Presenting:
    """Any thread may call it. Each plan is worked on once, however many results hold it.

    Attributes
    ----------
    warm_ups
        For its kernels, if it needs any.
    """

    def __init__(self, problem: Problem, check: Callable[[Any], Number], budget: Budget) -> None:
        self._problem, self._check, self._lock = problem, check, threading.Lock()
        self._budget, self._affordable = budget, max(_MOMENT, _MOST_OF_THE_LIMIT * budget.remaining)
        self._seconds: float | None = None
        self._last: tuple[Any, Any] = None, None
        self.warm_ups = _warm_ups if isinstance(problem, StreetRouting) else None

    def expect(self, result: Result[Any]) -> None:
        """If the first plan is large, end the search early enough for the last to be ready at the time limit."""
        if self.warm_ups is not None and self._seconds is None and result.solution is not None:
            self._seconds = _SECONDS_A_STEP * sum(len(route.steps) for route in result.solution.routes)
            self._budget.shorten((self._seconds + _MOMENT / 2) * (_NOTICEABLE < self._seconds <= self._affordable))

    def __call__(self, result: Result[Any]) -> Result[Any]:
        """The work is done when the new result's plan is read, so a stream that is only watched does not pay for it.

        A large plan is left as it is if it would take much of the time limit, or hold up Ctrl-C.
        """
        self.expect(result)
        most = _MOMENT if self._budget.reason == "interrupt" else self._affordable
        if self._seconds is None or self._seconds > most or (plan := result.solution) is None:
            return result
        return replace(result, solution=functools.partial(self._rethreaded, plan, result.objective))

    def _rethreaded(self, plan: Any, objective: Number | None) -> Any:
        with self._lock:
            if self._last[0] is not plan:
                self._last = plan, plan
                with suppress(CheckError):  # the kernel adds up floats, and may pass a limit by a rounding error
                    if (better := self._rethreading(plan)) is not plan and self._check(better) == objective:
                        self._last = plan, better
            return self._last[1]

    @functools.cached_property
    def _rethreading(self) -> Callable[[Any], Any]:
        from routeproof.lns.streets.rethreading import Rethreading

        assert isinstance(self._problem, StreetRouting)
        return Rethreading(self._problem)


def _warm_ups() -> WarmUps:
    from routeproof.lns.streets.rethreading import WARM_UPS

    return WARM_UPS
