"""Short sorted lists."""

from routeproof.kernels.jit import Array, Index, Integer, inline


@inline
def insert_sorted(items: Array, keys: Array, count: Integer, item: Index, key: float) -> None:
    """Add an item to the first `count` of `items`, which are sorted by their `keys`."""
    at = count
    while at > 0 and keys[at - 1] > key:
        keys[at], items[at] = keys[at - 1], items[at - 1]
        at -= 1
    keys[at], items[at] = key, item


@inline
def keep_least(items: Array, keys: Array, count: Integer, wanted: Integer, item: Index, key: float) -> Integer:
    """Add an item to a sorted list of `count`, if its key is among the `wanted` least. Return the new count."""
    if count == wanted and key >= keys[wanted - 1]:
        return count
    insert_sorted(items, keys, min(count, wanted - 1), item, key)
    return min(count + 1, wanted)
