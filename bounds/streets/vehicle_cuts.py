"""Cuts on single vehicles, for the two-index model: connectivity (1f) and blossom inequalities (2).

A vehicle's columns are x, whether it serves each service, and then y, how often it deadheads each link.
"""

from collections.abc import Generator

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED, CutPool
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.vertex_sets import light_cuts
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.subgraph import Subgraph

_ROUNDS = 15


def binding_cuts(subgraph: Subgraph, vehicles: int, order: Array, totals: Rows) -> Generator[None, None, Rows]:
    """Separate for some rounds in the model's LP relaxation, and return the cuts that hold it up.

    `totals` are inequalities on the deadheading of all vehicles. The cluster of rank r in `order` is served by one of
    the first r + 1 vehicles, as in (3c). That only steers the separation: each cut holds for any route.
    """
    services, links = len(subgraph.services), len(subgraph.cost)
    x, y = (
        sparse.eye_array(rows, services + links, k=k, format="csr") for rows, k in ((services, 0), (links, services))
    )
    upper = np.tile(np.append(np.ones(services), np.full(links, services + 1.0)), (vehicles, 1))
    rank = np.argsort(list(dict.fromkeys(subgraph.cluster[order].tolist())))
    upper[:, :services] = np.arange(vehicles)[:, None] <= rank[subgraph.cluster]
    program = LinearProgram(np.tile(subgraph.cost @ y, vehicles), np.zeros(upper.size), upper.ravel())
    load = sparse.csr_array(-(subgraph.demand @ x)[None, :] / subgraph.capacity)
    program.add_rows(Rows(sparse.hstack([x] * vehicles, format="csr"), np.ones(services)), equal=True)
    leader = np.unique(subgraph.cluster, return_index=True)[1][subgraph.cluster]
    led = np.flatnonzero(leader != np.arange(services))
    ties = sparse.block_diag([x[led] - x[leader[led]]] * vehicles, format="csr")
    program.add_rows(Rows(ties, np.zeros(ties.shape[0])), equal=True)
    program.add_rows(Rows(sparse.block_diag([load] * vehicles, format="csr"), np.full(vehicles, -1.0)))
    program.add_rows(Rows(sparse.hstack([totals.matrix @ y] * vehicles, format="csr"), totals.lower))
    pool = CutPool(program, patience=3)
    for _ in range(_ROUNDS):
        yield from program.solve()
        if not program.optimal:
            break
        pool.age()
        found = []
        for point in program.values.reshape(vehicles, -1):
            found.append((yield from separate(subgraph, point[:services], point[services:])))
        matrix = sparse.block_diag([rows.matrix for rows in found], format="csr")
        if not pool.add(Rows(matrix, np.concatenate([rows.lower for rows in found])), 20 * vehicles + services):
            break
        yield
    return pool.active[pool.active.violation(program.values) > -VIOLATED]


def separate(subgraph: Subgraph, serving: Array, deadheading: Array) -> Generator[None, None, Rows]:
    """Cuts of both kinds for one vehicle, from the cuts of Gomory-Hu trees (Letchford, Reinelt and Theis 2008)."""
    served = np.zeros(len(deadheading))
    served[: subgraph.required_links] = serving[: subgraph.required_links]
    graph = subgraph.vertices, subgraph.tail, subgraph.head
    loose = yield from light_cuts(*graph, deadheading + served, 2 - VIOLATED)
    odd = yield from light_cuts(*graph, deadheading + np.minimum(served, 1 - served), 1 - VIOLATED)
    rows = Rows.stack([_connectivity(subgraph, loose, serving), _blossoms(subgraph, odd, serving)])
    return rows[rows.violation(np.append(serving, deadheading)) > VIOLATED]


def _crossings(subgraph: Subgraph, sets: Matrix) -> tuple[Array, Array, Array]:
    """Each set's side without the depot, and the services and the links in its cut."""
    inside = sets.toarray() > 0
    links = inside[:, subgraph.tail] != inside[:, subgraph.head]
    services = np.zeros((len(inside), len(subgraph.services)))
    services[:, : subgraph.required_links] = links[:, : subgraph.required_links]
    return inside ^ inside[:, :1], services, links


def _connectivity(subgraph: Subgraph, sets: Matrix, serving: Array) -> Rows:
    """A vehicle that serves anything in a set, or in its cut, crosses that twice."""
    inside, services, links = _crossings(subgraph, sets)
    near = inside[:, subgraph.first] | (services > 0)
    services[np.arange(len(near)), np.where(near, serving, -1).argmax(axis=1)] -= 2 * near.any(axis=1)
    return Rows(sparse.csr_array(np.hstack([services, links])), np.zeros(len(links)))


def _blossoms(subgraph: Subgraph, sets: Matrix, serving: Array) -> Rows:
    """A vehicle that serves an odd number of links of a cut crosses it once more."""
    _, services, links = _crossings(subgraph, sets)
    teeth = (services > 0) & (serving > 0.5)
    even = np.flatnonzero((teeth.sum(axis=1) % 2 == 0) & services.any(axis=1))
    teeth[even, np.where(services[even] > 0, np.abs(serving - 0.5), 1).argmin(axis=1)] ^= True
    rows = Rows(sparse.csr_array(np.hstack([services - 2 * teeth, links])), 1.0 - teeth.sum(axis=1))
    return rows[teeth.sum(axis=1) % 2 == 1]
