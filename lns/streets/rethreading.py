"""The same traversals at the same cost, in an order with fewer U-turns."""

import math
from collections.abc import Hashable
from itertools import chain

import numpy as np

from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.timetable import Timetable
from routeproof.instances.streets.turn_rules import turns_of
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.transitions import (
    DIRECTION,
    ROUTE,
    STOP,
    TURN,
    WRONG_WAY,
    Limits,
    Transitions,
    list_steps,
    remove_u_turns,
)

_TRIES, _PATIENCE = 20, 30  # moves for each U-turn in a round, and rounds without a gain
_WORK = 30_000_000  # steps followed, or about 0.1 s

_Step = LinkStep | NodeStep


class Rethreading:
    """For the plans of one problem. The same plan always gets the same order."""

    def __init__(self, problem: StreetRouting) -> None:
        self._problem, self._timetable, graph = problem, Timetable(problem), turns_of(problem)
        self._arcs = Arcs(problem) if graph is None else graph.arcs
        self._turns = _allowed_turns(problem)
        self._junctions = {label: index for index, label in enumerate(problem.nodes)}
        self._numbers: dict[tuple[Hashable, ...], int] = {}  # of the steps seen, each of which has two directions
        self._steps: list[_Step] = []
        self._directions: list[tuple[float, ...]] = []
        limits = (
            math.inf if limit is None else float(limit)
            for limit in (problem.capacity, problem.max_route_cost, problem.shift)
        )
        capacity, cost, shift = limits
        trading = not problem.clusters and problem.objective == "total"
        self._limits = Limits(capacity, cost - problem.fixed_cost, shift, problem.minimise == "time", trading)

    def __call__(self, solution: StreetSolution) -> StreetSolution:
        """The plan must be valid. A route that is driven as before stays the same object."""
        routes = [route for route in solution.routes if route.steps]
        if not routes:
            return solution
        plan = self._transitions(routes)
        memory = np.zeros(len(plan.direction), np.int64)
        remove_u_turns(plan, new_rng(0), memory, _TRIES, _PATIENCE, _WORK)
        list_steps(plan, entered := memory[: len(memory) // 2])
        stops = np.cumsum(np.bincount(plan.route[entered], minlength=len(routes)))
        new, first = [], 0
        for route, ends in zip(routes, np.split(entered, stops[:-1]), strict=True):
            same = np.array_equal(ends, 2 * np.arange(first, first := first + len(route.steps)))
            new.append(
                route if same else self._timetable.route(map(self._steps.__getitem__, plan.direction[ends].tolist()))
            )
        return solution if new == routes else StreetSolution(tuple(new))

    def _transitions(self, routes: list[StreetRoute]) -> Transitions:
        steps = list(chain.from_iterable(route.steps for route in routes))
        # A large plan has the same step objects many times.
        _, firsts, which = np.unique(np.fromiter(map(id, steps), np.int64), return_index=True, return_inverse=True)
        forward = np.array([self._number(steps[index]) for index in firsts.tolist()])[which]
        direction, sizes = np.column_stack([forward, forward ^ 1]).ravel(), [len(route.steps) for route in routes]
        starts = [self._junctions[step.start if isinstance(step, LinkStep) else step.node] for step in self._steps]
        junction, ends, stops = np.array(starts)[direction], len(direction), 2 * np.cumsum(sizes)
        records = np.zeros(len(routes), ROUTE)
        records["first"] = ends + 2 * np.arange(len(routes))
        records["last"] = records["first"] + 1
        mate = np.append(
            np.arange(ends) + np.tile([-1, 1], len(steps)), np.column_stack([np.append(0, stops[:-1]), stops - 1])
        )
        mate[mate[ends:]] = np.arange(ends, len(mate))
        order = np.argsort(junction, kind="stable")
        return Transitions(
            directions=np.array(self._directions, DIRECTION),
            direction=direction,
            mate=mate,
            route=np.repeat(np.arange(len(routes)), 2 * np.array(sizes)),
            junction=junction,
            ends=order,
            offsets=np.searchsorted(junction[order], np.arange(len(self._junctions) + 1)),
            turn_offsets=self._turns[0],
            turns=self._turns[1],
            routes=records,
            trial=np.zeros(4, ROUTE),
            touched=np.zeros(4, np.int64),
            limits=self._limits,
        )

    def _number(self, step: _Step) -> int:
        """Of its direction. The opposite one has the other last bit."""
        if (key := _key(step)) not in self._numbers:
            opposite = step if isinstance(step, NodeStep) else LinkStep(step.link, step.end, step.start, step.serve)
            for way in (step, opposite):
                self._numbers.setdefault(_key(way), len(self._steps))
                self._steps.append(way)
                self._directions.append(self._direction(way, second=way is opposite))
        return self._numbers[key]

    def _direction(self, step: _Step, *, second: bool) -> tuple[float, ...]:
        """A loop has two ends too, although it is always driven as it is drawn."""
        problem, arcs, (cost, time) = self._problem, self._arcs, self._timetable.figures(step)
        arc = arm = STOP
        if isinstance(step, LinkStep):
            arc = arcs.of(step)
            arm = arc + second if step.start == step.end else self._arm(arc)
            arc = arc if arc in arcs.exits[step.start] else WRONG_WAY
        item = problem.links[step.link] if isinstance(step, LinkStep) else problem.nodes[step.node]
        load, earliest, latest = (item.demand, item.earliest or 0, item.latest) if step.serve else (0, 0, None)
        figures = cost * (not self._limits.by_time), float(time), load, earliest, math.inf if latest is None else latest
        return arc, arm, step.serve, *figures

    def _arm(self, arc: int) -> int:
        """Two one-way streets that are the directions of one have the same."""
        arcs = self._arcs
        if not arcs.link(arc).oneway or not arc & 1:
            return arc
        return next((other for other in arcs.exits[arcs.tail[arc]] if arcs.reverses(arc ^ 1, other)), arc)


def _key(step: _Step) -> tuple[Hashable, ...]:
    return (step.link, step.start, step.serve) if isinstance(step, LinkStep) else (step.node, step.serve)


def _allowed_turns(problem: StreetRouting) -> tuple[Array, Records]:
    """As `Transitions` has them."""
    if (graph := turns_of(problem)) is None:
        return np.zeros(0, np.int64), np.zeros(0, TURN)
    tail, head = (part[graph.turns.objection == 0] for part in graph.turns[:2])
    order = np.argsort(tail, kind="stable")
    listed = zip(graph.arc[tail[order]].tolist(), graph.arc[head[order]].tolist(), head[order].tolist(), strict=True)
    turns = [(arc, state, *graph.rules.figures(before, arc)[:2]) for before, arc, state in listed]
    return np.searchsorted(tail[order], np.arange(len(graph.states) + 1)), np.array(turns, TURN)


def warm_up() -> None:
    problem = StreetRouting(0)
    problem.add_edge(0, 1, 1, required=True)
    Rethreading(problem)(StreetSolution((StreetRoute((LinkStep(1, 0, 1, True), LinkStep(1, 1, 0, False))),)))
