"""Routes as columns: whole-number costs, and one fixed shortest path between every two places.

Some best plan joins its services by these paths alone, so a route is told by its services and their ways. A node of the
pricing graph is a way, and the last node is the depot. Service s has the ends 2s and 2s + 1. A node is entered by one,
and left by the other.

With a fleet, a column is one load of one vehicle, from a departure of the hub to an arrival. Its row then has the
depot's number plus that of the departure's pair at its start, and the same for the arrival's at its end.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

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
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.route_lists import RouteList


class PathTable(NamedTuple):
    """For each path of one profile: how often it drives each link, what it costs above those, and whether it exists."""

    links: Matrix
    surplus: Array
    exists: Array

    def count_links(self, paths: Array, owners: Array, counts: Array) -> None:
        """Add the links of each path to its owner's row of `counts`."""
        starts, sizes = self.links.indptr[paths], self.links.indptr[paths + 1] - self.links.indptr[paths]
        entries = np.arange(sizes.sum()) + (starts + sizes - sizes.cumsum()).repeat(sizes)
        cells = owners.repeat(sizes) * counts.shape[1] + self.links.indices[entries]
        np.add.at(counts.ravel(), cells, self.links.data[entries].astype(counts.dtype))


class Paths:
    """The graph in which routes are priced. A route is a row of nodes that begins at the depot and is padded with it.

    Attributes
    ----------
    symmetric
        Every route can be driven backward, over the same streets.
    service, end, flipped
        For each node: its service, the end by which it is entered, and on a symmetric map the way back.
    joins, tables
        For each two entries of a row, the path that leads from one to the other; and the paths of each profile.
    sources, goals
        The vertices where paths begin and end.
    weight, capacities
        Demands that let every feasible route fit, and each vehicle's room for them.
    extra
        For each vehicle, what each service costs above its least.
    """

    def __init__(self, network: Network, units: CostUnits) -> None:
        self.network, self.cost, self.services = network, units.cost, len(network.services)
        self.units, self._hub = units, (hub := network.hub)
        graph, ways = network.graph, network.graph.ways
        origins, ends = ([0], [0]) if hub is None else (hub.end.tolist(), hub.start.tolist())
        self.depot, self.service = len(ways.start), np.append(ways.service, [self.services] * len(origins))
        self._vehicle = np.zeros(1, np.int64) if hub is None else hub.vehicle
        self.symmetric = bool(graph.two_way.all()) and network.required_links == self.services
        self.symmetric &= network.rules.isdisjoint((Rule.WINDOWS, Rule.TURNS, Rule.TIPS, Rule.ENDS))
        self.end = 2 * self.service + np.append(ways.backward, [False] * len(origins))
        self.flipped = np.append(np.arange(self.depot) ^ 1, self.depot)
        self.sources, source = np.unique(np.append(ways.end, origins), return_inverse=True)
        self.goals, goal = np.unique(np.append(ways.start, [graph.terminals[end] for end in ends]), return_inverse=True)
        self.joins = source[:, None] * len(self.goals) + goal
        self.tables = [_shortest_paths(own.graph, units, self.sources, self.goals) for own in network.profiles]
        extra = [units.serving_surplus(own.service_costs) for own in network.profiles]
        self.extra = np.array(extra)[network.profile_of]
        self.weight, capacities = network.relaxed_demand, network.capacities
        if not self.weight.any():  # the labelling goes by load, so without any it counts services
            self.weight, capacities = np.ones(self.services, np.int64), [self.services] * len(capacities)
        unit = math.gcd(*self.weight.tolist())
        self.weight, self.capacities = self.weight // unit, [capacity // unit for capacity in capacities]
        lightest = int(self.weight.min())
        self.longest = min(3 * self.services, max(self.capacities) // lightest if lightest else 3 * self.services)

    def costs(self, link_costs: Array, vehicle: int = 0) -> Array:
        """Of the path from each node to each other, if the links cost this. Infinite where the vehicle has none."""
        table = self.by_best_ends(self._all_costs(link_costs, vehicle), vehicle)
        if self.symmetric and self._hub is not None:  # each end bears half of both links
            half = (table[-1] + table[self.flipped, -1]) / 2
            table[-1], table[self.flipped, -1] = half, half
        return table

    def by_best_ends(self, table: Array, vehicle: int) -> Array:
        """A table like `joins`, with one row and one column for the depot: the least of a vehicle's own."""
        if self._hub is None:
            return table
        own, nodes = self._ends_of(vehicle), self.depot + 1
        least = table[:nodes, :nodes].copy()
        least[-1], least[:, -1] = (
            table[own, :nodes].min(axis=0, initial=np.inf),
            table[:nodes, own].min(axis=1, initial=np.inf),
        )
        unable = ~np.append(self.network.able[vehicle], True)[self.service[:nodes]]
        least[unable], least[:, unable], least[-1, -1] = np.inf, np.inf, np.inf
        return least

    def with_ends(self, rows: Array, link_costs: Array, vehicle: int) -> Array:
        """Rows from the depot and back, with the departure and the arrival that `costs` has taken for each."""
        if self._hub is None or not len(rows):
            return rows
        table, own = self._all_costs(link_costs, vehicle), self._ends_of(vehicle)
        last = rows[np.arange(len(rows)), (rows < self.depot).sum(axis=1)]
        rows = np.where(rows < self.depot, rows, own[table[last][:, own].argmin(axis=1), None]).astype(np.int16)
        rows[:, 0] = own[table[own][:, rows[:, 1]].argmin(axis=0)]
        return rows

    def dearest(self, link_costs: Array) -> float:
        """At least what any one step costs, if the links cost this. None may be negative."""
        paths = max((table.links @ link_costs + table.surplus).max() for table in self.tables)
        return float(paths + self.extra.max() + 2 * link_costs[self.network.streets.stop :].max(initial=0))

    def vehicles_of(self, rows: Array) -> Array:
        return np.asarray(self._vehicle[rows[:, 0] - self.depot])

    def blank(self, routes: int) -> Array:
        return np.full((routes, self.longest + 2), self.depot, np.int16)

    def of(self, routes: Sequence[VisitList]) -> Array:
        """The rows of some routes, or of their loads."""
        loads, ways = [load for route in routes for load in self._loads(route)], self.network.graph.ways
        rows = self.blank(len(loads))
        for row, (visits, departure, arrival) in zip(rows, loads, strict=True):
            services, starts, _ = np.array(visits).T
            row[0], row[1:] = self.depot + departure, self.depot + arrival
            row[1 : len(visits) + 1] = ways.offsets[services] + ways.at(services, starts)
        return rows

    def without_repeats(self, rows: Array) -> Array:
        """The same routes, with only the first visit to each service."""
        services = self.service[rows]
        order = np.argsort(services, axis=1, kind="stable")
        ranked, again = np.take_along_axis(services, order, 1), np.zeros(rows.shape, np.bool_)
        np.put_along_axis(again, order[:, 1:], (ranked[:, 1:] == ranked[:, :-1]) & (ranked[:, 1:] < self.services), 1)
        return np.take_along_axis(np.where(again, rows[:, -1:], rows), np.argsort(again, axis=1, kind="stable"), 1)

    def services_of(self, rows: Array) -> list[list[int]]:
        return [self.service[row[row < self.depot]].tolist() for row in rows]

    def route_list(self, rows: Array) -> RouteList:
        """With a route for each row."""
        order = self.service[nodes := rows[rows < self.depot]]
        ways = nodes - self.network.graph.ways.offsets[order]
        return RouteList(order, (rows < self.depot).sum(axis=1), ways, self.vehicles_of(rows))

    def plan(self, rows: Array) -> RouteList:
        """The loads of a plan, joined into routes: each goes on from the tip where the one before it ends."""
        if self._hub is None or self._hub.is_route.all():
            return self.route_list(rows)
        is_route, (first, last) = self._hub.is_route, rows[:, [0, -1]].T - self.depot
        waiting, order, begins = sorted(range(len(rows)), key=lambda row: not is_route[first[row]]), list[int](), []
        while waiting:
            onward = [row for row in waiting if order and not is_route[first[row]] and first[row] == last[order[-1]]]
            begins += [len(order)] * (not order or (not onward and bool(is_route[first[waiting[0]]])))
            order.append(min(onward, key=lambda row: is_route[last[row]], default=waiting[0]))
            waiting.remove(order[-1])
        loads = self.route_list(rows[order])
        return loads._replace(sizes=np.add.reduceat(loads.sizes, begins), vehicles=loads.arrays()[3][begins])

    def columns(self, rows: Array) -> Columns:
        """The features are the deadheading on each link, and then the vehicle."""
        if self.symmetric:  # one of the two directions stands for both
            size = (rows < self.depot).sum(axis=1, keepdims=True)
            backward = np.take_along_axis(rows, np.maximum(size + 1 - np.arange(rows.shape[1]), 0), 1)
            backward = np.where(backward < self.depot, backward ^ 1, backward)
            rows = np.where(backward[:, 1:2] < rows[:, 1:2], backward, rows).astype(np.int16)
        (route, tail, head), vehicles = self.steps(rows), self.vehicles_of(rows)
        features, surplus = np.zeros((len(rows), len(self.cost) + 1), np.int16), np.zeros(len(rows))
        for profile, table in enumerate(self.tables):
            own = np.take(self.network.profile_of, vehicles[route]) == profile
            paths = self.joins[tail[own], head[own]]
            surplus += np.bincount(route[own], table.surplus[paths], len(rows))
            table.count_links(paths, route[own], features)
        features[:, -1] = 1
        if self._hub is not None:
            for links, pairs in ((self._hub.departures, rows[:, 0]), (self._hub.arrivals, rows[:, -1])):
                features[np.arange(len(rows)), links[pairs - self.depot]] = 1
        visits = np.bincount(
            route * (self.services + 1) + self.service[head], minlength=len(rows) * (self.services + 1)
        )
        members = visits.reshape(len(rows), self.services + 1)[:, :-1].astype(np.int16)
        surplus += np.einsum("cs,cs->c", members, self.extra[vehicles])
        cost = np.einsum("cl,l->c", features[:, :-1], self.cost) + surplus + self.units.fixed_cost
        return Columns(members, cost, features, rows)

    def steps(self, rows: Array) -> tuple[Array, Array, Array]:
        """The route, the entry before and the entry after, for each step of each route."""
        route, position = np.nonzero(np.minimum(rows[:, :-1], rows[:, 1:]) < self.depot)
        return route, rows[route, position], rows[route, position + 1]

    def _ends_of(self, vehicle: int) -> Array:
        """The entries that may begin and end its rows."""
        assert self._hub is not None
        return self.depot + np.flatnonzero((self._hub.vehicle == vehicle) & (self._hub.most > 0))

    def _all_costs(self, link_costs: Array, vehicle: int) -> Array:
        links, surplus, exists = self.tables[self.network.profile_of[vehicle]]
        table = np.where(exists, links @ link_costs + surplus, np.inf)[self.joins]
        if self._hub is not None:
            table[self.depot :] += link_costs[self._hub.departures, None]
            table[:, self.depot :] += link_costs[self._hub.arrivals]
        return np.asarray(table)

    def _loads(self, route: VisitList) -> Iterator[tuple[Sequence[tuple[int, int, int]], int, int]]:
        """The visits of each load that has any, and the pairs of its departure and its arrival."""
        hub, (visits, vehicle, tips) = self._hub, route
        if hub is None:
            yield visits, 0, 0
            return
        own, sites = hub.vehicle == vehicle, [self.network.vertex[tip] for tip in self.network.problem.tips]
        routes = np.flatnonzero(own & hub.is_route)  # the first ends without a tip
        whole = next(
            (j for j in routes[1:] if len(visits) in tips and hub.start[j] == sites[tips[len(visits)]]), routes[0]
        )
        pairs = {at: np.flatnonzero(own & ~hub.is_route)[tip] for at, tip in tips.items() if at < len(visits)}
        for first, stop in pairwise(sorted({0, *pairs, len(visits)})):
            yield visits[first:stop], pairs.get(first, whole), pairs.get(stop, whole)


def _shortest_paths(graph: DrivingGraph, units: CostUnits, sources: Array, goals: Array) -> PathTable:
    """From each source to each goal."""
    arcs, own = adjacency(graph.vertices, graph.tail, graph.head, graph.two_way), units.surplus_of(graph)
    cost = np.append(units.cost, 0)[graph.street] + own
    tree, (parent, via) = new_tree(arcs), np.zeros((2, len(sources), graph.vertices), np.int32)
    exists = np.zeros((len(sources), len(goals)), np.bool_)
    for row, vertex in enumerate(sources.tolist()):
        grow_tree(arcs, cost, tree, vertex, -1)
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
        surplus[pair] += own[link]
        at = parent[source, at]
    entries = np.concatenate(pairs), np.concatenate(links)
    matrix = sparse.csr_array((np.ones(len(entries[0])), entries), (exists.size, len(units.cost)))
    return PathTable(matrix, surplus, exists.ravel())
