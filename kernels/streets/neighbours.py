"""Each service's nearest others."""

from routeproof.kernels.jit import Array, kernel
from routeproof.kernels.ranking import keep_least
from routeproof.kernels.streets.problem_data import ProblemData


@kernel
def fill_neighbours(data: ProblemData, start: int, stop: int, keys: Array) -> None:
    """Fill the rows `start` to `stop` of `data.neighbours`. `keys` is memory for one row.

    Nearness is the shortest gap from either service to the other, plus a little of the mean gap to part ties.
    """
    services, width = data.services, len(keys)
    for service in range(start, stop):
        one, row, found = services[service], data.neighbours[service], 0
        for index in range(len(services)):
            other = services[index]
            if index == service:
                continue
            onward = data.distance[one.last, other.first]
            back = data.distance_to[one.first, other.last]
            firsts = min(data.distance[one.first, other.first], data.distance_to[one.first, other.first])
            lasts = min(data.distance[one.last, other.last], data.distance_to[one.last, other.last])
            least = min(onward, back)
            if one.other_ways or other.other_ways:
                least = min(least, firsts, lasts)
            key = least + 0.05 * (onward + back + firsts + lasts)
            found = keep_least(row, keys, found, width, index, key)
