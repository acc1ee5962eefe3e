"""Families of vertex sets, as sparse 0/1 matrices with a row a set, and the graph searches that find them."""

from collections.abc import Generator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.bounds.lp import Matrix
from routeproof.kernels.cuts import grow_cut_tree, lay_out_tree, new_flow
from routeproof.kernels.jit import Array

_SLICE_WORK = 2_000_000


def components(vertices: int, tail: Array, head: Array) -> Array:
    """Number the connected components of an undirected graph, and give each vertex its number."""
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(vertices, vertices))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def from_labels(labels: Array, members: Array | None = None) -> Matrix:
    """A set for each label, of the vertices that have it. The mask `members` leaves out the others."""
    vertices = np.arange(len(labels)) if members is None else np.flatnonzero(members)
    names, rows = np.unique(labels[vertices], return_inverse=True)
    ones = np.ones(len(vertices), np.int64)
    return sparse.csr_array((ones, (rows, vertices)), shape=(len(names), len(labels)))


def pieces(masks: Array, tail: Array, head: Array) -> Matrix:
    """The connected pieces of each set in `masks`, shape (sets, vertices)."""
    count, vertices = masks.shape
    masks = masks.astype(np.bool_)
    row, link = np.nonzero(masks[:, tail] & masks[:, head])
    labels = components(count * vertices, row * vertices + tail[link], row * vertices + head[link])
    found = from_labels(labels, masks.ravel())
    return sparse.csr_array((found.data, found.indices % vertices, found.indptr), (found.shape[0], vertices))


def light_cuts(
    vertices: int, tail: Array, head: Array, weight: Array, limit: float, odd: Array | None = None
) -> Generator[None, None, Matrix]:
    """The cuts of a Gomory-Hu tree that weigh less than `limit`, and the components of the graph.

    If any cut below the limit parts two given vertices, one of these does. With the mask `odd`, only sets
    that hold an odd number of its vertices are returned, and the lightest such set is among them (Padberg and
    Rao 1982).
    """
    heavy, used = weight >= limit, weight > 1e-9
    merged = components(vertices, tail[heavy], head[heavy])  # no light cut crosses a heavy link
    count = int(merged.max()) + 1
    part = components(count, merged[tail[used]], merged[head[used]])
    order = np.argsort(part, kind="stable")
    merged, part = np.argsort(order)[merged], part[order]  # each component is now a run of vertices
    used &= merged[tail] != merged[head]
    flow = new_flow(count, merged[tail[used]], merged[head[used]], weight[used], weight[used])
    low, high = np.searchsorted(part, part), np.searchsorted(part, part, side="right")
    parent, value = low.copy(), np.zeros(count)
    batch = max(1, _SLICE_WORK // (10 * int((high - low).max())))
    for first in range(0, count, batch):
        grow_cut_tree(flow, low, high, parent, value, first, min(count, first + batch))
        if first + batch < count:
            yield

    start, size = np.zeros((2, count), np.int64)
    lay_out_tree(parent, order, start, size)
    members = np.argsort(start[merged], kind="stable")
    begin, end = np.searchsorted(start[merged][members], [start, start + size])
    wanted = value < limit
    if odd is not None:
        running = np.concatenate([[0], np.cumsum(odd[members])])
        wanted &= (running[end] - running[begin]) % 2 == 1
    return _runs(members, begin[wanted], end[wanted])


def _runs(members: Array, begin: Array, end: Array) -> Matrix:
    """The sets `members[begin[i]:end[i]]`."""
    offsets = np.concatenate([[0], np.cumsum(end - begin)])
    positions = np.arange(offsets[-1]) + np.repeat(begin - offsets[:-1], end - begin)
    ones = np.ones(len(positions), np.int64)
    return sparse.csr_array((ones, members[positions], offsets), shape=(len(begin), len(members)))
