"""A bound that takes no time, and the distances from the depot that sharpen it."""

import math
from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.orienteering.space import GEO, settle_nearest

_SLICE_PAIRS = 4_000_000


def reach_from_depot(site_data: SiteData, depot: int = 0) -> Generator[None, None, Array]:
    """No tour gets to a site, or back from it, in less than this. Rounded distances make detours pay."""
    reach, waiting = np.full(site_data.sites, np.inf), np.roll(np.arange(site_data.sites, dtype=np.uint32), -depot)
    reach[depot], steps = 0, max(1, _SLICE_PAIRS // site_data.sites)
    for start in range(0, site_data.sites, steps):
        settle_nearest(site_data.space, reach, waiting, start, min(site_data.sites, start + steps))
        yield
    return reach


def total_score(site_data: SiteData, sites: Array) -> Fraction:
    scores, counts = np.unique(site_data.space.scores[sites], return_counts=True)
    return sum(
        (exact(score) * count for score, count in zip(scores.tolist(), counts.tolist(), strict=True)),
        Fraction(),
    )


def knapsack_bound(site_data: SiteData, reach: Array | None = None) -> Fraction:
    """A site uses at least half of its two shortest edges. Fill the budget with the best sites for that."""
    sites = np.arange(site_data.sites)
    usable = sites[1:] if reach is None else np.flatnonzero(2 * reach <= site_data.relaxed_budget)[1:]
    short_tour = total_score(site_data, site_data.best_short_tour())  # it uses one edge twice
    if len(usable) < 2:
        return short_tour
    weight = least_legs(site_data, 2).mean(axis=1)
    return max(short_tour, fill_budget(site_data, usable, weight, max(0.0, site_data.relaxed_budget - weight[0])))


def least_legs(site_data: SiteData, count: int) -> Array:
    """The lengths of each site's shortest edges, shape (sites, count)."""
    legs = site_data.shorter_ways(np.arange(site_data.sites)[:, None], site_data.space.neighbours[:, :count])
    # Neighbours go by chords, which may round to one kilometre more.
    return np.maximum(legs - 1, 0) if site_data.space.norm == GEO else legs


def fill_budget(site_data: SiteData, usable: Array, weight: Array, room: float) -> Fraction:
    """The depot and any `usable` sites whose weights fit the room score no more than this."""
    scores = site_data.space.scores
    order = usable[np.argsort(weight[usable] / np.maximum(scores[usable], 1e-280), kind="stable")]
    critical = order[np.cumsum(weight[order]) > room][:1]
    # Any price for length gives a bound. That of the first site that does not fit gives the least.
    price = float((scores[critical] / weight[critical]).sum())
    surplus = np.maximum(scores[usable] - price * weight[usable], 0)
    priced = math.fsum([scores[0], price * room, *surplus.tolist()]) * (1 + 1e-12)
    return min(Fraction(priced), total_score(site_data, np.append(usable, 0)))
