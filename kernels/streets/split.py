"""Routes as stretches of one long list of services: their costs, and the best places to cut the list."""

import numpy as np

from routeproof.kernels.jit import Array, Integer, inline, kernel
from routeproof.kernels.streets.linked_routes import ProblemData

_Ways = tuple[Integer, Integer, Integer, Integer]
"""The least deadheading up to the last service, driven forward and backward, and the places where those end."""


@inline
def _at_the_depot() -> _Ways:
    return np.int64(0), np.int64(0), np.int64(0), np.int64(0)


@inline
def _reach(data: ProblemData, ways: _Ways, place: Integer) -> Integer:
    return min(ways[0] + data.distance[ways[2], place], ways[1] + data.distance[ways[3], place])


@inline
def _serve(data: ProblemData, ways: _Ways, service: Integer) -> _Ways:
    task = data.services[service]
    first, last = np.int64(task.first), np.int64(task.last)
    forward = _reach(data, ways, first)
    if task.two_way:
        return forward, _reach(data, ways, last), last, first
    return forward, forward, last, last


@kernel
def measure_routes(data: ProblemData, order: Array, sizes: Array, deadheading: Array, loads: Array) -> None:
    """Fill an entry a route. `order` lists the services route by route, `sizes` a route."""
    at = 0
    for route in range(len(sizes)):
        ways, loads[route] = _at_the_depot(), 0
        for _ in range(sizes[route]):
            ways = _serve(data, ways, order[at])
            loads[route] += data.services[order[at]].demand
            at += 1
        deadheading[route] = _reach(data, ways, np.int64(0))


@kernel
def add_route(
    data: ProblemData, tour: Array, penalty: float, heaviest: int, old: Array, new: Array, cut: Array
) -> None:
    """One layer of the split of Prins (2004). All of `old`, `new` and `cut` have an entry for each start of `tour`.

    `old` has the least costs of those starts. `new` gets the costs with one more route, and `cut` where that route
    begins. If they are the same array, the routes are as many as is best. Overload costs `penalty` a unit.
    """
    for start in range(len(tour)):
        ways, load = _at_the_depot(), 0
        for stop in range(start + 1, len(tour) + 1 if old[start] < np.inf else 0):
            load += data.services[tour[stop - 1]].demand
            if load > heaviest:
                break
            ways = _serve(data, ways, tour[stop - 1])
            cost = old[start] + _reach(data, ways, np.int64(0)) + penalty * max(0, load - data.capacity)
            if cost < new[stop]:
                new[stop], cut[stop] = cost, start
