"""Some routes of a large plan as a small problem of their own.

The services near one place are free. Each run of others within a load becomes one long service: its segment.
"""

import itertools
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.driving_graph import Ways
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.paths import Tree, adjacency
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.places import Places
from routeproof.kernels.streets.problem_data import NO_TIP, NO_WAY, TIMING
from routeproof.kernels.streets.route_lists import RouteList, tips_on
from routeproof.kernels.streets.segments import time_route, time_runs
from routeproof.kernels.streets.tables import DistanceTables, fill_all_neighbours, fill_table

STOP = np.dtype([(name, "i8") for name in ("service", "start", "end", "tip", "gap", "gap_time")])
"""A service as it is driven, between two vertices. `gap` and `gap_time` are of some way from the stop before, with a
visit to any `tip`."""

_BALL, _HALO = 2.5, 2  # junctions for each that has a place, and streets around each


class Route(NamedTuple):
    """Its `cost` is in search units, and may be overstated. A missing way counts as `overload`."""

    stops: Records
    vehicle: int
    last_tip: int
    cost: int
    overload: int
    lateness: int

    @classmethod
    def of(cls, tables: DistanceTables, stops: Records, vehicle: int, last_tip: int) -> "Route":
        data, (home, time) = tables.data_for(vehicle), tables.home_from(vehicle, int(stops["end"][-1]), last_tip)
        tasks = data.services[stops["service"]]
        cost, lateness = int(stops["gap"].sum() + tasks["cost"].sum() + home + data.fixed_cost), 0
        if data.clock is not None:
            lateness, waiting_cost = time_route(data, stops["service"].copy(), np.append(stops["gap_time"], time))
            cost += waiting_cost
        loads = np.add.reduceat(tasks["demand"], np.append(0, 1 + np.flatnonzero(stops["tip"][1:] != NO_TIP)))
        overload = int(np.maximum(loads - data.capacity, 0).sum())
        if data.fleet is not None:
            overload += cost // NO_WAY + int(loads[-1]) * (data.fleet.home_empty and last_tip == NO_TIP)
        return cls(stops, vehicle, last_tip, cost, overload, lateness)

    @classmethod
    def along(cls, tables: DistanceTables, route: VisitList, paths: Mapping[int, PathTree]) -> "Route":
        """With shortest paths between its visits. `paths` is working memory for each profile."""
        visits, vehicle, tips = route
        own, stops = tables.terminals.vehicles[vehicle], np.array([(*visit, NO_TIP, 0, 0) for visit in visits], STOP)
        gaps, tree = stops[["gap", "gap_time"]], paths[own.profile]
        gaps[0] = tables.drive(own.outward, visits[0][1])
        for index in (np.flatnonzero(stops["end"][:-1] != stops["start"][1:]) + 1).tolist():
            tree.grow(visits[index - 1][2], visits[index][1])
            gaps[index] = tables.drive(tree, visits[index][1])
        for index in (index for index in tips if index < len(visits)):
            stops["tip"][index], here = tips[index], visits[index - 1][2] if index else own.depot
            gaps[index] = tables.by_tip(vehicle, here, tips[index], visits[index][1])
        return cls.of(tables, stops, vehicle, tips.get(len(visits), NO_TIP))

    def visits(self) -> VisitList:
        tips = enumerate([*self.stops["tip"].tolist(), self.last_tip])
        visits = self.stops[["service", "start", "end"]].tolist()
        return VisitList(visits, self.vehicle, {position: tip for position, tip in tips if tip != NO_TIP})

    def key(self) -> tuple[bytes, int, int]:
        """Equal routes have the same."""
        return self.stops.tobytes(), self.vehicle, self.last_tip


