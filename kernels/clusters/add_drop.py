"""Heuristic pricing: the add-drop metaheuristic (Hintsch, Irnich and Kiilerich 2019, algorithm 1)."""

import numpy as np

from routeproof.kernels.clusters.ledger import Ledger
from routeproof.kernels.clusters.market import Basket, Market, appraise, change, toggle
from routeproof.kernels.jit import Array, Integer, kernel, step
from routeproof.kernels.rng import below

_NONE = -1


@step
def _best_move(
    ledger: Ledger, market: Market, basket: Basket, adding: bool, barred: Integer, cost: float, value: float
) -> tuple[Integer, float]:
    """The block whose toggle lowers the reduced cost the most, and the route's cost then."""
    room, size = market.capacity, 0
    for block in range(len(basket.held)):
        room, size = room - basket.held[block] * market.demand[block], size + basket.held[block]
    best, best_cost, least = np.int64(_NONE), cost, cost + value - 1e-9 * abs(value)
    for block in range(len(basket.held)):
        possible = (
            basket.held[block] != adding and block != barred and (market.demand[block] <= room if adding else size > 1)
        )
        for other in range(len(basket.held) if possible and adding else 0):
            possible &= not (basket.held[other] and market.apart[block, other])
        if possible:
            changed = value + change(market, basket, np.int64(block))
            if not adding or cost + changed < least:  # more streets never cost less
                new_cost = appraise(ledger, market, basket, np.int64(block), changed, least - changed)
                if new_cost + changed < least:
                    best, best_cost, least = np.int64(block), new_cost, new_cost + changed
    return best, best_cost


@kernel
def add_and_drop(ledger: Ledger, market: Market, basket: Basket, rng: Array, start: Array, rounds: int) -> None:
    """Descend from the blocks where `start` is 1, and `rounds` times again after a random drop from the best.

    `start` ends as that best. The block that was dropped may not return at once, or most descents would undo the drop.
    """
    least = np.inf
    for turn in range(rounds + 1):
        held = start.sum()
        dropped, rank = np.int64(_NONE), below(rng, float(held)) if turn and held > 1 else -1
        for block in range(len(start)):
            if basket.held[block]:
                toggle(market, basket, np.int64(block))
        value, cost, left = -market.vehicle, 0.0, held - (rank >= 0)
        for block in range(len(start)):
            rank -= start[block]
            if start[block] and rank == -1 and left < held and dropped == _NONE:
                dropped = np.int64(block)
            elif start[block]:
                value += change(market, basket, np.int64(block))
                if basket.held.sum() == left - 1:
                    cost = appraise(ledger, market, basket, np.int64(block), value, np.inf)
                toggle(market, basket, np.int64(block))
        adding, failures = dropped != _NONE, 0
        while failures < 2:
            move, cost = _best_move(ledger, market, basket, adding, dropped, cost, value)
            if move == _NONE:
                adding, failures = not adding, failures + 1
            else:
                value += change(market, basket, move)
                toggle(market, basket, move)
                adding, failures = False, 0
        if cost + value < least:
            least = cost + value
            for block in range(len(start)):
                start[block] = basket.held[block]
