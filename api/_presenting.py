"""The last step before a user sees a plan: street routes are re-threaded to have few U-turns, and measured."""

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
from routeproof.instances.streets.measures import PresentPlan, measures_of
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.territories import carried_on, present_names, served_by_routes

_SECONDS_A_STEP = 1e-5  # for converting and checking a plan; only one of a whole city takes over a moment
_NOTICEABLE, _MOMENT = 0.03, 0.25
_MOST_OF_THE_LIMIT = 0.25


class Presenting:
    """Any thread may call it. Each plan is worked on once, however many results hold it.

    Attributes
    ----------
    warm_ups
        For its kernels, if it needs any.
    present
        Gives today's routes, if the problem has them and they have been put in order.
    """

    def __init__(self, problem: Problem, check: Callable[[Any], Number], budget: Budget) -> None:
        self._problem, self._check, self._lock = problem, check, threading.Lock()
        self._budget, self._affordable = budget, max(_MOMENT, _MOST_OF_THE_LIMIT * budget.remaining)
        self._seconds: float | None = None
        self._last: tuple[Any, Any] = None, None
        self.present: Callable[[], PresentPlan | None] = lambda: None
        self.warm_ups = _warm_ups if isinstance(problem, StreetRouting) else None

    def expect(self, result: Result[Any]) -> None:
        """If the first plan is large, end the search early enough for the last to be ready at the time limit."""
        if self.warm_ups is not None and self._seconds is None and result.solution is not None:
            self._seconds = _SECONDS_A_STEP * sum(len(route.steps) for route in result.solution.routes)
            self._budget.shorten((self._seconds + _MOMENT / 2) * (_NOTICEABLE < self._seconds <= self._affordable))

    def __call__(self, result: Result[Any], *, rethread: bool) -> Result[Any]:
        """The work is done when the new result's plan is read, so a stream that is only watched does not pay for it.

        A large plan is left as it is if it would take much of the time limit, or hold up Ctrl-C.
        """
        self.expect(result)
        most = _MOMENT if self._budget.reason == "interrupt" else self._affordable
        if self._seconds is None or (plan := result.solution) is None:
            return result
        present, quick = self.present(), rethread and self._seconds <= most

        @functools.cache
        def final() -> StreetSolution:
            return self._in_present_order(self._rethreaded(plan, result.objective) if quick else plan)

        def measures() -> dict[str, Any]:
            return measures_of(self._streets, final(), result.bound, present)

        faults = [f"{fault[0].upper()}{fault[1:]}." for fault in present.faults] if present else []
        when_read: dict[str, Any] = {"solution": final, "measures": measures}
        return replace(result, **when_read, messages=(*result.messages, *faults))

    @property
    def _streets(self) -> StreetRouting:
        assert isinstance(self._problem, StreetRouting)
        return self._problem

    def _in_present_order(self, plan: StreetSolution) -> StreetSolution:
        """So that route 3 is the one that takes over today's third."""
        if not (names := present_names(self._streets)):
            return plan
        rank = {name: index for index, name in enumerate(names)}
        pairs = zip(carried_on(self._streets, served_by_routes(self._streets, plan)), plan.routes, strict=True)
        ranked = sorted(pairs, key=lambda pair: len(rank) if pair[0] is None else rank[pair[0]])
        return StreetSolution(tuple(route for _, route in ranked))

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

        return Rethreading(self._streets)


def _warm_ups() -> WarmUps:
    from routeproof.lns.streets.rethreading import WARM_UPS

    return WARM_UPS
