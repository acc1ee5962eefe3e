"""Each service's nearest others."""

from routeproof.kernels.jit import Array, kernel
from routeproof.kernels.ranking import keep_least
from routeproof.kernels.streets.routes import Streets


@kernel
def fill_neighbours(streets: Streets, start: int, stop: int, keys: Array) -> None:
    """Fill the rows `start` to `stop` of `streets.neighbours`. `keys` is memory for one row.

    Nearness is the shortest gap from either service to the other, plus a little of the mean gap to part ties.
    """
    services, width = streets.services, len(keys)
    for service in range(start, stop):
        one, row, found = services[service], streets.neighbours[service], 0
        for index in range(len(services)):
            other = services[index]
            if index == service:
                continue
            onward = streets.distance[one.last, other.first]
            back = streets.distance_to[one.first, other.last]
            firsts = min(streets.distance[one.first, other.first], streets.distance_to[one.first, other.first])
            lasts = min(streets.distance[one.last, other.last], streets.distance_to[one.last, other.last])
            least = min(onward, back)
            if one.two_way or other.two_way:
                least = min(least, firsts, lasts)
            key = least + 0.05 * (onward + back + firsts + lasts)
            found = keep_least(row, keys, found, width, index, key)
