"""The good tours and the LP values that the methods of one solve share."""

import itertools
from collections import deque
from collections.abc import Sequence

import numpy as np

from routeproof.kernels.jit import Array

_KEPT, _TRADED = 12, 2


class TourPool:
    """The latest good tours. It implements `Pool`, and any thread may post and read.

    Attributes
    ----------
    values
        How far the latest LP solution visits each site, if there is one.
    annealed
        The tours with which the latest coolings have ended, until they are taken for merging.
    """

    def __init__(self) -> None:
        self.values: Array | None = None
        self._tours: deque[tuple[int, Array]] = deque(maxlen=_KEPT)
        self.annealed: deque[Array] = deque(maxlen=_KEPT)
        self._serial = itertools.count(1)

    def post(self, tour: Array) -> None:
        """Show a good tour, which must not be changed afterwards."""
        self._tours.append((next(self._serial), tour))

    def latest(self, count: int) -> list[bytes]:
        return [tour.astype(np.uint32).tobytes() for _, tour in self.tours()[-min(count, _TRADED) :]]

    def absorb(self, parts: Sequence[bytes]) -> None:
        for part in parts[-_TRADED:]:
            self.post(np.frombuffer(part, np.uint32).copy())

    def tours(self, after: int = 0) -> list[tuple[int, Array]]:
        """The latest tours and their serial numbers, from the one after `after` on."""
        return [entry for entry in self._tours.copy() if entry[0] > after]
