"""Edge recombination for cycles (Kobeaga 2021, algorithm 4).

The child visits every site that both parents visit. From each such common site, four intermediate paths lead
to other common sites: forward and backward along each parent.
"""

import numpy as np

from routeproof.kernels.jit import Array, inline, kernel
from routeproof.kernels.rng import below, uniform

ROWS = 10
"""Rows of working memory: four of next steps, four of connected sites, and two for the open common sites."""


@inline
def _map_edges(parent: Array, steps: Array, connected: Array, slot: Array) -> None:
    """Fill one parent's next steps and connected sites, shape (2, sites): forward, then backward."""
    last = 0
    for index in range(1, len(parent) + 1):
        before, site = parent[index - 1], parent[index % len(parent)]
        steps[0, before], steps[1, site] = site, before
        if slot[site] >= 0:
            connected[0, last], connected[1, site] = site, last
            last = site


@inline
def _degree(connected: Array, slot: Array, site: int) -> int:
    """How many distinct open common sites are connected to `site`."""
    degree = 0
    for way in range(4):
        fresh = slot[connected[way, site]] >= 0
        for earlier in range(way):
            fresh &= connected[earlier, site] != connected[way, site]
        degree += fresh
    return degree


@inline
def _choose_way(rng: Array, connected: Array, slot: Array, site: int) -> int:
    """A way to the open connected site of least degree, or -1. Ties fall at random."""
    chosen, least = -1, np.inf
    for way in range(4):
        if slot[connected[way, site]] >= 0:
            key = _degree(connected, slot, connected[way, site]) + 0.5 * uniform(rng)
            if key < least:
                chosen, least = way, key
    return chosen


@kernel
def recombine(rng: Array, mother: Array, father: Array, memory: Array, child: Array) -> int:
    """Write a child into `child`, shape (sites,), and return its size. `memory` has shape (ROWS, sites)."""
    steps, connected, slot, waiting = memory[:4], memory[4:8], memory[8], memory[9]
    for site in range(len(slot)):
        slot[site] = -2
    for site in mother:
        slot[site] = -1
    count = 0
    for site in father:
        if slot[site] == -1:
            slot[site], waiting[count] = count, site
            count += 1
    _map_edges(mother, steps[:2], connected[:2], slot)
    _map_edges(father, steps[2:], connected[2:], slot)
    current, size = np.int64(0), 0
    while True:
        count -= 1
        waiting[slot[current]] = waiting[count]
        slot[waiting[count]], slot[current] = slot[current], -1
        child[size] = current
        size += 1
        way = _choose_way(rng, connected, slot, int(current))
        if count == 0:  # close the cycle along a parent, if one leads home
            for option in range(4):
                if connected[option, current] == 0 and (way < 0 or uniform(rng) < 0.5):
                    way = -1 if size > 1 and steps[option, current] == child[size - 2] else option
        if way >= 0:
            site = steps[way, current]
            while site != connected[way, current]:
                child[size] = site
                size += 1
                site = steps[way, site]
        if count == 0:
            return size
        current = connected[way, current] if way >= 0 else waiting[below(rng, float(count))]
