"""The search's tour: a linked list with changes that can be undone.

Each visited site has a link on side 0, to the site before it, and on side 1, to the site after it. During one
iteration a stretch may run backward: then two linked sites face each other on the same side. That makes a
2-opt move free to try, and the stretch is only turned if the iteration is kept.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step
from routeproof.kernels.orienteering.drop_add import OFF
from routeproof.kernels.orienteering.space import Space, distance

TOTALS = np.dtype(
    [(name, "f8") for name in ("score", "length", "kept_score", "kept_length", "best_score")]
    + [(name, "f8") for name in ("price", "width", "lowest_price", "highest_price")]
    + [(name, "i8") for name in ("size", "kept_size", "best_size", "changed", "pooled", "gaps", "twisted", "work")]
)
"""`price` is the score that a unit of length is worth at the budget. It doubles at `width` above the budget."""


class Walk(NamedTuple):
    """The tour being changed, the tour last kept, and the best one within the budget."""

    links: Array  # (sites, 2) uint32, OFF for a site that is not visited
    legs: Array  # (sites, 2) the length of each link
    kept_links: Array
    kept_legs: Array
    best: Array  # (sites,) uint32, in order from the depot
    changed: Array  # (sites,) flags
    changed_sites: Array  # (sites + 1,) uint32
    pool: Array  # (sites,) uint32, the sites that may be inserted
    gaps: Array  # (8,) uint32, the sites before the holes that the ruin left
    scratch: Array  # (sites,)
    totals: Records  # (1,) TOTALS


def new_walk(sites: int) -> Walk:
    links, kept_links = np.full((2, sites, 2), OFF, np.uint32)
    legs, kept_legs = np.zeros((2, sites, 2))
    best, pool = np.zeros((2, sites), np.uint32)
    changed, changed_sites = np.zeros(sites, np.uint8), np.zeros(sites + 1, np.uint32)
    gaps, totals = np.zeros(8, np.uint32), np.zeros(1, TOTALS)
    totals["best_score"] = -1
    return Walk(links, legs, kept_links, kept_legs, best, changed, changed_sites, pool, gaps, np.zeros(sites), totals)


@inline
def visited(walk: Walk, site: Index) -> bool:
    return bool(walk.links[site, 0] != OFF)


@inline
def penalty(space: Space, walk: Walk, length: float) -> float:
    """An augmented Lagrangian term for the budget. Its slope never falls below a fifth of the price."""
    totals = walk.totals[0]
    excess = max(length - space.budget, -0.8 * totals.width)
    return float(totals.price * (length - space.budget + excess * (length - space.budget - excess / 2) / totals.width))


@inline
def value(space: Space, walk: Walk) -> float:
    return float(walk.totals[0].score - penalty(space, walk, walk.totals[0].length))


@inline
def along(space: Space, site: Index, other: Index, side: Integer) -> float:
    """The length of a link from `site` to `other` on this side, in the direction of travel."""
    return distance(space, site if side else other, other if side else site)


@inline
def touch(walk: Walk, site: Index) -> None:
    totals = walk.totals[0]
    walk.changed_sites[totals.changed] = site
    totals.changed += 1 - walk.changed[site]
    walk.changed[site] = 1


@inline
def _facing(walk: Walk, site: Index, side: Integer) -> Integer:
    """The side on which the site linked on `side` links back."""
    return 1 - side if walk.links[walk.links[site, side], 1 - side] == site else side


@inline
def join(space: Space, walk: Walk, site: Index, side: Integer, other: Index, other_side: Integer) -> None:
    """Link two sites, and add the link's length. The caller takes off the links that it replaces."""
    length = along(space, site, other, side)
    walk.links[site, side], walk.legs[site, side] = other, length
    walk.links[other, other_side], walk.legs[other, other_side] = site, length
    walk.totals[0].length += length
    touch(walk, site)
    touch(walk, other)


@inline
def remove(space: Space, walk: Walk, site: Index) -> None:
    totals, zero, one = walk.totals[0], np.int64(0), np.int64(1)
    totals.length -= walk.legs[site, 0] + walk.legs[site, 1]
    before, after = walk.links[site, 0], walk.links[site, 1]
    join(space, walk, before, _facing(walk, site, zero), after, _facing(walk, site, one))
    walk.links[site, 0] = walk.links[site, 1] = OFF
    touch(walk, site)
    totals.score -= space.scores[site]
    totals.size -= 1
    totals.work += 4


