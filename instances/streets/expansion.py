"""The driving graph of a map with turns. Shortest paths on it are those on the line graph (Vidal 2017).

A junction where every turn is free stays one vertex. Any other is expanded: each state of the line graph gets a vertex
where it leaves the junction or reaches it, and each allowed turn is a link between two of those. So a map with a few
bans grows only around them.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, total
from routeproof.instances.streets.driving_graph import DrivingGraph, Ways
from routeproof.instances.streets.line_graph import line_graph_of
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.standard_form import Figures, figures_of
from routeproof.instances.streets.turn_rules import FREE

_NOTHING = Figures(0, 0)


class Expansion:
    """`vertex`, `links` and `services` are the network's. Its links have the figures of their cheaper direction.

    Attributes
    ----------
    seconds
        That each link of the graph takes.
    """

    def __init__(
        self,
        problem: StreetRouting,
        vertex: Mapping[Hashable, int],
        links: Sequence[Link],
        services: Sequence[Link | Node],
    ) -> None:
        self._problem, self._line, self._streets = problem, line_graph_of(problem), links
        self._vertex, self._street = vertex, {link.id: index for index, link in enumerate(links)}
        self._junction, self._links = list(range(len(vertex))), list[tuple[int, int, int, Number]]()
        self.seconds: list[Number] = []
        line, arcs = self._line, self._line.arcs
        self._arc: dict[int, int] = {state: line.states[state][-1] for state in np.flatnonzero(line.usable).tolist()}
        tail, head, objection = (
            part[line.usable[line.turns.tail] & line.usable[line.turns.head]] for part in line.turns
        )
        turns = list(zip(tail.tolist(), head.tolist(), objection.tolist(), strict=True))
        self._expanded = {arcs.head[arc] for ban in line.rules.via_bans for arc in ban[:-1]}
        for before, after, banned in turns:
            if banned or line.rules.figures(self._arc[before], self._arc[after]) is not FREE:
                self._expanded.add(arcs.head[self._arc[before]])
        self._entry = {state: self._vertex_at(arcs.tail[arc]) for state, arc in self._arc.items()}
        self._exit = {state: self._vertex_at(arcs.head[arc]) for state, arc in self._arc.items()}
        self._home = self._vertex_at(problem.depot)
        self._add_streets()
        self._add_turns([(before, after) for before, after, banned in turns if not banned])
        self._add_depot()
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
            home=self._home,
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

    def _add(self, tail: int, head: int, figures: Figures = _NOTHING, street: int = -1) -> None:
        base = 0 if street < 0 else self._streets[street].cost
        self._links.append((tail, head, street, total([figures.cost, -base]) if base != figures.cost else 0))
        self.seconds.append(figures.time)

    def _add_streets(self) -> None:
        for state, arc in self._arc.items():
            link = self._line.arcs.link(arc)
            figures = figures_of(self._problem, link, not arc & 1, False)
            self._add(self._entry[state], self._exit[state], figures, self._street[link.id])

    def _add_turns(self, turns: Sequence[tuple[int, int]]) -> None:
        by_time, rules = self._problem.minimise == "time", self._line.rules
        for before, after in turns:
            if self._exit[before] >= len(self._vertex):
                cost, time, _ = rules.figures(self._arc[before], self._arc[after])
                self._add(
                    self._exit[before], self._entry[after], Figures(total([cost, time]) if by_time else cost, time)
                )

    def _add_depot(self) -> None:
        """A route begins and ends without a turn."""
        if self._home:
            depot = self._problem.depot
            for state in filter(self._arc.__contains__, self._line.arcs.exits[depot]):
                self._add(0, self._entry[state])
            for vertex in self._stops_at(self._problem.nodes[depot]):
                self._add(vertex, self._home)

    def _stops_at(self, node: Node) -> dict[int, int]:
        """The vertices where a vehicle can stand at a node, each with its state."""
        arrivals = {self._exit[state]: state for state in self._line.states_of(node) if state in self._arc}
        return {0: -1} | arrivals if node.id == self._problem.depot else arrivals

    def _ways_of(self, item: Link | Node) -> list[tuple[int, int, int, bool]]:
        """As `Ways` has them. A dearer way ends before a link that charges the rest."""
        if isinstance(item, Node):
            return [(vertex, vertex, state, False) for vertex, state in self._stops_at(item).items()]
        ways, link = [], self._problem.links[item.id]
        for state in filter(self._arc.__contains__, self._line.states_of(link)):
            arc, end = self._arc[state], self._exit[state]
            if link.reverse_cost is not None:
                cheaper = Figures(item.service_cost or 0, item.service_time or 0)
                rest = figures_of(self._problem, link, not arc & 1, True).plus(cheaper, -1)
                self._serving_surplus[state] = rest.cost
                if any(rest):
                    self._add(end := self._vertex_at(self._line.arcs.head[arc], own=True), self._exit[state], rest)
            ways.append((self._entry[state], end, state, bool(arc & 1)))
        return ways
