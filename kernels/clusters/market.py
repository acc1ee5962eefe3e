"""What both compiled pricers share: the duals, the set in hand, and the best sets found.

They work on blocks: clusters that branching has tied together are one block.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.ledger import FULL, Ledger, look_up
from routeproof.kernels.jit import Array, Integer, inline, step
from routeproof.kernels.ranking import keep_least

_PROMISING = 0.03  # a set whose reduced cost has been below this part of its cost is looked at again


class Market(NamedTuple):
    bits: Array  # (blocks, bytes) uint8
    demand: Array  # (blocks,)
    profit: Array  # (blocks,) duals and the cost of serving
    apart: Array  # (blocks, blocks) bool
    weights: Array  # (blocks, cuts) numerators in the subset-row cuts
    divisor: Array  # (cuts,)
    penalty: Array  # (cuts,)
    vehicle: float  # the fleet's dual
    capacity: int


class Basket(NamedTuple):
    """The set in hand, and the harvest."""

    bits: Array  # (bytes,) uint8
    held: Array  # (blocks,) 0 or 1
    sums: Array  # (cuts,) of the weights
    entries: Array  # (any,) in the ledger, the best first
    reduced: Array  # their reduced costs, by the ledger's lower bounds
    counts: Array  # (2,) harvested, and whether the ledger is full


def new_basket(market: Market, harvest: int) -> Basket:
    held, sums = np.zeros(len(market.demand), np.int64), np.zeros(len(market.divisor), np.int64)
    found = np.zeros(harvest, np.int64), np.zeros(harvest), np.zeros(2, np.int64)
    return Basket(np.zeros(market.bits.shape[1], np.uint8), held, sums, *found)


@inline
def _flip_bits(market: Market, basket: Basket, block: Integer) -> None:
    for position in range(len(basket.bits)):
        basket.bits[position] ^= market.bits[block, position]


@step
def change(market: Market, basket: Basket, block: Integer) -> float:
    """What taking a block or giving it back would add to the reduced cost, apart from the route."""
    sign = 1 - 2 * basket.held[block]
    value = -sign * market.profit[block]
    for cut in range(len(basket.sums)):
        if market.weights[block, cut]:
            after = basket.sums[cut] + sign * market.weights[block, cut]
            value += market.penalty[cut] * (after // market.divisor[cut] - basket.sums[cut] // market.divisor[cut])
    return float(value)


@step
def toggle(market: Market, basket: Basket, block: Integer) -> None:
    _flip_bits(market, basket, block)
    for cut in range(len(basket.sums)):
        basket.sums[cut] += (1 - 2 * basket.held[block]) * market.weights[block, cut]
    basket.held[block] ^= 1


@inline
def threshold(basket: Basket) -> float:
    """A set must be below this to be harvested."""
    return float(basket.reduced[-1]) if basket.counts[0] == len(basket.entries) else 0.0


@step
def appraise(ledger: Ledger, market: Market, basket: Basket, block: Integer, value: float, wanted: float) -> float:
    """A lower bound on the route's cost with `block` toggled, which is worked out as far as `wanted`.

    With `value` added, that is its reduced cost.
    """
    _flip_bits(market, basket, block)
    index = look_up(ledger, basket.bits, max(wanted, threshold(basket) - value))
    _flip_bits(market, basket, block)
    if index == FULL:
        basket.counts[1] = 1
        return np.inf
    entry = ledger.entries[index]
    entry.promising |= entry.lower + value < _PROMISING * entry.lower
    if entry.lower + value < threshold(basket):
        new = True
        for position in range(basket.counts[0]):
            new &= basket.entries[position] != index
        if new:
            found = basket.entries, basket.reduced, basket.counts[0], len(basket.entries)
            basket.counts[0] = keep_least(*found, index, entry.lower + value)
    return float(entry.lower)
