"""An order for a given set of services, by the nearest-neighbour rule."""

from routeproof.kernels.jit import Array, kernel
from routeproof.kernels.streets.problem_data import ProblemData


@kernel
def order_by_nearness(data: ProblemData, order: Array) -> None:
    """Rearrange `order` to begin with the most remote service, and to go on to the nearest each time."""
    here = 0
    for position in range(len(order)):
        chosen, nearest, remotest, onward = -1, 0, 0, 0
        for index in range(position, len(order)):
            task = data.services[order[index]]
            gap, end = data.distance[here, task.first], task.last
            if task.other_ways and data.distance[here, task.last] < gap:
                gap, end = data.distance[here, task.last], task.first
            gap *= position > 0
            if chosen < 0 or gap < nearest or (gap == nearest and task.remoteness > remotest):
                chosen, nearest, remotest, onward = index, gap, task.remoteness, end
        order[position], order[chosen], here = order[chosen], order[position], onward
