"""Heuristic pricing: the add-drop metaheuristic (Hintsch, Irnich and Kiilerich 2019, algorithm 1)."""

import numpy as np

from routeproof.kernels.clusters.cost_cache import CostCache
from routeproof.kernels.clusters.prices import Candidates, Prices, appraise, change, toggle
from routeproof.kernels.jit import Array, Integer, kernel, step
from routeproof.kernels.rng import below

_NONE = -1


@step
def _best_move(
    cache: CostCache, prices: Prices, candidates: Candidates, adding: bool, barred: Integer, cost: float, value: float
) -> tuple[Integer, float]:
    """The block whose toggle lowers the reduced cost the most, and the route's cost then."""
    room, size = prices.capacity, 0
    for block in range(len(candidates.held)):
        room, size = room - candidates.held[block] * prices.demand[block], size + candidates.held[block]
    best, best_cost, least = np.int64(_NONE), cost, cost + value - 1e-9 * abs(value)
    for block in range(len(candidates.held)):
        possible = (
            candidates.held[block] != adding
            and block != barred
            and (prices.demand[block] <= room if adding else size > 1)
        )
        for other in range(len(candidates.held) if possible and adding else 0):
            possible &= not (candidates.held[other] and prices.apart[block, other])
        if possible:
            changed = value + change(prices, candidates, np.int64(block))
            if not adding or cost + changed < least:  # more streets never cost less
                new_cost = appraise(cache, prices, candidates, np.int64(block), changed, least - changed)
                if new_cost + changed < least:
                    best, best_cost, least = np.int64(block), new_cost, new_cost + changed
    return best, best_cost


@kernel
def add_and_drop(
    cache: CostCache, prices: Prices, candidates: Candidates, rng: Array, start: Array, rounds: int
) -> None:
    """Descend from the blocks where `start` is 1, and `rounds` times again after a random drop from the best.

    `start` ends as that best. The block that was dropped may not return at once, or most descents would undo the drop.
    """
    least = np.inf
    for turn in range(rounds + 1):
        held = start.sum()
        dropped, rank = np.int64(_NONE), below(rng, float(held)) if turn and held > 1 else -1
        for block in range(len(start)):
            if candidates.held[block]:
                toggle(prices, candidates, np.int64(block))
        value, cost, left = -prices.vehicle, 0.0, held - (rank >= 0)
        for block in range(len(start)):
            rank -= start[block]
            if start[block] and rank == -1 and left < held and dropped == _NONE:
                dropped = np.int64(block)
            elif start[block]:
                value += change(prices, candidates, np.int64(block))
                if candidates.held.sum() == left - 1:
                    cost = appraise(cache, prices, candidates, np.int64(block), value, np.inf)
                toggle(prices, candidates, np.int64(block))
        adding, failures = dropped != _NONE, 0
        while failures < 2:
            move, cost = _best_move(cache, prices, candidates, adding, dropped, cost, value)
            if move == _NONE:
                adding, failures = not adding, failures + 1
            else:
                value += change(prices, candidates, move)
                toggle(prices, candidates, move)
                adding, failures = False, 0
        if cost + value < least:
            least = cost + value
            for block in range(len(start)):
                start[block] = candidates.held[block]
