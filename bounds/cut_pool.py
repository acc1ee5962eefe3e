"""The cuts of a linear program: which enter it, which rest, and which are forgotten."""

from collections.abc import Callable

import numpy as np

from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.kernels.jit import Array

VIOLATED = 1e-4
"""A row counts as violated from here on."""


class CutPool:
    """Keeps a program small. A row that stays slack leaves it for the pool, and returns if it is violated.

    The rows that the program has at the start stay. If the program's columns come and go, the cuts can be
    given over any fixed set of columns, with functions that relate them to the program.

    Parameters
    ----------
    patience
        Solves for which a row may be slack before it leaves the program.
    memory
        Further solves before it is forgotten.
    columns
        How many columns the cuts have.
    express
        Turns cuts into rows of the program.
    violation
        How far the program's values violate each cut.

    Attributes
    ----------
    active, resting
        The cuts in the program, in its order, and those in the pool.
    """

    def __init__(
        self,
        program: LinearProgram,
        *,
        patience: int = 8,
        memory: int = 100,
        columns: int | None = None,
        express: Callable[[Rows], Rows] = lambda rows: rows,
        violation: Callable[[Rows], Array] | None = None,
    ) -> None:
        self.program, self._patience, self._memory = program, patience, memory
        self._express, self._violation = express, violation or (lambda rows: rows.violation(program.values))
        self.active = self.resting = Rows.empty(len(program.cost) if columns is None else columns)
        self._fixed = len(program.rows)
        self._ages = self._resting_ages = np.zeros(0, np.int64)

    def add(self, candidates: Rows, most: int) -> int:
        """Add the `most` deepest of the violated rows among the candidates and the pool, and count them."""
        rows = Rows.stack([self.resting, candidates])
        chosen = deepest(rows, self._violation(rows), most)
        if not len(chosen):
            return 0
        cuts = rows[chosen]
        self.program.add_rows(self._express(cuts))
        self.active = Rows.stack([self.active, cuts])
        self._ages = np.concatenate([self._ages, np.zeros(len(chosen), np.int64)])
        self._keep_resting(~np.isin(np.arange(len(self.resting)), chosen))
        return len(chosen)

    def age(self) -> None:
        """Call after each solve that reaches the optimum."""
        slack = self.program.rows.violation(self.program.values)[self._fixed :] < -VIOLATED
        self._ages = np.where(slack, self._ages + 1, 0)
        self._resting_ages = self._resting_ages + 1
        old = self._ages >= self._patience
        if old.sum() * 10 > len(old):  # in batches, because dropping rows costs HiGHS a new factorisation
            self._keep_resting(self._resting_ages < self._memory)
            self.active, self.resting = self.active[~old], Rows.stack([self.resting, self.active[old]])
            self._resting_ages = np.concatenate([self._resting_ages, np.zeros(old.sum(), np.int64)])
            self.program.drop_rows(np.concatenate([np.zeros(self._fixed, np.bool_), old]))
            self._ages = self._ages[~old]

    def _keep_resting(self, kept: Array) -> None:
        if not kept.all():
            self.resting, self._resting_ages = self.resting[kept], self._resting_ages[kept]


def deepest(rows: Rows, violation: Array, most: int) -> Array:
    """The indices of up to `most` distinct violated rows, those that cut deepest for their length."""
    violated = np.flatnonzero(violation > VIOLATED)
    if not len(violated):
        return violated
    depth = violation[violated] / np.sqrt(np.diff(rows.matrix.indptr)[violated] + 1)
    violated = violated[np.argsort(-depth, kind="stable")]
    return violated[distinct_rows(rows.matrix[violated])[:most]]


def distinct_rows(matrix: Matrix) -> Array:
    """The index of the first of each group of equal rows, in rising order. Rows are told apart by a hash."""
    mixed = (matrix.indices.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * (matrix.data * 1024).astype(np.int64).view(np.uint64)
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(mixed)])
    return np.sort(np.unique(np.diff(sums[matrix.indptr]), return_index=True)[1])