class District:
    """Run `fill` before use.

    Parameters
    ----------
    free
        Masks the stops of all the routes in a row.
    elsewhere
        The present routes that others than these take over.

    Attributes
    ----------
    routing
        The routes as they are now.
    cluster
        Of each service. All that is not free on a route is in one, with the rest of the clusters that it touches.
    """

    def __init__(
        self, tables: DistanceTables, routes: Sequence[Route], free: Array, elsewhere: Sequence[int] = ()
    ) -> None:
        self._tables, self._stops = tables, np.concatenate([route.stops for route in routes])
        stops, vehicles = self._stops, np.array([route.vehicle for route in routes])
        route = np.repeat(np.arange(len(routes)), [len(route.stops) for route in routes])
        begins = free | np.roll(free, 1) | (np.diff(route, prepend=-1) != 0) | (stops["tip"] != NO_TIP)
        self._heads = heads = np.flatnonzero(begins)
        self._tails = np.append(heads[1:], len(stops)) - 1
        self._profile = np.array(tables.network.profile_of)[vehicles[route[heads]]]
        ways, chosen = self._ways()
        self._places = Places(tables.graph, ways)
        self.data = tables.data_of(*self._runs(begins), len(self._places), tables.data.route_limit)
        if tables.territories is not None:
            territories = tables.territories.of_runs(stops["service"], np.cumsum(begins) - 1, np.array(elsewhere))
            self.data = self.data._replace(territories=territories)
        sizes, tips = np.bincount(route[heads]), np.roll(stops["tip"][heads], -1)
        tips[np.cumsum(sizes) - 1] = [route.last_tip for route in routes]
        self.routing = RouteList(np.arange(len(heads)), sizes, chosen, vehicles, tips)
        cluster = tables.network.cluster[stops["service"]]
        cluster = np.where(np.isin(cluster, cluster[~free]), -1 - route, cluster)
        self.cluster = np.unique(cluster[heads], return_inverse=True)[1]

    def _runs(self, begins: Array) -> tuple[Records, Records]:
        """Their services and their timings, by profile. A run of several is only for the profile that drives it now."""
        tables, stops, heads, profiles = self._tables, self._stops, self._heads, len(self._tables.graphs)
        services, timings = np.tile(self._places.services(), (profiles, 1)), np.zeros((profiles, len(heads)), TIMING)
        for profile, own in enumerate(services):
            data = tables.data_for(tables.network.profile_of.index(profile))
            tasks = data.services[stops["service"]]
            if data.clock is not None:
                time_runs(data, stops["service"].copy(), stops["gap_time"].copy(), begins, timings[profile])
            own["cost"] = np.add.reduceat(tasks["cost"] + stops["gap"] * ~begins, heads)
            own["cost"][(heads < self._tails) & (self._profile != profile)] = NO_WAY
            own["demand"], own["remoteness"] = np.add.reduceat(tasks["demand"], heads), tasks["remoteness"][heads]
        return services, timings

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

    def fill(self, around: Array | None) -> Generator[None, None, None]:
        """`around` has each junction's distance from the district's middle. Without it, paths may lead anywhere."""
        tables, data, profiles = self._tables, self.data, np.arange(len(self._tables.graphs))
        if tables.complete:
            rows, columns = tables.places.among(self._places)
            rows = (rows + len(tables.places) * profiles[:, None]).ravel()
            data.distance[:] = tables.data.distance[rows].take(columns, axis=1)
            if data.clock is not None and tables.data.clock is not None:
                data.clock.driving[:] = tables.data.clock.driving[rows].take(columns, axis=1)
        else:
            yield from self._search_nearby(around)
            self._keep_known_gaps()
        if data.distance_to is not data.distance:
            blocks = data.distance.reshape(len(profiles), len(self._places), -1)
            data.distance_to.reshape(blocks.shape)[:] = blocks.transpose(0, 2, 1)
        yield from fill_all_neighbours(data)

    def routes(self, routing: RouteList, records: Records) -> list[Route]:
        """The routes of the whole problem for a plan of the district, whose `records` give the ways and the tips."""
        order, old = routing.order, self._stops
        heads, tails, visits = self._heads[order], self._tails[order], records[order]
        turned, lengths = visits["start"] != self.data.services["first"][order], tails - heads + 1
        firsts = np.cumsum(lengths) - lengths
        within, backward = np.arange(len(old)) - np.repeat(firsts, lengths), np.repeat(turned, lengths)
        source = np.where(backward, np.repeat(tails, lengths) - within, np.repeat(heads, lengths) + within)
        stops = old[source]
        stops["start"][backward], stops["end"][backward] = stops["end"][backward], stops["start"][backward]
        stops["start"][firsts] = self._places.entries[visits["start"]]
        stops["end"][firsts + lengths - 1] = self._places.exits[visits["end"]]
        stops["gap"][backward] = np.roll(old["gap"], -1)[source[backward]]
        before, stops["tip"] = records[visits["before"]], NO_TIP
        stops["gap"][firsts] = before["gap"]
        if self.data.clock is not None:
            stops["gap_time"][firsts] = before["gap_time"]
        if self.data.fleet is not None:
            stops["tip"][firsts] = before["tip"]
        last_tips = (tips_on(records, route).get(len(route), NO_TIP) for route in routing.routes())
        parts = np.split(stops, firsts[routing.starts[1:]]), routing.arrays()[3].clip(0).tolist(), last_tips
        return [Route.of(self._tables, *part) for part in zip(*parts, strict=True)]

    def _search_nearby(self, around: Array | None) -> Generator[None, None, None]:
        """Shortest paths within the district and its ways from and to the terminals. Others may be overstated."""
        tables, network, graph, places = self._tables, self._tables.network, self._tables.graph, self._places
        near, vertices = np.zeros(network.vertices, np.bool_), np.union1d(places.entries, places.exits)
        near[graph.junction[vertices]] = True
        count = min(int(_BALL * near.sum()), network.vertices - 1)
        tail, head = network.tail[network.roads], network.head[network.roads]
        for _ in range(_HALO):
            touching = near[tail] | near[head]
            near[tail[touching]] = near[head[touching]] = True
        near[slice(None) if around is None else np.argpartition(around, count)[:count]] = True
        trees = [*tables.terminals.leaving.items(), *tables.terminals.arriving.items()]
        for profile, graph in enumerate(tables.graphs):
            inside = near[graph.junction]
            for paths in (paths for key, paths in trees if key[0] == profile):
                inside |= _toward_root(paths.tree, vertices)
            number, links = np.cumsum(inside) - 1, inside[graph.tail] & inside[graph.head]
            ends = number[graph.tail[links]], number[graph.head[links]]
            paths = tables.path_tree(profile, adjacency(int(inside.sum()), *ends, graph.two_way[links]), links)
            yield from fill_table(
                self.data, profile, paths, number[places.exits], number[places.entries], tables.scale, itertools.count()
            )

    def _keep_known_gaps(self) -> None:
        """So that the routes cost no more here than in the whole plan. The paths from and to terminals are exact."""
        (starts, ends), stops = self._places.ends_of(self.routing.arrays()[2]), self._stops[self._heads]
        inner = (stops["tip"] == NO_TIP) & (stops["gap"] < NO_WAY)
        inner[self.routing.starts] = False
        starts, previous, block = starts[inner], np.roll(ends, 1)[inner], len(self._places) * self._profile[inner]
        if (clock := self.data.clock) is not None:  # and take no longer
            clock.driving[block + previous, starts] = stops["gap_time"][inner]
        for row, column in ((previous, starts), (starts, previous))[: 1 + self._tables.symmetric]:
            np.minimum.at(self.data.distance, (block + row, column), stops["gap"][inner].astype(np.int32))


def _toward_root(tree: Tree, vertices: Array) -> Array:
    """Masks the paths from some vertices to the root."""
    on_path = np.zeros(len(tree.parent), np.bool_)
    while len(vertices):
        on_path[vertices] = True
        vertices = tree.parent[vertices]
        vertices = vertices[~on_path[vertices]]
    return on_path
