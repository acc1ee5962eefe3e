"""Disjoint-path inequalities, after Belenguer and Benavent (2003), for mixed graphs.

Suppose that the capacity inequality of a set S is tight. Then exactly K vehicles enter S, and between them
they have room for only K Q - q(S) of other demand. Each needs a path from the depot to S and one back. Where
nothing is deadheaded, such a path serves every link that it drives, and no two paths share one. If that load
cannot fit, some cut is slack, which it can only be by two, or one of those links is deadheaded after all:

    slack(S) + sum of slack(T) over some other cuts T + 2 y(bare links) >= 2.

The proof that the load cannot fit is a pair of heights on the vertices, one for the way there and one for the
way back, which rise from 0 at the depot to a summit on S. The paths climb K times each summit. A served link
explains as much climb as its demand, and its excess once. A deadheaded link may climb only as far as the
tolls of the tight cuts T that it lies in, and each such cut has a known number of deadheadings. The climb
that is left is load. A small LP finds heights and tolls, and `_certified` checks them in whole numbers.
"""

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix, Rows, solve_once
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.kernels.jit import Array

_GRID = 2**20  # heights and tolls are rounded to this part of a vehicle load
_SPARSITY = 1e-3  # a small price on every cut and bare link that the proof uses


class PathSeparator:
    """Separates disjoint-path inequalities at one LP solution, with the help of its `tight` cut rows."""

    def __init__(self, inequalities: Inequalities, deadheading: Array, tight: Rows) -> None:
        self._inequalities, self._tight = inequalities, tight
        self._network = network = inequalities.network
        edges = np.flatnonzero(network.two_way)
        self._link = np.concatenate([np.arange(len(network.links)), edges])  # of each direction
        unit = sparse.eye_array(network.vertices, dtype=np.int64, format="csr")
        rise = unit[network.head] - unit[network.tail]
        self._rise = sparse.vstack([rise, -rise[edges]], format="csr")
        self._driven = deadheading > 1e-6

    def separate(self, inside: Array) -> Rows:
        """The inequality of the set with the mask `inside`, if there is one. The depot is not in the set."""
        network = self._network
        cuts = self._inequalities.cuts(sparse.csr_array(inside[None, :].astype(np.int64)))
        vehicles = int(cuts.vehicles[0])
        if inside[0] or vehicles == 0 or 2 * vehicles < cuts.required[0]:
            return Rows.empty(len(network.links))
        # The demand in the cut is part of q(S), so serving it on the way adds nothing.
        demand = np.where(inside[network.tail] | inside[network.head], 0, self._inequalities.link_demand)
        spare = vehicles * network.capacity - int(cuts.demand[0])
        proof = self._best_proof(inside, vehicles, demand)
        found = None if proof is None else self._certified(*proof, inside, vehicles, demand, spare)
        if found is None:
            return Rows.empty(len(network.links))
        bare, tolled = found
        own, others = cuts.rows(), self._tight[tolled]
        row = own.matrix.toarray()[0] + others.matrix.sum(axis=0) + 2 * bare
        return Rows(sparse.csr_array(row[None, :]), np.array([own.lower[0] + others.lower.sum() + 2]))

    def _best_proof(self, inside: Array, vehicles: int, demand: Array) -> tuple[Array, Array] | None:
        """The heights, shape (2, vertices), and the tolls that leave the most load, in units of `_GRID`."""
        network, link = self._network, self._link
        merge = _merge_into_first(inside)
        rise, points = self._rise @ merge, merge.shape[1]
        served, driven = link < network.required_links, self._driven[link]
        excess = sparse.eye_array(len(network.links), network.required_links, format="csr")[link[served]]
        toll = self._tight.matrix.T.tocsr()[link[driven]]
        blocks = [
            [-rise[served], None, excess, None],
            [None, rise[served], excess, None],
            [-rise[driven], None, None, toll],
            [None, rise[driven], None, toll],
        ]
        lower = np.concatenate([np.tile(-demand[link[served]] / network.capacity, 2), np.zeros(2 * driven.sum())])
        summit, depot = np.arange(points) == 0, np.arange(points) == 1
        cost = np.concatenate(
            [np.tile(-vehicles * summit, 2), np.ones(network.required_links), self._tight.lower + _SPARSITY]
        )
        upper = np.concatenate([np.tile(~depot, 2), np.ones(len(cost) - 2 * points)]).astype(np.float64)
        rows = Rows(sparse.block_array(blocks, format="csr").astype(np.float64), lower)
        point = solve_once(cost, np.zeros(len(cost)), upper, rows)
        if point is None:
            return None
        heights = np.rint(point[: 2 * points].reshape(2, points) * _GRID).astype(np.int64)
        tolls = point[2 * points + network.required_links :] * _GRID
        return (merge @ heights.T).T, np.where(tolls > 0.01, np.ceil(tolls) + 1, 0).astype(np.int64)

    def _certified(
        self, heights: Array, tolls: Array, inside: Array, vehicles: int, demand: Array, spare: int
    ) -> tuple[Array, Array] | None:
        """The masks of the bare links and of the tolled cuts, if these heights prove the inequality."""
        network = self._network
        climb = np.zeros(len(network.links), np.int64)
        np.maximum.at(climb, self._link, np.maximum(self._rise @ heights[0], -(self._rise @ heights[1])))
        summits = int((heights[:, inside].min(axis=1) - heights[:, 0]).sum())
        # From here on in Python's integers, in units of 1 / _GRID of a unit of demand.
        load = (vehicles * summits - int(tolls @ self._tight.lower.astype(np.int64))) * network.capacity
        for link in np.flatnonzero(climb[: network.required_links]):
            load -= max(0, int(climb[link]) * network.capacity - int(demand[link]) * _GRID)
        if load <= spare * _GRID:
            return None
        return climb > self._tight.matrix.T @ tolls, tolls > 0


def _merge_into_first(inside: Array) -> Matrix:
    """The matrix, shape (vertices, points), that makes the set point 0 and numbers the others from 1."""
    point = np.where(inside, 0, np.cumsum(~inside))
    return sparse.csr_array((np.ones(len(inside), np.int64), (np.arange(len(inside)), point)))
