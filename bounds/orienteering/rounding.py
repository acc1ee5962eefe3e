"""The path-building heuristic: a tour from an LP solution (Kobeaga 2021, section 4.7)."""

import numpy as np

from routeproof.bounds.orienteering.cuts import Support
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

_LEAST_VALUE = 0.3


def build_paths(support: Support, site_data: SiteData, random: np.random.Generator) -> Array:
    """Take the heaviest edges that keep a set of paths, and join each path to the nearest end of another.

    The tour may be over the budget.
    """
    edges = support.edges
    order = np.argsort(-support.x - 1e-6 * random.random(len(support.x)))[: (support.x >= _LEAST_VALUE).sum()]
    links: dict[int, list[int]] = {0: []}
    far_end: dict[int, int] = {}
    for one, other in zip(edges.tail[order].tolist(), edges.head[order].tolist(), strict=True):
        here, there = links.get(one, []), links.get(other, [])
        if len(here) < 2 and len(there) < 2 and far_end.get(one) != other:
            links[one], links[other] = [*here, other], [*there, one]
            first, last = far_end.get(one, one), far_end.get(other, other)
            far_end[first], far_end[last] = last, first
    ends, tour = np.array([site for site, linked in links.items() if len(linked) < 2]), list[int]()
    while len(ends):
        start = site = int(ends[np.argmin(site_data.distances(tour[-1] if tour else 0, ends))])
        tour.append(site)
        previous = -1
        while onward := [linked for linked in links[site] if linked != previous]:
            previous, site = site, onward[0]
            tour.append(site)
        ends = ends[(ends != start) & (ends != site)]
    return np.roll(np.array(tour, np.uint32), -tour.index(0))
