"""Cuts over the complete graph, in the columns that `kernels.orienteering.cut_rows` describes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix, Rows
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.cut_rows import Sparse, write_cuts
from routeproof.kernels.paths import Adjacency, adjacency

WHOLE = 1e-6
"""A value this near to 0 or 1 is not branched on."""

Terms = tuple[Array, Array, Array | float]
"""The cut, the column and the coefficient of each of some terms."""


@dataclass(frozen=True)
class Edges:
    """Some edges of the complete graph, with `tail < head`."""

    sites: int
    tail: Array
    head: Array

    @cached_property
    def graph(self) -> Adjacency:
        return adjacency(self.sites, self.tail, self.head, np.ones(len(self.tail), np.bool_))

    @cached_property
    def incidence(self) -> Matrix:
        """Shape (sites, edges)."""
        ones = np.ones(len(self.graph.link))
        return sparse.csr_array((ones, self.graph.link, self.graph.offsets), (self.sites, len(self.tail)))

    def __getitem__(self, which: Array) -> "Edges":
        return Edges(self.sites, self.tail[which], self.head[which])

    def write(self, cuts: Rows, *, choose: bool = False) -> Rows:
        """The cuts as rows over the sites and then these edges. `choose` sets each cut to its sparser form."""
        matrix, sites, graph = cuts.matrix, self.sites, self.graph
        members = matrix.indices[matrix.indices < sites]
        room = matrix.nnz + int(np.diff(graph.offsets)[members].sum())
        rows = Sparse(np.zeros(len(cuts) + 1, np.int32), np.empty(room, np.int32), np.empty(room))
        slots = np.zeros(sites + len(self.tail), np.int64)
        write_cuts(plain(matrix), graph, choose, np.full(sites, -1), slots, rows)
        used = slice(rows.offsets[-1])
        written = sparse.csr_array((rows.values[used], rows.columns[used], rows.offsets), (len(cuts), len(slots)))
        return Rows(written, cuts.lower)


@dataclass(frozen=True)
class Support:
    """An LP solution: the value `y` of each site, and the edges whose value `x` is above zero."""

    edges: Edges
    x: Array
    y: Array

    @property
    def whole(self) -> bool:
        return bool((np.minimum(self.x, 1 - self.x) <= WHOLE).all())

    def violation(self, cuts: Rows) -> Array:
        return self.edges.write(cuts).violation(np.concatenate([self.y, self.x]))


def plain(matrix: Matrix) -> Sparse:
    """A matrix as kernels take it. The values are shared."""
    return Sparse(matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data)


def cut_columns(sites: int) -> int:
    return 2 * sites + sites * sites


def site_column(sites: int, site: Array) -> Array:
    return sites + site.astype(np.int64)


def edge_column(sites: int, one: Array | int, other: Array) -> Array:
    return np.asarray(2 * sites + np.minimum(one, other).astype(np.int64) * sites + np.maximum(one, other))


def set_terms(masks: Array) -> Terms:
    """The term x(edges that leave S) for each row of `masks`, shape (cuts, sites). The smaller side is kept."""
    cut, site = np.nonzero(masks ^ (2 * masks.sum(axis=1, keepdims=True) > masks.shape[1]))
    return cut, site, 1.0


def make_cuts(sites: int, lower: Array, *terms: Terms) -> Rows:
    """The cuts: the sum of the terms is at least `lower`."""
    cut, column = (np.concatenate([term[part] for term in terms]).astype(np.int32) for part in (0, 1))
    values = np.concatenate([np.broadcast_to(np.float64(value), len(rows)) for rows, _, value in terms])
    matrix = sparse.csr_array((values, (cut, column)), (len(lower), cut_columns(sites)))
    return Rows(matrix, np.asarray(lower, np.float64))


def one_cut(sites: int, lower: float, *terms: tuple[Array, float]) -> Rows:
    return make_cuts(sites, np.array([lower]), *((np.zeros(len(columns)), columns, value) for columns, value in terms))


def no_cuts(sites: int) -> Rows:
    return Rows.empty(cut_columns(sites))
