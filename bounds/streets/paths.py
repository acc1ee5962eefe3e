"""Routes as columns: whole-number costs, and one fixed shortest path between every two places.

Some best plan joins its services by these paths alone, so a route is told by its services and their ways. A node of the
pricing graph is a way, and the last node is the depot. Service s has the ends 2s and 2s + 1. A node is entered by one,
and left by the other.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns
from routeproof.bounds.lp import Matrix
from routeproof.bounds.streets.units import CostUnits
from routeproof.instances.streets.driving_graph import DrivingGraph
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, grow_tree, new_tree
from routeproof.kernels.streets.route_lists import RouteList


class Paths:
    """The graph in which routes are priced. A route is a row of nodes that begins at the depot and is padded with it.

    Attributes
    ----------
    symmetric
        Every route can be driven backward, over the same streets.
    service, end, flipped
        For each node: its service, the end by which it is entered, and on a symmetric map the way back.
    joins
        For each two nodes, the path that leads from one to the other.
    links, surplus, exists
        For each path: how often it drives each link, what its turns add to the cost, and whether there is one at all.
    sources, goals
        The vertices where paths begin and end.
    weight, capacity
        Demands that let every feasible route fit.
    """

    def __init__(self, network: Network, units: CostUnits) -> None:
        self.network, self.cost, self.services = network, units.cost, len(network.services)
        self.units = units
        graph, ways = network.graph, network.graph.ways
        self.depot, self.service = len(ways.start), np.append(ways.service, self.services)
        self.symmetric = bool(graph.two_way.all()) and network.required_links == self.services
        self.symmetric &= network.rules.isdisjoint((Rule.WINDOWS, Rule.TURNS))
        self.end = 2 * self.service + np.append(ways.backward, False)
        self.flipped = np.append(np.arange(self.depot) ^ 1, self.depot)
        self.sources, source = np.unique(np.append(ways.end, 0), return_inverse=True)
        self.goals, goal = np.unique(np.append(ways.start, graph.home), return_inverse=True)
        self.joins = source[:, None] * len(self.goals) + goal
        self.links, self.surplus, self.exists = _shortest_paths(graph, units, self.sources, self.goals)

        self.weight, self.capacity = network.relaxed_demand, network.capacity
        if not self.weight.any():  # the labelling goes by load, so without any it counts services
            self.weight, self.capacity = np.ones(self.services, np.int64), self.services
        unit = math.gcd(*self.weight.tolist())
        self.weight, self.capacity = self.weight // unit, self.capacity // unit
        lightest = int(self.weight.min())
        self.longest = min(3 * self.services, self.capacity // lightest if lightest else 3 * self.services)

    def costs(self, link_costs: Array) -> Array:
        """Of the path from each node to each other, if the links cost this."""
        return np.asarray((self.links @ link_costs + self.surplus)[self.joins])

    def blank(self, routes: int) -> Array:
        return np.full((routes, self.longest + 2), self.depot, np.int16)

    def of(self, routes: Sequence[Sequence[tuple[int, int, int]]]) -> Array:
        """The rows of routes that are given as (service, start vertex, end vertex)."""
        rows, ways = self.blank(len(routes)), self.network.graph.ways
        for row, route in zip(rows, routes, strict=True):
            services, starts, _ = np.array(route).T
            row[1 : len(route) + 1] = ways.offsets[services] + ways.at(services, starts)
        return rows

    def services_of(self, rows: Array) -> list[list[int]]:
        return [self.service[row[row < self.depot]].tolist() for row in rows]

    def route_list(self, rows: Array) -> RouteList:
        order = self.service[nodes := rows[rows < self.depot]]
        return RouteList(order, (rows < self.depot).sum(axis=1), nodes - self.network.graph.ways.offsets[order])

    def columns(self, rows: Array) -> Columns:
        """The features are the deadheading on each link, and then the vehicle."""
        if self.symmetric:  # one of the two directions stands for both
            size = (rows < self.depot).sum(axis=1, keepdims=True)
            backward = self.flipped[np.take_along_axis(rows, np.maximum(size + 1 - np.arange(rows.shape[1]), 0), 1)]
            rows = np.where(backward[:, 1:2] < rows[:, 1:2], backward, rows).astype(np.int16)
        route, tail, head = self.steps(rows)
        driven = sparse.csr_array(
            (np.ones(len(route)), (route, self.joins[tail, head])), (len(rows), self.links.shape[0])
        )
        deadheading = (driven @ self.links).toarray()
        visits = np.bincount(
            route * (self.services + 1) + self.service[head], minlength=len(rows) * (self.services + 1)
        )
        members = visits.reshape(len(rows), self.services + 1)[:, :-1].astype(np.int16)
        features = np.column_stack([deadheading, np.ones(len(rows))]).astype(np.int16)
        cost = np.einsum("cl,l->c", deadheading, self.cost) + driven @ self.surplus + self.units.fixed_cost
        return Columns(members, cost, features, rows)

    def steps(self, rows: Array) -> tuple[Array, Array, Array]:
        """The route, the node before and the node after, for each step of each route."""
        route, position = np.nonzero(np.minimum(rows[:, :-1], rows[:, 1:]) < self.depot)
        return route, rows[route, position], rows[route, position + 1]


def _shortest_paths(graph: DrivingGraph, units: CostUnits, sources: Array, goals: Array) -> tuple[Matrix, Array, Array]:
    """`Paths.links`, `surplus` and `exists`, from each source to each goal."""
    arcs, cost = (
        adjacency(graph.vertices, graph.tail, graph.head, graph.two_way),
        np.append(units.cost, 0)[graph.street],
    )
    tree, (parent, via) = new_tree(arcs), np.zeros((2, len(sources), graph.vertices), np.int32)
    exists = np.zeros((len(sources), len(goals)), np.bool_)
    for row, vertex in enumerate(sources.tolist()):
        grow_tree(arcs, cost + units.surplus, tree, vertex, -1)
        parent[row], via[row], exists[row] = tree.parent, tree.via, tree.distance[goals] < np.inf
    pair, surplus = np.flatnonzero(exists), np.zeros(exists.size)
    source, goal = np.divmod(pair, len(goals))
    if graph.two_way.all() and np.array_equal(sources, goals):  # the way back is the way there
        source, goal = np.minimum(source, goal), np.maximum(source, goal)
    at, pairs, links = goals[goal], [pair[:0]], [pair[:0]]
    while (away := at != sources[source]).any():
        pair, source, at = pair[away], source[away], at[away]
        street = graph.street[link := via[source, at]]
        pairs.append(pair[street >= 0])
        links.append(street[street >= 0])
        surplus[pair] += units.surplus[link]
        at = parent[source, at]
    entries = np.concatenate(pairs), np.concatenate(links)
    return (
        sparse.csr_array((np.ones(len(entries[0])), entries), (exists.size, len(units.cost))),
        surplus,
        exists.ravel(),
    )
