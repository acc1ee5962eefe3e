"""Logical, subtour and connectivity cuts (Kobeaga 2021, sections 3.4 and 4.4.1)."""

from collections.abc import Generator

import numpy as np

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Rows
from routeproof.bounds.orienteering.cuts import Support, edge_column, make_cuts, set_terms, site_column
from routeproof.bounds.vertex_sets import components, light_cuts
from routeproof.kernels.cuts import cut_off_in_turn, new_flow
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.shrinking import C1, C2, S1, S2, grow_from_depot, shrink
from routeproof.kernels.paths import adjacency

SHRINKING = {"none": 0, "C1": C1, "C1C2": C1 | C2, "S1": S1, "S1S2": S1 | S2}
_MOST_CELLS = 3_000_000  # sets times sites in one round
_HONG_SLICE = 300
_SIDING_ROUNDS = 4
_GROWN_SETS = 3
_MOST_AVERAGED = 16  # a power of two, so that the coefficients are exact


def logical_cuts(support: Support) -> Rows:
    """An edge is used no more than either of its ends is visited: (4.1e)."""
    edges, sites = support.edges, support.edges.sites
    ends = np.stack([edges.tail, edges.head])
    side, edge = np.nonzero(support.x > support.y[ends] + VIOLATED)
    cut = np.arange(len(edge))
    used = (cut, edge_column(sites, edges.tail[edge], edges.head[edge]), -1.0)
    return make_cuts(sites, np.zeros(len(cut)), (cut, site_column(sites, ends[side, edge]), 1.0), used)


def shrunk_groups(support: Support, rules: int) -> Array:
    """A group number for each site. The depot alone has 0, and a site that is not visited has -1."""
    sites = support.edges.sites
    head = np.arange(sites)
    shrink(
        support.edges.graph,
        support.x,
        support.y.copy(),
        rules,
        head,
        np.full(sites, -1),
        np.zeros((3, sites)),
    )
    visited = np.diff(support.edges.graph.offsets) > 0
    visited[0] = True
    group = np.full(sites, -1)
    group[visited] = np.unique(head[visited], return_inverse=True)[1]
    return group


