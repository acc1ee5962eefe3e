"""Moves that trade whole regions: graft a stretch of a guide tour, and shed the poorest stretch."""

import numpy as np

from routeproof.kernels.jit import Array, Index, inline, step
from routeproof.kernels.orienteering.local_moves import prune
from routeproof.kernels.orienteering.space import Space, distance
from routeproof.kernels.orienteering.tours import Walk, insert, penalty, remove, visited
from routeproof.kernels.rng import below, uniform

_LONGEST_SHARE = 0.2  # of the tour, for one graft


@inline
def _cheapest_link(space: Space, walk: Walk, first: Index, last: Index) -> tuple[Index, bool]:
    """The site after which a path from `first` to `last` fits best, and whether it goes in backward."""
    best, where, backward, site = np.inf, np.uint32(0), False, np.uint32(0)
    for _ in range(walk.totals[0].size):
        after, leg = walk.links[site, 1], walk.legs[site, 1]
        to_first = distance(space, site, first)
        if to_first - leg < best:
            detour = to_first + distance(space, last, after) - leg
            if detour < best:
                best, where, backward = detour, site, False
        to_last = distance(space, site, last)
        if space.symmetric and to_last - leg < best:
            detour = to_last + distance(space, first, after) - leg
            if detour < best:
                best, where, backward = detour, site, True
        site = after
    walk.totals[0].work += 2 * walk.totals[0].size
    return where, backward


@step
def graft(space: Space, walk: Walk, rng: Array, guide: Array) -> None:
    """Insert a stretch of `guide` as a whole. Its visited sites are either skipped or taken along."""
    totals = walk.totals[0]
    start = below(rng, float(len(guide)))
    for _ in range(8):
        if visited(walk, guide[start]):
            start = below(rng, float(len(guide)))
    length = min(int((_LONGEST_SHARE * totals.size + 4) ** uniform(rng)), len(guide))
    steal = uniform(rng) < 0.3
    for index in range(length):
        site = guide[(start + index + len(guide) - length // 2) % len(guide)]
        if site != 0 and (steal or not visited(walk, site)):
            if visited(walk, site):
                remove(space, walk, site)
            walk.pool[totals.pooled] = site
            totals.pooled += 1
    if totals.pooled:
        before, backward = _cheapest_link(space, walk, walk.pool[0], walk.pool[totals.pooled - 1])
        for index in range(totals.pooled):
            insert(space, walk, walk.pool[index], before, np.int64(1))
            before = before if backward else walk.pool[index]
        prune(space, walk, totals.price)


@step
def shed(space: Space, walk: Walk, rng: Array) -> None:
    """Remove the stretch whose loss gains the most, among those that would about restore the budget."""
    totals, links = walk.totals[0], walk.links
    wanted = totals.length - space.budget
    if wanted <= 0:
        return
    wanted *= 0.75 + 0.5 * uniform(rng)
    best, where, most = -penalty(space, walk, totals.length), np.uint32(0), 0
    before, after = np.uint32(0), links[0, 1]
    count, score, length = 0, 0.0, walk.legs[0, 1]  # of the sites strictly between `before` and `after`
    while True:
        saved = length - distance(space, before, after)
        gain = -score - penalty(space, walk, totals.length - saved)
        if gain > best and count > 0:
            best, where, most = gain, before, count
        if after != 0 and (saved < wanted or count == 0):
            count, score, length = count + 1, score + space.scores[after], length + walk.legs[after, 1]
            after = links[after, 1]
        elif count > 0:
            length -= walk.legs[before, 1]
            before = links[before, 1]
            count, score = count - 1, score - space.scores[before]
        else:
            break
    totals.work += 5 * totals.size
    for _ in range(most):
        remove(space, walk, links[where, 1])
