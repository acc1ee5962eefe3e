"""Cuts over the complete graph: writing them over some of its edges, and pricing all the others.

With n sites, a cut is a sparse row over 2n + n^2 columns. Column v says that site v is in the cut's set S, and
the cut then has the term x(edges that leave S). Column n + v is the coefficient of y(v), and column
2n + un + v that of the edge u-v, for u < v. A set entry of `INNER` asks for the equal term
2 y(S) - 2 x(edges inside S), which is sparser for a small set.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, inline, kernel
from routeproof.kernels.orienteering.space import Space, shorter_way
from routeproof.kernels.paths import Adjacency

OUTER, INNER = 1.0, 2.0
FREE, IN_PROGRAM, DEAD = range(3)


class Sparse(NamedTuple):
    """A matrix by rows."""

    offsets: Array
    columns: Array
    values: Array


class Prices(NamedTuple):
    """Duals, arranged so that an edge u-v has the reduced cost

    length * d(u, v) - site[u] - site[v] - pairs[u, v] + 2 * (the values of the sets that hold both).
    """

    length: float
    site: Array  # (sites,)
    pairs: Sparse  # (sites, sites)
    sets_of: Sparse  # (sites, sets), with each set's dual as the value
    members: Sparse  # (sets, sites)


@inline
def _put(row: Sparse, slot: Array, start: Integer, end: Integer, column: Integer, value: float) -> Integer:
    """Add to an entry of the row that is being written from `start`, and return where the row ends."""
    if start <= slot[column] < end and row.columns[slot[column]] == column:
        row.values[slot[column]] += value
        return end
    slot[column], row.columns[end], row.values[end] = end, column, value
    return end + 1


@kernel
def write_cuts(cuts: Sparse, graph: Adjacency, choose: bool, mark: Array, slot: Array, rows: Sparse) -> None:
    """Write `cuts` into `rows`, over the sites and then the edges of `graph`.

    With `choose`, each set first gets its sparser form. `mark`, shape (sites,), starts as -1, and `slot` has an
    entry for each column of `rows`.
    """
    sites, end = len(mark), np.int64(0)
    for cut in range(len(cuts.offsets) - 1):
        start, low, high = end, cuts.offsets[cut], cuts.offsets[cut + 1]
        for entry in range(low, high):
            if cuts.columns[entry] < sites:
                mark[cuts.columns[entry]] = cut
        saving = 0.0
        for entry in range(low, high if choose else low):
            site = cuts.columns[entry]
            if site < sites:
                saving -= 1
                for arc in range(graph.offsets[site], graph.offsets[site + 1]):
                    saving += -0.5 if mark[graph.target[arc]] == cut else 1.0
        for entry in range(low, high):
            column = np.int64(cuts.columns[entry])
            if column >= 2 * sites:
                one, other = divmod(column - 2 * sites, sites)
                for arc in range(graph.offsets[one], graph.offsets[one + 1]):
                    if graph.target[arc] == other:
                        end = _put(rows, slot, start, end, sites + graph.link[arc], cuts.values[entry])
            elif column >= sites:
                end = _put(rows, slot, start, end, column - sites, cuts.values[entry])
            else:
                if choose:
                    cuts.values[entry] = INNER if saving > 0 else OUTER
                inner = cuts.values[entry] == INNER
                if inner:
                    end = _put(rows, slot, start, end, column, 2.0)
                for arc in range(graph.offsets[column], graph.offsets[column + 1]):
                    if (mark[graph.target[arc]] == cut) == inner:  # an inner edge is met from both ends
                        end = _put(rows, slot, start, end, sites + graph.link[arc], -1.0 if inner else 1.0)
        rows.offsets[cut + 1] = end


@kernel
def price_edges(
    space: Space,
    prices: Prices,
    state: Array,
    dead_above: float,
    start: int,
    stop: int,
    row: Array,
    best: Array,
    costs: Array,
) -> tuple[float, int]:
    """Price the `FREE` edges u-v, u < v, for u from `start` to `stop`. Return the sum of the negative reduced
    costs, and how many edges are still free.

    Edges above `dead_above` become `DEAD` in `state`, shape (sites, sites). Each u gets its most negative
    partner in `best`, and that edge's reduced cost in `costs`. `row`, shape (sites,), is working memory.
    """
    shortfall, free = 0.0, 0
    for one in range(start, stop):
        for other in range(one + 1, len(row)):
            row[other] = -prices.site[one] - prices.site[other]
        for entry in range(prices.pairs.offsets[one], prices.pairs.offsets[one + 1]):
            row[prices.pairs.columns[entry]] -= prices.pairs.values[entry]
        for entry in range(prices.sets_of.offsets[one], prices.sets_of.offsets[one + 1]):
            chosen, twice = prices.sets_of.columns[entry], 2 * prices.sets_of.values[entry]
            for member in range(prices.members.offsets[chosen], prices.members.offsets[chosen + 1]):
                row[prices.members.columns[member]] += twice
        costs[one] = 0.0
        for other in range(one + 1, len(row)):
            if state[one, other] == FREE:
                reduced = row[other] + prices.length * shorter_way(space, np.uint32(one), np.uint32(other))
                if reduced > dead_above:
                    state[one, other] = DEAD
                    continue
                free += 1
                if reduced < 0:
                    shortfall += reduced
                    if reduced < costs[one]:
                        best[one], costs[one] = other, reduced
    return shortfall, free


@kernel
def kill_far_edges(space: Space, reach: Array, budget: float, state: Array, start: int, stop: int) -> None:
    """Mark as `DEAD` the edges that no tour within `budget` can use. `reach` is the distance from the depot."""
    for one in range(start, stop):
        for other in range(one + 1, len(reach)):
            if reach[one] + shorter_way(space, np.uint32(one), np.uint32(other)) + reach[other] > budget:
                state[one, other] = DEAD
