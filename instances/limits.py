"""How large a problem may be."""

from routeproof.instances.errors import InputError

MOST_ITEMS = 1_000_000
"""Of each of streets, nodes, sites and requests."""
MOST_BYTES = 2 * 10**9


def require_size(count: int, what: str, most: int = MOST_ITEMS) -> None:
    if count > most:
        raise InputError(f"the problem is too large: it has {count} {what}, and the limit is {most}")
