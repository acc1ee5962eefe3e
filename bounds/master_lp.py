"""The linear program of a master, on our own simplex method.

Column generation solves it thousands of times, for some dozens of pivots each, and few of its rows are tight. There a
general solver spends most of its time on setting up and on the slack rows.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix
from routeproof.engine.workers import Steps, finish
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.rng import new_rng
from routeproof.kernels.simplex import INFEASIBLE, OPTIMAL, STALE, UNDECIDED, run_simplex
from routeproof.kernels.tableau import OUTSIDE, STATE, VARIABLE, Sparse, Tableau

_FIRST_ROOM = 72  # it stays an odd multiple of 8, so that the rows of the inverse do not share cache lines
_SLICE_WORK = 1e7  # a slice has this many pivots, divided by the size of the program
_MOST_PIVOTS = 100  # for each variable; with more, the method is going round in circles
_SIFTED = 1.5  # columns for each basic one, which a phase of the simplex method looks at
_BYTES = np.dtype((np.void, VARIABLE.itemsize))  # NumPy copies these far faster than records


class Basis(NamedTuple):
    """What `MasterLp.restore` needs."""

    variables: Array
    inverse: Array
    state: Records


class MasterLp:
    """Minimise the cost of some columns, which use resources, while each row of sums of those stays within its bounds.

    The variables are the rows and then the columns. Each solve starts from the basis of the last.

    Parameters
    ----------
    unit
        A power of two that is a typical cost. The tolerances are parts of it.

    Attributes
    ----------
    rows
        How many there are.
    values, duals
        Of the last optimal solve, one a variable and one a row. A dual has a sign that its row allows.
    value
        Of the last optimal solve. It is no bound.
    optimal
        Whether the last solve reached the optimum.
    ray
        If the last solve found no point, multipliers of the rows that should show why.
    """

    def __init__(self, resources: int, unit: float) -> None:
        self.unit, self.rows, self.value, self.optimal, self._resources = unit, 0, 0.0, False, resources
        self.values, self.duals, self.ray = np.zeros((3, 0))
        self._rows = self._columns = _compressed(sparse.csr_array((0, resources)))
        self._variables: Records = np.zeros(0, VARIABLE)
        self._active = np.zeros(0, np.uint32)
        self._inverse, self._state, self._rng = np.zeros((_FIRST_ROOM,) * 2), np.zeros(1, STATE), new_rng(0)

    @property
    def lower(self) -> Array:
        """Of each variable. It may be changed in place, as may `upper`."""
        return np.asarray(self._variables["lower"])

    @property
    def upper(self) -> Array:
        return np.asarray(self._variables["upper"])

    def add_rows(self, matrix: Matrix, lower: Array, upper: Array) -> None:
        """`matrix` has shape (new rows, any), and weighs the first resources."""
        new = np.zeros(len(lower), VARIABLE)
        new["lower"], new["upper"], new["basic"] = lower, upper, True
        self._insert(self.rows, new)
        self._rows, self.rows = _joined(self._rows, _compressed(matrix)), self.rows + len(new)
        self.duals = np.append(self.duals, np.zeros(len(new)))

    def add_columns(self, cost: Array, upper: Array, uses: Array) -> None:
        """Add columns from 0 to `upper`. `uses` is dense, and has shape (new columns, resources)."""
        new = np.zeros(len(cost), VARIABLE)
        new["cost"], new["upper"] = cost / self.unit, upper
        self._insert(len(self._variables), new)
        column, resource = np.divmod(cells := np.flatnonzero(uses != 0), self._resources)
        starts = np.searchsorted(column, np.arange(len(cost) + 1)).astype(np.uint32)
        amount = uses.ravel()[cells].astype(np.float64)
        self._columns = _joined(self._columns, Sparse(starts, resource.astype(np.uint32), amount))

    def add_resources(self, uses: Array) -> None:
        """`uses` is dense, and has shape (columns, new resources)."""
        self._columns = _compressed(sparse.hstack([self._matrix(self._columns), sparse.csr_array(uses)], format="csr"))
        self._resources += uses.shape[1]

    def drop_resources(self, dropped: Array) -> None:
        """Those where the mask is true. No row may weigh them."""
        kept = np.flatnonzero(~dropped)
        self._rows, self._columns = (_compressed(self._matrix(own)[:, kept]) for own in (self._rows, self._columns))
        self._resources = len(kept)

    def drop(self, dropped: Array) -> None:
        """The variables where the mask is true."""
        kept, rows = ~dropped, self.rows
        if (self._variables["place"][dropped] != OUTSIDE).any():
            self._state["updates"] = STALE
        self._rows, self._columns = _kept(self._rows, kept[:rows]), _kept(self._columns, kept[rows:])
        self._variables = self._variables.view(_BYTES)[kept].view(VARIABLE)
        self.values, self.duals, self.rows = self.values[kept], self.duals[kept[:rows]], int(kept[:rows].sum())

    def set_costs(self, columns: Array, cost: Array) -> None:
        self._variables["cost"][self.rows + columns] = cost / self.unit

    def prices(self, duals: Array) -> Array:
        """What each resource earns at some duals."""
        return np.bincount(self._rows.resource, self._terms(duals), self._resources)

    def price_errors(self, duals: Array) -> Array:
        """At least how far rounding has taken each of the `prices` from the true sum."""
        terms = np.abs(self._terms(duals))
        sizes, counts = (np.bincount(self._rows.resource, own, self._resources) for own in (terms, terms > 0))
        return np.asarray(2.0**-52 * (counts + 1) * sizes)

    def reduced_costs(self) -> Array:
        """Of the columns, at the last duals."""
        earned = self._matrix(self._columns) @ self.prices(self.duals)
        return np.asarray(self._variables["cost"][self.rows :] * self.unit - earned)

    def solve(self) -> Steps:
        """Pivot in slices, until the optimum, a proof that there is no point, or numerical trouble.

        The program may not change until then.
        """
        state, variables = self._state[0], self._variables
        self._restart()
        self.optimal, self.ray = False, np.zeros(self.rows)
        while state["pivots"] < _MOST_PIVOTS * len(variables):
            self._run(max(20, int(_SLICE_WORK / (len(self._columns.amount) + state["size"] ** 2 + 1))))
            if state["phase"] >= OPTIMAL:
                break
            yield
        rows = variables[: self.rows]
        if state["phase"] == OPTIMAL:
            self.values, self.value = variables["value"].clip(self.lower, self.upper), self._cost()
            self.duals, self.optimal = self._signed(rows["reduced"] * self.unit), True
        elif state["phase"] == INFEASIBLE:
            ray = np.where(rows["basic"], np.arange(self.rows) == state["blocked"], -rows["slope"])
            blocked = variables[state["blocked"]]
            self.ray = self._signed(ray if blocked["value"] < blocked["lower"] else -ray)

    def estimates(self, boxes: Iterable[tuple[Array, Array]], pivots: int) -> list[float]:
        """The value after some dual pivots in each of some other boxes. These are no bounds."""
        basis, values = self.basis(), []
        for lower, upper in boxes:
            self.lower[:], self.upper[:] = lower, upper
            self._restart()
            self._run(pivots, dual_only=True)
            values.append(math.inf if self._state["phase"][0] == INFEASIBLE else self._cost())
            self.restore(basis)
        return values

    def basis(self) -> Basis:
        size = self._state["size"][0]
        return Basis(self._variables.view(_BYTES).copy(), self._inverse[:size, :size].copy(), self._state.copy())

    def restore(self, basis: Basis) -> None:
        """Go back to a basis, with its bounds and costs. Since then, columns may have been added and nothing else."""
        size, new = len(basis.inverse), self._variables[len(basis.variables) :]
        new["place"], new["basic"], new["value"], new["weight"] = OUTSIDE, False, 0, 0
        self._variables.view(_BYTES)[: len(basis.variables)] = basis.variables
        self._inverse[:size, :size], self._state[:] = basis.inverse, basis.state

    def _restart(self) -> None:
        state, self._active = self._state[0], np.zeros(len(self._variables), np.uint32)
        state["phase"], state["phases"], state["pivots"] = UNDECIDED, 0, 0
        state["horizon"] = state["horizon"] if 0 < state["horizon"] < math.inf else 1

    def _run(self, pivots: int, *, dual_only: bool = False) -> None:
        if self._state["size"][0] + _FIRST_ROOM // 4 > len(self._inverse):
            self._inverse = np.pad(self._inverse, (0, 16 * (len(self._inverse) // 40 + 1)))
        room, variables = len(self._inverse), self._variables
        (tight, basic), (by_tight, by_basic, spare) = np.zeros((2, room), np.uint32), np.zeros((3, room))
        scratch = by_tight, by_basic, spare, np.zeros(self._resources), self._active
        tableau = Tableau(self._rows, self._columns, variables, tight, basic, self._inverse, *scratch, self._state)
        wanted = int(_SIFTED * self._state["size"][0]) + 50
        run_simplex(tableau, np.zeros(len(variables), np.int64), self._rng, pivots, wanted, dual_only)

    def _cost(self) -> float:
        return float((self._variables["cost"] * self._variables["value"]).sum()) * self.unit

    def _insert(self, at: int, new: Records) -> None:
        new["place"], old = OUTSIDE, self._variables.view(_BYTES)
        self._variables = np.concatenate([old[:at], new.view(_BYTES), old[at:]]).view(VARIABLE)
        self.values = np.concatenate([self.values[:at], np.zeros(len(new)), self.values[at:]])

    def _terms(self, duals: Array) -> Array:
        return np.asarray(self._rows.amount * duals.repeat(np.diff(self._rows.starts)))

    def _signed(self, duals: Array) -> Array:
        bound = np.where(duals > 0, self.lower[: self.rows], self.upper[: self.rows])
        return np.where(np.isfinite(duals) & np.isfinite(bound), duals, 0.0)

    def _matrix(self, vectors: Sparse) -> Matrix:
        entries = vectors.amount, vectors.resource.view(np.int32), vectors.starts.view(np.int32)
        return sparse.csr_array(entries, (len(vectors.starts) - 1, self._resources))


def warm_up_simplex() -> None:
    program = MasterLp(1, 1.0)
    program.add_columns(np.ones(1), np.ones(1), np.ones((1, 1)))
    finish(program.solve())


def _compressed(matrix: Matrix) -> Sparse:
    return Sparse(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float64))


def _joined(one: Sparse, other: Sparse) -> Sparse:
    starts = np.append(one.starts, one.starts[-1] + other.starts[1:])
    return Sparse(starts, np.append(one.resource, other.resource), np.append(one.amount, other.amount))


def _kept(vectors: Sparse, kept: Array) -> Sparse:
    sizes = np.diff(vectors.starts)
    entries, starts = kept.repeat(sizes), np.append(0, sizes[kept].cumsum()).astype(np.uint32)
    return Sparse(starts, vectors.resource[entries], vectors.amount[entries])
