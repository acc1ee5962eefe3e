"""The LP relaxation (4.1) of Kobeaga (2021) on a few edges, with pricing for all the others.

It minimises the negated score. Its columns are the sites and then the edges, and its rows are the degree
equations, the budget and the cuts. An asymmetric problem is relaxed to the shorter way along each edge.
"""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import CutPool
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.orienteering.cuts import Edges, Support, cut_columns, edge_column, plain
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.cut_rows import (
    DEAD,
    FREE,
    IN_PROGRAM,
    OUTER,
    Prices,
    kill_far_edges,
    price_edges,
)
from routeproof.kernels.orienteering.site_data import SiteData

_SLICE_PAIRS = 3_000_000
_FIRST_NEIGHBOURS = 5
_FEW_SITES = 400
_KEPT_EDGES = 3  # for each site, when the program is thinned out


class Decision(NamedTuple):
    """The site or edge with this column of a cut has this value."""

    column: int
    value: int


class Pricing(NamedTuple):
    """What the duals say about the complete graph."""

    bound: float
    reduced: Array  # of the program's columns
    wanted: Edges  # edges that would lower the program's value


class TourModel:
    """The LP relaxation of a tour, on the edges priced in so far. Run `build` before use.

    Attributes
    ----------
    support
        The last optimal solution.
    """

    def __init__(self, site_data: SiteData, reach: Array) -> None:
        self.site_data, self._reach, self._sites = site_data, reach, site_data.sites
        sites, none = site_data.sites, np.zeros(0, np.int64)
        self._state = np.zeros((sites, sites), np.uint8)
        self._free = sites * sites
        self._site_lower = site_data.forced.astype(np.float64)
        self._site_upper = (2 * reach <= site_data.relaxed_budget).astype(np.float64)
        self.edges = Edges(sites, none, none)
        self.support = Support(self.edges, np.zeros(0), self._site_lower)
        # Lengths are counted in about a site's share of the budget. A power of two loses nothing.
        self._unit = math.ldexp(1.0, max(-1000, math.frexp(site_data.relaxed_budget / sites)[1]))
        self.program = LinearProgram(
            -site_data.space.scores, self._site_lower.copy(), self._site_upper.copy(), steepest=sites <= _FEW_SITES
        )
        self.program.add_rows(Rows(-2 * sparse.eye_array(sites, format="csr"), np.zeros(sites)), equal=True)
        self.program.add_rows(Rows(sparse.csr_array((1, sites)), np.array([-site_data.relaxed_budget / self._unit])))
        self.pool = CutPool(
            self.program,
            patience=3,
            columns=cut_columns(sites),
            express=lambda cuts: self.edges.write(cuts, choose=True),
            violation=lambda cuts: self.support.violation(cuts),
        )

    def build(self, tour: Array) -> Steps:
        """Rule out the edges that are out of reach, and start with the shortest and those of a tour."""
        site_data = self.site_data
        for start, stop in self._slices():
            kill_far_edges(site_data.space, self._reach, site_data.relaxed_budget, self._state, start, stop)
            yield
        near = site_data.space.neighbours[:, :_FIRST_NEIGHBOURS]
        one = np.concatenate([np.repeat(np.arange(self._sites), near.shape[1]), tour])
        other = np.concatenate([near.ravel(), np.roll(tour, 1)])
        tail, head = np.divmod(np.unique(edge_column(self._sites, one, other)) - 2 * self._sites, self._sites)
        self.add_edges(Edges(self._sites, tail, head)[(tail < head) & (self._state[tail, head] == FREE)])

    def add_edges(self, new: Edges) -> None:
        lengths = sparse.csr_array(-self.site_data.shorter_ways(new.tail, new.head)[None, :] / self._unit)
        in_cuts = new.write(self.pool.active).matrix[:, self._sites :]
        count = len(new.tail)
        self.program.add_columns(
            np.zeros(count), np.ones(count), sparse.vstack([new.incidence, lengths, in_cuts], format="csr")
        )
        self._state[new.tail, new.head] = IN_PROGRAM
        self.edges = Edges(self._sites, np.append(self.edges.tail, new.tail), np.append(self.edges.head, new.head))

    def solve(self, cutoff: float) -> Steps:
        yield from self.program.solve(cutoff)
        if self.program.optimal:
            y, x = np.split(self.program.values, [self._sites])
            self.support = Support(self.edges[x > 1e-9], x[x > 1e-9], y)
            self.pool.age()

    def box(self, decisions: Sequence[Decision]) -> tuple[Array, Array] | None:
        """The bounds of the program's columns under some decisions. None if they contradict what is fixed."""
        edges, columns = len(self.edges.tail), self.columns()
        lower, upper = (
            np.append(self._site_lower, np.zeros(edges)),
            np.append(self._site_upper, np.ones(edges)),
        )
        for column, value in decisions:
            at = np.flatnonzero(columns == column)  # an edge that has left the program since is dead
            if (value and not len(at)) or (value < lower[at]).any() or (value > upper[at]).any():
                return None
            lower[at] = upper[at] = value
        return lower, upper

    def columns(self) -> Array:
        """For each column of the program, the column that it has in a cut."""
        return np.append(
            self._sites + np.arange(self._sites), edge_column(self._sites, self.edges.tail, self.edges.head)
        )

    def price(self, dead_above: float = math.inf) -> Generator[None, None, Pricing]:
        """Extend the program's bound to the complete graph, whatever the duals: (4.22).

        Edges outside the program whose reduced cost is above `dead_above` are ruled out for good.
        """
        bound, reduced = self.program.certificate()
        sites = self._sites
        best, costs = np.zeros(sites, np.int64), np.zeros(sites)
        if self._free:
            prices, error = self._prices()
            shortfall, self._free = 0.0, 0
            for start, stop in self._slices():
                if start:
                    yield
                part, free = price_edges(
                    self.site_data.space,
                    prices,
                    self._state,
                    dead_above + error,
                    start,
                    stop,
                    np.zeros(sites),
                    best,
                    costs,
                )
                shortfall, self._free = shortfall + part, self._free + free
            # A tour has at most two edges at a site, and each may have been priced a rounding error too high.
            least = max(shortfall, 2 * float(costs.sum()))
            bound += least * (1 + 1e-9) - error * sites
            costs[costs > -1e3 * error] = 0
        tail = np.flatnonzero(costs)
        return Pricing(bound, reduced, Edges(sites, tail, best[tail]))

    def fix(self, pricing: Pricing, cutoff: float) -> Steps:
        """Reduced-cost fixing: rule out what would lift the bound above `cutoff`. No decision may be in force."""
        room = (cutoff - pricing.bound) + 1e-12 * abs(cutoff)
        yield from self.price(room)
        sites, edges = np.split(pricing.reduced, [self._sites])
        undecided = self._site_lower < self._site_upper
        self._site_upper[undecided & (sites > room)] = 0
        self._site_lower[undecided & (-sites > room)] = 1
        gone = self._site_upper == 0
        self._state[gone] = self._state[:, gone] = DEAD
        dead = (edges > room) | gone[self.edges.tail] | gone[self.edges.head]
        self._drop_edges(dead, DEAD)
        self.program.set_box(*self.box(()) or ())

    def thin_out(self, pricing: Pricing) -> None:
        """Return the dearest edges to pricing, if there are many. No node may have branched on an edge yet."""
        reduced, keep = pricing.reduced[self._sites :], _KEPT_EDGES * self._sites
        if len(reduced) > 1.5 * keep:
            self._drop_edges(reduced > max(np.partition(reduced, keep)[keep], 1e-9), FREE)
            self._free = self._sites**2

    def _drop_edges(self, dropped: Array, state: int) -> None:
        if dropped.any():
            self._state[self.edges.tail[dropped], self.edges.head[dropped]] = state
            self.program.drop_columns(np.append(np.zeros(self._sites, np.bool_), dropped))
            self.edges = self.edges[~dropped]

    def _prices(self) -> tuple[Prices, float]:
        """The duals for the pricing kernel, and a limit on the rounding error of any reduced cost."""
        sites, duals = self._sites, self.program.duals
        cuts, of_cuts = self.pool.active.matrix, duals[sites + 1 :]
        cut = np.repeat(np.arange(len(of_cuts)), np.diff(cuts.indptr))
        in_set, on_pair = (
            (of_cuts[cut] != 0) & (cuts.indices < sites),
            (of_cuts[cut] != 0) & (cuts.indices >= 2 * sites),
        )
        member, dual = cuts.indices[in_set], of_cuts[cut[in_set]]
        members = sparse.csr_array((dual, (cut[in_set], member)), (len(of_cuts), sites))
        site = duals[:sites] + np.bincount(member, dual * (cuts.data[in_set] == OUTER), sites)
        terms = cuts.data[on_pair] * of_cuts[cut[on_pair]]
        pairs: Matrix = sparse.csr_array((terms, np.divmod(cuts.indices[on_pair] - 2 * sites, sites)), (sites, sites))
        length = float(duals[sites]) / self._unit
        # Only edges whose length term is no larger than the other terms can come out near zero.
        size = 2 * np.abs(duals[:sites]).max() + 6 * of_cuts.sum()
        error = 2.0**-52 * (3 * np.count_nonzero(of_cuts) + 8) * 2 * size
        return Prices(length, site, plain(pairs), plain(members.T.tocsr()), plain(members)), float(error)

    def _slices(self) -> list[tuple[int, int]]:
        rows = max(1, _SLICE_PAIRS // self._sites)
        return [(start, min(self._sites, start + rows)) for start in range(0, self._sites, rows)]