@inline
def insert(space: Space, walk: Walk, site: Index, beside: Index, side: Integer) -> None:
    """Put a site into the link on one side of a visited site."""
    totals, other, other_side = walk.totals[0], walk.links[beside, side], _facing(walk, beside, side)
    totals.length -= walk.legs[beside, side]
    join(space, walk, beside, side, site, 1 - side)
    join(space, walk, site, side, other, other_side)
    totals.score += space.scores[site]
    totals.size += 1
    totals.work += 6


@inline
def _untwist(walk: Walk) -> None:
    """Turn the shorter of the two stretches that meet head to head."""
    links, legs = walk.links, walk.legs
    for index in range(walk.totals[0].changed):
        one = walk.changed_sites[index]
        if not visited(walk, one) or links[links[one, 1], 0] == one:
            continue
        other = links[one, 1]
        tail, other_tail = one, other
        while links[links[tail, 0], 1] == tail and links[links[other_tail, 0], 1] == other_tail:
            tail, other_tail = links[tail, 0], links[other_tail, 0]
        site, last = (other, other_tail) if links[links[tail, 0], 1] == tail else (one, tail)
        while True:
            links[site, 0], links[site, 1] = links[site, 1], links[site, 0]
            legs[site, 0], legs[site, 1] = legs[site, 1], legs[site, 0]
            touch(walk, site)
            walk.totals[0].work += 2
            if site == last:
                return
            site = links[site, 1]


@step
def settle(walk: Walk, keep: bool | np.bool_) -> None:
    """Keep the changes made since the last call, or undo them."""
    totals = walk.totals[0]
    if keep and totals.twisted:
        _untwist(walk)
    links, old_links = (walk.links, walk.kept_links) if keep else (walk.kept_links, walk.links)
    legs, old_legs = (walk.legs, walk.kept_legs) if keep else (walk.kept_legs, walk.legs)
    for index in range(totals.changed):
        site = walk.changed_sites[index]
        for side in range(2):
            old_links[site, side], old_legs[site, side] = links[site, side], legs[site, side]
        walk.changed[site] = 0
    totals.changed = totals.pooled = totals.gaps = totals.twisted = 0
    if keep:
        totals.kept_score, totals.kept_length, totals.kept_size = totals.score, totals.length, totals.size
    else:
        totals.score, totals.length, totals.size = totals.kept_score, totals.kept_length, totals.kept_size


@kernel
def list_tour(space: Space, walk: Walk, tour: Array) -> int:
    """Write the tour from the depot on, and return its size. This clears the rounding errors of its totals."""
    totals, site = walk.totals[0], np.uint32(0)
    score = length = 0.0
    for index in range(totals.size):
        tour[index] = site
        score, length = score + space.scores[site], length + walk.legs[site, 1]
        site = walk.links[site, 1]
    totals.score = totals.kept_score = score
    totals.length = totals.kept_length = length
    totals.work += totals.size // 2
    return int(totals.size)


@step
def remember_if_best(space: Space, walk: Walk) -> None:
    totals = walk.totals[0]
    # The running totals of decimals have drifted a little, so they only say when to look.
    if totals.score > totals.best_score * (1 + 1e-11) and totals.length <= space.budget * (1 + 1e-11):
        size = list_tour(space, walk, walk.pool)
        if totals.score > totals.best_score and totals.length <= space.budget:
            totals.best_score, totals.best_size = totals.score, size
            for index in range(size):
                walk.best[index] = walk.pool[index]


@kernel
def load_tour(space: Space, walk: Walk, tour: Array) -> None:
    """Go on from `tour`, shape (visits,)."""
    totals, forward = walk.totals[0], np.int64(1)
    for site in range(len(walk.links)):
        walk.links[site, 0] = walk.links[site, 1] = OFF
        touch(walk, np.uint32(site))
    totals.score = totals.length = 0.0
    totals.size = len(tour)
    for index in range(len(tour)):
        join(space, walk, tour[index - 1], forward, tour[index], 1 - forward)
        totals.score += space.scores[tour[index]]
    settle(walk, np.bool_(True))
    remember_if_best(space, walk)
