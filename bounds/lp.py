"""Linear and small integer programs on HiGHS, and bounds that hold whatever its rounding errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import highspy
import numpy as np
from scipy import sparse

from routeproof.engine.budget import Budget
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array

Matrix = Any
"""A `scipy.sparse.csr_array`."""

_Status = highspy.HighsModelStatus
_SMALL_PIVOTS = 4000
_DEVEX, _STEEPEST_EDGE = 1, 2
_EITHER_SIMPLEX = 0
_EPSILON = 2.0**-52
_PIVOT_WORK = 6e7  # a slice has this many pivots, divided by the size of the program


@dataclass(frozen=True)
class Rows:
    """The inequalities `matrix @ x >= lower`."""

    matrix: Matrix
    lower: Array

    @classmethod
    def empty(cls, columns: int) -> Self:
        return cls(sparse.csr_array((0, columns)), np.zeros(0))

    @classmethod
    def stack(cls, parts: Sequence["Rows"]) -> Self:
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.lower for part in parts]))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(self.matrix[which], self.lower[which])

    def widened(self, columns: int) -> Self:
        """With zeros for further columns."""
        entries = self.matrix.data, self.matrix.indices, self.matrix.indptr
        return type(self)(sparse.csr_array(entries, (len(self), columns)), self.lower)

    def violation(self, point: Array) -> Array:
        return np.asarray(self.lower - self.matrix @ point)


class LinearProgram:
    """Minimise `cost @ x` over a finite box, with rows and columns that come and go.

    Each solve starts from the basis of the last.

    Parameters
    ----------
    unit
        A power of two that is a typical cost. By default it follows from `cost`.
    primal
        Use the primal simplex method when the last solution is still feasible, as it is after new columns.
    scaled
        Let HiGHS scale the rows and columns. That is a waste where all coefficients are small whole numbers.
    steepest
        Choose dual pivots by steepest edges. In a large program their weights cost more to rebuild than they save.

    Attributes
    ----------
    values, duals
        Of the last solve, one a column and one a row. A dual has the sign that its row allows.
    optimal
        Whether the last solve reached the optimum.
    equalities
        So many of the first rows hold with equality.
    """

    def __init__(
        self,
        cost: Array,
        lower: Array,
        upper: Array,
        *,
        unit: float | None = None,
        primal: bool = False,
        scaled: bool = True,
        steepest: bool = False,
    ) -> None:
        self.cost, self.lower, self.upper = cost, lower, upper
        self.rows, self.equalities = Rows.empty(len(cost)), 0
        self.values, self.duals = lower.astype(np.float64), np.zeros(0)
        self.optimal = False
        # HiGHS has absolute tolerances, so it sees costs of a typical size. A power of two loses nothing.
        sizes = np.abs(cost[cost != 0])
        typical = max(float(np.median(sizes)), sizes.max() * 2.0**-24) if len(sizes) else 1.0
        self.unit = unit or math.ldexp(1.0, max(-1000, math.frexp(typical)[1] - 3))
        self._highs = _new_highs(
            cost / self.unit,
            lower,
            upper,
            presolve="off",
            simplex_dual_edge_weight_strategy=_STEEPEST_EDGE if steepest else _DEVEX,
        )
        if primal:
            _set(self._highs, simplex_strategy=_EITHER_SIMPLEX)
        if not scaled:
            _set(self._highs, simplex_scale_strategy=0)

    @property
    def value(self) -> float:
        """Of the last optimal solve. It is no bound."""
        return float((self.cost * self.values).sum())

    def add_rows(self, rows: Rows, *, equal: bool = False) -> None:
        """Equalities must be added before any inequality."""
        _add_rows(self._highs, rows, equal=equal)
        self.rows, self.equalities = Rows.stack([self.rows, rows]), self.equalities + equal * len(rows)
        self.duals = np.concatenate([self.duals, np.zeros(len(rows))])

    def drop_rows(self, dropped: Array) -> None:
        """Remove the inequalities where the mask `dropped` is true."""
        indices = np.flatnonzero(dropped).astype(np.int32)
        _require(self._highs.deleteRows(len(indices), indices))
        self.rows, self.duals = self.rows[~dropped], self.duals[~dropped]

    def add_columns(self, cost: Array, upper: Array, matrix: Matrix) -> None:
        """Add columns from 0 to `upper`. `matrix` has shape (rows, new columns)."""
        columns, zeros = matrix.tocsc(), np.zeros(len(cost))
        entries = columns.nnz, columns.indptr, columns.indices, columns.data
        _require(self._highs.addCols(len(cost), cost / self.unit, zeros, upper, *entries))
        self.rows = Rows(sparse.hstack([self.rows.matrix, matrix], format="csr"), self.rows.lower)
        self.cost, self.upper = np.append(self.cost, cost), np.append(self.upper, upper)
        self.lower, self.values = np.append(self.lower, zeros), np.append(self.values, zeros)

    def drop_columns(self, dropped: Array) -> None:
        indices, kept = np.flatnonzero(dropped).astype(np.int32), np.flatnonzero(~dropped)
        _require(self._highs.deleteCols(len(indices), indices))
        self.rows = Rows(self.rows.matrix[:, kept], self.rows.lower)
        self.cost, self.lower, self.upper = self.cost[kept], self.lower[kept], self.upper[kept]
        self.values = self.values[kept]

    def set_costs(self, columns: Array, cost: Array) -> None:
        _require(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost / self.unit))
        self.cost[columns] = cost

    def set_box(self, lower: Array, upper: Array) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype(np.int32)
        _require(self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed]))
        self.lower, self.upper = lower, upper

    def solve(self, cutoff: float = math.inf) -> Steps:
        """Pivot in slices, until the optimum or a value above `cutoff`. `bound` is valid between slices too.

        If the program is infeasible, the duals become a proof of that, and `bound` is above any value.
        """
        size = self.rows.matrix.nnz + 20 * (len(self.rows) + len(self.cost)) + 1
        restarted = False
        while True:
            status, solution = self._run(max(50, int(_PIVOT_WORK / size)), cutoff), self._highs.getSolution()
            if solution.dual_valid:
                self.duals = self._signed(np.array(solution.row_dual) * self.unit)
            self.optimal = status in (_Status.kOptimal, _Status.kModelEmpty)
            if self.optimal:
                self.values = np.clip(solution.col_value, self.lower, self.upper)
            if self.optimal or status == _Status.kObjectiveBound:
                return
            if status == _Status.kInfeasible and self._take_ray():
                return
            if status != _Status.kIterationLimit:
                if restarted:
                    return
                _require(self._highs.clearSolver())  # numerical trouble: try once from scratch
                restarted = True
            yield

    def find_basis(self, budget: Budget) -> None:
        """By an interior-point method and crossover, for `solve` to go on from. It cannot be paused."""
        highs, basis = self._highs, self._highs.getBasis()
        _set(highs, solver="ipm", simplex_iteration_limit=_SMALL_PIVOTS)
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(budget.remaining == 0))
        highs.run()
        highs.clearCallbacks()
        _set(highs, solver="choose")
        if highs.getModelStatus() != _Status.kOptimal:
            highs.setBasis(basis)

    def estimates(self, boxes: Sequence[tuple[Array, Array]], pivots: int, cutoff: float) -> list[float]:
        """The value, at most `cutoff`, after a few pivots in each of some other boxes. These are no bounds."""
        box, basis, values = (self.lower, self.upper), self._highs.getBasis(), []
        for other in boxes:
            self.set_box(*other)
            ended = self._run(pivots, cutoff) in (_Status.kInfeasible, _Status.kObjectiveBound)
            values.append(cutoff if ended else min(cutoff, self._highs.getObjectiveValue() * self.unit))
            self.set_box(*box)
            _require(self._highs.setBasis(basis))
        return values

    def bound(self) -> float:
        """A value that no point of the program is below."""
        return self.certificate()[0]

    def certificate(self, duals: Array | None = None, cost: Array | None = None) -> tuple[float, Array]:
        """A bound from any duals (Neumaier and Shcherbina 2004), and each column's reduced cost.

        For duals u, cost @ x >= u @ lower + (cost - u @ matrix) @ x, and the last term is least at a corner of
        the box. Each rounded quantity is moved to its safe side. Moving a column from that corner adds at least
        its reduced cost for each unit. `duals` and `cost` are by default the program's own.
        """
        duals, cost = self._signed(self.duals if duals is None else duals), self.cost if cost is None else cost
        matrix, columns = self.rows.matrix, len(cost)
        products = matrix.data * np.repeat(duals, np.diff(matrix.indptr))
        used = np.flatnonzero(products)
        products, column = products[used], matrix.indices[used]
        terms = np.bincount(column, minlength=columns) + 3
        error = _EPSILON * terms * (np.abs(cost) + np.bincount(column, np.abs(products), columns))
        reduced = cost - np.bincount(column, products, columns)
        corners = [(reduced + sign * error) * side for sign in (-1, 1) for side in (self.lower, self.upper)]
        parts = np.concatenate([duals * self.rows.lower, np.min(corners, axis=0)])
        bound = math.fsum(parts[parts != 0].tolist()) - 4 * _EPSILON * float(np.abs(parts).sum())
        return bound, np.sign(reduced) * np.maximum(np.abs(reduced) - 2 * error, 0)

    def _signed(self, duals: Array) -> Array:
        free = np.arange(len(duals)) < self.equalities
        return np.where(np.isfinite(duals) & (free | (duals > 0)), duals, 0.0)

    def _run(self, pivots: int, cutoff: float) -> highspy.HighsModelStatus:
        _set(self._highs, simplex_iteration_limit=pivots, objective_bound=cutoff / self.unit)
        self._highs.run()
        status: highspy.HighsModelStatus = self._highs.getModelStatus()
        return status

    def _take_ray(self) -> bool:
        """Make the duals a multiple of Farkas's proof that no point is feasible."""
        _, found, ray = self._highs.getDualRay()
        ray = self._signed(np.array(ray))
        excess = self.certificate(ray, np.zeros(len(self.cost)))[0] if found else 0.0
        if excess > 0:
            dearest = np.abs(self.cost) @ np.maximum(np.abs(self.lower), np.abs(self.upper)) + self.unit
            self.duals = ray * (4 * dearest / excess)
        return excess > 0


