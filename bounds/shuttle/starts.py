"""Starting plans with a guarantee (Colares 2019, sections 3.1 and 3.4). Each returns a seating."""

import heapq
from collections import defaultdict

import numpy as np

from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array


def first_fit(line: Line) -> Array:
    """In order of boarding, each request takes the first vehicle with room.

    With one seat a request, this uses the fewest vehicles possible (proposition 3.3).
    """
    seating, load = np.zeros(len(line), np.int64), np.zeros(len(line), np.int64)
    riding: list[tuple[int, int]] = []
    used = 0
    for request in np.lexsort((-line.destination, -line.seats, line.origin)).tolist():
        while riding and riding[0][0] <= line.origin[request]:
            leaver = heapq.heappop(riding)[1]
            load[seating[leaver]] -= line.seats[leaver]
        vehicle = int(np.argmax(load[: used + 1] <= line.capacity - line.seats[request]))
        seating[request], used = vehicle, max(used, vehicle + 1)
        load[vehicle] += line.seats[request]
        heapq.heappush(riding, (int(line.destination[request]), request))
    return seating


def chained(line: Line, block: Array | None = None) -> Array:
    """Each vehicle carries one block of requests at a time, and takes on the next where the last one ends.

    By default each request is a block. That is best for one seat (proposition 3.9), and within a factor of the
    capacity otherwise (3.15).
    """
    block = np.arange(len(line)) if block is None else np.unique(block, return_inverse=True)[1]
    first, last = np.full(block.max(initial=-1) + 1, line.stations), np.zeros(block.max(initial=-1) + 1, np.int64)
    np.minimum.at(first, block, line.origin)
    np.maximum.at(last, block, line.destination)
    vehicle = np.arange(len(first))
    waiting: defaultdict[int, list[int]] = defaultdict(list)
    for index in np.argsort(first, kind="stable").tolist():
        if waiting[first[index]]:
            vehicle[index] = waiting[first[index]].pop()
        waiting[last[index]].append(vehicle[index])
    return np.asarray(vehicle[block])


def bundles(line: Line) -> Array:
    """A block for each vehicle load of parallel requests."""
    block, room, current, last = np.zeros(len(line), np.int64), 0, -1, None
    for request in np.lexsort((-line.seats, line.destination, line.origin)).tolist():
        ends = line.origin[request], line.destination[request]
        if ends != last or line.seats[request] > room:
            room, current, last = line.capacity, current + 1, ends
        block[request], room = current, room - line.seats[request]
    return block


def merged_parallels(line: Line) -> Array:
    """The Merge algorithm, for any capacity. With two seats it is within 5/3 of the best (proposition 3.16)."""
    return chained(line, bundles(line))
