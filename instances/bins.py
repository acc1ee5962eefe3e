"""How many vehicles some loads need at least."""

from collections.abc import Sequence


def fewest_bins_bound(sizes: Sequence[int], capacity: int) -> int:
    """Bins that are surely needed, by the dual feasible functions of Fekete and Schepers (2001)."""
    best = -(-sum(sizes) // capacity)
    for parts in range(2, 12):
        # An item counts as its whole (parts)ths of a bin, each worth 1 / (parts - 1), unless it fits exactly.
        shares = (divmod(size * parts, capacity) for size in sizes)
        weight = sum(whole * (parts if rest else parts - 1) for whole, rest in shares)
        best = max(best, -(-weight // (parts * (parts - 1))))
    return best
