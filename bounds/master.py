"""The master program of column generation, for any problem that partitions items into groups.

A column is a group. Beside its cost it has features, such as the stops at each station, whose totals over a plan
are whole numbers that can be bounded and branched on. Subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger
2008) say that at most one group holds two or more of three items.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import distinct_rows
from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.kernels.jit import Array

_USED = 1e-7
_LEAST_VIOLATION = 0.1
_CUTS_AN_ITEM = 2  # in one round


class Columns(NamedTuple):
    members: Array  # (columns, items) bool
    cost: Array  # (columns,)
    features: Array  # (columns, features)

    def at(self, which: Array) -> "Columns":
        return Columns(*(part[which] for part in self))


class Duals(NamedTuple):
    """A column's reduced cost is its cost, less `item` and `feature` for what it has, plus its cuts' penalties."""

    item: Array
    feature: Array
    cuts: Array  # (cuts, 3) items
    penalty: Array


class Pair(NamedTuple):
    """A decision of Ryan and Foster (1981): two items are in the same group, or in different ones."""

    one: int
    other: int
    together: bool


class Limit(NamedTuple):
    """A decision on the total of a feature."""

    feature: int
    lower: float
    upper: float


class Master:
    """The program's columns are the features' totals, the artificial columns and then the groups.

    Parameters
    ----------
    lower, upper
        Bounds on each feature's total in some best plan.
    padding
        For each feature, the cost of a unit that no group supplies. Any cost that is not negative is valid.
    dear
        The cost of the artificial columns that keep the program feasible.
    """

    def __init__(self, items: int, lower: Array, upper: Array, padding: Array, dear: float) -> None:
        self._items, self._features = items, len(lower)
        self._rows = rows = items + len(lower)
        self._lower, self._upper = lower.astype(np.float64), upper.astype(np.float64)
        unit = sparse.eye_array(rows, format="csr")
        matrix = sparse.hstack([-unit[:, items:], unit, -unit], format="csr")
        cost = np.concatenate(
            [
                np.zeros(len(lower)),
                np.full(items, dear),
                np.minimum(padding, dear),
                np.full(items, dear),
                np.full(len(lower), dear),
            ]
        )
        self._own, self._dear = len(cost), dear
        self._slack = len(lower) + np.append(np.arange(items), rows + np.arange(items))
        room = np.concatenate([self._upper, np.full(self._own - len(lower), 2.0 + self._upper.max(initial=0))])
        self.program = LinearProgram(
            cost, np.append(self._lower, np.zeros(self._own - len(lower))), room, unit=1.0, primal=True
        )
        self.program.add_rows(Rows(matrix, (np.arange(rows) < items).astype(np.float64)), equal=True)
        self.columns = Columns(np.zeros((0, items), np.bool_), np.zeros(0), np.zeros((0, len(lower))))
        self.cuts = np.zeros((0, 3), np.int64)
        self._known: set[bytes] = set()
        self._pairs: Sequence[Pair] = ()

    @property
    def weights(self) -> Array:
        """How far the solution uses each group."""
        return self.program.values[self._own :]

    @property
    def totals(self) -> Array:
        return self.program.values[: self._features]

    def add(self, columns: Columns) -> int:
        """Add the groups that are new, and count them."""
        keys = {row.tobytes(): index for index, row in enumerate(columns.members)}
        new = columns.at(np.array([index for key, index in keys.items() if key not in self._known], np.int64))
        if len(new.cost):
            self._known.update(keys)
            entries = np.vstack([new.members.T, new.features.T, -1.0 * _in_cuts(new.members, self.cuts)])
            self.program.add_columns(new.cost, self._room(new.members, self._pairs), sparse.csr_array(entries))
            self.columns = Columns(*(np.concatenate(parts) for parts in zip(self.columns, new, strict=True)))
        return len(new.cost)

    def box(self, decisions: Sequence[Pair | Limit]) -> tuple[Array, Array]:
        """The bounds of the program's columns under some decisions."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[: self._features], upper[: self._features] = self._lower, self._upper
        for limit in decisions:
            if isinstance(limit, Limit):
                lower[limit.feature] = max(lower[limit.feature], limit.lower)
                upper[limit.feature] = min(upper[limit.feature], limit.upper)
        upper[self._own :] = self._room(self.columns.members, [d for d in decisions if isinstance(d, Pair)])
        return lower, upper

    def restrict(self, decisions: Sequence[Pair | Limit]) -> Sequence[Pair]:
        """Put decisions in force, and return those that pricing must obey."""
        self._pairs = [decision for decision in decisions if isinstance(decision, Pair)]
        self.program.set_box(*self.box(decisions))
        return self._pairs

    def confine(self, centre: Array | None, width: float = 0.0) -> None:
        """Keep the items' duals within `width` of `centre`, by the costs of their artificial columns. None frees them.

        Whatever those cost, the program stays a relaxation.
        """
        costs = np.full(2 * self._items, self._dear) if centre is None else np.append(centre + width, width - centre)
        self.program.set_costs(self._slack, costs)

    @property
    def confined(self) -> bool:
        """Whether the last solution leans on the confinement."""
        return bool(self.program.values[self._slack].max() > _USED)

    def split(self, duals: Array) -> Duals:
        """The program's duals, as pricing takes them. Cuts without a penalty are left out."""
        penalty = duals[self._rows :]
        return Duals(
            duals[: self._items], duals[self._items : self._rows], self.cuts[penalty > 0], penalty[penalty > 0]
        )

    def reduced_costs(self, columns: Columns, duals: Duals) -> Array:
        earned = np.einsum("ci,i->c", columns.members, duals.item) + np.einsum(
            "cf,f->c", columns.features, duals.feature
        )
        return np.asarray(
            columns.cost - earned + np.einsum("kc,k->c", _in_cuts(columns.members, duals.cuts), duals.penalty)
        )

    def togetherness(self) -> Array:
        """For each two items, how far the solution has them in one group."""
        used = self.weights > _USED
        members = self.columns.members[used]
        return np.asarray(np.einsum("ci,cj->ij", members * self.weights[used, None], members))

    def add_cuts(self, most: int) -> int:
        """Add up to `most` of the most violated subset-row cuts, on few common items, and count them."""
        used = (self.weights > _USED) & (self.weights < 1 - _USED)
        members, weights, together = self.columns.members[used], self.weights[used], self.togetherness()
        # Items that are always in the same groups give the same violation, so one stands for all.
        items = distinct_rows(sparse.csr_array(members.T.astype(np.float64)))
        partial = (together[np.ix_(items, items)] > _USED) & (together[np.ix_(items, items)] < 1 - _USED)
        triples = [
            (items[middle], items[one], items[other])
            for middle in range(len(items))
            for one, other in itertools.combinations(np.flatnonzero(partial[middle]).tolist(), 2)
            if middle < one or not partial[one, other]
        ]
        cuts = np.sort(np.array(triples, np.int64).reshape(-1, 3), axis=1)
        a, b, c = cuts.T
        cuts = cuts[together[a, b] + together[b, c] + together[a, c] > 1 + _LEAST_VIOLATION]
        violation = np.einsum("kc,c->k", _in_cuts(members, cuts), weights) - 1
        uses, chosen = np.zeros(self._items, np.int64), list[int]()
        for index in np.argsort(-violation, kind="stable")[: min(50 * most, (violation > _LEAST_VIOLATION).sum())]:
            if len(chosen) < most and uses[cuts[index]].max() < _CUTS_AN_ITEM:
                uses[cuts[index]] += 1
                chosen.append(index)
        if chosen:
            entries = np.hstack(
                [np.zeros((len(chosen), self._own)), -1.0 * _in_cuts(self.columns.members, cuts[chosen])]
            )
            self.program.add_rows(Rows(sparse.csr_array(entries), np.full(len(chosen), -1.0)))
            self.cuts = np.vstack([self.cuts, cuts[chosen]])
        return len(chosen)

    def drop_cuts(self, dropped: Array) -> None:
        if dropped.any():
            self.program.drop_rows(np.append(np.zeros(self._rows, np.bool_), dropped))
            self.cuts = self.cuts[~dropped]

    def slack_cuts(self) -> Array:
        return self.program.rows.violation(self.program.values)[self._rows :] < -1e-6

    def thin_out(self, keep: int) -> None:
        """Forget all but about `keep` groups, those of the least reduced cost."""
        reduced = self.program.certificate()[1][self._own :]
        dropped = reduced > max(np.partition(reduced, keep)[keep], 1e-6)
        self.program.drop_columns(np.append(np.zeros(self._own, np.bool_), dropped))
        self.columns = self.columns.at(~dropped)
        self._known = {row.tobytes() for row in self.columns.members}

    @staticmethod
    def _room(members: Array, pairs: Sequence[Pair]) -> Array:
        """Upper bounds for groups. They are 2 rather than 1, so that they never take a row's place in the duals."""
        room = np.full(len(members), 2.0)
        for one, other, together in pairs:
            room[members[:, one] != members[:, other] if together else members[:, one] & members[:, other]] = 0
        return room


def _in_cuts(members: Array, cuts: Array) -> Array:
    """Whether each group holds two or more items of each cut, shape (cuts, groups)."""
    a, b, c = (members.T[items] for items in cuts.T)
    return np.asarray((a & b) | (c & (a | b)))