def affordable(gap: float, reduced: Array) -> Array:
    """Reduced-cost fixing: the whole units that each column can move from its corner, within `gap` of the bound."""
    with np.errstate(over="ignore"):
        return np.asarray(np.floor(gap / np.maximum(np.abs(reduced), 1e-300) + 1e-9))


def solve_once(cost: Array, lower: Array, upper: Array, rows: Rows) -> Array | None:
    """A minimiser of a small linear program, or None if it takes too many pivots."""
    highs = _new_highs(cost, lower, upper, simplex_iteration_limit=_SMALL_PIVOTS)
    _add_rows(highs, rows)
    highs.run()
    return np.array(highs.getSolution().col_value) if highs.getModelStatus() == _Status.kOptimal else None


def central_duals(
    cost: Array, lower: Array, upper: Array, equalities: Rows, rows: Rows, budget: Budget
) -> Array | None:
    """About the optimal duals of the `equalities`, by an interior-point method. None if it fails or the budget ends."""
    highs = _new_highs(cost, lower, upper, solver="ipm", run_crossover="off", ipm_optimality_tolerance=1e-6)
    _add_rows(highs, equalities, equal=True)
    _add_rows(highs, rows)
    highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(budget.remaining == 0))
    highs.run()
    duals = np.array(highs.getSolution().row_dual[: len(equalities)])
    highs.clearCallbacks()
    return duals if highs.getModelStatus() == _Status.kOptimal else None


