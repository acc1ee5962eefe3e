"""A k-d tree whose points can be switched on and off (Bentley 1990).

Node 1 is the root, and node i has the children 2i and 2i + 1. The second half of the nodes are the leaves.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, kernel, step
from routeproof.kernels.orienteering.space import MANHATTAN, MAXIMUM
from routeproof.kernels.ranking import keep_least

_LEAF_SIZE = 8


class KdTree(NamedTuple):
    """A k-d tree in arrays, for finding the nearest point that is switched on."""

    points: Array  # (sites, 3)
    boxes: Array  # (nodes, 2, 3) the lowest and the highest corner
    order: Array  # (sites,) uint32, leaf by leaf
    starts: Array  # (leaves + 1,) into `order`
    leaf: Array  # (sites,) the node that holds each site
    norm: int
    on: Array  # (sites,) whether searches see the site
    counts: Array  # (nodes,) how many sites under each node are on
    stack: Array  # (64,)
    found: Array  # (k,) uint32, the result of a search, nearest first
    keys: Array  # (k,) how far those are, on a scale that rises with the distance


def build_tree(points: Array, norm: int) -> KdTree:
    """A tree with every site on. Each level is split at the medians of the widest sides."""
    sites = len(points)
    depth = max(0, int(np.ceil(np.log2(max(1, sites) / _LEAF_SIZE))))
    order, boxes, counts = np.arange(sites), np.zeros((2 << depth, 2, 3)), np.zeros(2 << depth, np.int64)
    for level in range(depth + 1):
        starts = np.arange((1 << level) + 1) * sites >> level
        nodes, node_of = slice(1 << level, 2 << level), np.repeat(np.arange(1 << level), np.diff(starts))
        if sites:
            boxes[nodes, 0] = np.minimum.reduceat(points[order], starts[:-1])
            boxes[nodes, 1] = np.maximum.reduceat(points[order], starts[:-1])
        counts[nodes] = np.diff(starts)
        widest = (boxes[nodes, 1] - boxes[nodes, 0]).argmax(axis=1)
        order = order[np.lexsort((points[order, widest[node_of]], node_of))]
    leaf = np.empty(sites, np.int64)
    leaf[order] = node_of + (1 << depth)
    on, stack, found = np.ones(sites, np.bool_), np.zeros(64, np.int64), np.zeros(64, np.uint32)
    return KdTree(points, boxes, order.astype(np.uint32), starts, leaf, norm, on, counts, stack, found, np.zeros(64))


def own_copy(tree: KdTree) -> KdTree:
    """A tree for another thread. Only the parts that change are copied."""
    return tree._replace(**{name: getattr(tree, name).copy() for name in ("on", "counts", "stack", "found", "keys")})


@step
def switch(tree: KdTree, site: Index, on: bool | np.bool_) -> None:
    if tree.on[site] != on:
        tree.on[site] = on
        node = tree.leaf[site]
        while node:
            tree.counts[node] += 1 if on else -1
            node >>= 1


@inline
def _key(norm: int, x: float, y: float, z: float) -> float:
    if norm == MANHATTAN:
        return abs(x) + abs(y) + abs(z)
    return max(abs(x), abs(y), abs(z)) if norm == MAXIMUM else x * x + y * y + z * z


@inline
def key_between(tree: KdTree, one: Index, other: Index) -> float:
    points = tree.points
    x, y = points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]
    return _key(tree.norm, x, y, points[one, 2] - points[other, 2])


@inline
def key_to_box(tree: KdTree, site: Index, node: int) -> float:
    boxes, points = tree.boxes, tree.points
    x = max(boxes[node, 0, 0] - points[site, 0], points[site, 0] - boxes[node, 1, 0], 0.0)
    y = max(boxes[node, 0, 1] - points[site, 1], points[site, 1] - boxes[node, 1, 1], 0.0)
    return _key(tree.norm, x, y, max(boxes[node, 0, 2] - points[site, 2], points[site, 2] - boxes[node, 1, 2], 0.0))


@inline
def _in_quadrant(x: float, y: float, quadrant: Integer) -> bool:
    """The quadrants 0 to 3 each hold one half axis. Quadrant -1 is everywhere."""
    along, across = (y, -x) if quadrant & 1 else (x, y)
    return quadrant < 0 or ((along < 0 and across <= 0) if quadrant & 2 else (along > 0 and across >= 0))


@step
def search(tree: KdTree, site: Index, wanted: Integer, quadrant: Integer) -> int:
    """Put the nearest other sites that are on into `tree.found`, and return how many there are."""
    leaves, x, y = len(tree.starts) - 1, tree.points[site, 0], tree.points[site, 1]
    side_x, side_y = int(quadrant == 0 or quadrant == 3), int(quadrant < 2)
    tree.stack[0] = 1
    depth, count = 1, 0
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if tree.counts[node] == 0 or (count == wanted and key_to_box(tree, site, node) >= tree.keys[count - 1]):
            continue
        if not _in_quadrant(tree.boxes[node, side_x, 0] - x, tree.boxes[node, side_y, 1] - y, quadrant):
            continue
        if node < leaves:
            nearer = 2 * node + (key_to_box(tree, site, 2 * node + 1) < key_to_box(tree, site, 2 * node))
            tree.stack[depth], tree.stack[depth + 1] = nearer ^ 1, nearer
            depth += 2
            continue
        for index in range(tree.starts[node - leaves], tree.starts[node - leaves + 1]):
            other = tree.order[index]
            dx, dy = tree.points[other, 0] - x, tree.points[other, 1] - y
            if tree.on[other] and other != site and _in_quadrant(dx, dy, quadrant):
                count = keep_least(tree.found, tree.keys, count, wanted, other, key_between(tree, site, other))
    return count


@kernel
def fill_neighbours(tree: KdTree, neighbours: Array, start: int, stop: int) -> None:
    """Fill rows of `neighbours`, shape (sites, k), with the nearest sites.

    The last places go to the two nearest in each quadrant, which tie a cluster to the next one.
    """
    width = neighbours.shape[1]
    for index in range(start, stop):
        site, row = np.uint32(index), neighbours[index]
        for rank in range(search(tree, site, width, np.int64(-1))):
            row[rank] = tree.found[rank]
        free, farthest = width - 1, tree.keys[width - 1]
        for quadrant in range(4 if width > 16 else 0):
            for rank in range(search(tree, site, np.int64(2), quadrant)):
                if tree.keys[rank] > farthest:
                    row[free] = tree.found[rank]
                    free -= 1
