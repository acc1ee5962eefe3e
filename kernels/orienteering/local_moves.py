"""Ruin and recreate around one place: strings out, then the removed and nearby sites in where they pay."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.orienteering.space import Space, distance
from routeproof.kernels.orienteering.tours import Walk, along, insert, join, remove, touch, visited
from routeproof.kernels.ranking import insert_sorted
from routeproof.kernels.rng import below, uniform

_NEAREST = 4  # visited neighbours beside which an insertion is tried
_MOST_HOPE = 8.0


@inline
def _pool(walk: Walk, site: Index) -> None:
    walk.pool[walk.totals[0].pooled] = site
    walk.totals[0].pooled += 1


@inline
def _removable(walk: Walk, site: Index) -> bool:
    """The depot stays, and so do the ends of an earlier hole."""
    return bool(site != 0 and not walk.changed[site])


@inline
def _remove_string(space: Space, walk: Walk, rng: Array, around: Index, length: int) -> None:
    links, first, last = walk.links, around, around
    lead, count = below(rng, float(length)), 1
    for grown in range(1, length):
        if grown <= lead and _removable(walk, links[first, 0]):
            first = links[first, 0]
        elif _removable(walk, links[last, 1]):
            last = links[last, 1]
        else:
            break
        count += 1
    before = links[first, 0]
    for _ in range(count):
        _pool(walk, links[before, 1])
        remove(space, walk, links[before, 1])
    walk.gaps[walk.totals[0].gaps] = before
    walk.totals[0].gaps += 1


@step
def ruin_around(space: Space, walk: Walk, rng: Array, centre: Index, strings: int, longest: float, others: int) -> None:
    """Remove up to `strings` strings near `centre`, and pool them with up to `others` unvisited sites."""
    for rank in range(-1, space.neighbours.shape[1]):
        site = centre if rank < 0 else space.neighbours[centre, rank]
        if not _removable(walk, site):
            continue
        if visited(walk, site):
            if strings > 0:
                _remove_string(space, walk, rng, site, 1 + below(rng, longest))
                strings -= 1
        elif others > 0:
            touch(walk, site)
            _pool(walk, site)
            others -= 1
        if strings == 0 and others == 0:
            return


@step
def twist(space: Space, walk: Walk, one: Index, other: Index) -> None:
    """Cut the links after two sites, and join the sites to each other: a 2-opt move."""
    totals, forward = walk.totals[0], np.int64(1)
    after, other_after = walk.links[one, 1], walk.links[other, 1]
    if space.symmetric and totals.size >= 6 and one != other and after != other and other_after != one:
        totals.length -= walk.legs[one, 1] + walk.legs[other, 1]
        join(space, walk, one, forward, other, forward)
        join(space, walk, after, 1 - forward, other_after, 1 - forward)
        walk.gaps[0], walk.gaps[1] = one, after
        totals.twisted = 1


@inline
def _try_beside(
    space: Space, walk: Walk, site: Index, near: Index, best: tuple[float, Index, Integer]
) -> tuple[float, Index, Integer]:
    """Return the better of `best`, a detour and its place, and the links on both sides of `near`."""
    leg = distance(space, site, near)
    for side in range(2):
        if side and not space.symmetric:
            leg = float(space.table[near, site])
        detour = leg + along(space, site, walk.links[near, side], side) - walk.legs[near, side]
        if detour < best[0]:
            best = (detour, near, side)
    walk.totals[0].work += 4
    return best


@inline
def cheapest_place(space: Space, walk: Walk, site: Index) -> tuple[float, Index, Integer]:
    """The least detour beside the nearest visited sites, or failing those in a hole, with its site and side."""
    best, seen = (np.inf, np.uint32(0), np.int64(0)), 0
    for rank in range(space.neighbours.shape[1]):
        near = space.neighbours[site, rank]
        if visited(walk, near):
            best = _try_beside(space, walk, site, near, best)
            seen += 1
            if seen == _NEAREST:
                break
    for gap in range(walk.totals[0].gaps if seen < _NEAREST else 0):
        best = _try_beside(space, walk, site, walk.gaps[gap], best)
    walk.totals[0].work += 6
    return best


@inline
def _sort_pool(space: Space, walk: Walk, rng: Array, centre: Index) -> None:
    """Order at random, by score, or by the distance from the centre."""
    draw, keys, pool = uniform(rng), walk.scratch, walk.pool
    for index in range(walk.totals[0].pooled):
        site, key = pool[index], uniform(rng)
        if draw < 0.3:
            key = -space.scores[site] * (1 + key)
        elif draw < 0.5:
            key = -distance(space, centre, site) * (1 + 0.1 * key)
        elif draw < 0.6:
            key = distance(space, centre, site) * (1 + 0.1 * key)
        insert_sorted(pool, keys, index, site, key)


@step
def prune(space: Space, walk: Walk, price: float) -> None:
    """Remove the pooled sites whose detour costs more than they score, until none is left."""
    totals, again = walk.totals[0], True
    while again:
        again = False
        for index in range(totals.pooled):
            site = walk.pool[index]
            if visited(walk, site) and totals.size > 4 * totals.twisted:
                saved = walk.legs[site, 0] + walk.legs[site, 1]
                if price * saved > space.scores[site]:
                    saved -= distance(space, walk.links[site, 0], walk.links[site, 1])
                    if price * saved > space.scores[site]:
                        remove(space, walk, site)
                        again = True
        totals.work += totals.pooled


@step
def recreate(space: Space, walk: Walk, rng: Array, centre: Index) -> None:
    """Insert the pool with more hope than each site deserves alone, and then prune what did not pay."""
    totals = walk.totals[0]
    _sort_pool(space, walk, rng, centre)
    price = max(0.2, 1 + (totals.kept_length - space.budget) / totals.width) * totals.price
    hope = _MOST_HOPE * uniform(rng) ** 4  # mostly little, but now and then enough to open a long detour
    allowance = 0.25 * hope * totals.score / totals.size
    for index in range(totals.pooled):
        site = walk.pool[index]
        detour, near, side = cheapest_place(space, walk, site)
        if price * detour <= (1 + hope) * space.scores[site] + allowance:
            insert(space, walk, site, near, side)
    prune(space, walk, price * (0.9 + 0.2 * uniform(rng)))
