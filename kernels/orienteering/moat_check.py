"""Checks moats against every pair of sites, since they were grown along a few edges only.

The sites are laid out in a row in which each component is a run. The moats that two sites share are then the least that
any two neighbours between them share.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routeproof.instances.earth import EARTH_RADIUS
from routeproof.instances.orienteering.metrics import TSPLIB_RADIUS
from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel
from routeproof.kernels.orienteering.kd_tree import KdTree, key_to_box
from routeproof.kernels.orienteering.moats import NONE
from routeproof.kernels.orienteering.space import ATT, EXACT, GEO, HAVERSINE, MANHATTAN, MAXIMUM, Space, shorter_way

_SLICE_WORK = 3_000_000


class Layout(NamedTuple):
    """The components in a row."""

    around: Array  # (components,) the widths of a component's moat and of all around it
    first: Array  # (components,) the position of its first site
    size: Array  # (components,)
    shared: Array  # (levels, sites) the widths that a position shares with the one 2^level further on


class Boxes(NamedTuple):
    """For each node of a k-d tree, the largest `around` of its sites, and their first and last position."""

    widest: Array
    low: Array
    high: Array


class Overlaps(NamedTuple):
    """For each site, the most by which the moats toward an `other` with no wider moats exceed their distance."""

    excess: Array
    other: Array


@kernel
def _lay_out(components: Records, layout: Layout, filled: Array) -> None:
    """`layout` and `filled`, shape (components,), start as zeros."""
    sites, free = layout.shared.shape[1], 0
    for index in range(len(components)):
        layout.size[index] += index < sites
        if components[index].parent != NONE:
            layout.size[components[index].parent] += layout.size[index]
    for index in range(len(components) - 1, -1, -1):
        parent, size = components[index].parent, layout.size[index]
        layout.around[index] = components[index].width + (0.0 if parent == NONE else layout.around[parent])
        if parent == NONE:
            layout.first[index], free = free, free + size
            continue
        layout.first[index] = layout.first[parent] + filled[parent]
        if filled[parent]:
            layout.shared[0, layout.first[index] - 1] = layout.around[parent]
        filled[parent] += size


@inline
def _shared(layout: Layout, low: Integer, high: Integer) -> float:
    """The widths that all sites from one position to a later one share."""
    level = 0
    while 2 << level <= high - low:
        level += 1
    return float(min(layout.shared[level, low], layout.shared[level, high - (1 << level)]))


@inline
def _compare(space: Space, layout: Layout, site: Index, other: Index, found: Overlaps) -> None:
    if other != site and layout.around[other] <= layout.around[site]:
        excess = layout.around[site] + layout.around[other] - shorter_way(space, site, other)
        if excess > found.excess[site]:
            here, there = layout.first[site], layout.first[other]
            excess -= 2 * _shared(layout, min(here, there), max(here, there))
            if excess > found.excess[site]:
                found.excess[site], found.other[site] = excess, other


@inline
def _least_distance(tree: KdTree, space: Space, site: Index, node: Integer) -> float:
    """To a site under a node of the tree. On a sphere the tree knows chords, which are shorter than arcs."""
    key = key_to_box(tree, site, node)
    length = key if space.norm in (MANHATTAN, MAXIMUM) else math.sqrt(key / 10 if space.norm == ATT else key)
    length *= EARTH_RADIUS if space.norm == HAVERSINE else TSPLIB_RADIUS if space.norm == GEO else 1.0
    return float(length * (1 - 1e-9) - (0.0 if space.rounding == EXACT else 1.0 if space.norm == GEO else 0.5))


@inline
def _search(space: Space, tree: KdTree, layout: Layout, boxes: Boxes, site: Index, found: Overlaps) -> int:
    """Compare a site with all that the tree cannot rule out, and return the work."""
    leaves, depth, work, own = len(tree.starts) - 1, 1, 0, layout.around[site]
    tree.stack[0] = 1
    while depth:
        depth, work = depth - 1, work + 3
        node = tree.stack[depth]
        excess = own + min(own, boxes.widest[node]) - _least_distance(tree, space, site, node)
        low, high = min(boxes.low[node], layout.first[site]), max(boxes.high[node], layout.first[site])
        if excess <= found.excess[site] or low == high or excess - 2 * _shared(layout, low, high) <= found.excess[site]:
            continue
        if node < leaves:
            tree.stack[depth], tree.stack[depth + 1] = 2 * node, 2 * node + 1
            depth += 2
            continue
        for other in tree.order[tree.starts[node - leaves] : tree.starts[node - leaves + 1]]:
            _compare(space, layout, site, other, found)
            work += 1
    return work


@kernel
def find_overlaps(
    space: Space, tree: KdTree, layout: Layout, boxes: Boxes, found: Overlaps, start: int, work: int
) -> int:
    """For the sites from `start` on. Return the first that `work` did not reach."""
    sites = len(found.excess)
    for site in range(start, sites):
        if work < 0:
            return site
        if len(tree.order):
            work -= _search(space, tree, layout, boxes, np.uint32(site), found)
            continue
        for other in range(sites):
            _compare(space, layout, np.uint32(site), np.uint32(other), found)
        work -= sites
    return sites


def layout_of(components: Records, sites: int) -> Layout:
    """Of `shared`, only level 0 is filled."""
    count = len(components)
    layout = Layout(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros((1, sites)))
    _lay_out(components, layout, np.zeros(count, np.int64))
    return layout


def overlaps(space: Space, tree: KdTree, layout: Layout) -> Generator[None, None, Overlaps]:
    """`tree` must be for this thread alone."""
    sites, levels = len(space.scores), [layout.shared[0]]
    for level in range(sites.bit_length() - 1):
        levels.append(np.minimum(levels[-1], np.roll(levels[-1], -(1 << level))))
    layout, found, done = layout._replace(shared=np.array(levels)), Overlaps(np.zeros(sites), np.zeros(sites, int)), 0
    kinds = (np.maximum, layout.around), (np.minimum, layout.first), (np.maximum, layout.first)
    boxes = Boxes(*(_by_node(tree, *kind) for kind in kinds))
    while done < sites:
        done = find_overlaps(space, tree, layout, boxes, found, done, _SLICE_WORK)
        yield
    return found


def _by_node(tree: KdTree, extreme: np.ufunc, values: Array) -> Array:
    levels = [extreme.reduceat(values[tree.order], tree.starts[:-1]) if len(tree.order) else values[:1]]
    while len(levels[-1]) > 1:
        levels.append(extreme(levels[-1][::2], levels[-1][1::2]))
    return np.concatenate([values[:1], *reversed(levels)])
