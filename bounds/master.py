"""The master program of column generation, for any problem that partitions items into groups.

A column is a group. Beside its cost it has features, such as the stops at each station, whose totals over a plan
are whole numbers that can be bounded, cut and branched on. A `Family` supplies cuts on the groups themselves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns, Duals, Family, Limit, Pair
from routeproof.bounds.lp import Rows, affordable
from routeproof.bounds.master_lp import MasterLp
from routeproof.kernels.jit import Array

_USED = 1e-6
_EPSILON = 2.0**-52


class Totals(NamedTuple):
    """What is known of the totals in some best plan. None is negative."""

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
    """The program, and what its parts stand for.

    Its resources are the items, the features and the family's cuts on groups. Its rows are the items, the totals, and
    then the cuts on totals and on groups. Its columns are the items that are left out, the artificial columns, of which
    the last eases all cuts on groups, and then the groups.

    Parameters
    ----------
    first
        Some groups to start from.
    dear
        The cost of the artificial columns that keep the program feasible.
    unit
        As in `MasterLp`.

    Attributes
    ----------
    optional
        Whether a plan may leave items out.
    """

    def __init__(self, family: Family, first: Columns, totals: Totals, *, dear: float, unit: float = 1.0) -> None:
        items, features = first.members.shape[1], len(totals.padding)
        self._family, self.items, self.unit, self._linked = family, items, unit, (linked := items + features)
        self._prizes = prizes = np.zeros(0) if totals.prizes is None else totals.prizes
        sums = Rows.empty(features) if totals.sums is None else totals.sums
        self.optional, self._first_cut = len(prizes) > 0, linked + len(sums)
        self._offset = np.concatenate([np.zeros(features), sums.lower, 0 * prizes])  # a variable less its total
        self._widest = self._box = totals.lower.astype(np.float64), totals.upper.astype(np.float64)
        self.program = program = MasterLp(linked, unit)
        program.add_rows(sparse.eye_array(linked, format="csr"), np.ones(linked), np.ones(linked))
        self.cut_totals(sums)
        own, cost = np.eye(linked, dtype=np.int8), np.full(2 * linked + 1, dear)
        cost[items:linked] = self._padding = np.minimum(totals.padding, dear)
        self._own = len(prizes) + len(cost)
        self._slack = len(prizes) + np.append(np.arange(items), linked + np.arange(items))
        uses = np.vstack([own[: len(prizes)], own, -own, 0 * own[:1]])
        program.add_columns(np.append(prizes, cost), np.full(self._own, np.inf), uses)
        self.columns = first.at(np.zeros(0, np.int64))
        self.cuts = family.no_cuts(items)
        self._cut_rows = np.zeros(0, np.int64)
        self._known: set[bytes] = set()
        self._pairs: Sequence[Pair] = ()
        self.add(first)
        self.restrict(())

    @property
    def weights(self) -> Array:
        """How far the solution uses each group."""
        return self.program.values[self.program.rows + self._own :]

    @property
    def totals(self) -> Array:
        """An artificial column can take one below 0."""
        return np.asarray(self.program.values[self._total_variables] - self._offset)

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
            uses = np.hstack([new.members, new.features, self._family.in_cuts(new, self.cuts).T])
            self.program.add_columns(new.cost, self._room(new, self._pairs), uses)
            self.columns = Columns(*(np.concatenate(parts) for parts in zip(self.columns, new, strict=True)))
        return len(new.cost)

    def restrict(self, decisions: Sequence[Pair | Limit]) -> Sequence[Pair] | None:
        """Put decisions in force, and return those that pricing must obey. None says that they contradict."""
        box = _narrowed(self._widest, decisions)
        if (box[0] > box[1]).any():
            return None
        self._box, self._pairs = box, [decision for decision in decisions if isinstance(decision, Pair)]
        self.program.lower[:], self.program.upper[:] = self._bounds(box, self._pairs)
        return self._pairs

    def estimates(self, decisions: Sequence[Pair | Limit], pivots: int) -> list[float]:
        """The value after some pivots with each of these further decisions. These are no bounds."""
        pairs = ([*self._pairs, own] if isinstance(own, Pair) else None for own in decisions)
        boxes = (_narrowed(self._box, [own]) for own in decisions)
        return self.program.estimates(list(map(self._bounds, boxes, pairs)), pivots)

    def certify(self, duals: Array) -> float:
        """From any duals, a value that no plan is below, if no group has a negative reduced cost at `split(duals)`.

        A plan's cost is its groups' reduced costs, plus each row's dual times the row's value, and that value is within
        its bounds (Neumaier and Shcherbina 2004). A plan may have padding, and no other artificial column. Rounding
        errors count against the bound.
        """
        program, features = self.program, slice(self.items, self._linked)
        lower, upper, total = program.lower.copy(), program.upper.copy(), self._total_variables
        lower[total], upper[total] = (side + self._offset for side in self._box)
        rates = np.append(duals, self._prizes - duals[: len(self._prizes)])
        own = np.flatnonzero(rates)
        parts = rates[own] * np.where(rates[own] > 0, lower[own], upper[own])
        excess = np.maximum(program.prices(duals)[features] - self._padding, 0)
        losses = (2 * (program.price_errors(duals)[features] + excess)) * self._box[1][: len(excess)]
        return math.fsum(parts.tolist()) - 4 * _EPSILON * float(np.abs(parts).sum()) - float(losses.sum())

    def implied_limits(self, duals: Array, gap: float) -> list[Limit]:
        """Reduced-cost fixing: the limits on totals that hold for plans within `gap` of these duals' bound."""
        rates = np.append(duals[self.items : self._first_cut], self._prizes - duals[: len(self._prizes)])
        (lower, upper), moves = self._box, affordable(gap, rates)
        return [
            Limit(total, -np.inf, lower[total] + moves[total])
            if rates[total] > 0
            else Limit(total, upper[total] - moves[total], np.inf)
            for total in np.flatnonzero((rates != 0) & (moves < upper - lower)).tolist()
        ]

    def is_infeasible(self) -> bool:
        """Whether the last solve has proved that no totals keep their limits and cuts. That needs no pricing."""
        ray, features = self.program.ray.copy(), slice(self.items, self._linked)
        ray[: self._linked] = ray[self._cut_rows] = 0
        ray[features] = -self.program.prices(ray)[features]
        left = np.abs(self.program.prices(ray)[features]) * self._box[1][: len(self._padding)]
        return not self.optional and self.certify(ray) > 2 * float(left.sum())

    def confine(self, centre: Array, width: float) -> None:
        """Keep the items' duals within `width` of `centre`, by the costs of their artificial columns.

        Whatever those cost, the program stays a relaxation.
        """
        self.program.set_costs(self._slack, np.append(centre + width, width - centre))

    @property
    def confined(self) -> bool:
        """Whether the last solution leans on the confinement."""
        return bool(self.program.values[self.program.rows + self._slack].max() > _USED)

    def split(self, duals: Array) -> Duals:
        """The program's duals, as pricing takes them. Cuts without a penalty are left out."""
        prices, penalty = self.program.prices(duals), -duals[self._cut_rows]
        item, feature = prices[: self.items], prices[self.items : self._linked]
        return Duals(item, feature, self.cuts[penalty > 0], penalty[penalty > 0])

    def cut_totals(self, rows: Rows) -> None:
        """Add inequalities on the totals of the first features."""
        entries = rows.matrix.data, rows.matrix.indices + self.items, rows.matrix.indptr
        matrix = sparse.csr_array(entries, (len(rows), self._linked))
        self.program.add_rows(matrix, rows.lower, np.full(len(rows), np.inf))

    def fractional(self) -> tuple[Columns, Array]:
        """As `used`, without the groups that are used in full."""
        partly = (self.weights > _USED) & (self.weights < 1 - _USED)
        return self.columns.at(partly), self.weights[partly]

    def add_cuts(self, cuts: Array) -> int:
        """Add some of the family's cuts on groups, and count them."""
        program = self.program
        if count := len(cuts):
            uses = np.pad(self._family.in_cuts(self.columns, cuts).T.astype(np.float32), ((self._own, 0), (0, 0)))
            uses[self._own - 1] = -1
            program.add_resources(uses)
            first, self._cut_rows = (
                self._linked + len(self.cuts),
                np.append(self._cut_rows, program.rows + np.arange(count)),
            )
            matrix = sparse.eye_array(count, first + count, k=first, format="csr")
            program.add_rows(matrix, np.full(count, -np.inf), 1.0 * self._family.cut_limits(cuts))
            self.cuts = np.vstack([self.cuts, cuts])
        return count

    def drop_slack_cuts(self, *, unpriced: bool = False) -> None:
        """Of both kinds, and if asked also the cuts on groups that are tight but `unpriced`."""
        program = self.program
        dropped = np.minimum(program.values - program.lower, program.upper - program.values) > _USED
        dropped[self._cut_rows] |= unpriced & (program.duals[self._cut_rows] == 0)
        dropped[: self._first_cut] = dropped[program.rows :] = False
        if dropped.any():
            program.drop(dropped)
            gone = dropped[self._cut_rows]
            self.cuts, self._cut_rows = self.cuts[~gone], (np.cumsum(~dropped) - 1)[self._cut_rows[~gone]]
            if gone.any():
                program.drop_resources(np.append(np.zeros(self._linked, np.bool_), gone))

    def thin_out(self, keep: int) -> None:
        """Forget all but about `keep` groups, those of the least reduced cost, if there are twice as many."""
        if len(self.columns.cost) > 2 * keep:
            reduced = self.program.reduced_costs()[self._own :]
            self.drop(reduced > max(np.partition(reduced, keep)[keep], 1e-6 * self.unit))

    def drop(self, dropped: Array) -> None:
        """Forget the groups where the mask is true."""
        self.program.drop(np.append(np.zeros(self.program.rows + self._own, np.bool_), dropped))
        self.columns = self.columns.at(~dropped)
        self._known = {row.tobytes() for row in self.columns.identity}

    @property
    def _total_variables(self) -> Array:
        return np.append(np.arange(self.items, self._first_cut), self.program.rows + np.arange(len(self._prizes)))

    def _bounds(self, box: tuple[Array, Array], pairs: Sequence[Pair] | None) -> tuple[Array, Array]:
        """Of the program's variables, for a box of the totals. Without `pairs`, those of the groups stay.

        The groups keep a total from falling below 0 anyway. Its row is not let bind there, since its dual would
        only make more groups look tempting.
        """
        program, total = self.program, self._total_variables
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[total], upper[total] = (side + self._offset for side in box)
        rows = lower[self.items : self._first_cut]
        rows[(rows == 0) & (self._widest[0][: len(rows)] == 0)] = -1
        if pairs is not None:
            upper[program.rows + self._own :] = self._room(self.columns, pairs)
        return lower, upper

    def _room(self, columns: Columns, pairs: Sequence[Pair]) -> Array:
        """Upper bounds for groups. They are 2 rather than 1, so that they never take a row's place in the duals."""
        return 2.0 * self._family.permitted(columns, pairs)


def _narrowed(box: tuple[Array, Array], decisions: Sequence[Pair | Limit]) -> tuple[Array, Array]:
    lower, upper = box[0].copy(), box[1].copy()
    for limit in decisions:
        if isinstance(limit, Limit):
            lower[limit.feature] = max(lower[limit.feature], limit.lower)
            upper[limit.feature] = min(upper[limit.feature], limit.upper)
    return lower, upper
