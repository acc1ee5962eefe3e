"""Blossom cuts (Kobeaga 2021, section 4.4.2).

With edges as teeth, the comb inequality (4.6) is x(edges that leave H) - 2 x(teeth) >= 1 - |teeth|. It holds
for any odd number of teeth, disjoint or not, because a tour leaves a handle H an even number of times.
"""

from collections.abc import Generator

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Matrix, Rows
from routeproof.bounds.orienteering.cuts import Support, edge_column, make_cuts, set_terms
from routeproof.bounds.vertex_sets import components, from_labels, light_cuts
from routeproof.kernels.jit import Array

_LEVELS = 4  # the most common values of y, beside 1
_EPSILON = 0.3
_MOST_CUTS = 200


def padberg_hong_handles(support: Support) -> Matrix:
    """At each level of y, the components of the edges strictly between 0 and that level."""
    return _handles(support, [support.x < level - 1e-6 for level in _levels(support)])


def grotschel_holland_handles(support: Support) -> Matrix:
    """The same, without the edges that are within epsilon of 0 or of the level."""
    return _handles(support, [(support.x >= _EPSILON) & (support.x <= (1 - _EPSILON) * at) for at in _levels(support)])


def exact_handles(support: Support) -> Generator[None, None, Matrix]:
    """Handles that include that of a most violated blossom (Letchford, Reinelt and Theis 2008)."""
    edges = support.edges
    weight = np.minimum(support.x, 1 - support.x)
    return (yield from light_cuts(edges.sites, edges.tail, edges.head, weight, 1 - VIOLATED))


def blossom_cuts(support: Support, handles: Matrix) -> Rows:
    """The violated blossoms on these handles, each with its best teeth."""
    edges, x = support.edges, support.x
    handles = handles[np.diff(handles.indptr) > 1]
    ends = (handles @ edges.incidence).tocoo()
    handle, edge = ends.row[ends.data == 1], ends.col[ends.data == 1]
    count, tooth, doubt = handles.shape[0], x[edge] > 0.5, np.abs(1 - 2 * x[edge])
    # Where the heavy edges are even in number, the edge nearest to a half changes sides.
    order = np.lexsort((doubt, handle))
    firsts = order[np.flatnonzero(np.diff(handle[order], prepend=-1))]
    tooth[firsts] ^= np.bincount(handle, tooth, count)[handle[firsts]] % 2 == 0
    teeth = np.bincount(handle, tooth, count)
    slack = np.bincount(handle, np.where(tooth, 1 - x[edge], x[edge]), count) - 1
    chosen = np.flatnonzero((slack < -VIOLATED) & (teeth % 2 == 1))[:_MOST_CUTS]
    tooth &= np.isin(handle, chosen)
    columns = edge_column(edges.sites, edges.tail[edge[tooth]], edges.head[edge[tooth]])
    bitten = (np.searchsorted(chosen, handle[tooth]), columns, -2.0)
    return make_cuts(edges.sites, 1 - teeth[chosen], set_terms(handles[chosen].toarray() > 0), bitten)


def _levels(support: Support) -> list[float]:
    values, counts = np.unique(support.y[(support.y > 0.5) & (support.y < 1 - 1e-6)].round(6), return_counts=True)
    return [1.0, *values[np.argsort(-counts, kind="stable")[:_LEVELS]]]


def _handles(support: Support, kept_at_each_level: list[Array]) -> Matrix:
    """The components at all levels, found in one graph that has a copy of the sites for each."""
    edges, sites = support.edges, support.edges.sites
    level, edge = np.nonzero(kept_at_each_level)
    tail, head = level * sites + edges.tail[edge], level * sites + edges.head[edge]
    touched = np.bincount(np.append(tail, head), minlength=len(kept_at_each_level) * sites) > 0
    found = from_labels(components(len(touched), tail, head), touched)
    return sparse.csr_array((found.data, found.indices % sites, found.indptr), (found.shape[0], sites))
