"""The best places to cut one long list of services into routes."""

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel
from routeproof.kernels.streets.problem_data import NO_TIP, Fleet, ProblemData, driven_by
from routeproof.kernels.streets.segments import Penalties, arrival, penalty_of, route_cost
from routeproof.kernels.streets.way_choice import best_way, extended, first_ways


@inline
def _vehicles(fleet: Fleet | None) -> int:
    if fleet is None:
        return 1
    return len(fleet.vehicles)


@inline
def _data_of(data: ProblemData, fleet: Fleet | None, vehicle: Integer) -> ProblemData:
    if fleet is None:
        return data
    return driven_by(data, fleet, vehicle)


@kernel
def add_route(
    whole: ProblemData,
    choices: Records | None,
    tour: Array,
    penalties: Penalties,
    heaviest: int,
    old: Array,
    new: Array,
    cut: Array,
) -> None:
    """One layer of the split of Prins (2004). All of `old`, `new` and `cut` have an entry for each start of `tour`.

    `old` has the least costs of those starts. `new` gets the costs with one more route, and `cut` where that route
    begins. If they are the same array, the routes are as many as is best. Each has its best vehicle, and no tips.
    """
    for start in range(len(tour)):
        for vehicle in range(_vehicles(whole.fleet) if old[start] < np.inf else 0):
            data = _data_of(whole, whole.fleet, np.int64(vehicle))
            ways = first_ways(data, choices)
            for stop in range(start + 1, len(tour) + 1):
                ways = extended(data, choices, ways, tour[stop - 1], np.int64(NO_TIP))[0]
                route = best_way(data, choices, ways, arrival(data))[0]
                if route.load > heaviest:
                    break
                cost = old[start] + route_cost(data, route) + penalty_of(data, penalties, route)
                if cost < new[stop]:
                    new[stop], cut[stop] = cost, start