def points_below(
    cutoff: float, cost: Array, upper: Array, whole: Array, rows: Rows, budget: Budget, **limits: float
) -> list[Array]:
    """Points of a mixed-integer program in the box [0, upper] that cost less than `cutoff`.

    `whole` masks the integer columns, and `limits` are HiGHS options. The search ends at the first such
    point, and finds one whenever there is one, unless a limit or the budget stops it.
    """
    highs = _new_highs(cost, np.zeros(len(cost)), upper, objective_bound=cutoff, **limits)
    _add_rows(highs, rows)
    _require(highs.changeColsIntegrality(len(cost), np.arange(len(cost), dtype=np.int32), whole.astype(np.uint8)))
    points: list[Array] = []

    def collect(event: Any) -> None:
        if event.data_out.objective_function_value < cutoff:
            points.append(np.array(event.data_out.mip_solution))

    highs.cbMipSolution.subscribe(collect)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.remaining == 0 or bool(points)))
    highs.run()
    if highs.getModelStatus() == _Status.kOptimal and highs.getObjectiveValue() < cutoff:
        points.append(np.array(highs.getSolution().col_value))
    highs.clearCallbacks()
    return points


def _new_highs(cost: Array, lower: Array, upper: Array, **options: object) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    _set(highs, output_flag=False, threads=1, **options)
    none = np.zeros(0, np.int32)
    _require(highs.addCols(len(cost), cost, lower, upper, 0, none, none, np.zeros(0)))
    return highs


def _add_rows(highs: Any, rows: Rows, *, equal: bool = False) -> None:
    matrix, upper = rows.matrix, rows.lower if equal else np.full(len(rows), np.inf)
    _require(highs.addRows(len(rows), rows.lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data))


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        _require(highs.setOptionValue(name, value))


def _require(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a change to its model")
