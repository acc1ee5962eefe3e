"""The same traversals at the same cost, in an order with fewer U-turns."""

import math
from itertools import chain

import numpy as np

from routeproof.instances.memo import Memo
from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting, has_turns
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.timetable import Timetable
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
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
        self._stops = [node for node in problem.nodes.values() if node.required]
        self._directions, self._junction = self._all_directions()
        self._steps = Memo(self._step)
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
        if not routes or any(isinstance(s, NodeStep) and not s.serve for route in routes for s in route.steps):
            return solution
        plan = self._transitions(routes)
        memory = np.zeros(len(plan.direction), np.int64)
        if not remove_u_turns(plan, new_rng(0), memory, _TRIES, _PATIENCE, _WORK):
            return solution
        entered = memory[: len(memory) // 2]
        stops = np.cumsum(np.bincount(plan.route[entered], minlength=len(routes)))
        new, first, steps = [], 0, self._steps.__getitem__
        for route, ends in zip(routes, np.split(entered, stops[:-1]), strict=True):
            same = np.array_equal(ends, 2 * np.arange(first, first := first + len(route.steps)))
            new.append(route if same else self._timetable.route(map(steps, plan.direction[ends].tolist())))
        return StreetSolution(tuple(new))

    def _transitions(self, routes: list[StreetRoute]) -> Transitions:
        steps = list(chain.from_iterable(route.steps for route in routes))
        # A large plan has the same step objects many times.
        _, firsts, which = np.unique(np.fromiter(map(id, steps), np.int64), return_index=True, return_inverse=True)
        forward = self._numbers([steps[index] for index in firsts.tolist()])[which]
        direction, sizes = np.column_stack([forward, forward ^ 1]).ravel(), [len(route.steps) for route in routes]
        junction, ends, stops = self._junction[direction], len(direction), 2 * np.cumsum(sizes)
        records = np.zeros(len(routes), ROUTE)
        records["first"] = ends + 2 * np.arange(len(routes))
        records["last"] = records["first"] + 1
        mate = np.append(
            np.arange(ends) + np.tile([-1, 1], len(steps)), np.column_stack([np.append(0, stops[:-1]), stops - 1])
        )
        mate[mate[ends:]] = np.arange(ends, len(mate))
        order = np.argsort(junction, kind="stable")
        return Transitions(
            directions=self._directions,
            direction=direction,
            mate=mate,
            route=np.repeat(np.arange(len(routes)), 2 * np.array(sizes)),
            junction=junction,
            ends=order,
            offsets=np.searchsorted(junction[order], np.arange(len(self._problem.nodes) + 1)),
            turn_offsets=self._turns[0],
            turns=self._turns[1],
            routes=records,
            trial=np.zeros(4, ROUTE),
            touched=np.zeros(4, np.int64),
            limits=self._limits,
        )

    def _numbers(self, steps: list[_Step]) -> Array:
        """Of their directions: each arc driven, then each arc served, and then each stop twice."""
        arcs, stops = len(self._arcs.tail), {node.id: 2 * index for index, node in enumerate(self._stops)}
        numbers, driving = np.zeros(len(steps), np.int64), np.array([isinstance(step, LinkStep) for step in steps])
        numbers[driving] = self._arcs.along(steps)
        numbers[~driving] = [arcs + stops[step.node] for step in steps if isinstance(step, NodeStep)]
        numbers += arcs * np.array([step.serve for step in steps])
        self._steps.update(zip(numbers.tolist(), steps, strict=True))
        return numbers

    def _step(self, number: int) -> _Step:
        arcs, (kind, arc) = self._arcs, divmod(number, len(self._arcs.tail) or 1)
        if kind < 2 and arcs.tail:
            backward = arcs.is_loop_backward(arc) and bool(self._directions["arc"][arc] == arc)
            return LinkStep(arcs.link(arc).id, arcs.tail[arc], arcs.head[arc], kind == 1, None, backward)
        return NodeStep(self._stops[(number - 2 * len(arcs.tail)) // 2].id)

    def _all_directions(self) -> tuple[Records, Array]:
        """And the junction where each begins. A loop keeps to its shape from either end, unless turns tell."""
        problem, arcs, stops = self._problem, self._arcs, self._stops
        number, count = {label: index for index, label in enumerate(problem.nodes)}, len(arcs.tail)
        junction = np.array([number[label] for label in (*arcs.tail, *(node.id for node in stops for _ in range(2)))])
        directions = np.zeros(2 * count + 2 * len(stops), DIRECTION)
        driven, served, own = directions[:count], directions[count:], np.arange(count)
        drivable = np.isin(own, list(chain.from_iterable(arcs.exits.values())))
        as_drawn = (junction[own] == junction[own ^ 1]) & ~(drivable & has_turns(problem))
        driven["arc"] = np.where(as_drawn, own & ~1, np.where(drivable, own, WRONG_WAY))
        driven["arm"], directions["latest"] = own, np.inf
        for arc in np.flatnonzero(~drivable).tolist():  # the two directions of a street may be two one-way streets
            driven["arm"][arc] = next(
                (other for other in arcs.exits[arcs.tail[arc]] if arcs.reverses(arc ^ 1, other)), arc
            )
        served[:count], served["serves"] = driven, 1
        served["arc"][count:] = served["arm"][count:] = STOP
        for part, serving in ((driven, False), (served[:count], True)):
            for way, forward in ((part[::2], True), (part[1::2], False)):
                if problem.minimise != "time":
                    way["cost"] = [cost_of(link, forward=forward, serving=serving) for link in arcs.links]
                if has_clock(problem):
                    way["time"] = [time_of(problem, link, forward=forward, serving=serving) for link in arcs.links]
        served["time"][count:] = np.repeat([node.service_time for node in stops], 2)
        items: list[Link | Node] = [*arcs.links, *stops]
        figures = [(item.demand, item.earliest or 0, np.inf if item.latest is None else item.latest) for item in items]
        served["load"], served["earliest"], served["latest"] = np.repeat(np.reshape(figures, (-1, 3)), 2, axis=0).T
        return directions, np.append(junction[:count], junction)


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
