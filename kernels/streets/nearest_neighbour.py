"""A first plan, by path scanning."""

from routeproof.kernels.jit import Array, kernel
from routeproof.kernels.streets.linked_routes import ProblemData


@kernel
def scan_route(data: ProblemData, order: Array, start: int, room: int, time: int) -> int:
    """Make a route of the services in `order[start:]`, move them to its front, and return where they end.

    The route begins with the most remote service, and goes on to the nearest one that fits in `room`, and from
    which it can get home within `time`.
    """
    here = 0
    for position in range(start, len(order)):
        chosen, nearest, remotest, onward, spent = -1, 0, 0, 0, 0
        for index in range(position, len(order)):
            task = data.services[order[index]]
            if task.demand > room:
                continue
            gap, end = data.distance[here, task.first], task.last
            if task.two_way and data.distance[here, task.last] < gap:
                gap, end = data.distance[here, task.last], task.first
            cost = gap + task.cost
            if position > start and cost + data.distance_to[0, end] > time:
                continue
            gap *= position > start
            if chosen < 0 or gap < nearest or (gap == nearest and task.remoteness > remotest):
                chosen, nearest, remotest, onward, spent = index, gap, task.remoteness, end, cost
        if chosen < 0:
            return position
        order[position], order[chosen] = order[chosen], order[position]
        room -= data.services[order[position]].demand
        here, time = onward, time - spent
    return len(order)
