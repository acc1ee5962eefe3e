"""The tour operators that all methods share, with one thread's working memory."""

from collections.abc import Generator

import numpy as np

from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.drop_add import add, chain_nearest, drop, new_ring, toggle
from routeproof.kernels.orienteering.kd_tree import own_copy
from routeproof.kernels.orienteering.lin_kernighan import new_cycle, shorten
from routeproof.kernels.orienteering.site_data import SiteData

TourSteps = Generator[None, None, Array]
"""Work that pauses now and then, and returns a tour."""

_SLICE_WORK = 5_000_000
_SLICE_SITES = 1500
_MOST_SCANNED = 12_000  # sites; dropping or adding one looks at all of them
_THINNED_SHARE = 0.04


class TourOperators:
    """Builds and mends tours. No operator changes the tour that it is given."""

    def __init__(self, site_data: SiteData, rng: Array) -> None:
        self.site_data, self.rng = site_data, rng
        self.cycle, self._ring = new_cycle(site_data.sites), new_ring(site_data.sites, own_copy(site_data.tree))
        self._buffer = np.zeros(site_data.sites, np.uint32)
        self._batch = max(1, _SLICE_WORK // site_data.sites)

    def chained(self, sites: Array) -> Array:
        """A nearest-neighbour tour through `sites`, of which the depot is the first."""
        tour = sites.astype(np.uint32)
        chain_nearest(self.site_data.space, self._ring, tour)
        return tour

    def shortened(self, tour: Array, *, kicks: int = 0, awake: Array | None = None) -> TourSteps:
        """The same sites in a shorter order. An asymmetric tour stays as it is."""
        tour, awake = tour.copy(), (tour if awake is None else awake).copy()
        if self.site_data.space.symmetric:
            for start in range(0, len(awake), _SLICE_SITES):
                if start:
                    yield
                shorten(self.site_data.space, self.cycle, self.rng, tour, awake[start : start + _SLICE_SITES], 0)
            for start in range(0, kicks, _SLICE_SITES):
                yield
                shorten(self.site_data.space, self.cycle, self.rng, tour, awake[:0], min(_SLICE_SITES, kicks - start))
        return tour

    def dropped(self, tour: Array) -> TourSteps:
        """A part of the tour that fits the budget."""
        tour = (yield from self._thinned(tour)) if self.site_data.sites > _MOST_SCANNED else tour.copy()
        while (size := drop(self.site_data.space, self._ring, tour, self._batch)) < len(tour):
            long, tour = len(tour) - size == self._batch, tour[:size]
            if long:
                yield
        return tour

    def filled(self, tour: Array) -> TourSteps:
        """The tour with sites added until none fits. On a very large problem that is left to the search."""
        if self.site_data.sites > _MOST_SCANNED:
            return tour
        while True:
            self._buffer[: len(tour)] = tour
            size = add(self.site_data.space, self._ring, self._buffer, len(tour), self._batch)
            full, tour = size - len(tour) < self._batch, self._buffer[:size].copy()
            if full:
                return tour if self.site_data.whole else (yield from self.dropped(tour))  # rounding may have misled
            yield

    def mended(self, tour: Array, *, kicks: int = 0, awake: Array | None = None) -> TourSteps:
        """Shorten, drop and add: a full tour within the budget."""
        tour = yield from self.shortened(tour, kicks=kicks, awake=awake)
        tour = yield from self.dropped(tour)
        return (yield from self.filled(tour))

    def _thinned(self, tour: Array) -> TourSteps:
        """Drop many of the poorest sites at a time, no two in a row, until the tour is barely over the budget."""
        site_data = self.site_data
        while len(tour) > 2:
            legs = site_data.distances(tour, np.roll(tour, -1))
            saved = legs + np.roll(legs, 1) - site_data.distances(np.roll(tour, 1), np.roll(tour, -1))
            ranks = np.argsort(
                np.argsort((site_data.space.scores[tour] + 1e-9) / np.maximum(saved, 1e-200), kind="stable")
            )
            poor = (ranks < _THINNED_SHARE * len(tour)) & (ranks < np.minimum(np.roll(ranks, 1), np.roll(ranks, -1)))
            chosen = np.flatnonzero(poor & (tour != 0))
            chosen = chosen[np.argsort(ranks[chosen])]
            chosen = chosen[np.cumsum(np.maximum(saved[chosen], 0)) < legs.sum() - site_data.space.budget]
            if len(chosen) < 2:
                break
            tour = np.delete(tour, chosen)
            yield
        return tour.copy()

    def toggled(self, tour: Array, site: int) -> Array:
        self._buffer[: len(tour)] = tour
        return self._buffer[: toggle(self.site_data.space, self._ring, self._buffer, len(tour), site)].copy()
