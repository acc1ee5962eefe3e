"""Each service's nearest others."""

from routeproof.kernels.jit import Array, kernel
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
            if found < width or key < keys[width - 1]:
                found = min(found + 1, width)
                at = found - 1
                while at > 0 and keys[at - 1] > key:
                    keys[at], row[at] = keys[at - 1], row[at - 1]
                    at -= 1
                keys[at], row[at] = key, index
