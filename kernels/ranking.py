"""Keeping the few best of many."""

from routeproof.kernels.jit import Array, Index, Integer, inline


@inline
def keep_least(found: Array, keys: Array, count: Integer, wanted: Integer, item: Index, key: float) -> Integer:
    """Add an item to a sorted list of `count`, if its key is among the `wanted` least. Return the new count."""
    if count == wanted and key >= keys[wanted - 1]:
        return count
    at = min(count, wanted - 1)
    while at > 0 and keys[at - 1] > key:
        keys[at], found[at] = keys[at - 1], found[at - 1]
        at -= 1
    keys[at], found[at] = key, item
    return min(count + 1, wanted)
