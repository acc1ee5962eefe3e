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

    def violation(self, point: Array) -> Array:
        return np.asarray(self.lower - self.matrix @ point)


class LinearProgram:
    """Minimise `cost @ x` over a finite box, under rows that come and go. Each solve starts from the last.

    Attributes
    ----------
    values, duals
        Of the last solve, one a column and one a row.
    optimal
        Whether the last solve reached the optimum.
    """

    def __init__(self, cost: Array, lower: Array, upper: Array) -> None:
        self.cost, self.lower, self.upper = cost, lower, upper
        self.rows = Rows.empty(len(cost))
        self.values, self.duals = lower.astype(np.float64), np.zeros(0)
        self.optimal = False
        # HiGHS has absolute tolerances, so it sees costs of a typical size. A power of two loses nothing.
        sizes = np.abs(cost[cost != 0])
        typical = max(float(np.median(sizes)), sizes.max() * 2.0**-24) if len(sizes) else 1.0
        self._unit = math.ldexp(1.0, max(-1000, math.frexp(typical)[1] - 3))
        self._highs = _new_highs(cost / self._unit, lower, upper, presolve="off")

    def add_rows(self, rows: Rows) -> None:
        _add_rows(self._highs, rows)
        self.rows = Rows.stack([self.rows, rows])
        self.duals = np.concatenate([self.duals, np.zeros(len(rows))])

    def drop_rows(self, dropped: Array) -> None:
        """Remove the rows where the mask `dropped` is true."""
        indices = np.flatnonzero(dropped).astype(np.int32)
        _require(self._highs.deleteRows(len(indices), indices))
        self.rows, self.duals = self.rows[~dropped], self.duals[~dropped]

    def solve(self) -> Steps:
        """Pivot in slices. `bound` is valid between them too."""
        size = self.rows.matrix.nnz + 20 * (len(self.rows) + len(self.cost)) + 1
        _set(self._highs, simplex_iteration_limit=max(50, int(_PIVOT_WORK / size)))
        restarted = False
        while True:
            self._highs.run()
            status, solution = self._highs.getModelStatus(), self._highs.getSolution()
            if solution.dual_valid:
                self.duals = np.array(solution.row_dual) * self._unit
            self.optimal = status in (_Status.kOptimal, _Status.kModelEmpty)
            if self.optimal:
                self.values = np.clip(solution.col_value, self.lower, self.upper)
                return
            if status != _Status.kIterationLimit:
                if restarted or status == _Status.kInfeasible:
                    return
                _require(self._highs.clearSolver())  # numerical trouble: try once from scratch
                restarted = True
            yield

    def bound(self) -> float:
        """A value that no point of the program is below, from any duals (Neumaier and Shcherbina 2004).

        For duals u >= 0, cost @ x >= u @ lower + (cost - u @ matrix) @ x, and the last term is least at a
        corner of the box. Each rounded quantity is moved to its safe side.
        """
        active = np.flatnonzero(np.isfinite(self.duals) & (self.duals > 0))
        rows, duals = self.rows[active], self.duals[active]
        terms = np.bincount(rows.matrix.indices, minlength=len(self.cost)) + 3
        error = _EPSILON * terms * (np.abs(self.cost) + abs(rows.matrix).T @ duals)
        reduced = self.cost - rows.matrix.T @ duals
        corners = [(reduced + sign * error) * side for sign in (-1, 1) for side in (self.lower, self.upper)]
        parts = np.concatenate([duals * rows.lower, np.min(corners, axis=0)])
        return math.fsum(parts.tolist()) - 4 * _EPSILON * float(np.abs(parts).sum())


def solve_once(cost: Array, lower: Array, upper: Array, rows: Rows) -> Array | None:
    """A minimiser of a small linear program, or None if it takes too many pivots."""
    highs = _new_highs(cost, lower, upper, simplex_iteration_limit=_SMALL_PIVOTS)
    _add_rows(highs, rows)
    highs.run()
    return np.array(highs.getSolution().col_value) if highs.getModelStatus() == _Status.kOptimal else None


def points_below(
    cutoff: float, cost: Array, upper: Array, whole: Array, rows: Rows, budget: Budget, **limits: float
) -> list[Array]:
    """Points of a mixed-integer program in the box [0, upper] that cost less than `cutoff`.

    `whole` masks the integer columns, and `limits` are HiGHS options. The search ends at the first such
    point, and finds one whenever there is one, unless a limit or the budget stops it.
    """
    highs = _new_highs(cost, np.zeros(len(cost)), upper, objective_bound=cutoff, **limits)
    _add_rows(highs, rows)
    _require(
        highs.changeColsIntegrality(len(cost), np.arange(len(cost), dtype=np.int32), whole.astype(np.uint8))
    )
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


def _add_rows(highs: Any, rows: Rows) -> None:
    matrix, upper = rows.matrix, np.full(len(rows), np.inf)
    _require(
        highs.addRows(len(rows), rows.lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    )


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        _require(highs.setOptionValue(name, value))


def _require(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a change to its model")
