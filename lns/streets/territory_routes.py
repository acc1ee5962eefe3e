"""From territories to routes: how much work each can take, and which vehicle it gets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.clock_units import NEVER
from routeproof.instances.streets.parts import RouteName
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.nearest_owners import nearest_owners, road_graph
from routeproof.kernels.streets.path_scanning import best_vehicle
from routeproof.kernels.streets.tables import DistanceTables
from routeproof.kernels.streets.territory_data import NO_ROUTE

_FULLEST = 0.99  # of the room of all territories; a fuller partition cannot be balanced
_LEEWAY = 1.15  # of its present work, for a route that nothing limits


class Workload(NamedTuple):
    """The `work` of each service, and the `vehicles` and the `room` of the territories that are to hold it."""

    work: Array
    vehicles: list[int]
    room: Array


def workload_of(tables: DistanceTables, routes: Sequence[VisitList], measures: Array) -> Workload:
    """By the limit that a plan's routes come nearest to: of their load, their time or their cost.

    `measures` has a row for each route, with its cost and its duration in the search's units.
    """
    network, data = tables.network, [tables.data_for(route.vehicle) for route in routes]
    members = [np.array([visit[0] for visit in route.visits]) for route in routes]

    def shared_out(totals: Array) -> Array:
        work = tables.data.services["cost"] + 1e-9
        for services, amount in zip(members, totals, strict=True):
            work[services] *= amount / work[services].sum()
        return np.asarray(work)

    cost, time = measures.T
    limits = [(shared_out(cost), np.full(len(routes), cost.mean()) if network.balanced else _LEEWAY * cost)]
    if not network.balanced:
        bounded = [(network.demand, [own.capacity for own in data])] * (not network.problem.tips)
        bounded += [(shared_out(cost), [own.route_limit for own in data])]
        bounded += [(shared_out(time), [NEVER if own.clock is None else own.clock.shift for own in data])]
        binding = [
            (work, np.array(room, np.float64)) for work, room in bounded if work.sum() > 0.5 * sum(map(float, room))
        ]
        limits = binding or limits
    work, room = max(limits, key=lambda limit: limit[0].sum() / (limit[1].sum() or 1))
    kept = sorted(range(len(routes)), key=lambda index: -work[members[index]].sum())
    while kept[1:] and not network.balanced and work.sum() <= _FULLEST * room[kept[:-1]].sum():
        del kept[-1]
    kept = kept[: len(np.unique(network.first))]
    return Workload(work.astype(np.float64), [routes[index].vehicle for index in kept], room[kept])


def filled_in(tables: DistanceTables, owner: Array) -> Array:
    """Each service without a territory gets the nearest, and each cluster that of one of its services."""
    network, known = tables.network, owner != NO_ROUTE
    marked = np.append(network.last[known], network.first[known])
    nearest = nearest_owners(road_graph(network), marked, np.tile(owner[known], 2))[network.first]
    owner = np.where(known, owner, np.where(nearest < 0, owner[known][0], nearest))
    return np.asarray(owner[np.unique(network.cluster, return_index=True)[1]][network.cluster])


def members_of(owner: Array) -> dict[int, Array]:
    """The services of each territory, from that with the most."""
    order = np.argsort(owner, kind="stable")
    numbers, starts = np.unique(owner[order], return_index=True)
    parts = zip(numbers.tolist(), np.split(order, starts[1:]), strict=True)
    return dict(sorted((part for part in parts if part[0] != NO_ROUTE), key=lambda part: -len(part[1])))


def vehicles_for(tables: DistanceTables, territories: Sequence[Array], names: Sequence[RouteName]) -> list[int]:
    """A territory that is named after a kind of vehicle gets that. The fleet is passed only once it has run out."""
    network, chosen = tables.network, list[int]()
    for services, name in zip(territories, names, strict=True):
        fitness, everyone = network.able[:, services].sum(axis=1), range(len(network.fleet))
        able = np.flatnonzero(fitness == fitness.max()).tolist()
        named = [own for own in able if network.fleet[own].kind == name]
        roomy = [own for own in able if network.demand[services].sum() <= network.capacities[own]]
        middle = int(services[len(services) // 2])
        found = (best_vehicle(tables, choice, middle, chosen) for choice in (named, roomy, able, everyone))
        chosen.append(next((own for own in found if own is not None), able[0]))
    return chosen
