"""The loads that any method has seen, and the best plan that can be put together from them."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from routeproof.bounds.partitioning import recombine
from routeproof.engine.budget import Budget
from routeproof.engine.part_pool import PartPool
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array

_MOST_LOADS = 4000
_MOST_REQUESTS = 400  # with more, plans have too few loads in common


class LoadPool(PartPool):
    """The loads of single vehicles that any method has seen. It implements `Pool`."""

    def __init__(self, line: Line) -> None:
        super().__init__(_MOST_LOADS)
        self._line = line

    def add(self, seating: Array) -> None:
        if len(self._line) <= _MOST_REQUESTS:
            self.absorb([load.tobytes() for load in seating == np.unique(seating)[:, None]])

    def absorb(self, parts: Sequence[bytes]) -> None:
        self.keep((part, 0, part) for part in parts)

    def loads(self) -> Array:
        """Shape (loads, requests)."""
        return np.frombuffer(b"".join(self.latest(_MOST_LOADS)), np.bool_).reshape(-1, len(self._line))

    def recombined(self, seating: Array, budget: Budget) -> Array | None:
        """A seating with fewer stops than this one, if one is found."""
        self.add(seating)
        line, loads = self._line, sparse.csr_array(self.loads().astype(np.float64))
        if not loads.shape[0]:
            return None
        stations = sparse.eye_array(line.stations, format="csr")
        stops = np.diff((loads @ (stations[line.origin] + stations[line.destination])).indptr).astype(np.float64)
        chosen = recombine(loads, stops, line.stops(seating) - 0.5, [(np.ones(len(stops)), line.vehicles)], budget)
        return None if chosen is None else np.asarray(loads[chosen].toarray().argmax(axis=0))
