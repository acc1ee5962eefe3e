"""The cheapest perfect matching of a few points, by depth-first search on reduced costs."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, inline, step
from routeproof.kernels.ranking import insert_sorted

MOST_POINTS = 62
_MEMORY_BITS = 13


class Matcher(NamedTuple):
    """Working memory for one matching."""

    points: Array  # (MOST_POINTS,) the places to match
    mate: Array  # (MOST_POINTS,) the result
    dual: Array  # (MOST_POINTS,) twice each point's dual
    partners: Array  # (MOST_POINTS, MOST_POINTS) the later points, cheapest first
    reduced: Array  # the same shape: twice their reduced costs
    stack: Array  # (MOST_POINTS, 4) for each pair: its first point, the rank of its second, the open points, the cost
    seen: Array  # (any, 3) open points, the search that met them, and their least cost
    counts: Array  # (2,) searches, and the steps that are still allowed


def new_matcher() -> Matcher:
    rows, squares = np.zeros((3, MOST_POINTS), np.int64), np.zeros((2, MOST_POINTS, MOST_POINTS), np.int64)
    stack, seen = np.zeros((MOST_POINTS, 4), np.int64), np.zeros((2**_MEMORY_BITS, 3), np.int64)
    return Matcher(rows[0], rows[1], rows[2], squares[0], squares[1], stack, seen, np.zeros(2, np.int64))


@inline
def _reduce(distance: Array, work: Matcher, count: Integer) -> Integer:
    """Find duals greedily, rank the partners, and return twice the duals' sum."""
    points, dual, total = work.points, work.dual, 0
    for sweep in range(2):
        for one in range(count):
            least = 2**62
            for other in range(count):
                gap = distance[points[one], points[other]]
                least = min(least, 2 * gap - dual[other] if sweep else gap) if other != one else least
            dual[one] = least
    for one in range(count):
        total += dual[one]
        for other in range(one + 1, count):
            reduced = 2 * distance[points[one], points[other]] - dual[one] - dual[other]
            insert_sorted(work.partners[one], work.reduced[one], other - one - 1, other, reduced)
    return total


@inline
def _met_before(work: Matcher, left: Integer, cost: Integer) -> bool:
    entry = work.seen[(np.uint64(left) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - _MEMORY_BITS)]
    if entry[0] == left and entry[1] == work.counts[0] and entry[2] <= cost:
        return True
    entry[0], entry[1], entry[2] = left, work.counts[0], cost
    return False


@step
def match(distance: Array, work: Matcher, count: Integer, ceiling: Integer) -> Integer:
    """The cost of the best matching of the first `count` points, or `ceiling` if none is below that.

    If the allowed steps run out, the result is only a lower bound.
    """
    work.counts[0] += 1
    work.counts[1] -= 5 + count * count // 8
    floor, best, depth, stack = _reduce(distance, work, count), 2 * ceiling, 0, work.stack
    if count == 0:
        return min(0, ceiling)
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, -1, (1 << count) - 1, floor
    while depth >= 0:
        work.counts[1] -= 1
        if work.counts[1] < 0:
            return min(floor // 2, ceiling)
        stack[depth, 1] += 1
        one, rank, left = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if rank == count - one - 1 or stack[depth, 3] + work.reduced[one, rank] >= best:
            depth -= 1
        elif left >> work.partners[one, rank] & 1:
            cost, left = stack[depth, 3] + work.reduced[one, rank], left ^ (1 << one) ^ (1 << work.partners[one, rank])
            if not left:
                best = cost
                for level in range(depth + 1):
                    first, second = stack[level, 0], work.partners[stack[level, 0], stack[level, 1]]
                    work.mate[first], work.mate[second] = second, first
            elif count < 8 or not _met_before(work, left, cost):
                while not left >> one & 1:
                    one += 1
                depth += 1
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = one, -1, left, cost
    return best // 2
