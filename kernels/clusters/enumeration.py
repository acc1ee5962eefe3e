"""Exact pricing by enumerating sets of clusters.

More clusters never make a route cheaper. So the candidates for a set are ranked by the cost of the set with each one,
and each in turn is taken as the dearest that is added. What the cheaper ones can earn in the room that is left is a
knapsack problem, whose table grows along the ranking.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.ledger import Ledger
from routeproof.kernels.clusters.market import Basket, Market, appraise, change, threshold, toggle
from routeproof.kernels.jit import Array, Integer, Records, kernel, step
from routeproof.kernels.ranking import insert_sorted

LEVEL = np.dtype([("value", "f8"), ("room", "i8"), ("size", "i8"), ("at", "i8")])
"""The set's reduced cost apart from its route, and how many candidates it has; `at` is the one in hand."""
_KNAPSACK = 128


class Stack(NamedTuple):
    levels: Records  # (blocks + 1,) LEVEL
    candidates: Array  # (blocks + 1, blocks) in rising order of their costs
    costs: Array  # the same shape: lower bounds on the route with each
    bounds: Array  # the same shape: on the reduced cost with it as the dearest, and with more; infinite if no more fit
    knapsack: Array  # (_KNAPSACK,)
    depth: Array  # (1,) -1 at the end
    shift: int  # the knapsack drops this many bits of each demand


def new_stack(market: Market) -> Stack:
    blocks, useful = len(market.demand), np.flatnonzero(market.demand <= market.capacity)
    useful = useful[~market.apart[useful, useful]]
    levels, candidates = np.zeros(blocks + 1, LEVEL), np.zeros((blocks + 1, blocks), np.int64)
    levels[0], candidates[0, : len(useful)] = (-market.vehicle, market.capacity, len(useful), -1), useful
    costs, bounds = np.zeros((2, blocks + 1, blocks))
    shift = (market.capacity // _KNAPSACK).bit_length()
    return Stack(levels, candidates, costs, bounds, np.zeros(_KNAPSACK), np.zeros(1, np.int64), shift)


@step
def _sweep(ledger: Ledger, market: Market, stack: Stack, depth: Integer, alone: np.bool_) -> None:
    """Bound each candidate as the dearest. With `alone`, it may also be the only one that is added."""
    level, earned = stack.levels[depth], stack.knapsack
    top = level.room >> stack.shift
    for room in range(top + 1):
        earned[room] = 0.0
    for index in range(level.size):
        block = stack.candidates[depth, index]
        weight, profit = market.demand[block] >> stack.shift, market.profit[block]
        more = earned[(level.room - market.demand[block]) >> stack.shift]
        bound = stack.costs[depth, index] + level.value - profit - more
        stack.bounds[depth, index] = bound if alone or more > 0 else np.inf
        for room in range(top, weight - 1, -1):
            earned[np.uint64(room)] = max(earned[np.uint64(room)], earned[np.uint64(room - weight)] + profit)
    ledger.counts[1] += level.size * (top + 8) // 8


@step
def _expand(ledger: Ledger, market: Market, basket: Basket, stack: Stack, depth: Integer) -> None:
    """Cost the candidates that may matter, and rank and bound them anew."""
    level, candidates, costs = stack.levels[depth], stack.candidates[depth], stack.costs[depth]
    _sweep(ledger, market, stack, depth, np.bool_(True))
    while level.size and stack.bounds[depth, level.size - 1] >= threshold(basket):
        level.size -= 1
    for index in range(level.size):
        block, cost = candidates[index], costs[index]
        if depth == 0 or stack.bounds[depth, index] < threshold(basket):
            pruning = cost + threshold(basket) - stack.bounds[depth, index] if depth else np.inf
            value = level.value + change(market, basket, block)
            cost = max(cost, appraise(ledger, market, basket, block, value, pruning))
        insert_sorted(candidates, costs, index, block, cost)
    _sweep(ledger, market, stack, depth, np.bool_(False))
    level.at = level.size


@step
def _descend(market: Market, basket: Basket, stack: Stack, depth: Integer) -> None:
    level, below = stack.levels[depth], stack.levels[depth + 1]
    block = stack.candidates[depth, level.at]
    below.value, below.room = level.value + change(market, basket, block), level.room - market.demand[block]
    below.size, below.at = 0, -1
    toggle(market, basket, block)
    for other in stack.candidates[depth, : level.at]:
        if market.profit[other] > 0 and market.demand[other] <= below.room and not market.apart[block, other]:
            stack.candidates[depth + 1, below.size] = other
            stack.costs[depth + 1, below.size] = stack.costs[depth, level.at]
            below.size += 1


@kernel
def enumerate_sets(ledger: Ledger, market: Market, basket: Basket, stack: Stack, work: int) -> bool:
    """Go on for `work` steps, and say whether the search has ended. No set is then below the best one harvested."""
    stop = ledger.counts[1] + work
    while stack.depth[0] >= 0 and ledger.counts[1] < stop:
        depth = stack.depth[0]
        level = stack.levels[depth]
        if level.at < 0:
            _expand(ledger, market, basket, stack, depth)
        level.at -= 1
        while level.at >= 0 and stack.bounds[depth, level.at] >= threshold(basket):
            level.at -= 1
        if level.at >= 0:
            _descend(market, basket, stack, depth)
            stack.depth[0] += 1
        else:
            stack.depth[0] -= 1
            if depth:
                toggle(market, basket, stack.candidates[depth - 1, stack.levels[depth - 1].at])
    return bool(stack.depth[0] < 0)
