"""The drop and add operators of EA4OP (Kobeaga 2021, sections 2.3.4 and 2.3.5), on a linked tour."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, inline, kernel, step
from routeproof.kernels.orienteering.kd_tree import KdTree, key_between, search, switch
from routeproof.kernels.orienteering.space import Space, distance, shorter_way
from routeproof.kernels.ranking import keep_least

OFF = 2**32 - 1


class Ring(NamedTuple):
    """A tour as a linked list. Without coordinates, the tree has no points and is only working memory."""

    before: Array  # (sites,) uint32
    after: Array  # (sites,) uint32, OFF for a site that is not visited
    tree: KdTree
    nearest: Array  # (sites, 3) uint32, the nearest visited sites of each other site
    radius: Array  # (sites,) how far the third of those is
    place: Array  # (sites,) uint32, the site after which another is best added
    cost: Array  # (sites,) the length that adding a site costs, or that dropping it saves


def new_ring(sites: int, tree: KdTree) -> Ring:
    before, after, place = np.zeros((3, sites), np.uint32)
    return Ring(before, after, tree, np.zeros((sites, 3), np.uint32), np.zeros(sites), place, np.zeros(sites))


@step
def _link(space: Space, ring: Ring, tour: Array) -> float:
    """Take in a tour, and return its length."""
    for site in range(len(ring.after)):
        ring.after[site] = OFF
    length = 0.0
    for index in range(len(tour)):
        ring.after[tour[index - 1]], ring.before[tour[index]] = tour[index], tour[index - 1]
        length += distance(space, tour[index - 1], tour[index])
    return length


@step
def _unlink(ring: Ring, tour: Array) -> int:
    """Write the tour from the depot on, and return its size."""
    tour[0], size = 0, 1
    while ring.after[tour[size - 1]] != 0:
        tour[size] = ring.after[tour[size - 1]]
        size += 1
    return size


@step
def _detour(space: Space, before: Index, site: Index, after: Index) -> float:
    return distance(space, before, site) + distance(space, site, after) - distance(space, before, after)


@inline
def _ratio(score: float, cost: float) -> float:
    return score / cost if cost > 0 else np.inf


@step
def _update_tree(ring: Ring) -> None:
    for site in range(len(ring.tree.on)):
        switch(ring.tree, np.uint32(site), ring.after[site] != OFF)


@inline
def _separation(space: Space, ring: Ring, one: Index, other: Index) -> float:
    return key_between(ring.tree, one, other) if len(ring.tree.on) else shorter_way(space, one, other)


@step
def _find_nearest(space: Space, ring: Ring, site: Index) -> None:
    tree, wanted = ring.tree, np.int64(3)
    if len(tree.on):
        count = search(tree, site, wanted, np.int64(-1))
    else:
        count = 0
        for other in range(len(ring.after)):
            if ring.after[other] != OFF:
                key = shorter_way(space, site, np.uint32(other))
                count = keep_least(tree.found, tree.keys, count, wanted, np.uint32(other), key)
    for rank in range(3):
        ring.nearest[site, rank] = tree.found[min(rank, count - 1)]
    ring.radius[site] = tree.keys[2] if count == 3 else np.inf


@step
def _find_place(space: Space, ring: Ring, site: Index) -> None:
    """Between two of the three nearest if they are adjacent, and otherwise next to one of them."""
    nearest, best, between = ring.nearest[site], np.inf, False
    for near in nearest:
        after = ring.after[near]
        between |= after == nearest[0] or after == nearest[1] or after == nearest[2]
    for near in nearest:
        for before in (near, ring.before[near]):
            after = ring.after[before]
            if not between or (before == near and (after == nearest[0] or after == nearest[1] or after == nearest[2])):
                cost = _detour(space, before, site, after)
                if cost < best:
                    best, ring.place[site] = cost, before
    ring.cost[site] = best


@inline
def _put(ring: Ring, site: Index) -> None:
    before = ring.place[site]
    after = ring.after[before]
    ring.after[before], ring.before[site], ring.after[site], ring.before[after] = site, before, after, site


@inline
def _take(ring: Ring, site: Index) -> None:
    before, after = ring.before[site], ring.after[site]
    ring.after[before], ring.before[after], ring.after[site] = after, before, OFF


@kernel
def drop(space: Space, ring: Ring, tour: Array, most: int) -> int:
    """Drop up to `most` sites, the least score for their detour first, until the tour fits the budget.

    `tour` is rewritten, and its new size is returned.
    """
    length = _link(space, ring, tour)
    for site in tour:
        ring.cost[site] = _detour(space, ring.before[site], site, ring.after[site])
    for _ in range(min(most, len(tour) - 1)):
        if length <= space.budget:
            break
        worst, least = np.uint32(0), np.inf
        for site in tour[1:]:
            if ring.after[site] != OFF and (worst == 0 or _ratio(space.scores[site], ring.cost[site]) < least):
                worst, least = site, _ratio(space.scores[site], ring.cost[site])
        length -= ring.cost[worst]
        ends = (ring.before[worst], ring.after[worst])
        _take(ring, worst)
        for site in ends:
            ring.cost[site] = _detour(space, ring.before[site], site, ring.after[site])
    return _unlink(ring, tour)


@kernel
def add(space: Space, ring: Ring, tour: Array, size: int, most: int) -> int:
    """Add up to `most` sites that fit, the most score for their detour first.

    `tour`, shape (sites,), begins with `size` visits. It is rewritten, and its new size is returned.
    """
    length = _link(space, ring, tour[:size])
    _update_tree(ring)
    added = np.uint32(OFF)
    for _ in range(most):
        best, highest = np.uint32(0), 0.0
        for index in range(len(tour)):
            site = np.uint32(index)
            if ring.after[site] != OFF or space.scores[site] == 0:
                continue
            stale = added == OFF or _separation(space, ring, site, added) < ring.radius[site]
            if stale:
                _find_nearest(space, ring, site)
            else:
                for rank in range(3):
                    stale |= ring.nearest[site, rank] == ring.before[added]
                    stale |= ring.nearest[site, rank] == ring.after[added]
            if stale:
                _find_place(space, ring, site)
            if length + ring.cost[site] <= space.budget and _ratio(space.scores[site], ring.cost[site]) > highest:
                best, highest = site, _ratio(space.scores[site], ring.cost[site])
        if best == 0:
            break
        _put(ring, best)
        length, added = length + ring.cost[best], best
        if len(ring.tree.on):
            switch(ring.tree, best, best != 0)
    return _unlink(ring, tour)


@kernel
def toggle(space: Space, ring: Ring, tour: Array, size: int, index: int) -> int:
    """EA4OP's mutation: drop site `index` if it is visited, and otherwise add it, whatever the budget."""
    site = np.uint32(index)
    _link(space, ring, tour[:size])
    if ring.after[site] != OFF:
        _take(ring, site)
    else:
        _update_tree(ring)
        _find_nearest(space, ring, site)
        _find_place(space, ring, site)
        _put(ring, site)
    return _unlink(ring, tour)


@kernel
def chain_nearest(space: Space, ring: Ring, tour: Array) -> None:
    """Reorder `tour` so that each site is followed by the nearest one that is left."""
    _link(space, ring, tour)
    _update_tree(ring)
    for index in range(len(tour) - 1):
        ring.after[tour[index]] = OFF
        if len(ring.tree.on):
            switch(ring.tree, tour[index], index < 0)
        _find_nearest(space, ring, tour[index])
        tour[index + 1] = ring.nearest[tour[index], 0]
