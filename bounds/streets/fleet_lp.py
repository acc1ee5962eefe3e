"""The one-index LP for a fleet, and the proof that a fleet is too small."""

import math
from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np

from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.fleet_choice import FleetChoice
from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.bounds.streets.one_index import OneIndexBound, most_traversals
from routeproof.bounds.streets.totals import too_few_hours
from routeproof.engine.budget import Budget
from routeproof.instances.streets.fleet_validation import fleet_hours
from routeproof.kernels.jit import Array

_MOST_OF_THE_TIME = 0.5  # that is left, for making a proved shortfall more exact


class FleetBound(OneIndexBound):
    """It has the rows of `FleetChoice` too.

    Attributes
    ----------
    infeasible
        It has shown that there is no plan.
    """

    def __init__(self, search: CutSearch, offer: Callable[[Fraction], object]) -> None:
        self._choice, self.infeasible = FleetChoice(search.network), False
        self._rules, self._time_row, self._routes = self._choice.rows(), self._choice.time_row(), 0
        super().__init__(search, offer)

    def rules(self) -> Rows:
        return Rows.stack([self._rules, self._choice.fewest_routes_row(self._routes)])

    def priced_cuts(self) -> Rows:
        return self.pool.active[self.program.duals[len(self.program.rows) - len(self.pool.active) :] > 0]

    def most_deadheading(self, objective: float) -> Array:
        """The row for time does not hold along the cheapest paths, so nor would what follows from it."""
        return super().most_deadheading(math.inf if len(self._time_row) else objective)

    def _formulation(self) -> tuple[Fraction, LinearProgram]:
        network = self._network
        return network.least_cost + forced_turns(network), self._program(network.cost, self._rules, self._time_row)

    def _program(self, cost: Array, *rows: Rows) -> LinearProgram:
        network, hub = self._network, self._network.hub
        assert hub is not None
        upper = np.full(len(cost), most_traversals(network))
        upper[hub.departures] = upper[hub.arrivals] = np.minimum(upper[hub.departures], hub.most)
        program = LinearProgram(cost, np.zeros(len(cost)), upper)
        program.add_rows(Rows.stack(rows))
        return program

    def _report(self) -> float:
        self.infeasible |= self.program.bound() > 2 * float(self.program.cost @ self.program.upper)
        return math.inf if self.infeasible else super()._report()

    def _separate(self, *, stalled: bool) -> Generator[None, None, bool]:
        """Routes of a limited cost are at least as many as the bound needs."""
        if limit := self._network.route_limit:
            self._routes = max(self._routes, math.ceil(self._total() / limit))
        found = self._add(self._choice.fewest_routes_row(self._routes))
        return (yield from super()._separate(stalled=stalled)) or found

    def _total(self) -> Fraction:
        return self._least + Fraction(max(0.0, self.program.bound()))


class _HoursBound(FleetBound):
    """On the seconds that all routes take together. It lacks the row that keeps those within the shifts."""

    def _formulation(self) -> tuple[Fraction, LinearProgram]:
        network, times = self._network, self._network.relaxed_times
        if times is None:  # then a route costs its seconds and its fixed cost
            assert network.hub is not None
            seconds = np.array([link.drive_time or 0 for link in network.links], np.float64) * (1 - 1e-12)
            return network.service_cost, self._program(seconds, self._rules[np.arange(len(self._rules) - 1)])
        seconds = times.driving * float(times.unit) * (1 - 1e-12)
        return int(times.serving.sum()) * times.unit, self._program(seconds, self._rules)

    def _separate(self, *, stalled: bool) -> Generator[None, None, bool]:
        return OneIndexBound._separate(self, stalled=stalled)


def why_too_small(search: CutSearch, budget: Budget) -> Generator[None, None, str]:
    """For a fleet of which `FleetBound` has shown that it has no plan."""
    network, found = search.network, [Fraction()]
    if fleet_hours(network.problem) is not None:
        enough = _MOST_OF_THE_TIME * budget.remaining
        for _ in _HoursBound(search, found.append).run():
            if budget.remaining < enough:
                break
            yield
    cause = "the fleet is too small: no choice of its vehicles can do all the work within their limits"
    return too_few_hours(network.problem, max(found)) or cause
