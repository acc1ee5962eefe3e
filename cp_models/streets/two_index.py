"""The two-index model (1) of Bode, Irnich, Laganà and Vocaturo (2014).

CP-SAT takes no cuts once it has begun. So the two families that the paper separates are here in compact forms: the
balanced sets (1e) as a direction for each traversal, and connectivity (1f) as a flow from the depot.
"""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.parameters import Symmetry
from routeproof.cp_models.runner import Values, add_rows
from routeproof.cp_models.symmetry import BinOrder
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import Traversal
from routeproof.kernels.streets.subgraph import Subgraph

_Sum = cp_model.LinearExpr


class TwoIndexModel:
    """Minimise the deadheading and the fixed costs of `vehicles` routes, each of which may stay at home.

    Attributes
    ----------
    serves, deadheads
        The paper's x and y, by vehicle and then by service or link. The services of a cluster share their x, which
        makes this model (1) of Hintsch, Irnich and Kiilerich (2019).
    """

    def __init__(self, subgraph: Subgraph, vehicles: int, symmetry: Symmetry, order: Array | None = None) -> None:
        self._subgraph, self.model = subgraph, cp_model.CpModel()
        self._links = np.flatnonzero(subgraph.tail != subgraph.head).tolist()
        self._tail, self._head = subgraph.tail.tolist(), subgraph.head.tolist()
        # Two of three traversals of an edge can go. With arcs, each path between two services may need the link.
        self._most = 2 if subgraph.two_way.all() else len(subgraph.services) + 1
        most = (self._most * (subgraph.tail != subgraph.head)).tolist()
        takes = [[self.model.new_bool_var("") for _ in range(vehicles)] for _ in range(subgraph.cluster.max() + 1)]
        self.serves = [[takes[cluster][vehicle] for cluster in subgraph.cluster] for vehicle in range(vehicles)]
        self.deadheads = [[self.model.new_int_var(0, top, "") for top in most] for _ in range(vehicles)]
        self._forward: list[dict[int, Any]] = [{} for _ in range(vehicles)]
        for vehicle in range(vehicles):
            self._add_capacity(vehicle)
            self._add_parity(vehicle)
            if not subgraph.two_way.all():
                self._add_balance(vehicle)
            self._add_connectivity(vehicle)
        for options in takes:
            self.model.add_exactly_one(options)
        ranked = (
            takes if order is None else [takes[cluster] for cluster in dict.fromkeys(subgraph.cluster[order].tolist())]
        )
        BinOrder(self.model, ranked, [], "inequalities" if symmetry == "auto" else symmetry)  # (3)
        self._totals = [_Sum.sum(column) for column in zip(*self.deadheads, strict=True)]
        self._fixed = [self._fixed_cost(column) for column in zip(*takes, strict=True)]
        self._objective: Any = _Sum.weighted_sum(self._totals, subgraph.cost.tolist()) + sum(self._fixed)
        self.model.minimize(self._objective)

    def require_below(self, deadheading: int) -> None:
        self.model.add(self._objective <= deadheading - 1)

    def limit_routes(self, most: int) -> None:
        for vehicle in range(len(self.serves)):
            self.model.add(self._cost(vehicle) <= most)

    def limit_durations(self, driving: Array, serving: Array, shift: int) -> None:
        """`driving` has the time of each link, and `serving` that of each service."""
        for vehicle in range(len(self.serves)):
            self.model.add(self._sum(vehicle, driving, serving) <= shift)

    def minimise_longest(self, most: int) -> None:
        """Make the objective the cost of the longest route, which is at most this."""
        self._objective = self.model.new_int_var(0, max(most, 0), "")
        for vehicle in range(len(self.serves)):
            self.model.add(self._cost(vehicle) <= self._objective)
        self.model.minimize(self._objective)

    def limit_totals(self, most: Array) -> None:
        for total, top in zip(self._totals, most.tolist(), strict=True):
            self.model.add(total <= int(top))

    def cut_totals(self, matrix: Any, lower: Array) -> None:
        """Add inequalities with whole coefficients on the deadheading of all vehicles together."""
        add_rows(self.model, self._totals, matrix, lower)

    def cut_vehicles(self, matrix: Any, lower: Array) -> None:
        """The same on each vehicle's services and then its deadheading, for one vehicle after another."""
        add_rows(
            self.model, [v for x, y in zip(self.serves, self.deadheads, strict=True) for v in x + y], matrix, lower
        )

    def deadheading(self, values: Values) -> int:
        return values(self._objective)

    def routes(self, values: Values) -> list[list[int]]:
        """The services of each vehicle, in the order of an Euler tour and by their numbers in the whole problem."""
        walks = self.walks(values)
        return [[int(self._subgraph.services[index]) for index, _, _, serve in walk if serve] for walk in walks]

    def walks(self, values: Values) -> list[list[Traversal]]:
        """The same tours with their deadheading, by the numbers of the subgraph."""
        return [self._walk(vehicle, values) for vehicle in range(len(self.serves))]

    def _driven(self, vehicle: int, link: int) -> Any:
        deadheading = self.deadheads[vehicle][link]
        return deadheading + self.serves[vehicle][link] if link < self._subgraph.required_links else deadheading

    def _cost(self, vehicle: int) -> Any:
        return self._sum(vehicle, self._subgraph.cost, self._subgraph.serving) + self._fixed[vehicle]

    def _sum(self, vehicle: int, driving: Array, serving: Array) -> Any:
        return _Sum.weighted_sum(self.deadheads[vehicle] + self.serves[vehicle], driving.tolist() + serving.tolist())

    def _fixed_cost(self, takes: Sequence[Any]) -> Any:
        if not self._subgraph.fixed_cost:
            return 0
        used = self.model.new_bool_var("")
        self.model.add_max_equality(used, takes)
        return self._subgraph.fixed_cost * used

    def _add_capacity(self, vehicle: int) -> None:
        self.model.add(
            _Sum.weighted_sum(self.serves[vehicle], self._subgraph.demand.tolist()) <= self._subgraph.capacity
        )

    def _add_parity(self, vehicle: int) -> None:
        meeting: list[list[Any]] = [[] for _ in range(self._subgraph.vertices)]
        for link in self._links:
            for vertex in (self._tail[link], self._head[link]):
                meeting[vertex].append(self._driven(vehicle, link))
        for terms in meeting:
            self.model.add(_Sum.sum(terms) == 2 * self.model.new_int_var(0, len(terms) * (self._most + 1) // 2, ""))

    def _add_balance(self, vehicle: int) -> None:
        net = {}
        for link in self._links:
            forward = driven = self._driven(vehicle, link)
            if self._subgraph.two_way[link]:
                forward = self.model.new_int_var(0, self._most + 1, "")
                self.model.add(forward <= driven)
            self._forward[vehicle][link], net[link] = forward, 2 * forward - driven
        for arriving in self._arriving(net):
            self.model.add(_Sum.sum(arriving) == 0)

    def _add_connectivity(self, vehicle: int) -> None:
        """Each service that may be cut off takes a unit of a flow, which only the links driven can carry."""
        takers = self._takers()
        flow = {link: self.model.new_int_var(-len(takers), len(takers), "") for link in self._links if takers}
        for link, amount in flow.items():
            for sign in (1, -1):
                self.model.add(sign * amount <= len(takers) * self._driven(vehicle, link))
        arriving = self._arriving(flow)
        for service in takers:
            arriving[self._subgraph.first[service]].append(-self.serves[vehicle][service])
        for terms in arriving[1:] if takers else ():
            self.model.add(_Sum.sum(terms) == 0)

    def _takers(self) -> list[int]:
        """A single vehicle drives all required links, so one service stands for each piece that they form."""
        subgraph, pieces = self._subgraph, nx.utils.UnionFind()
        for link in range(subgraph.required_links if len(self.serves) == 1 else 0):
            pieces.union(self._tail[link], self._head[link])
        away = [(pieces[at], service) for service, at in enumerate(subgraph.first.tolist()) if pieces[at] != pieces[0]]
        return list(dict(away).values()) if len(self.serves) == 1 else [service for _, service in away]

    def _arriving(self, flow: dict[int, Any]) -> list[list[Any]]:
        terms: list[list[Any]] = [[] for _ in range(self._subgraph.vertices)]
        for link, amount in flow.items():
            terms[self._head[link]].append(amount)
            terms[self._tail[link]].append(-amount)
        return terms

    def _walk(self, vehicle: int, values: Values) -> list[Traversal]:
        subgraph, forward = self._subgraph, self._forward[vehicle]
        graph = nx.MultiDiGraph() if forward else nx.MultiGraph()
        graph.add_node(0)
        served = {service for service, literal in enumerate(self.serves[vehicle]) if values(literal)}
        for link in self._links:
            ends, count = (self._tail[link], self._head[link]), values(self._driven(vehicle, link))
            along = values(forward[link]) if forward else count
            for copy in range(count):
                serving = copy == 0 and link < subgraph.required_links and link in served
                graph.add_edge(*(ends if copy < along else ends[::-1]), link if serving else (link, copy))
        for service in served.difference(self._links[: np.searchsorted(self._links, subgraph.required_links)]):
            graph.add_edge(int(subgraph.first[service]), int(subgraph.first[service]), service)
        reached = graph.subgraph(nx.descendants(graph, 0) | {0}).copy()
        return [
            (key, start, end, True) if isinstance(key, int) else (key[0], start, end, False)
            for start, end, key in nx.eulerian_circuit(reached, 0, keys=True)
        ]