class SubtourSeparator:
    """Finds sets of sites that the solution enters too little, and makes the stronger cut of each.

    Parameters
    ----------
    target
        The least score of a tour that is still of interest. Connectivity cuts hold only for such tours.
    """

    def __init__(self, support: Support, scores: Array, neighbours: Array, target: float, rules: int) -> None:
        self._support, self._scores, self._target = support, scores, target * (1 - 1e-12)
        self.group = group = shrunk_groups(support, rules)
        self._count = int(group.max()) + 1
        tail, head = group[support.edges.tail], group[support.edges.head]
        self._tail, self._head, self._x = tail[tail != head], head[tail != head], support.x[tail != head]
        self._peak = np.zeros(self._count)
        np.maximum.at(self._peak, group[group >= 0], support.y[group >= 0])
        # A site that is not visited sides with its nearest visited one. Otherwise the next solution would
        # slip round the cut through it, and the cut would have more edges.
        side = group.copy()
        for _ in range(_SIDING_ROUNDS):
            loose = np.flatnonzero(side < 0)
            near = side[neighbours[loose]]
            side[loose] = near[np.arange(len(loose)), np.argmax(near >= 0, axis=1)]
        self._side = np.maximum(side, 0)

    def by_components(self) -> Rows:
        part = components(self._count, self._tail, self._head)
        others = np.setdiff1d(part, part[:1])[: _MOST_CELLS // self._count]
        return self._cuts(np.vstack([part == others[:, None], part != part[0]]))

    def by_hong(self) -> Generator[None, None, Rows]:
        """Exact: the dynamic Hong algorithm, which merges each source into the depot's group (rule S3)."""
        count, weight = self._count, np.concatenate([self._x, np.zeros(self._count - 1)])
        tail, head = (
            np.append(self._tail, np.arange(1, count)),
            np.append(self._head, np.zeros(count - 1, int)),
        )
        flow, sources = (
            new_flow(count, tail, head, weight, weight),
            1 + np.argsort(-self._peak[1:], kind="stable"),
        )
        found = [np.zeros((0, count), np.uint8)]
        for start in range(0, len(sources), _HONG_SLICE):
            if start:
                yield
            batch = sources[start : start + _HONG_SLICE]
            sets, values = np.zeros((len(batch), count), np.uint8), np.zeros(len(batch))
            cut_off_in_turn(flow, batch, 2 - VIOLATED, sets, values)
            found.append(sets[values < 2 - VIOLATED])
        return self._cuts(np.vstack(found) > 0)

    def by_gomory_hu(self) -> Generator[None, None, Rows]:
        """Exact: the extended Padberg-Grötschel algorithm."""
        sets = (yield from light_cuts(self._count, self._tail, self._head, self._x, 2 - VIOLATED)).toarray() > 0
        return self._cuts(sets ^ sets[:, :1])

    def by_growth(self) -> Rows:
        """Connectivity cuts from sets that grow from the depot until they could hold a tour of interest."""
        count, visited = self._count, self.group >= 0
        graph = adjacency(count, self._tail, self._head, np.ones(len(self._x), np.bool_))
        degree = np.bincount(np.append(self._tail, self._head), np.tile(self._x, 2), count).astype(np.float64)
        score = np.bincount(self.group[visited], self._scores[visited], count)
        order, cuts = np.zeros(count, np.int64), np.zeros(count)
        size = grow_from_depot(graph, self._x, score, self._target, degree, order, cuts)
        rank = np.full(count, count)
        rank[order[:size]] = np.arange(size)
        return self._cuts(rank > np.argsort(cuts[:size], kind="stable")[:_GROWN_SETS, None])

    def _cuts(self, sets: Array) -> Rows:
        """The violated cuts of sets of groups without the depot, shape (sets, groups)."""
        y, sites = self._support.y, len(self._scores)
        crossing = _weigh(sets[:, self._tail] != sets[:, self._head], self._x)
        peak = (sets * self._peak).max(axis=1, initial=0)
        score = np.bincount(self.group[self.group >= 0], self._scores[self.group >= 0], self._count)
        poor = _weigh(~sets, score) < self._target  # the depot's side alone cannot hold a tour of interest
        violation = np.where(poor, 2, 2 * peak) - crossing
        chosen = np.argsort(-violation, kind="stable")[: min((violation > VIOLATED).sum(), _MOST_CELLS // sites)]
        sets, poor, peak = sets[chosen], poor[chosen], peak[chosen]
        masks = sets[:, self._side]
        for row in np.flatnonzero(poor):
            # Unvisited sites leave the depot's side, the best first, until that side is poor again.
            excess = self._scores[~masks[row]].sum() - self._target
            if excess >= 0:
                loose = np.flatnonzero(~masks[row] & (self.group < 0))
                loose = loose[np.argsort(-self._scores[loose], kind="stable")]
                masks[row, loose[: np.searchsorted(np.cumsum(self._scores[loose]), excess, "right") + 1]] = True
        poor &= _weigh(~masks, self._scores) < self._target
        # Any site of the set gives a subtour cut. The mean over several of the highest is harder to evade.
        tops = masks & (y >= peak[:, None] - 1e-7) & ~poor[:, None]
        rank = np.cumsum(tops, axis=1)
        many = 2 ** np.floor(np.log2(np.clip(rank[:, -1], 1, _MOST_AVERAGED)))
        cut, site = np.nonzero(tops & (rank <= many[:, None]))
        return make_cuts(sites, 2.0 * poor, set_terms(masks), (cut, site_column(sites, site), -2 / many[cut]))


def _weigh(masks: Array, values: Array) -> Array:
    """`masks @ values`, without BLAS, whose threads would use more cores than the solve was given."""
    return np.asarray(np.einsum("ij,j->i", masks, values))
