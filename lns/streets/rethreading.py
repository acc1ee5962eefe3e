"""The same traversals at the same cost, in an order with fewer U-turns."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from routeproof.instances.memo import Memo
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import (
    LinkStep,
    NodeStep,
    Step,
    StreetRoute,
    StreetSolution,
    TipStep,
    between_tips,
)
from routeproof.instances.streets.territories import overlap_price
from routeproof.instances.streets.timetable import Timetable, vehicle_of
from routeproof.instances.streets.vehicles import Vehicle
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.transitions import (
    ROUTE,
    Limits,
    Transitions,
    remove_u_turns,
)
from routeproof.lns.streets.step_table import StepTable

_TRIES, _PATIENCE = 20, 30  # moves for each U-turn in a round, and rounds without a gain
_WORK = 30_000_000  # steps followed, or about 0.1 s


class _Drive(NamedTuple):
    """The steps of a route from one terminal to the next, and when they begin and must end."""

    steps: Sequence[Step]
    begins: float
    ends: float


class Rethreading:
    """For the plans of one problem. The same plan always gets the same order."""

    def __init__(self, problem: StreetRouting) -> None:
        self._problem, self._of_vehicles = problem, Memo[Vehicle, _OneVehicle](lambda own: _OneVehicle(problem, own))

    def __call__(self, solution: StreetSolution) -> StreetSolution:
        """The plan must be valid. A route that is driven as before stays the same object."""
        routes = [route for route in solution.routes if route.steps]
        if any(isinstance(s, NodeStep) and not s.serve for route in routes for s in route.steps):
            return solution
        vehicles, new = [vehicle_of(self._problem, route) for route in routes], dict[int, StreetRoute]()
        for vehicle in dict.fromkeys(vehicles):
            own = [index for index, other in enumerate(vehicles) if other == vehicle]
            new |= dict(zip(own, self._of_vehicles[vehicle]([routes[index] for index in own]), strict=True))
        if all(new[index] is route for index, route in enumerate(routes)):
            return solution
        return StreetSolution(tuple(new[index] for index in range(len(routes))))


class _OneVehicle:
    """For the routes of one kind of vehicle from one depot. Only round trips without tips trade steps."""

    def __init__(self, problem: StreetRouting, vehicle: Vehicle) -> None:
        self._table, self._timetable = StepTable(problem, vehicle), Timetable(problem, vehicle)
        given, self._junctions = (vehicle.capacity, problem.max_route_cost, vehicle.shift), len(problem.nodes)
        capacity, cost, self._shift = (math.inf if limit is None else float(limit) for limit in given)
        tied = problem.clusters or problem.tips or overlap_price(problem) or problem.change_cost
        trading = not tied and problem.objective == "total" and vehicle.end == vehicle.depot
        self._limits = Limits(capacity, cost - vehicle.fixed_cost, problem.minimise == "time", trading)
        self._tipping = bool(problem.tips)

    def __call__(self, routes: list[StreetRoute]) -> list[StreetRoute]:
        parts = [list(self._drives(route)) for route in routes]
        drives = [drive for own in parts for drive in own if drive.steps]
        if not drives:
            return routes
        plan = self._transitions(drives)
        memory = np.zeros(len(plan.direction), np.int64)
        if not remove_u_turns(plan, new_rng(0), memory, _TRIES, _PATIENCE, _WORK):
            return routes
        entered = memory[: len(memory) // 2]
        stops = np.cumsum(np.bincount(plan.route[entered], minlength=len(drives)))
        changed, first, steps = dict[int, list[Step]](), 0, self._table.steps.__getitem__
        for drive, ends in zip(drives, np.split(entered, stops[:-1]), strict=True):
            if not np.array_equal(ends, 2 * np.arange(first, first := first + len(drive.steps))):
                changed[id(drive)] = list(map(steps, plan.direction[ends].tolist()))
        return [self._rebuilt(route, own, changed) for route, own in zip(routes, parts, strict=True)]

    def _drives(self, route: StreetRoute) -> Iterator[_Drive]:
        """One that leads to a tip must not get there later."""
        if not self._tipping:
            yield _Drive(route.steps, 0, self._shift)
            return
        begins = 0.0
        for steps in between_tips(self._timetable.route(route.steps).steps):
            if not steps or not isinstance(tip := steps[-1], TipStep):
                yield _Drive(steps, begins, self._shift)
            else:
                yield _Drive(steps[:-1], begins, math.inf if tip.time is None else tip.time)
                begins = (tip.time or 0) + float(self._timetable.figures(tip)[1])

    def _rebuilt(self, route: StreetRoute, drives: list[_Drive], changed: dict[int, list[Step]]) -> StreetRoute:
        if changed.keys().isdisjoint(map(id, drives)):
            return route
        tips = [[step] for step in route.steps if isinstance(step, TipStep)] if self._tipping else []
        parts = ([*changed.get(id(drive), drive.steps), *tip] for drive, tip in zip(drives, [*tips, []], strict=True))
        return self._timetable.route(chain.from_iterable(parts))

    def _transitions(self, routes: list[_Drive]) -> Transitions:
        steps = list(chain.from_iterable(route.steps for route in routes))
        # A large plan has the same step objects many times.
        _, firsts, which = np.unique(np.fromiter(map(id, steps), np.int64), return_index=True, return_inverse=True)
        forward = self._table.numbers([steps[index] for index in firsts.tolist()])[which]
        direction, sizes = np.column_stack([forward, forward ^ 1]).ravel(), [len(route.steps) for route in routes]
        junction, ends, stops = self._table.junction[direction], len(direction), 2 * np.cumsum(sizes)
        records = np.zeros(len(routes), ROUTE)
        records["first"] = ends + 2 * np.arange(len(routes))
        records["last"] = records["first"] + 1
        mate = np.append(
            np.arange(ends) + np.tile([-1, 1], len(steps)), np.column_stack([np.append(0, stops[:-1]), stops - 1])
        )
        mate[mate[ends:]] = np.arange(ends, len(mate))
        order = np.argsort(junction, kind="stable")
        return Transitions(
            directions=self._table.directions,
            direction=direction,
            mate=mate,
            route=np.repeat(np.arange(len(routes)), 2 * np.array(sizes)),
            junction=junction,
            ends=order,
            offsets=np.searchsorted(junction[order], np.arange(self._junctions + 1)),
            turn_offsets=self._table.turn_offsets,
            turns=self._table.turns,
            routes=records,
            spans=np.array([route[1:] for route in routes], np.float64),
            trial=np.zeros(4, ROUTE),
            touched=np.zeros(4, np.int64),
            limits=self._limits,
        )


def _warm_up() -> None:
    problem = StreetRouting(0)
    problem.add_edge(0, 1, 1, required=True)
    Rethreading(problem)(StreetSolution((StreetRoute((LinkStep(1, 0, 1, True), LinkStep(1, 1, 0, False))),)))


WARM_UPS = {"the removal of U-turns": _warm_up}
