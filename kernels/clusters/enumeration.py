"""Exact pricing by enumerating sets of clusters.

More clusters never make a route cheaper. So the candidates for a set are ranked by the cost of the set with each one,
and each in turn is taken as the dearest that is added. What the cheaper ones can earn in the room that is left is a
knapsack problem, whose table grows along the ranking.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.cost_cache import CostCache
from routeproof.kernels.clusters.prices import Candidates, Prices, appraise, change, threshold, toggle
from routeproof.kernels.jit import Array, Integer, Records, kernel, step
from routeproof.kernels.ranking import insert_sorted

LEVEL = np.dtype([("value", "f8"), ("room", "i8"), ("size", "i8"), ("at", "i8")])
"""The set's reduced cost apart from its route, and how many candidates it has; `at` is the current one."""
_KNAPSACK = 128


class Stack(NamedTuple):
    """The state of the depth-first enumeration, with a level for each block that has been added."""

    levels: Records  # (blocks + 1,) LEVEL
    candidates: Array  # (blocks + 1, blocks) in rising order of their costs
    costs: Array  # the same shape: lower bounds on the route with each
    bounds: Array  # the same shape: on the reduced cost with it as the dearest, and with more; infinite if no more fit
    knapsack: Array  # (_KNAPSACK,)
    depth: Array  # (1,) -1 at the end
    shift: int  # the knapsack drops this many bits of each demand


def new_stack(prices: Prices) -> Stack:
    blocks, useful = len(prices.demand), np.flatnonzero(prices.demand <= prices.capacity)
    useful = useful[~prices.apart[useful, useful]]
    levels, candidates = np.zeros(blocks + 1, LEVEL), np.zeros((blocks + 1, blocks), np.int64)
    levels[0], candidates[0, : len(useful)] = (-prices.vehicle, prices.capacity, len(useful), -1), useful
    costs, bounds = np.zeros((2, blocks + 1, blocks))
    shift = (prices.capacity // _KNAPSACK).bit_length()
    return Stack(levels, candidates, costs, bounds, np.zeros(_KNAPSACK), np.zeros(1, np.int64), shift)


@step
def _sweep(cache: CostCache, prices: Prices, stack: Stack, depth: Integer, alone: np.bool_) -> None:
    """Bound each candidate as the dearest. With `alone`, it may also be the only one that is added."""
    level, earned = stack.levels[depth], stack.knapsack
    top = level.room >> stack.shift
    for room in range(top + 1):
        earned[room] = 0.0
    for index in range(level.size):
        block = stack.candidates[depth, index]
        weight, profit = prices.demand[block] >> stack.shift, prices.profit[block]
        more = earned[(level.room - prices.demand[block]) >> stack.shift]
        bound = stack.costs[depth, index] + level.value - profit - more
        stack.bounds[depth, index] = bound if alone or more > 0 else np.inf
        for room in range(top, weight - 1, -1):
            earned[np.uint64(room)] = max(earned[np.uint64(room)], earned[np.uint64(room - weight)] + profit)
    cache.counts[1] += level.size * (top + 8) // 8


@step
def _expand(cache: CostCache, prices: Prices, candidates: Candidates, stack: Stack, depth: Integer) -> None:
    """Cost the candidates that may matter, and rank and bound them anew."""
    level, blocks, costs = stack.levels[depth], stack.candidates[depth], stack.costs[depth]
    _sweep(cache, prices, stack, depth, np.bool_(True))
    while level.size and stack.bounds[depth, level.size - 1] >= threshold(candidates):
        level.size -= 1
    for index in range(level.size):
        block, cost = blocks[index], costs[index]
        if depth == 0 or stack.bounds[depth, index] < threshold(candidates):
            pruning = cost + threshold(candidates) - stack.bounds[depth, index] if depth else np.inf
            value = level.value + change(prices, candidates, block)
            cost = max(cost, appraise(cache, prices, candidates, block, value, pruning))
        insert_sorted(blocks, costs, index, block, cost)
    _sweep(cache, prices, stack, depth, np.bool_(False))
    level.at = level.size


@step
def _descend(prices: Prices, candidates: Candidates, stack: Stack, depth: Integer) -> None:
    level, below = stack.levels[depth], stack.levels[depth + 1]
    block = stack.candidates[depth, level.at]
    below.value, below.room = level.value + change(prices, candidates, block), level.room - prices.demand[block]
    below.size, below.at = 0, -1
    toggle(prices, candidates, block)
    for other in stack.candidates[depth, : level.at]:
        if prices.profit[other] > 0 and prices.demand[other] <= below.room and not prices.apart[block, other]:
            stack.candidates[depth + 1, below.size] = other
            stack.costs[depth + 1, below.size] = stack.costs[depth, level.at]
            below.size += 1


@kernel
def enumerate_sets(cache: CostCache, prices: Prices, candidates: Candidates, stack: Stack, work: int) -> bool:
    """Go on for `work` steps, and say whether the search has ended. No set is then below the best one found."""
    stop = cache.counts[1] + work
    while stack.depth[0] >= 0 and cache.counts[1] < stop:
        depth = stack.depth[0]
        level = stack.levels[depth]
        if level.at < 0:
            _expand(cache, prices, candidates, stack, depth)
        level.at -= 1
        while level.at >= 0 and stack.bounds[depth, level.at] >= threshold(candidates):
            level.at -= 1
        if level.at >= 0:
            _descend(prices, candidates, stack, depth)
            stack.depth[0] += 1
        else:
            stack.depth[0] -= 1
            if depth:
                toggle(prices, candidates, stack.candidates[depth - 1, stack.levels[depth - 1].at])
    return bool(stack.depth[0] < 0)
