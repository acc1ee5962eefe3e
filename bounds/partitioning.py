"""Set partitioning: the best plan from groups that other plans have used."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.kernels.jit import Array

_MOST_COLUMNS = 600
_MOST_NODES = 40


def recombine(
    groups: Matrix, cost: Array, cutoff: float, limits: Sequence[tuple[Array, int | None]], budget: Budget
) -> Array | None:
    """The indices of groups that cover every item for less than `cutoff`, if some are found.

    `groups` has shape (groups, items). An item may be covered twice, so dropping it must never cost more. Each of the
    `limits` is a mask of groups, and the most of them that may be chosen, if there is a most.
    """
    rows = Rows(groups.T.tocsr().astype(np.float64), np.ones(groups.shape[1]))
    for mask, most in limits:
        if most is not None:
            rows = Rows.stack([rows, Rows(sparse.csr_array(-1.0 * mask[None, :]), np.array([-float(most)]))])
    program = LinearProgram(cost, np.zeros(len(cost)), np.ones(len(cost)))
    program.add_rows(rows)
    finish(program.solve(cutoff))
    bound, reduced = program.certificate()
    useful = np.argsort(reduced, kind="stable")[: min(_MOST_COLUMNS, (bound + reduced < cutoff).sum())]
    if bound >= cutoff or not len(useful):
        return None
    chosen = _dive(cost[useful], Rows(rows.matrix[:, useful], rows.lower), cutoff, budget)
    return None if chosen is None else useful[chosen]


def _dive(cost: Array, rows: Rows, cutoff: float, budget: Budget) -> Array | None:
    """A short depth-first search that takes the most used group first. A MIP solver can spend seconds at its root."""
    boxes, best = [(np.zeros(len(cost)), np.ones(len(cost)))], None
    program = LinearProgram(cost, *boxes[0], scaled=False)
    program.add_rows(rows)
    for _ in range(_MOST_NODES):
        if not boxes or budget.remaining == 0:
            break
        program.set_box(*boxes.pop())
        finish(program.solve(cutoff))
        if not program.optimal or program.value >= cutoff:
            continue
        partial = np.where(program.values < 1 - 1e-6, program.values, 0)
        if partial.max() < 1e-6:
            best, cutoff = program.values > 0.5, program.value * (1 - 1e-9)
        else:
            taken = np.arange(len(cost)) == partial.argmax()
            boxes += [(program.lower, program.upper * ~taken), (program.lower + taken, program.upper)]
    return best
