"""Sites and the distances between them. Site 0 is the depot."""

import math
from typing import NamedTuple

from routeproof.instances.earth import EARTH_RADIUS
from routeproof.instances.orienteering.metrics import TSPLIB_RADIUS
from routeproof.kernels.jit import Array, Index, inline, kernel, step

EUCLIDEAN, MANHATTAN, MAXIMUM, ATT, GEO, HAVERSINE = range(6)
EXACT, NEAREST, UP = range(3)


class Space(NamedTuple):
    """An orienteering problem. Lengths are floats, which hold whole numbers exactly."""

    points: Array  # (sites, 3); for GEO, latitude and longitude in radians; for HAVERSINE, unit vectors
    table: Array  # (sites, sites), or (0, 0) if distances are computed as they are needed
    scores: Array  # (sites,)
    neighbours: Array  # (sites, k) uint32, nearest first
    budget: float
    norm: int
    rounding: int
    symmetric: bool


@step
def _unusual_distance(points: Array, norm: int, one: Index, other: Index) -> float:
    x, y = abs(points[one, 0] - points[other, 0]), abs(points[one, 1] - points[other, 1])
    z = abs(points[one, 2] - points[other, 2])
    if norm == MANHATTAN:
        return float(x + y + z)
    if norm == MAXIMUM:
        return float(max(x, y, z))
    if norm == ATT:
        return math.sqrt((x * x + y * y) / 10.0)
    if norm == HAVERSINE:
        return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(x * x + y * y + z * z) / 2))
    across, together = math.cos(y), math.cos(points[one, 0] + points[other, 0])
    cosine = 0.5 * ((1.0 + across) * math.cos(x) - (1.0 - across) * together)
    return float(int(TSPLIB_RADIUS * math.acos(max(-1.0, min(1.0, cosine))) + 1.0) * (one != other))


@inline
def distance(space: Space, one: Index, other: Index) -> float:
    """The same number, to the last bit, as `Orienteering.distance`."""
    if len(space.table):
        return float(space.table[one, other])
    points = space.points
    if space.norm == EUCLIDEAN:
        x, y = points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]
        z = points[one, 2] - points[other, 2]
        length = math.sqrt(x * x + y * y + z * z)
    else:
        length = _unusual_distance(points, space.norm, one, other)
    if space.rounding == NEAREST:
        return float(math.floor(length + 0.5))
    return float(math.ceil(length)) if space.rounding == UP else length


@inline
def shorter_way(space: Space, one: Index, other: Index) -> float:
    """The distance in the shorter direction, which no tour can beat on that edge."""
    length = distance(space, one, other)
    return length if space.symmetric else min(length, float(space.table[other, one]))


@kernel
def measure(space: Space, starts: Array, ends: Array, lengths: Array) -> None:
    """Fill `lengths` with the distances between pairs of sites. All three have shape (pairs,)."""
    for pair in range(len(lengths)):
        lengths[pair] = distance(space, starts[pair], ends[pair])


@kernel
def settle_nearest(space: Space, reach: Array, waiting: Array, start: int, stop: int) -> None:
    """Steps `start` to `stop` of Dijkstra's algorithm from the depot, over the shorter way of each edge.

    `waiting`, shape (sites,), holds the sites in the order in which they are settled.
    """
    for turn in range(start, stop):
        site, nearest = waiting[turn], turn + 1
        for index in range(turn + 1, len(waiting)):
            other = waiting[index]
            reach[other] = min(reach[other], reach[site] + shorter_way(space, site, other))
            if reach[other] < reach[waiting[nearest]]:
                nearest = index
        if nearest < len(waiting):
            waiting[turn + 1], waiting[nearest] = waiting[nearest], waiting[turn + 1]
