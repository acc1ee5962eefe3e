"""The search loop that all problems share. A problem supplies a `Search`."""

import time
from collections.abc import Callable, Sequence
from typing import Generic, Protocol

from routeproof.engine.result import S
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task
from routeproof.kernels.jit import Records
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.schedule import DOUBLING, Cycles, Schedule
from routeproof.lns.weights import RuleWeights

_OFFER_TIME_SHARE = 0.02  # spelling out and checking plans may take this part of the time
_SLOW_OFFER = 0.1  # seconds; the last offer must then begin before the time limit
_WAIT_SECONDS = 0.002
_POLISH_FROM = 0.9  # from here on, the last cycle works on the best plan of any worker


class Search(Protocol[S]):
    """One worker's plan, and the compiled moves that change it."""

    @property
    def size(self) -> int:
        """The number of items that moves choose from."""

    @property
    def priors(self) -> Sequence[float]:
        """The usual share of the effort for each rule."""

    @property
    def temperatures(self) -> tuple[float, float]:
        """Where cooling starts and ends, in the search's own units."""

    @property
    def best_objective(self) -> float | None:
        """About the objective of its best feasible plan."""

    def best_solution(self) -> S | None:
        """None if that plan turns out not to be feasible after all."""

    def adopt(self, solution: S) -> None:
        """Go on from this plan."""

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        """Run for some hundredths of a second or for `iterations`, and return the iterations done.

        `cooled` goes from 0 to 1 in each cycle.
        """


class Annealing(Generic[S]):
    """Cools a search again and again, and trades plans with the other workers."""

    def __init__(
        self, session: Session[S], search: Search[S], parameters: LnsParameters, cycles: Cycles = DOUBLING
    ) -> None:
        self._session, self._search, self._parameters, self._cycles = session, search, parameters, cycles
        self._offered: float | None = None
        self._next_offer = 0.0

    def task(
        self,
        share: float,
        repair: Callable[[], None] | None = None,
        repair_slices: float = 6,
        wind_up: Callable[[], None] = lambda: None,
    ) -> Task:
        """`repair` is an exact step on the best plan, which takes about as long as `repair_slices` of search.

        `wind_up` is called before the last offer.
        """

        def farewell() -> None:
            wind_up()
            if self._session.budget.reason != "interrupt" or not self._session.budget.slow_handover:
                self._offer()

        steps = self._steps() if repair is None else self._with_repair(repair, repair_slices)
        return Task("lns", steps, share, farewell)

    def _with_repair(self, repair: Callable[[], None], slices: float) -> Steps:
        credit, share = 0.0, self._parameters.repair_share
        for _ in self._steps():
            yield
            credit += share / (1 - share)
            while credit >= slices:
                credit -= slices
                repair()
                yield

    def _steps(self) -> Steps:
        session, search, budget = self._session, self._search, self._session.budget
        weights = RuleWeights(search.priors, adaptive=self._parameters.adaptive)
        self._offer()
        self._catch_up()
        warm = session.incumbent.best.plan_method == "start"
        schedule = Schedule(budget, search.size, repeatable=session.repeatable, warm=warm, cycles=self._cycles)
        polishing = False
        while not budget.stopped:
            if not (granted := budget.claim(schedule.slice)):  # another worker has the last, and may give them back
                time.sleep(_WAIT_SECONDS)
                yield
                continue
            cooled, done = schedule.cooled, 0
            try:
                done = search.run(weights.rules, self._temperature(cooled), cooled, granted)
            finally:
                budget.spend(granted, done)
            if not done:  # it may be waiting for another worker, which then needs the iterations
                time.sleep(_WAIT_SECONDS)
            weights.update()
            if budget.stopped:
                return
            if self._offer_is_due():
                self._offer()
            polish = schedule.last and cooled >= _POLISH_FROM and not polishing
            polishing |= polish
            if schedule.advance(done) or polish or search.best_objective is None:
                self._offer()
                self._catch_up()
            yield

    def _temperature(self, cooled: float) -> float:
        start, end = self._search.temperatures
        start, end = start * self._parameters.start_temperature, end * self._parameters.end_temperature
        return float(start * (end / start) ** cooled)

    def _offer_is_due(self) -> bool:
        best = self._search.best_objective
        if best is None or self._session.repeatable or time.perf_counter() >= self._next_offer:
            return True
        return self._session.incumbent.would_end(best)

    def _offer(self) -> None:
        best, incumbent = self._search.best_objective, self._session.incumbent
        if best is not None and best != self._offered and incumbent.improves(best):
            started = time.perf_counter()
            if (solution := self._search.best_solution()) is not None:
                self._offered = best
                incumbent.offer_plan(solution, "lns")
            took = time.perf_counter() - started
            self._next_offer = started + min(took / _OFFER_TIME_SHARE, max(1.0, 10 * took))
            if took > _SLOW_OFFER:
                self._session.budget.reserve(1.2 * took * self._session.cores)  # offers take turns at the GIL

    def _catch_up(self) -> None:
        shared = self._session.incumbent.best.solution
        if shared is not None:
            self._search.adopt(shared)
