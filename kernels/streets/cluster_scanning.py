"""A first plan with clusters that needs no distance table."""

from collections.abc import Generator

import numpy as np

from routeproof.kernels.streets.itinerary import Visit, VisitList
from routeproof.kernels.streets.path_scanning import best_vehicle, scan_map
from routeproof.kernels.streets.tables import DistanceTables

_LOOK_BACK = 8  # routes that a cluster may still join


def scan_clusters(tables: DistanceTables) -> Generator[None, None, list[VisitList]]:
    """Share out the clusters in the order in which path scanning meets them."""
    network, tipping = tables.network, bool(tables.network.problem.tips)
    tours = yield from scan_map(tables, whole=not tipping)
    # With tips, a route takes about as much as those that ignore the clusters.
    room = [int(network.demand.sum()) // len(tours)] * len(network.fleet) if tipping else network.capacities
    able = np.array([network.by_cluster(1 - own.astype(np.int64)) == 0 for own in network.able])
    cluster, demand = network.cluster.tolist(), network.by_cluster(network.demand).tolist()
    loads, vehicles, routes, owner = list[int](), list[int](), list[list[Visit]](), dict[int, int]()
    for visit in (visit for tour in tours for visit in tour.visits):
        if (own := cluster[visit[0]]) not in owner:
            choice = [v for v in np.flatnonzero(able[:, own]).tolist() if tipping or demand[own] <= room[v]]
            recent = range(len(loads) - 1, max(-1, len(loads) - 1 - _LOOK_BACK), -1)
            fitting = (r for r in recent if vehicles[r] in choice and loads[r] + demand[own] <= room[vehicles[r]])
            owner[own] = next(fitting, len(loads))
            if owner[own] == len(loads):
                if (vehicle := best_vehicle(tables, choice or range(len(room)), visit[0], vehicles)) is None:
                    owner[own] = min(range(len(loads)), key=lambda r: (vehicles[r] not in choice, loads[r]))
                else:
                    loads, vehicles, routes = [*loads, 0], [*vehicles, vehicle], [*routes, []]
            loads[owner[own]] += demand[own]
        routes[owner[own]].append(visit)
    return [_with_tips(tables, *route) for route in zip(routes, vehicles, strict=True)]


def _with_tips(tables: DistanceTables, visits: list[Visit], vehicle: int) -> VisitList:
    """The vehicle tips whenever it is full."""
    fleet, demand, tips, load = tables.data.fleet, tables.network.demand, {}, 0
    if fleet is None or not len(fleet.tips):
        return VisitList(visits, vehicle)
    for index, (service, start, _) in enumerate(visits):
        if index and load + demand[service] > tables.network.capacities[vehicle]:
            tips[index], load = tables.nearest_tip(vehicle, visits[index - 1][2], start), 0
        load += demand[service]
    if load and fleet.home_empty:
        tips[len(visits)] = tables.nearest_tip(vehicle, visits[-1][2], tables.end_of(vehicle))
    return VisitList(visits, vehicle, tips)
