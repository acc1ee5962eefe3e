"""Every way to drive or serve each street of a problem, as the kernel for re-threading reads them."""

from itertools import chain

import numpy as np

from routeproof.instances.memo import Memo
from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting, has_turns
from routeproof.instances.streets.solution import LinkStep, NodeStep, Step
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import turns_of
from routeproof.instances.streets.vehicles import Vehicle
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.transitions import DIRECTION, STOP, TURN, WRONG_WAY


class StepTable:
    """Steps are numbered: each arc driven, then each arc served, and then each stop twice. The opposite of n is n ^ 1.

    Attributes
    ----------
    directions, junction, steps
        For each number, its `DIRECTION`, the junction where it begins, and its step.
    turn_offsets, turns
        As `Transitions` has them.
    """

    def __init__(self, problem: StreetRouting, vehicle: Vehicle) -> None:
        self._problem, self._vehicle, graph = problem, vehicle, turns_of(problem, vehicle)
        self._arcs = Arcs(problem) if graph is None else graph.arcs
        self._stops = [node for node in problem.nodes.values() if node.required]
        self.directions, self.junction = self._all_directions()
        self.turn_offsets, self.turns = _allowed_turns(problem, vehicle)
        self.steps = Memo(self._step)

    def numbers(self, steps: list[Step]) -> Array:
        """Of some steps, which are kept to be used again."""
        arcs, stops = len(self._arcs.tail), {node.id: 2 * index for index, node in enumerate(self._stops)}
        numbers, driving = np.zeros(len(steps), np.int64), np.array([isinstance(step, LinkStep) for step in steps])
        numbers[driving] = self._arcs.along(steps)
        numbers[~driving] = [arcs + stops[step.node] for step in steps if isinstance(step, NodeStep)]
        numbers += arcs * np.array([step.serve for step in steps])
        self.steps.update(zip(numbers.tolist(), steps, strict=True))
        return numbers

    def _step(self, number: int) -> Step:
        arcs, (kind, arc) = self._arcs, divmod(number, len(self._arcs.tail) or 1)
        if kind < 2 and arcs.tail:
            backward = arcs.is_loop_backward(arc) and bool(self.directions["arc"][arc] == arc)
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
                    way["time"] = [
                        time_of(problem, link, self._vehicle, forward=forward, serving=serving) for link in arcs.links
                    ]
        served["time"][count:] = np.repeat([node.service_time for node in stops], 2)
        items: list[Link | Node] = [*arcs.links, *stops]
        figures = [(item.demand, item.earliest or 0, np.inf if item.latest is None else item.latest) for item in items]
        served["load"], served["earliest"], served["latest"] = np.repeat(np.reshape(figures, (-1, 3)), 2, axis=0).T
        return directions, np.append(junction[:count], junction)


def _allowed_turns(problem: StreetRouting, vehicle: Vehicle) -> tuple[Array, Records]:
    if (graph := turns_of(problem, vehicle)) is None:
        return np.zeros(0, np.int64), np.zeros(0, TURN)
    tail, head = (part[graph.turns.objection == 0] for part in graph.turns[:2])
    order = np.argsort(tail, kind="stable")
    listed = zip(graph.arc[tail[order]].tolist(), graph.arc[head[order]].tolist(), head[order].tolist(), strict=True)
    turns = [(arc, state, *graph.rules.figures(before, arc)[:2]) for before, arc, state in listed]
    return np.searchsorted(tail[order], np.arange(len(graph.states) + 1)), np.array(turns, TURN)
