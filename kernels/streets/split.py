"""Routes as stretches of one long list of services: their costs, and the best places to cut the list."""

import numpy as np

from routeproof.kernels.jit import Array, Records, kernel
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.segments import (
    Penalties,
    arrival,
    departure,
    joined,
    lateness_of,
    penalty_of,
    rank,
    route_cost,
    serving,
)
from routeproof.kernels.streets.way_choice import best_way, extended, first_ways

MEASURE = np.dtype([(name, "i8") for name in ("cost", "deadheading", "load", "lateness")])
"""Of a route. `deadheading` is all of its cost but that of its services."""


@kernel
def measure_routes(
    data: ProblemData, order: Array, sizes: Array, given: Array, choices: Records | None, measures: Records
) -> None:
    """Fill an entry a route, for its best ways or else those `given`. The arrays are a `RouteList`'s."""
    at = 0
    for route in range(len(sizes)):
        ways, as_given, services = first_ways(data, choices), departure(data), 0
        for index in range(at, at + sizes[route]):
            ways = extended(data, choices, ways, order[index])[0]
            as_given = joined(data, as_given, serving(data, order[index], given[index]))
            services += data.services[order[index]].cost
        whole, as_given = best_way(data, choices, ways, arrival(data))[0], joined(data, as_given, arrival(data))
        whole, own = as_given if rank(data, as_given) < rank(data, whole) else whole, measures[route]
        own.cost, own.load, own.lateness = route_cost(data, whole), whole.load, lateness_of(data.clock, whole.timing)
        own.deadheading = own.cost - services
        at += sizes[route]


@kernel
def add_route(
    data: ProblemData,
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
    begins. If they are the same array, the routes are as many as is best.
    """
    for start in range(len(tour)):
        ways = first_ways(data, choices)
        for stop in range(start + 1, len(tour) + 1 if old[start] < np.inf else 0):
            ways = extended(data, choices, ways, tour[stop - 1])[0]
            route = best_way(data, choices, ways, arrival(data))[0]
            if route.load > heaviest:
                break
            cost = old[start] + route_cost(data, route) + penalty_of(data, penalties, route)
            if cost < new[stop]:
                new[stop], cut[stop] = cost, start
