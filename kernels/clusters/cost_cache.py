"""The hash table of what each set of clusters costs (Hintsch, Irnich and Kiilerich 2019, section 3.1.2)."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.postman import UNKNOWN, Scratch, Town, deadheading
from routeproof.kernels.jit import Array, Integer, Records, inline, kernel

ENTRY = np.dtype([("lower", "i8"), ("serving", "i8"), ("exact", "u1"), ("tried", "u1"), ("promising", "u1")])
"""`lower` bounds the cost of the set's best route, service included. Once `tried`, the kernel can do no better."""
FULL = -1
_STEPS = 30_000
_MARGIN = 1.01  # beyond what is wanted, so that the next duals need not ask again


class CostCache(NamedTuple):
    """A hash table from sets of clusters to bounds on the cost of their best route."""

    town: Town
    scratch: Scratch
    serving: Array  # (clusters,) the cost of each one's streets
    keys: Array  # (room, bytes) uint8, a bit for each cluster
    entries: Records  # (room,) ENTRY
    slots: Array  # (a power of two above the room,) int32, one more than an entry's index
    counts: Array  # (2,) entries, and elementary steps
    relaxed: bool  # the town has fewer one-way streets than the problem


@inline
def _find(cache: CostCache, bits: Array) -> Integer:
    mixed, mask = np.uint64(0), len(cache.slots) - 1
    for byte in bits:
        mixed = (mixed + np.uint64(byte) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    slot = np.int64(mixed >> np.uint64(8)) & mask
    cache.counts[1] += 20
    while cache.slots[slot]:
        index, equal = np.int64(cache.slots[slot] - 1), True
        for position in range(len(bits)):
            equal &= cache.keys[index, position] == bits[position]
        if equal:
            return index
        slot = (slot + 1) & mask
    index = cache.counts[0]
    if index == len(cache.entries):
        return np.int64(FULL)
    entry = cache.entries[index]
    entry.serving = 0
    for cluster in range(len(cache.serving)):
        entry.serving += cache.serving[cluster] * (bits[cluster >> 3] >> (cluster & 7) & 1)
    entry.lower, entry.exact, entry.tried, entry.promising = entry.serving, 0, 0, 0
    for position in range(len(bits)):
        cache.keys[index, position] = bits[position]
    cache.slots[slot], cache.counts[0] = index + 1, index + 1
    return index


@kernel
def look_up(cache: CostCache, bits: Array, wanted: float) -> Integer:
    """The index of a set's entry, or `FULL`. Its cost is worked out only as far as to tell if it is below `wanted`."""
    index = _find(cache, bits)
    if index != FULL and not cache.entries[index].tried and cache.entries[index].lower < wanted:
        entry = cache.entries[index]
        ceiling = np.int64(min(_MARGIN * wanted + 1 - entry.serving, UNKNOWN))
        lower, upper = deadheading(cache.town, cache.scratch, bits, np.int64(_STEPS), ceiling)
        entry.lower, entry.tried = max(entry.lower, entry.serving + lower), lower < ceiling
        entry.exact = lower == upper < ceiling and not cache.relaxed
        cache.counts[1] += 200 + _STEPS - cache.scratch.matcher.counts[1]
    return index
