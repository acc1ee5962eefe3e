"""Set partitioning: the best plan from groups that other plans have used."""

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import LinearProgram, Matrix, Rows, points_below
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.kernels.jit import Array

_MOST_COLUMNS = 600
_MOST_NODES = 20


def recombine(groups: Matrix, cost: Array, cutoff: float, most: int | None, budget: Budget) -> Array | None:
    """The indices of at most `most` groups that cover every item for less than `cutoff`, if some are found.

    `groups` has shape (groups, items). An item may be covered twice, so dropping it must never cost more.
    """
    rows = Rows(groups.T.tocsr().astype(np.float64), np.ones(groups.shape[1]))
    if most is not None:
        rows = Rows.stack([rows, Rows(sparse.csr_array(-np.ones((1, len(cost)))), np.array([-float(most)]))])
    program = LinearProgram(cost, np.zeros(len(cost)), np.ones(len(cost)))
    program.add_rows(rows)
    finish(program.solve(cutoff))
    bound, reduced = program.certificate()
    useful = np.argsort(reduced, kind="stable")[: min(_MOST_COLUMNS, (bound + reduced < cutoff).sum())]
    if bound >= cutoff or not len(useful):
        return None
    ones, kept = np.ones(len(useful)), Rows(rows.matrix[:, useful], rows.lower)
    points = points_below(cutoff, cost[useful], ones, ones, kept, budget, mip_max_nodes=_MOST_NODES)
    return useful[points[-1] > 0.5] if points else None
