"""Tour improvement in the style of Lin and Kernighan (1973), for symmetric distances.

Cutting an edge leaves a path. Joining its free end to a site along it, and cutting the edge before that site,
reverses a prefix of the path and gives a new free end. A chain of such steps is explored without changing the
tour, because a position after a few prefix reversals is quick to compute. Or-opt moves cover what chains miss.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step
from routeproof.kernels.orienteering.space import Space, distance
from routeproof.kernels.rng import below

_DEPTH = 12
_BREADTH = (5, 3, 1)  # alternatives at the first steps of a chain
_CANDIDATES = 7
_KICK_SPAN = 30.0
_LONG_TOUR, _LONGEST_REVERSAL = 12_000, 6000
_LINK = np.dtype(
    [("end", "u4"), ("joined", "u4"), ("prefix", "i8"), ("tried", "i8"), ("gain", "f8"), ("ceiling", "f8")]
)
"""One step of a chain: the free end before it, where that is joined, and the gain before it."""
_COUNTS = np.dtype([(name, "i8") for name in ("size", "queued", "flips", "work")])


class Cycle(NamedTuple):
    """A tour as an array, with the working memory to improve it."""

    order: Array  # (sites,) uint32, of which `counts.size` are used
    position: Array  # (sites,) -1 off the tour
    queue: Array  # (sites,) uint32, the sites that may start an improvement
    queued: Array  # (sites,) bool
    chain: Records  # (_DEPTH + 1,) _LINK
    flips: Array  # (any, 2) the reversals since the last kick
    counts: Records  # (1,) _COUNTS


def new_cycle(sites: int) -> Cycle:
    order, queue = np.zeros((2, sites), np.uint32)
    chain, flips = np.zeros(_DEPTH + 1, _LINK), np.zeros((4096, 2), np.int64)
    return Cycle(order, np.full(sites, -1), queue, np.zeros(sites, np.bool_), chain, flips, np.zeros(1, _COUNTS))


@inline
def _wrap(index: Integer, size: int) -> Integer:
    return index + size if index < 0 else index - size if index >= size else index


@inline
def _too_far(index: Integer, size: int) -> bool:
    """A reversal takes time by its length, so a very long tour is changed only within stretches."""
    return size > _LONG_TOUR and _LONGEST_REVERSAL < index < size - _LONGEST_REVERSAL


@inline
def _beside(cycle: Cycle, site: Index, way: Integer) -> Index:
    return cycle.order[_wrap(cycle.position[site] + way, cycle.counts[0].size)]


@inline
def _wake(cycle: Cycle, site: Index) -> None:
    if not cycle.queued[site]:
        cycle.queued[site], cycle.queue[cycle.counts[0].queued] = True, site
        cycle.counts[0].queued += 1


@step
def _reverse(cycle: Cycle, first: Integer, length: int) -> None:
    size = cycle.counts[0].size
    last = _wrap(first + length - 1, size)
    for _ in range(length // 2):
        one, other = cycle.order[first], cycle.order[last]
        cycle.order[first], cycle.order[last] = other, one
        cycle.position[other], cycle.position[one] = first, last
        first, last = _wrap(first + 1, size), _wrap(last - 1, size)
    cycle.counts[0].work += length // 8


@step
def _pool(cycle: Cycle, a: Index, b: Index, c: Index, d: Index) -> None:
    """Replace the edges a-b and c-d, which point the same way along the tour, by a-c and b-d."""
    counts, position = cycle.counts[0], cycle.position
    first, last = (position[b], position[c]) if _beside(cycle, a, np.int64(1)) == b else (position[c], position[b])
    length = _wrap(last - first, counts.size) + 1
    if 2 * length > counts.size:
        first, length = _wrap(last + 1, counts.size), counts.size - length
    _reverse(cycle, first, length)
    if counts.flips < len(cycle.flips):
        cycle.flips[counts.flips, 0], cycle.flips[counts.flips, 1] = first, length
    counts.flips += 1
    for site in (a, b, c, d):
        _wake(cycle, site)


@inline
def _best_step(space: Space, cycle: Cycle, origin: Integer, way: int, depth: Integer) -> bool:
    """Choose the step that leaves the most gain, among those below the last one tried at this depth."""
    chain, size = cycle.chain, cycle.counts[0].size
    link, best, seen = chain[depth], -np.inf, 0
    for rank in range(space.neighbours.shape[1]):
        joined = space.neighbours[link.end, rank]
        if cycle.position[joined] < 0:
            continue
        gain = link.gain - distance(space, link.end, joined)
        seen += 1
        if gain <= 0 or seen > _CANDIDATES:
            break
        index = _wrap((cycle.position[joined] - origin) * way, size)
        for level in range(depth):
            index = chain[level].prefix - 1 - index if index < chain[level].prefix else index
        if index < 2 or index == size - 1 or _too_far(index, size):
            continue
        before = index - 1
        for level in range(depth - 1, -1, -1):
            before = chain[level].prefix - 1 - before if before < chain[level].prefix else before
        end = cycle.order[_wrap(origin + before * way, size)]
        gain += distance(space, end, joined)
        for level in range(depth):  # an edge that the chain has added stays
            if (chain[level].joined == joined and chain[level].end == end) or (
                chain[level].joined == end and chain[level].end == joined
            ):
                gain = -np.inf
        if best < gain < link.ceiling:
            best, link.joined, link.prefix, chain[depth + 1].end = gain, joined, index, end
    cycle.counts[0].work += 2 + seen * (3 + depth // 2)
    link.ceiling = chain[depth + 1].gain = best
    return best > -np.inf


@step
def _chain_from(space: Space, cycle: Cycle, anchor: Index, way: int, least: float) -> float:
    """Cut the edge on one side of `anchor`, apply the first chain that gains, and return the gain."""
    chain, end = cycle.chain, _beside(cycle, anchor, way)
    chain[0].end, chain[0].gain = end, distance(space, anchor, end)
    chain[0].tried, chain[0].ceiling = 0, np.inf
    origin, best, steps = cycle.position[end], least, 0
    depth: Integer = np.int64(0)
    while depth >= 0:
        open_ = depth < _DEPTH and chain[depth].tried < _BREADTH[min(depth, 2)]
        if open_ and _best_step(space, cycle, origin, way, depth):
            chain[depth].tried += 1
            depth += 1
            chain[depth].tried, chain[depth].ceiling = 0, np.inf
            closed = chain[depth].gain - distance(space, chain[depth].end, anchor)
            if closed > best:
                best, steps = closed, depth
        elif steps:
            break
        else:
            depth -= 1
    for level in range(steps):
        _pool(cycle, anchor, chain[level].end, chain[level + 1].end, chain[level].joined)
    return best if steps else 0.0


@step
def _or_opt(space: Space, cycle: Cycle, first: Index, way: int, least: float) -> float:
    """Move up to three sites, from `first` on, next to a neighbour of `first`. Return the gain."""
    size, before, last = cycle.counts[0].size, _beside(cycle, first, -way), first
    for length in range(1, min(4, size - 3)):
        after = _beside(cycle, last, way)
        saved = distance(space, before, first) + distance(space, last, after) - distance(space, before, after)
        for rank in range(space.neighbours.shape[1]):
            near = space.neighbours[first, rank]
            gain = saved - distance(space, first, near)
            cycle.counts[0].work += 2
            if gain <= least:
                break
            for side in (way, -way) if cycle.position[near] >= 0 else (np.int64(0), np.int64(0)):
                other = _beside(cycle, near, side) if side else first
                left, right = (near, other) if side == way else (other, near)
                offset = _wrap((cycle.position[left] - cycle.position[before]) * way, size)
                if not side or offset <= length or _too_far(offset, size):
                    continue
                total = gain + distance(space, near, other) - distance(space, last, other)
                if total > least:
                    _pool(cycle, before, first, left, right)
                    _pool(cycle, before, left, after, last)
                    if side == way:
                        _pool(cycle, left, last, first, right)
                    return total
        last = after
    return 0.0


@step
def _descend(space: Space, cycle: Cycle, least: float) -> float:
    """Improve from each woken site until none is left, and return the gain."""
    counts, total = cycle.counts[0], 0.0
    while counts.queued:
        counts.queued -= 1
        site = cycle.queue[counts.queued]
        cycle.queued[site] = False
        for way in range(-1, 2, 2):
            total += _chain_from(space, cycle, site, way, least)
            total += _or_opt(space, cycle, site, way, least)
    return total


@inline
def _kick(space: Space, cycle: Cycle, rng: Array) -> float:
    """Swap two short stretches that follow each other, a double bridge. Return the gain."""
    size, order = cycle.counts[0].size, cycle.order
    span = min(_KICK_SPAN, (size - 2) / 2)
    start = below(rng, float(size))
    middle = start + 1 + below(rng, span)
    stop = middle + 1 + below(rng, span)
    a, b, c, d = order[start], order[(start + 1) % size], order[middle % size], order[(middle + 1) % size]
    e, f = order[stop % size], order[(stop + 1) % size]
    _pool(cycle, a, b, e, f)
    _pool(cycle, a, e, d, c)
    _pool(cycle, e, c, b, f)
    removed = distance(space, a, b) + distance(space, c, d) + distance(space, e, f)
    return removed - distance(space, a, d) - distance(space, e, b) - distance(space, c, f)


@kernel
def shorten(space: Space, cycle: Cycle, rng: Array, tour: Array, awake: Array, kicks: int) -> None:
    """Reorder `tour`, shape (visits,), keeping its first site first.

    The descent starts from the sites `awake`. Then each of `kicks` double bridges is kept if the descent
    that follows it ends no longer (Martin, Otto and Felten 1991).
    """
    counts, size, length = cycle.counts[0], len(tour), 0.0
    if size < 4:
        return
    counts.size = size
    for index in range(size):
        cycle.order[index], cycle.position[tour[index]] = tour[index], index
        length += distance(space, tour[index - 1], tour[index])
    least = 1e-13 * length  # a smaller gain may be a rounding error
    for site in awake:
        _wake(cycle, site)
    _descend(space, cycle, least)
    for _ in range(kicks if size >= 8 else 0):
        counts.flips = 0
        gain = _kick(space, cycle, rng)  # it may bring in a far longer edge, with a larger rounding error
        if gain + _descend(space, cycle, least + 1e-13 * abs(gain)) < 0 and counts.flips <= len(cycle.flips):
            for flip in range(counts.flips - 1, -1, -1):
                _reverse(cycle, cycle.flips[flip, 0], cycle.flips[flip, 1])
    start = cycle.position[tour[0]]
    for index in range(size):
        tour[index] = cycle.order[_wrap(start + index, size)]
        cycle.position[tour[index]] = -1
