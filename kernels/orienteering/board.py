"""What the methods of one solve show each other, beside the incumbent."""

import itertools
from collections import deque

from routeproof.kernels.jit import Array

_KEPT = 12


class Board:
    """Any thread may post and read.

    Attributes
    ----------
    values
        How far the latest LP solution visits each site, if there is one.
    """

    def __init__(self) -> None:
        self.values: Array | None = None
        self._tours: deque[tuple[int, Array]] = deque(maxlen=_KEPT)
        self._serial = itertools.count(1)

    def post(self, tour: Array) -> None:
        """Show a good tour, which must not be changed afterwards."""
        self._tours.append((next(self._serial), tour))

    def tours(self, after: int = 0) -> list[tuple[int, Array]]:
        """The latest tours and their serial numbers, from the one after `after` on."""
        return [entry for entry in self._tours.copy() if entry[0] > after]
