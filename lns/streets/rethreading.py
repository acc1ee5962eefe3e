"""The same traversals at the same cost, in an order with fewer U-turns."""

import math
from itertools import chain

import numpy as np

from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.timetable import Timetable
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


class Rethreading:
    """For the plans of one problem. The same plan always gets the same order."""

    def __init__(self, problem: StreetRouting) -> None:
        self._table, self._timetable, self._junctions = StepTable(problem), Timetable(problem), len(problem.nodes)
        given = problem.capacity, problem.max_route_cost, problem.shift
        capacity, cost, shift = (math.inf if limit is None else float(limit) for limit in given)
        trading = not problem.clusters and problem.objective == "total"
        self._limits = Limits(capacity, cost - problem.fixed_cost, shift, problem.minimise == "time", trading)

    def __call__(self, solution: StreetSolution) -> StreetSolution:
        """The plan must be valid. A route that is driven as before stays the same object."""
        routes = [route for route in solution.routes if route.steps]
        if not routes or any(isinstance(s, NodeStep) and not s.serve for route in routes for s in route.steps):
            return solution
        plan = self._transitions(routes)
        memory = np.zeros(len(plan.direction), np.int64)
        if not remove_u_turns(plan, new_rng(0), memory, _TRIES, _PATIENCE, _WORK):
            return solution
        entered = memory[: len(memory) // 2]
        stops = np.cumsum(np.bincount(plan.route[entered], minlength=len(routes)))
        new, first, steps = [], 0, self._table.steps.__getitem__
        for route, ends in zip(routes, np.split(entered, stops[:-1]), strict=True):
            same = np.array_equal(ends, 2 * np.arange(first, first := first + len(route.steps)))
            new.append(route if same else self._timetable.route(map(steps, plan.direction[ends].tolist())))
        return StreetSolution(tuple(new))

    def _transitions(self, routes: list[StreetRoute]) -> Transitions:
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
            trial=np.zeros(4, ROUTE),
            touched=np.zeros(4, np.int64),
            limits=self._limits,
        )


def warm_up() -> None:
    problem = StreetRouting(0)
    problem.add_edge(0, 1, 1, required=True)
    Rethreading(problem)(StreetSolution((StreetRoute((LinkStep(1, 0, 1, True), LinkStep(1, 1, 0, False))),)))
