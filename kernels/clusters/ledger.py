"""The hash table of what each set of clusters costs (Hintsch, Irnich and Kiilerich 2019, section 3.1.2)."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.postman import Desk, Town, deadheading
from routeproof.kernels.jit import Array, Integer, Records, kernel

ENTRY = np.dtype([("lower", "i8"), ("exact", "u1"), ("promising", "u1")])
"""`lower` bounds the cost of the set's best route, service included."""
FULL = -1
_STEPS = 30_000


class Ledger(NamedTuple):
    town: Town
    desk: Desk
    serving: Array  # (clusters,) the cost of each one's streets
    keys: Array  # (room, bytes) uint8, a bit for each cluster
    entries: Records  # (room,) ENTRY
    slots: Array  # (a power of two above the room,) int32, one more than an entry's index
    counts: Array  # (2,) entries, and elementary steps
    relaxed: bool  # the town has fewer one-way streets than the problem


@kernel
def look_up(ledger: Ledger, bits: Array) -> Integer:
    """The index of a set's entry, which is made if need be. `FULL` if there is no room for that."""
    mixed, mask = np.uint64(0), len(ledger.slots) - 1
    for byte in bits:
        mixed = (mixed + np.uint64(byte) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    slot = np.int64(mixed >> np.uint64(8)) & mask
    ledger.counts[1] += 20
    while ledger.slots[slot]:
        index, equal = np.int64(ledger.slots[slot] - 1), True
        for position in range(len(bits)):
            equal &= ledger.keys[index, position] == bits[position]
        if equal:
            return index
        slot = (slot + 1) & mask
    index = ledger.counts[0]
    if index == len(ledger.entries):
        return np.int64(FULL)
    lower, upper = deadheading(ledger.town, ledger.desk, bits, np.int64(_STEPS))
    entry = ledger.entries[index]
    entry.lower, entry.exact, entry.promising = lower, lower == upper and not ledger.relaxed, 0
    for cluster in range(len(ledger.serving)):
        entry.lower += ledger.serving[cluster] * (bits[cluster >> 3] >> (cluster & 7) & 1)
    for position in range(len(bits)):
        ledger.keys[index, position] = bits[position]
    ledger.slots[slot], ledger.counts[0] = index + 1, index + 1
    ledger.counts[1] += 200 + _STEPS - ledger.desk.matcher.counts[1]
    return index
