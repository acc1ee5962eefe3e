"""A first plan by path scanning (Golden, DeArmon and Baker 1983). It works on the map, and needs no distance table."""

from collections import defaultdict
from collections.abc import Generator
from itertools import pairwise

import numpy as np

from routeproof.kernels.jit import Array
from routeproof.kernels.paths import FARTHEST
from routeproof.kernels.streets.itinerary import Visit
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.problem_data import NO_LIMIT
from routeproof.kernels.streets.segments import Segment, Timing, concatenate
from routeproof.kernels.streets.tables import DistanceTables

_SLICE_SERVICES = 4000
_BALANCING_TRIES = 5  # each shares out what the last vehicle had too much
_TIERS = 4  # of services with deadlines
_LOOK_BACK = 8  # routes that a cluster may still join
_MOST_PASSED_OVER = 200  # services whose window a route has missed, before it goes home


def scan_map(tables: DistanceTables) -> Generator[None, None, list[list[Visit]]]:
    """If the fleet runs out, its last vehicle takes all the rest."""
    network, limit = tables.network, _fair_limit(tables)
    if network.clustered:
        return _by_clusters(tables, (yield from _Scan(tables).route(None)))
    tries, fleet = [], network.vehicles or 1
    for _ in range(_BALANCING_TRIES if network.balanced else 1):
        routes, scan = list[list[Visit]](), _Scan(tables)
        while scan.left:
            routes.append((yield from scan.route(None if len(routes) + 1 == network.vehicles else limit)))
        tries.append((max(scan.costs), routes))
        limit = min(limit + (scan.costs[-1] - limit * (1 + fleet - len(routes))) // fleet, tables.sure_limit)
    return min(tries)[1]


def _fair_limit(tables: DistanceTables) -> int:
    """The most that a first route may cost. To balance a fleet, it is a little under a fair share."""
    network, data = tables.network, tables.data
    share = int(data.services["cost"].sum() / (network.vehicles or 1) + data.services["remoteness"].mean())
    return min(data.route_limit, share + data.fixed_cost) if network.balanced else data.route_limit


class _Pending:
    """Some services that no route has taken yet, by the vertices where they can begin."""

    def __init__(self, tables: DistanceTables, ways: list[dict[int, int]], services: Array) -> None:
        self.paths, self._ways, self.count = tables.path_tree(), ways, 0
        self.at: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._by_remoteness = services[np.argsort(tables.data.services["remoteness"][services], kind="stable")].tolist()
        for service in self._by_remoteness:
            self.put_back(service)

    def remotest(self) -> int:
        """A vertex where the most remote one can begin."""
        while self._by_remoteness[-1] not in self.at[vertex := next(iter(self._ways[self._by_remoteness[-1]]))]:
            self._by_remoteness.pop()
        return int(vertex)

    def take(self, service: int) -> None:
        self.count -= 1
        for vertex in self._ways[service]:
            del self.at[vertex][service]
            self.paths.tree.wanted[vertex] = bool(self.at[vertex])

    def put_back(self, service: int) -> None:
        self.count += 1
        for vertex in self._ways[service]:
            self.at[vertex][service] = None
            self.paths.tree.wanted[vertex] = True


class _Scan:
    """Builds one route after another. A segment's ends are vertices here, and not places."""

    def __init__(self, tables: DistanceTables) -> None:
        network, data = tables.network, tables.data
        self._tables, self.costs = tables, list[int]()
        self._no_way = tables.graph.cost[-1] if tables.graph.home else np.inf  # see `DrivingGraph.connected`
        self._services = list(zip(data.services["cost"].tolist(), network.demand.tolist(), strict=True))
        timings = [(0, 0, 0, 0, NO_LIMIT)] * len(self._services) if data.clock is None else data.clock.services.tolist()
        self._timings = [Timing(*timing) for timing in timings]
        self._home = Segment(0, 0, 0, 0, Timing(0, 0, 0, 0, NO_LIMIT if data.clock is None else data.clock.shift))
        offsets, start, end = (part.tolist() for part in tables.graph.ways[:3])
        self._ways = [dict(zip(start[first:stop], end[first:stop], strict=True)) for first, stop in pairwise(offsets)]
        tier = _tiers(np.array([timing.latest for timing in self._timings]))
        self._tiers = [_Pending(tables, self._ways, np.flatnonzero(tier == own)) for own in np.unique(tier)]

    @property
    def left(self) -> int:
        return sum(pending.count for pending in self._tiers)

    def route(self, limit: int | None) -> Generator[None, None, list[Visit]]:
        """The most urgent services come first. The route costs at most `limit`, and without one takes all."""
        route, visits = Segment(0, 0, self._tables.data.fixed_cost, 0, Timing(0, 0, 0, 0, 0)), list[Visit]()
        for pending in self._tiers:
            route = yield from self._extend(route, visits, pending, limit)
        self.costs.append(self._closed(route).cost)
        return visits

    def _extend(
        self, route: Segment, visits: list[Visit], pending: _Pending, limit: int | None
    ) -> Generator[None, None, Segment]:
        """From the most remote service on to the nearest, while that fits."""
        passed = list[int]()
        while pending.count and len(passed) < _MOST_PASSED_OVER:
            here, drive = route.end, (0, 0)
            if not visits:
                drive = self._drive(self._tables.outward, here := pending.remotest())
            elif not pending.at[here]:
                pending.paths.grow(here)
                drive = self._drive(pending.paths, here := pending.paths.tree.items.item(1))
                if limit is not None and pending.paths.costs.item(here) >= self._no_way:
                    break
            options = ((s, concatenate(route, *drive, self._serving(s, here))) for s in reversed(pending.at[here]))
            service, longer = first = next(options)
            if visits and limit is not None and not self._fits(longer, limit):
                service, longer = next((option for option in options if self._fits(option[1], limit)), first)
                if not self._fits(longer, limit):
                    if not longer.timing.lateness:
                        break
                    passed.append(service)
                    pending.take(service)
                    continue
            visits.append((service, here, longer.end))
            pending.take(service)
            route = longer
            if pending.count % _SLICE_SERVICES == 0:
                yield
        for service in passed:
            pending.put_back(service)
        return route

    def _drive(self, paths: PathTree, vertex: int) -> tuple[int, int]:
        return int(min(paths.costs.item(vertex) * self._tables.scale + 0.5, FARTHEST)), int(paths.times.item(vertex))

    def _serving(self, service: int, start: int) -> Segment:
        return Segment(start, self._ways[service][start], *self._services[service], self._timings[service])

    def _closed(self, route: Segment) -> Segment:
        return concatenate(route, *self._drive(self._tables.homeward, route.end), self._home)

    def _fits(self, route: Segment, limit: int) -> bool:
        whole = self._closed(route)
        return bool(whole.load <= self._tables.data.capacity and whole.cost <= limit and not whole.timing.lateness)


def _tiers(latest: Array) -> Array:
    """A number for each service, by how soon it is due. Those that are never due come last."""
    due = latest[latest < NO_LIMIT]
    borders = np.quantile(due, np.arange(1, _TIERS + 1) / _TIERS, method="lower") if len(due) else due
    return np.asarray(np.searchsorted(borders, latest))


def _by_clusters(tables: DistanceTables, tour: list[Visit]) -> list[list[Visit]]:
    """Share out the clusters in the order in which one long tour meets them."""
    network, loads, routes, owner = tables.network, list[int](), list[list[Visit]](), dict[int, int]()
    cluster, demand = network.cluster.tolist(), network.by_cluster(network.demand).tolist()
    for visit in tour:
        if (own := cluster[visit[0]]) not in owner:
            recent = range(len(loads) - 1, max(-1, len(loads) - 1 - _LOOK_BACK), -1)
            owner[own] = next((r for r in recent if loads[r] + demand[own] <= network.capacity), len(loads))
            if owner[own] == network.vehicles:
                owner[own] = loads.index(min(loads))
            elif owner[own] == len(loads):
                loads.append(0)
                routes.append([])
            loads[owner[own]] += demand[own]
        routes[owner[own]].append(visit)
    return routes
