"""Some routes of a large plan as a small problem of their own.

The services near one place are free. Each run of others becomes one long service: its segment.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.driving_graph import Ways
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.paths import Tree, adjacency
from routeproof.kernels.streets.itinerary import Visit
from routeproof.kernels.streets.places import Places
from routeproof.kernels.streets.problem_data import TIMING
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.segments import time_route, time_runs
from routeproof.kernels.streets.tables import DistanceTables, fill_all_neighbours, fill_table

STOP = np.dtype([(name, "i8") for name in ("service", "start", "end", "gap", "gap_time")])
"""A service as it is driven, between two vertices. `gap` and `gap_time` are of some way from the stop before."""

_BALL, _HALO = 2.5, 2  # junctions for each that has a place, and streets around each


class Route(NamedTuple):
    """Its `cost` is in search units, and may be overstated."""

    stops: Records
    cost: int
    load: int
    lateness: int

    @classmethod
    def of(cls, tables: DistanceTables, stops: Records) -> "Route":
        data, last = tables.data, stops["end"][-1]
        tasks, home = data.services[stops["service"]], tables.units(tables.homeward.costs[last])
        cost, lateness = int(stops["gap"].sum() + tasks["cost"].sum() + home) + data.fixed_cost, 0
        if data.clock is not None:
            drives = np.append(stops["gap_time"], int(tables.homeward.times[last]))
            lateness, waiting_cost = time_route(data, stops["service"].copy(), drives)
            cost += waiting_cost
        return cls(stops, cost, int(tasks["demand"].sum()), lateness)

    def visits(self) -> list[Visit]:
        return list(self.stops[["service", "start", "end"]].tolist())


class District:
    """Run `fill` before use.

    Parameters
    ----------
    free
        Masks the stops of all the routes in a row.

    Attributes
    ----------
    routing
        The routes as they are now.
    cluster
        Of each service. All that is not free on a route is in one, with the rest of the clusters that it touches.
    """

    def __init__(self, tables: DistanceTables, routes: Sequence[Route], free: Array) -> None:
        self._tables, self._stops = tables, np.concatenate([route.stops for route in routes])
        stops, tasks = self._stops, tables.data.services[self._stops["service"]]
        route = np.repeat(np.arange(len(routes)), [len(route.stops) for route in routes])
        begins = free | np.roll(free, 1) | (np.diff(route, prepend=-1) != 0)
        self._heads = heads = np.flatnonzero(begins)
        self._tails = np.append(heads[1:], len(stops)) - 1
        ways, chosen = self._ways()
        self._places = Places(tables.graph, ways)
        services, timings = self._places.services(), np.zeros(len(heads), TIMING)
        if tables.data.clock is not None:
            time_runs(tables.data, stops["service"].copy(), stops["gap_time"].copy(), begins, timings)
        services["cost"] = np.add.reduceat(tasks["cost"] + stops["gap"] * ~begins, heads)
        services["demand"], services["remoteness"] = np.add.reduceat(tasks["demand"], heads), tasks["remoteness"][heads]
        self.data = tables.data_of(services, timings, len(self._places), tables.data.route_limit)
        self.routing = RouteList(np.arange(len(heads)), np.bincount(route[heads]), chosen)
        cluster = tables.network.cluster[stops["service"]]
        cluster = np.where(np.isin(cluster, cluster[~free]), -1 - route, cluster)
        self.cluster = np.unique(cluster[heads], return_inverse=True)[1]

    def _ways(self) -> tuple[Ways, Array]:
        """Those of each run, and the one that it is driven in. A single service keeps all its own."""
        tables, stops, heads, tails = self._tables, self._stops, self._heads, self._tails
        own, services, single = tables.graph.ways, stops["service"][heads], heads == tails
        reversible = tables.symmetric and tables.data.clock is None  # backward, its paths may take other times
        counts = np.where(single, own.counts[services], 1 + reversible)
        offsets, run = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(heads)), counts)
        rank, ends = np.arange(len(run)) - offsets[run], (stops["start"][heads][run], stops["end"][tails][run])
        way = (own.offsets[services][run] + rank) * single[run]
        start = np.where(single[run], own.start[way], np.where(rank, ends[1], ends[0]))
        end = np.where(single[run], own.end[way], np.where(rank, ends[0], ends[1]))
        return Ways(offsets, start, end, 0 * rank, rank > 0), own.at(services, stops["start"][heads]) * single

    def fill(self, around: Array) -> Generator[None, None, None]:
        """`around` has each junction's distance from the district's middle."""
        tables, data = self._tables, self.data
        if tables.complete:
            rows, columns = tables.places.among(self._places)
            data.distance[:] = tables.data.distance[rows].take(columns, axis=1)
            if data.clock is not None and tables.data.clock is not None:
                data.clock.driving[:] = tables.data.clock.driving[rows].take(columns, axis=1)
        else:
            yield from self._search_nearby(around)
            self._keep_known_gaps()
        if data.distance_to is not data.distance:
            data.distance_to[:] = data.distance.T
        yield from fill_all_neighbours(data)

    def routes(self, routing: RouteList, visits: Records) -> list[Route]:
        """The routes of the whole problem for a plan of the district, whose `visits` give the ways."""
        order, old = routing.order, self._stops
        heads, tails, visits = self._heads[order], self._tails[order], visits[order]
        turned, lengths = visits["start"] != self.data.services["first"][order], tails - heads + 1
        firsts = np.cumsum(lengths) - lengths
        within, backward = np.arange(len(old)) - np.repeat(firsts, lengths), np.repeat(turned, lengths)
        source = np.where(backward, np.repeat(tails, lengths) - within, np.repeat(heads, lengths) + within)
        stops = old[source]
        stops["start"][backward], stops["end"][backward] = stops["end"][backward], stops["start"][backward]
        stops["start"][firsts] = self._places.entries[visits["start"]]
        stops["end"][firsts + lengths - 1] = self._places.exits[visits["end"]]
        stops["gap"][backward] = np.roll(old["gap"], -1)[source[backward]]
        previous = np.roll(visits["end"], 1)
        previous[routing.starts] = 0
        stops["gap"][firsts] = self.data.distance[previous, visits["start"]]
        if self.data.clock is not None:
            stops["gap_time"][firsts] = self.data.clock.driving[previous, visits["start"]]
        return [Route.of(self._tables, part) for part in np.split(stops, firsts[routing.starts[1:]])]

    def _search_nearby(self, around: Array) -> Generator[None, None, None]:
        """Shortest paths within the district and its ways from and to the depot. Others may be overstated."""
        tables, network, graph, places = self._tables, self._tables.network, self._tables.graph, self._places
        near, vertices = np.zeros(network.vertices, np.bool_), np.union1d(places.entries, places.exits)
        near[graph.junction[vertices]] = True
        count = min(int(_BALL * near.sum()), network.vertices - 1)
        for _ in range(_HALO):
            touching = near[network.tail] | near[network.head]
            near[network.tail[touching]] = near[network.head[touching]] = True
        near[np.argpartition(around, count)[:count]] = True
        inside = near[graph.junction]
        inside |= _toward_root(tables.outward.tree, vertices) | _toward_root(tables.homeward.tree, vertices)
        number, links = np.cumsum(inside) - 1, inside[graph.tail] & inside[graph.head]
        arcs = adjacency(int(inside.sum()), number[graph.tail[links]], number[graph.head[links]], graph.two_way[links])
        paths = tables.path_tree(arcs, links)
        yield from fill_table(self.data, paths, number[places.exits], number[places.entries], tables.scale)

    def _keep_known_gaps(self) -> None:
        """So that the routes cost no more here than in the whole plan."""
        distance, (starts, ends) = self.data.distance, self._places.ends_of(self.routing.arrays()[2])
        previous = np.roll(ends, 1)
        previous[self.routing.starts] = 0
        gaps = self._stops["gap"][self._heads].astype(np.int32)
        if (clock := self.data.clock) is not None:  # and take no longer
            clock.driving[previous, starts] = self._stops["gap_time"][self._heads]
        for pair in ((previous, starts), (starts, previous))[: 1 + self._tables.symmetric]:
            np.minimum.at(distance, pair, gaps)


def _toward_root(tree: Tree, vertices: Array) -> Array:
    """Masks the paths from some vertices to the root."""
    on_path = np.zeros(len(tree.parent), np.bool_)
    while len(vertices):
        on_path[vertices] = True
        vertices = tree.parent[vertices]
        vertices = vertices[~on_path[vertices]]
    return on_path
