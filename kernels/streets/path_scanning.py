"""A first plan by path scanning (Golden, DeArmon and Baker 1983). It works on the map, and needs no distance table."""

from collections.abc import Generator

import numpy as np

from routeproof.kernels.streets.itinerary import Visit
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.problem_data import NO_LIMIT
from routeproof.kernels.streets.segments import Segment, Timing, concatenate
from routeproof.kernels.streets.tables import DistanceTables

_SLICE_SERVICES = 4000
_BALANCING_TRIES = 5  # each shares out what the last vehicle had too much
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


class _Scan:
    """The services that no route has taken yet. A segment's ends are vertices here, and not places."""

    def __init__(self, tables: DistanceTables) -> None:
        network, data = tables.network, tables.data
        self._tables, self._paths, self._first = tables, tables.path_tree(), network.first
        self._services = list(zip(data.services["cost"].tolist(), network.demand.tolist(), strict=True))
        self._timings = (
            [(0, 0, 0, 0, NO_LIMIT)] * len(self._services) if data.clock is None else data.clock.services.tolist()
        )
        self._home = Segment(0, 0, 0, 0, Timing(0, 0, 0, 0, NO_LIMIT if data.clock is None else data.clock.shift))
        ends = zip(network.first.tolist(), network.last.tolist(), data.services["two_way"].tolist(), strict=True)
        self._ways = [{first: last} | ({last: first} if two_way else {}) for first, last, two_way in ends]
        self._remotest = np.argsort(data.services["remoteness"], kind="stable").tolist()
        self._waiting: list[dict[int, None]] = [{} for _ in range(network.vertices)]  # what can begin at each vertex
        self.left, self.costs = 0, list[int]()
        for service in self._remotest:
            self._put_back(service)

    def route(self, limit: int | None) -> Generator[None, None, list[Visit]]:
        """From the most remote service on to the nearest, while that fits and the route costs at most `limit`.

        Without a limit, it takes all that are left.
        """
        paths, data, visits, passed = self._paths, self._tables.data, list[Visit](), list[int]()
        while self._remotest[-1] not in self._waiting[here := int(self._first[self._remotest[-1]])]:
            self._remotest.pop()
        route = Segment(0, 0, data.fixed_cost, 0, Timing(0, 0, 0, 0, 0))
        drive = self._drive(self._tables.outward, here)
        while self.left and len(passed) < _MOST_PASSED_OVER:
            if not self._waiting[here]:
                paths.grow(route.end)
                drive = self._drive(paths, here := paths.tree.items.item(1))
            options = ((s, concatenate(route, *drive, self._serving(s, here))) for s in reversed(self._waiting[here]))
            service, longer = first = next(options)
            if visits and limit is not None and not self._fits(longer, limit):
                service, longer = next((option for option in options if self._fits(option[1], limit)), first)
                if not self._fits(longer, limit):
                    if not longer.timing.lateness:
                        break
                    passed.append(service)
                    self._take(service)
                    continue
            visits.append((service, here, longer.end))
            self._take(service)
            route, here, drive = longer, longer.end, (0, 0)
            if self.left % _SLICE_SERVICES == 0:
                yield
        for service in passed:
            self._put_back(service)
        self.costs.append(self._closed(route).cost)
        return visits

    def _drive(self, paths: PathTree, vertex: int) -> tuple[int, int]:
        return int(paths.costs.item(vertex) * self._tables.scale + 0.5), int(paths.times.item(vertex))

    def _serving(self, service: int, start: int) -> Segment:
        return Segment(start, self._ways[service][start], *self._services[service], Timing(*self._timings[service]))

    def _closed(self, route: Segment) -> Segment:
        return concatenate(route, *self._drive(self._tables.homeward, route.end), self._home)

    def _fits(self, route: Segment, limit: int) -> bool:
        whole = self._closed(route)
        return bool(whole.load <= self._tables.data.capacity and whole.cost <= limit and not whole.timing.lateness)

    def _take(self, service: int) -> None:
        self.left -= 1
        for vertex in self._ways[service]:
            del self._waiting[vertex][service]
            self._paths.tree.wanted[vertex] = bool(self._waiting[vertex])

    def _put_back(self, service: int) -> None:
        self.left += 1
        for vertex in self._ways[service]:
            self._waiting[vertex][service] = None
            self._paths.tree.wanted[vertex] = True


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
