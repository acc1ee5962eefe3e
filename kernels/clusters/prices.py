"""What both compiled pricers for clusters share: the duals, the current set, and the candidate columns.

They work on blocks: clusters that branching has tied together are one block.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.cost_cache import FULL, CostCache, look_up
from routeproof.kernels.jit import Array, Integer, inline, step
from routeproof.kernels.ranking import keep_least

_PROMISING = 0.03  # a set whose reduced cost has been below this part of its cost is looked at again


class Prices(NamedTuple):
    """The duals of the master program, by block."""

    bits: Array  # (blocks, bytes) uint8
    demand: Array  # (blocks,)
    profit: Array  # (blocks,) duals and the cost of serving
    apart: Array  # (blocks, blocks) bool
    weights: Array  # (blocks, cuts) numerators in the subset-row cuts
    divisor: Array  # (cuts,)
    penalty: Array  # (cuts,)
    vehicle: float  # the fleet's dual
    capacity: int


class Candidates(NamedTuple):
    """The set of blocks that is being built, and the columns of least reduced cost found so far."""

    bits: Array  # (bytes,) uint8
    held: Array  # (blocks,) 0 or 1
    sums: Array  # (cuts,) of the weights
    entries: Array  # (any,) in the cache, the best first
    reduced: Array  # their reduced costs, by the cache's lower bounds
    counts: Array  # (2,) how many were found, and whether the cache is full


def new_candidates(prices: Prices, most: int) -> Candidates:
    held, sums = np.zeros(len(prices.demand), np.int64), np.zeros(len(prices.divisor), np.int64)
    found = np.zeros(most, np.int64), np.zeros(most), np.zeros(2, np.int64)
    return Candidates(np.zeros(prices.bits.shape[1], np.uint8), held, sums, *found)


@inline
def _flip_bits(prices: Prices, candidates: Candidates, block: Integer) -> None:
    for position in range(len(candidates.bits)):
        candidates.bits[position] ^= prices.bits[block, position]


@step
def change(prices: Prices, candidates: Candidates, block: Integer) -> float:
    """What taking a block or giving it back would add to the reduced cost, apart from the route."""
    sign = 1 - 2 * candidates.held[block]
    value = -sign * prices.profit[block]
    for cut in range(len(candidates.sums)):
        if prices.weights[block, cut]:
            after = candidates.sums[cut] + sign * prices.weights[block, cut]
            value += prices.penalty[cut] * (after // prices.divisor[cut] - candidates.sums[cut] // prices.divisor[cut])
    return float(value)


@step
def toggle(prices: Prices, candidates: Candidates, block: Integer) -> None:
    _flip_bits(prices, candidates, block)
    for cut in range(len(candidates.sums)):
        candidates.sums[cut] += (1 - 2 * candidates.held[block]) * prices.weights[block, cut]
    candidates.held[block] ^= 1


@inline
def threshold(candidates: Candidates) -> float:
    """A set must be below this to become a candidate."""
    return float(candidates.reduced[-1]) if candidates.counts[0] == len(candidates.entries) else 0.0


@step
def appraise(
    cache: CostCache, prices: Prices, candidates: Candidates, block: Integer, value: float, wanted: float
) -> float:
    """A lower bound on the route's cost with `block` toggled, which is worked out as far as `wanted`.

    With `value` added, that is its reduced cost.
    """
    _flip_bits(prices, candidates, block)
    index = look_up(cache, candidates.bits, max(wanted, threshold(candidates) - value))
    _flip_bits(prices, candidates, block)
    if index == FULL:
        candidates.counts[1] = 1
        return np.inf
    entry = cache.entries[index]
    entry.promising |= entry.lower + value < _PROMISING * entry.lower
    if entry.lower + value < threshold(candidates):
        new = True
        for position in range(candidates.counts[0]):
            new &= candidates.entries[position] != index
        if new:
            found = candidates.entries, candidates.reduced, candidates.counts[0], len(candidates.entries)
            candidates.counts[0] = keep_least(*found, index, entry.lower + value)
    return float(entry.lower)
