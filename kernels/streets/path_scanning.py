"""A first plan without a table of distances: path scanning on the map itself."""

from collections.abc import Generator

import numpy as np

from routeproof.kernels.paths import grow_tree, new_tree
from routeproof.kernels.streets.itinerary import Visit
from routeproof.kernels.streets.route_lists import fair_time
from routeproof.kernels.streets.tables import DistanceTables

_SLICE_SERVICES = 4000
_BALANCING_TRIES = 5  # each shares out what the last vehicle had too much
_LOOK_BACK = 8  # routes that a cluster may still join


def scan_map(tables: DistanceTables) -> Generator[None, None, list[list[Visit]]]:
    """If the fleet runs out, its vehicles are overloaded."""
    network, time = tables.network, fair_time(tables) / tables.scale
    if network.clustered:
        return _by_clusters(tables, (yield from _Scan(tables).route(np.inf, np.inf)))
    tries = []
    for _ in range(_BALANCING_TRIES if network.balanced else 1):
        routes, scan = list[list[Visit]](), _Scan(tables)
        while scan.left:
            last = len(routes) + 1 == network.vehicles
            routes.append((yield from scan.route(np.inf if last else network.capacity, np.inf if last else time)))
        tries.append((max(scan.costs), routes))
        time += (scan.costs[-1] - time * (1 + (network.vehicles or 1) - len(routes))) / (network.vehicles or 1)
        time = min(time, tables.sure_limit / tables.scale)
    return min(tries)[1]


class _Scan:
    def __init__(self, tables: DistanceTables) -> None:
        self._tables, self._tree, network, services = (
            tables,
            new_tree(tables.graph),
            tables.network,
            tables.streets.services,
        )
        self._demand, self._cost = network.demand.tolist(), (services["cost"] / tables.scale).tolist()
        self._first, self._last = network.first.tolist(), network.last.tolist()
        self._remotest = np.argsort(services["remoteness"], kind="stable").tolist()
        self._waiting: list[dict[int, None]] = [{} for _ in range(network.vertices)]  # what can begin at each vertex
        for service, two_way in zip(self._remotest, services["two_way"][self._remotest].tolist(), strict=True):
            self._waiting[self._first[service]][service] = None
            self._waiting[self._last[service] if two_way else self._first[service]][service] = None
        self._tree.wanted[:] = list(map(bool, self._waiting))
        self.left, self.costs = len(services), list[float]()

    def route(self, room: float, time: float) -> Generator[None, None, list[Visit]]:
        """From the most remote service on to the nearest, for as long as that fits."""
        tables, tree, visits = self._tables, self._tree, list[Visit]()
        while self._remotest[-1] not in self._waiting[self._first[self._remotest[-1]]]:
            self._remotest.pop()
        here = self._first[self._remotest[-1]]
        spent = tables.outward.distance[here]
        while self.left:
            if not self._waiting[here]:
                grow_tree(tables.graph, tables.network.cost, tree, here, -1)
                here = tree.items.item(1)
                spent += tree.distance[here]
            for service in reversed(self._waiting[here]):
                end = self._first[service] + self._last[service] - here
                if not visits or (
                    self._demand[service] <= room
                    and spent + self._cost[service] + tables.homeward.distance[end] <= time
                ):
                    break
            else:
                break
            visits.append((service, here, end))
            self._serve(service)
            here, room, spent = end, room - self._demand[service], spent + self._cost[service]
            if self.left % _SLICE_SERVICES == 0:
                yield
        self.costs.append(spent + tables.homeward.distance[here])
        return visits

    def _serve(self, service: int) -> None:
        self.left -= 1
        for vertex in (self._first[service], self._last[service]):
            self._waiting[vertex].pop(service, None)
            self._tree.wanted[vertex] = bool(self._waiting[vertex])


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
