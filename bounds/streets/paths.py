"""Routes as columns: whole-number costs, and one fixed shortest path between every two places.

Some best plan joins its services by these paths alone, so a route is told by its services and their directions.
Nodes are numbered as in `kernels.streets.labels`. Service s has the ends 2s and 2s + 1, and node v is entered by
the end v and left by the end v ^ 1.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns
from routeproof.bounds.lp import Matrix
from routeproof.bounds.streets.units import CostUnits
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
    exists
        Whether each node is a way to serve its service.
    joins
        For each two nodes, the row of `links` that leads from one to the other.
    links
        Shape (places², links).
    weight, capacity
        Demands that let every feasible route fit.
    entry, places
        The vertex where each node is entered is `places[entry]`.
    """

    def __init__(self, network: Network, units: CostUnits) -> None:
        self.network, self.cost, self.services = network, units.cost, len(network.services)
        self.units = units
        self.depot = 2 * self.services
        self.symmetric = bool(network.two_way.all()) and network.required_links == self.services
        self.symmetric &= Rule.WINDOWS not in network.rules
        turnable = np.zeros(self.services, np.bool_)
        turnable[: network.required_links] = network.two_way[: network.required_links]
        self.exists = np.append(np.column_stack([np.ones_like(turnable), turnable]).ravel(), True)
        self.flipped = np.append(np.arange(self.depot) ^ 1, self.depot)
        ends = np.append(np.column_stack([network.first, network.last]).ravel(), 0)
        self.places, self.entry = places, entry = np.unique(ends, return_inverse=True)
        self.joins = entry[self.flipped, None] * len(places) + entry
        self.links = _shortest_paths(network, self.cost, places)

        self.weight, self.capacity = network.relaxed_demand, network.capacity
        if not self.weight.any():  # the labelling goes by load, so without any it counts services
            self.weight, self.capacity = np.ones(self.services, np.int64), self.services
        unit = math.gcd(*self.weight.tolist())
        self.weight, self.capacity = self.weight // unit, self.capacity // unit
        lightest = int(self.weight.min())
        self.longest = min(3 * self.services, self.capacity // lightest if lightest else 3 * self.services)

    def blank(self, routes: int) -> Array:
        return np.full((routes, self.longest + 2), self.depot, np.int16)

    def of(self, routes: Sequence[Sequence[tuple[int, int, int]]]) -> Array:
        """The rows of routes that are given as (service, start vertex, end vertex)."""
        rows = self.blank(len(routes))
        for row, route in zip(rows, routes, strict=True):
            row[1 : len(route) + 1] = [2 * s + (start != self.network.first[s]) for s, start, _ in route]
        return rows

    def services_of(self, rows: Array) -> list[list[int]]:
        return [(row[row < self.depot] >> 1).tolist() for row in rows]

    def route_list(self, rows: Array) -> RouteList:
        nodes = rows[rows < self.depot].astype(np.int64)
        return RouteList(nodes >> 1, (rows < self.depot).sum(axis=1), (nodes & 1) > 0)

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
        visits = np.bincount(route * (self.services + 1) + (head >> 1), minlength=len(rows) * (self.services + 1))
        members = visits.reshape(len(rows), self.services + 1)[:, :-1].astype(np.int16)
        features = np.column_stack([deadheading, np.ones(len(rows))]).astype(np.int16)
        return Columns(members, np.einsum("cl,l->c", deadheading, self.cost) + self.units.fixed_cost, features, rows)

    def steps(self, rows: Array) -> tuple[Array, Array, Array]:
        """The route, the node before and the node after, for each step of each route."""
        route, position = np.nonzero(np.minimum(rows[:, :-1], rows[:, 1:]) < self.depot)
        return route, rows[route, position], rows[route, position + 1]


def _shortest_paths(network: Network, cost: Array, places: Array) -> Matrix:
    graph = adjacency(network.vertices, network.tail, network.head, network.two_way)
    tree, (parent, via) = new_tree(graph), np.zeros((2, len(places), network.vertices), np.int32)
    for row, place in enumerate(places.tolist()):
        grow_tree(graph, cost, tree, place, -1)
        parent[row], via[row] = tree.parent, tree.via
    pair = np.arange(len(places) ** 2)
    source, goal = np.divmod(pair, len(places))
    if network.two_way.all():  # the way back is the way there
        source, goal = np.minimum(source, goal), np.maximum(source, goal)
    at, pairs, links = places[goal], [pair[:0]], [pair[:0]]
    while (away := at != places[source]).any():
        pair, source, at = pair[away], source[away], at[away]
        pairs.append(pair)
        links.append(via[source, at])
        at = parent[source, at]
    entries = np.concatenate(pairs), np.concatenate(links)
    return sparse.csr_array((np.ones(len(entries[0])), entries), (len(places) ** 2, len(cost)))
