"""The cuts of a linear program: which enter it, which rest, and which are forgotten."""

import numpy as np

from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.kernels.jit import Array

VIOLATED = 1e-4
"""A row counts as violated from here on."""


class CutPool:
    """Keeps a program small. A row that stays slack leaves it for the pool, and returns if it is violated.

    Parameters
    ----------
    patience
        Solves for which a row may be slack before it leaves the program.
    memory
        Further solves before it is forgotten.
    """

    def __init__(self, program: LinearProgram, *, patience: int = 8, memory: int = 100) -> None:
        self.program, self._patience, self._memory = program, patience, memory
        self.resting = Rows.empty(len(program.cost))
        self._ages = np.zeros(len(program.rows), np.int64)
        self._resting_ages = np.zeros(0, np.int64)

    def add(self, candidates: Rows, most: int) -> int:
        """Add the `most` deepest of the violated rows among the candidates and the pool, and count them."""
        rows = Rows.stack([self.resting, candidates])
        violation = rows.violation(self.program.values)
        violated = np.flatnonzero(violation > VIOLATED)
        depth = violation[violated] / np.sqrt(np.diff(rows.matrix.indptr)[violated] + 1)
        violated = violated[np.argsort(-depth, kind="stable")]
        chosen = violated[distinct_rows(rows.matrix[violated])[:most]]
        if len(chosen):
            self.program.add_rows(rows[chosen])
            self._ages = np.concatenate([self._ages, np.zeros(len(chosen), np.int64)])
            self._keep_resting(~np.isin(np.arange(len(self.resting)), chosen))
        return len(chosen)

    def age(self) -> None:
        """Call after each solve."""
        slack = self.program.rows.violation(self.program.values) < -VIOLATED
        self._ages = np.where(slack, self._ages + 1, 0)
        self._resting_ages += 1
        old = self._ages >= self._patience
        if old.sum() * 10 > len(old):  # in batches, because dropping rows costs HiGHS a new factorisation
            self._keep_resting(self._resting_ages < self._memory)
            self.resting = Rows.stack([self.resting, self.program.rows[old]])
            self._resting_ages = np.concatenate([self._resting_ages, np.zeros(old.sum(), np.int64)])
            self.program.drop_rows(old)
            self._ages = self._ages[~old]

    def _keep_resting(self, kept: Array) -> None:
        if not kept.all():
            self.resting, self._resting_ages = self.resting[kept], self._resting_ages[kept]


def distinct_rows(matrix: Matrix) -> Array:
    """The index of the first of each group of equal rows, in rising order."""
    signatures = matrix @ np.random.default_rng(0).integers(2**36, size=matrix.shape[1])
    return np.sort(np.unique(signatures, return_index=True)[1])
