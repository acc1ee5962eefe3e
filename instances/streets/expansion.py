"""The driving graph of a map with turns. Shortest paths on it are those on the line graph (Vidal 2017).

A junction where every turn is free stays one vertex. Any other is expanded: each state of the line graph gets a vertex
where it leaves the junction or reaches it, and each allowed turn is a link between two of those. So a map with a few
bans grows only around them.
"""

from collections.abc import Container, Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, total
from routeproof.instances.streets.driving_graph import DrivingGraph, Ways
from routeproof.instances.streets.hub import FREE_END
from routeproof.instances.streets.line_graph import LineGraph, line_graph_of
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.standard_form import Figures, figures_of
from routeproof.instances.streets.turn_rules import FREE
from routeproof.instances.streets.vehicles import Vehicle, terminals_of, vehicles_of

_NOTHING = Figures(0, 0)


class Expansion:
    """With the figures of one `vehicle`, and the vertices and links that any vehicle needs.

    `vertex` and `links` are the network's, and `services` those of the vehicle's standard form. They all have the
    figures of their cheaper direction.

    Attributes
    ----------
    seconds, closed
        For each link of the graph: how long it takes, and whether it is a turn that this vehicle may not make.
    """

    def __init__(
        self,
        problem: StreetRouting,
        vehicle: Vehicle,
        vertex: Mapping[Hashable, int],
        links: Sequence[Link],
        services: Sequence[Link | Node],
    ) -> None:
        self._problem, self._vehicle, self._streets = problem, vehicle, links
        self._vertex, self._street = vertex, {link.id: index for index, link in enumerate(links)}
        self._junction, self._links = list(range(len(vertex))), list[tuple[int, int, int, Number]]()
        self.seconds, self.closed = list[Number](), list[bool]()
        self._lines = list(dict.fromkeys(line_graph_of(problem, other) for other in vehicles_of(problem)))
        self._line = line = self._lines[0]
        arcs, usable = line.arcs, np.any([own.usable for own in self._lines], axis=0)
        self._arc: dict[int, int] = {state: line.states[state][-1] for state in np.flatnonzero(usable).tolist()}
        self._expanded = {arcs.head[arc] for ban in line.rules.via_bans for arc in ban[:-1]}
        allowed = {own: self._allowed_turns(own, usable) for own in self._lines}
        self._entry = {state: self._vertex_at(arcs.tail[arc]) for state, arc in self._arc.items()}
        self._exit = {state: self._vertex_at(arcs.head[arc]) for state, arc in self._arc.items()}
        self._add_streets()
        self._add_turns(list(allowed.values()), allowed[line_graph_of(problem, vehicle)])
        self._terminals = dict.fromkeys(terminals_of(problem))
        self._sinks = {vertex[node]: self._add_terminal(node) for node in self._terminals}
        if FREE_END in vertex:
            self._add_free_end()
        self._serving_surplus: dict[int, Number] = {}
        self._ways = [self._ways_of(item) for item in services]

    def graph(self, cost: NDArray[np.float64]) -> DrivingGraph:
        """`cost` is that of the network's links. The graph has no times yet."""
        table = np.array(self._links, np.float64).reshape(-1, 4)
        (tail, head, street), surplus = np.ascontiguousarray(table[:, :3].T, np.int64), table[:, 3].copy()
        least = surplus.copy()
        for index, state in enumerate(self._arc):  # the streets are the first links
            least[index] = min(least[index], self._serving_surplus.get(state, np.inf))
        ways: Any = np.array([way for own in self._ways for way in own], np.int64).reshape(-1, 4).T.copy()
        backward = (self._entry[state] for state, arc in self._arc.items() if self._line.arcs.is_loop_backward(arc))
        return DrivingGraph(
            junctions=len(self._vertex),
            terminals=self._sinks,
            junction=np.array(self._junction),
            tail=tail,
            head=head,
            two_way=np.zeros(len(tail), np.bool_),
            street=street,
            cost=np.append(cost, 0)[street] + surplus,
            surplus=surplus,
            least_surplus=least,
            ways=Ways(np.cumsum([0, *map(len, self._ways)]), ways[0], ways[1], ways[2], ways[3] > 0),
            loops_backward=frozenset(vertex for vertex in backward if vertex >= len(self._vertex)),
            fixed_cost=float(self._problem.fixed_cost),
        )

    def _vertex_at(self, node: Hashable, *, own: bool = False) -> int:
        """A new one, unless the junction is one vertex."""
        if not own and node not in self._expanded:
            return self._vertex[node]
        self._junction.append(self._vertex[node])
        return len(self._junction) - 1

    def _allowed_turns(self, line: LineGraph, usable: NDArray[np.bool_]) -> dict[tuple[int, int], None]:
        """Between the usable states. A junction where any turn is not free is marked as expanded."""
        allowed, head = dict[tuple[int, int], None](), line.arcs.head
        turns = (part[usable[line.turns.tail] & usable[line.turns.head]].tolist() for part in line.turns)
        for before, after, banned in zip(*turns, strict=True):
            if banned or line.rules.figures(self._arc[before], self._arc[after]) is not FREE:
                self._expanded.add(head[self._arc[before]])
            if not banned:
                allowed[before, after] = None
        return allowed

    def _add(
        self, tail: int, head: int, figures: Figures = _NOTHING, street: int = -1, *, closed: bool = False
    ) -> None:
        base = 0 if street < 0 else self._streets[street].cost
        self._links.append((tail, head, street, total([figures.cost, -base]) if base != figures.cost else 0))
        self.seconds.append(figures.time)
        self.closed.append(closed)

    def _add_streets(self) -> None:
        for state, arc in self._arc.items():
            link = self._line.arcs.link(arc)
            figures = figures_of(self._problem, link, self._vehicle, not arc & 1, False)
            self._add(self._entry[state], self._exit[state], figures, self._street[link.id])

    def _add_turns(self, allowed: Sequence[Mapping[tuple[int, int], None]], own: Container[tuple[int, int]]) -> None:
        by_time, rules = self._problem.minimise == "time", self._line.rules
        for before, after in dict.fromkeys(chain(*allowed)):
            if self._exit[before] >= len(self._vertex):
                cost, time, _ = rules.figures(self._arc[before], self._arc[after])
                figures = Figures(total([cost, time]) if by_time else cost, time)
                self._add(self._exit[before], self._entry[after], figures, closed=(before, after) not in own)

    def _add_terminal(self, node: Hashable) -> int:
        """A vehicle sets out and arrives without a turn. Return the vertex at which it arrives."""
        source = self._vertex[node]
        if node in self._expanded:
            for state in dict.fromkeys(arc for line in self._lines for arc in line.arcs.exits[node]):
                if state in self._arc:
                    self._add(source, self._entry[state])
        return self._add_sink(node)

    def _add_sink(self, node: Hashable) -> int:
        sink = self._vertex_at(node)
        for vertex in self._stops_at(self._problem.nodes[node]) if node in self._expanded else ():
            self._add(vertex, sink)
        return sink

    def _add_free_end(self) -> None:
        end = self._sinks[self._vertex[FREE_END]] = self._vertex[FREE_END]
        for street, link in enumerate(self._streets):
            if link.end == FREE_END:
                self._add(self._add_sink(link.start), end, street=street)

    def _states_of(self, item: Link | Node) -> list[int]:
        states = {state for line in self._lines for state in line.states_of(item) if state in self._arc}
        return sorted(states)

    def _stops_at(self, node: Node) -> dict[int, int]:
        """The vertices where a vehicle can stand at a node, each with its state."""
        arrivals = {self._exit[state]: state for state in self._states_of(node)}
        return {self._vertex[node.id]: -1} | arrivals if node.id in self._terminals else arrivals

    def _ways_of(self, item: Link | Node) -> list[tuple[int, int, int, bool]]:
        """As `Ways` has them. A dearer way ends before a link that charges the rest."""
        if isinstance(item, Node):
            return [(vertex, vertex, state, False) for vertex, state in self._stops_at(item).items()]
        ways, link = [], self._problem.links[item.id]
        for state in self._states_of(link):
            arc, end = self._arc[state], self._exit[state]
            if link.reverse_cost is not None:
                cheaper = Figures(item.service_cost or 0, item.service_time or 0)
                rest = figures_of(self._problem, link, self._vehicle, not arc & 1, True).plus(cheaper, -1)
                self._serving_surplus[state] = rest.cost
                if any(rest) or self._problem.vehicle_kinds:
                    self._add(end := self._vertex_at(self._line.arcs.head[arc], own=True), self._exit[state], rest)
            ways.append((self._entry[state], end, state, bool(arc & 1)))
        return ways
