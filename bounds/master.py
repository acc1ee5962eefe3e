"""The master program of column generation, for any problem that partitions items into groups.

A column is a group. Beside its cost it has features, such as the stops at each station, whose totals over a plan
are whole numbers that can be bounded, cut and branched on. A `Family` supplies subset-row cuts.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns, Duals, Family, Limit, Pair
from routeproof.bounds.lp import LinearProgram, Rows, affordable
from routeproof.kernels.jit import Array

_USED = 1e-7


class Totals(NamedTuple):
    """What is known of the totals in some best plan."""

    lower: Array
    upper: Array
    padding: Array  # for each feature, the cost of a unit that no group supplies; any that is not negative is valid
    sums: Rows | None = None  # further totals, which follow the features': `matrix @ features - lower`
    prizes: Array | None = None  # with these, the last totals say whether each item is left out, at this cost


def prices_for(first: Columns, dearest_link: float) -> tuple[float, float]:
    """A master's `dear` and `unit`, from the routes of a plan."""
    dear = 4 * float(first.cost.sum() + dearest_link) + 4
    return dear, 2.0 ** math.frexp(dear / 16 / first.members.shape[1])[1]


class Master:
    """The program's columns are the totals, the artificial columns and then the groups.

    Parameters
    ----------
    first
        Some groups to start from.
    dear
        The cost of the artificial columns that keep the program feasible.
    unit, scaled
        As in `LinearProgram`.

    Attributes
    ----------
    optional
        Whether a plan may leave items out.
    """

    def __init__(
        self, family: Family, first: Columns, totals: Totals, *, dear: float, unit: float = 1.0, scaled: bool = True
    ) -> None:
        items, features, count = first.members.shape[1], len(totals.padding), len(totals.lower)
        self._family, self.items, self.unit, self._count = family, items, unit, count
        self._linked = linked = items + features
        self._lower, self._upper = totals.lower.astype(np.float64), totals.upper.astype(np.float64)
        own = sparse.eye_array(linked, format="csr")
        prizes = np.zeros(0) if totals.prizes is None else totals.prizes
        self.optional, sums = len(prizes) > 0, count - features - len(prizes)
        blocks = -own[:, items:], sparse.csr_array((linked, sums)), own[:, : len(prizes)], own, -own
        matrix = sparse.hstack(blocks, format="csr")
        cost = np.concatenate([np.zeros(features + sums), prizes, np.full(2 * linked, dear)])
        cost[count + items : count + linked] = np.minimum(totals.padding, dear)
        self._own = len(cost)
        self._slack = count + np.append(np.arange(items), linked + np.arange(items))
        room = np.append(self._upper, np.full(2 * linked, 2.0 + self._upper.max(initial=0)))
        self.program = LinearProgram(
            cost, np.append(self._lower, np.zeros(2 * linked)), room, unit=unit, primal=True, scaled=scaled
        )
        self.program.add_rows(Rows(matrix, (np.arange(linked) < items).astype(np.float64)), equal=True)
        if totals.sums is not None:
            matrix = sparse.hstack([totals.sums.matrix, -sparse.eye_array(sums)], format="csr")
            self.program.add_rows(Rows(matrix, totals.sums.lower).widened(len(cost)), equal=True)
        self.columns = first.at(np.zeros(0, np.int64))
        self.cuts = family.no_cuts(items)
        self._cut_rows = np.zeros(0, np.int64)
        self._known: set[bytes] = set()
        self._pairs: Sequence[Pair] = ()
        self.add(first)

    @property
    def weights(self) -> Array:
        """How far the solution uses each group."""
        return self.program.values[self._own :]

    @property
    def totals(self) -> Array:
        return self.program.values[: self._count]

    def used(self) -> tuple[Columns, Array]:
        """The groups of the solution, and their weights."""
        used = self.weights > _USED
        return self.columns.at(used), self.weights[used]

    def add(self, columns: Columns) -> int:
        """Add the groups that are new, and count them."""
        keys = {row.tobytes(): index for index, row in enumerate(columns.identity)}
        new = columns.at(np.array([index for key, index in keys.items() if key not in self._known], np.int64))
        if len(new.cost):
            self._known.update(keys)
            entries = np.zeros((len(self.program.rows), len(new.cost)))
            entries[: self.items], entries[self.items : self._linked] = new.members.T, new.features.T
            entries[self._cut_rows] -= self._family.in_cuts(new, self.cuts)
            self.program.add_columns(new.cost, self._room(new, self._pairs), sparse.csr_array(entries))
            self.columns = Columns(*(np.concatenate(parts) for parts in zip(self.columns, new, strict=True)))
        return len(new.cost)

    def box(self, decisions: Sequence[Pair | Limit]) -> tuple[Array, Array]:
        """The bounds of the program's columns under some decisions."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[: self._count], upper[: self._count] = self._lower, self._upper
        for limit in decisions:
            if isinstance(limit, Limit):
                lower[limit.feature] = max(lower[limit.feature], limit.lower)
                upper[limit.feature] = min(upper[limit.feature], limit.upper)
        upper[self._own :] = self._room(self.columns, [d for d in decisions if isinstance(d, Pair)])
        return lower, upper

    def restrict(self, decisions: Sequence[Pair | Limit]) -> Sequence[Pair] | None:
        """Put decisions in force, and return those that pricing must obey. None says that they contradict."""
        lower, upper = self.box(decisions)
        if (lower > upper).any():
            return None
        self._pairs = [decision for decision in decisions if isinstance(decision, Pair)]
        self.program.set_box(lower, upper)
        return self._pairs

    def implied_limits(self, duals: Array, gap: float) -> list[Limit]:
        """Reduced-cost fixing: the limits on totals that hold for plans within `gap` of these duals' bound."""
        reduced = self.program.certificate(duals)[1][: self._count]
        lower, upper = self.program.lower[: self._count], self.program.upper[: self._count]
        moves = affordable(gap, reduced)
        return [
            Limit(total, -np.inf, lower[total] + moves[total])
            if reduced[total] > 0
            else Limit(total, upper[total] - moves[total], np.inf)
            for total in np.flatnonzero((reduced != 0) & (moves < upper - lower)).tolist()
        ]

    def bound_of_totals(self) -> float:
        """A bound from the duals of the rows that hold no group. It needs no pricing, as no cost is negative."""
        duals = self.program.duals.copy()
        duals[: self._linked] = duals[self._cut_rows] = 0
        return self.program.certificate(duals)[0]

    def certify(self, duals: Array) -> float:
        """The program's bound from any duals, as if they were not confined."""
        cost = self.program.cost.copy()
        cost[self._slack] = np.append(duals[: self.items], -duals[: self.items])
        return self.program.certificate(duals, cost)[0]

    def confine(self, centre: Array, width: float) -> None:
        """Keep the items' duals within `width` of `centre`, by the costs of their artificial columns.

        Whatever those cost, the program stays a relaxation.
        """
        self.program.set_costs(self._slack, np.append(centre + width, width - centre))

    @property
    def confined(self) -> bool:
        """Whether the last solution leans on the confinement."""
        return bool(self.program.values[self._slack].max() > _USED)

    def split(self, duals: Array) -> Duals:
        """The program's duals, as pricing takes them. Cuts without a penalty are left out."""
        penalty = duals[self._cut_rows]
        return Duals(
            duals[: self.items], duals[self.items : self._linked], self.cuts[penalty > 0], penalty[penalty > 0]
        )

    def cut_totals(self, rows: Rows) -> None:
        """Add inequalities on the first totals."""
        self.program.add_rows(rows.widened(len(self.program.cost)))

    def add_cuts(self, most: int) -> int:
        """Add up to `most` of the most violated subset-row cuts, on few common items, and count them."""
        columns, weights = self.used()
        cuts = self._family.violated_cuts(columns.at(weights < 1 - _USED), weights[weights < 1 - _USED], most)
        if len(cuts):
            entries = np.hstack([np.zeros((len(cuts), self._own)), -1.0 * self._family.in_cuts(self.columns, cuts)])
            self._cut_rows = np.append(self._cut_rows, len(self.program.rows) + np.arange(len(cuts)))
            self.program.add_rows(Rows(sparse.csr_array(entries), -1.0 * self._family.cut_limits(cuts)))
            self.cuts = np.vstack([self.cuts, cuts])
        return len(cuts)

    def drop_slack_cuts(self) -> None:
        """Of both kinds."""
        dropped = self.program.rows.violation(self.program.values) < -1e-6
        dropped[: self.program.equalities] = False
        if dropped.any():
            self.program.drop_rows(dropped)
            kept = ~dropped[self._cut_rows]
            self.cuts, self._cut_rows = self.cuts[kept], (np.cumsum(~dropped) - 1)[self._cut_rows[kept]]

    def thin_out(self, keep: int) -> None:
        """Forget all but about `keep` groups, those of the least reduced cost."""
        reduced = self.program.certificate()[1][self._own :]
        self.drop(reduced > max(np.partition(reduced, keep)[keep], 1e-6 * self.unit))

    def drop(self, dropped: Array) -> None:
        """Forget the groups where the mask is true."""
        self.program.drop_columns(np.append(np.zeros(self._own, np.bool_), dropped))
        self.columns = self.columns.at(~dropped)
        self._known = {row.tobytes() for row in self.columns.identity}

    def _room(self, columns: Columns, pairs: Sequence[Pair]) -> Array:
        """Upper bounds for groups. They are 2 rather than 1, so that they never take a row's place in the duals."""
        return 2.0 * self._family.permitted(columns, pairs)
