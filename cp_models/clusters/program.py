"""A small integer program that is given as rows, as the pricing formulations are."""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.runner import add_rows, run_model
from routeproof.engine.budget import Budget
from routeproof.kernels.jit import Array


def points_below(
    ceiling: int, cost: Array, upper: Array, matrix: Any, lower: Array, budget: Budget, effort: float
) -> tuple[list[Array], float]:
    """Minimise `cost @ x` over whole x from 0 to `upper` with `matrix @ x >= lower`. All numbers are whole.

    Return the points below `ceiling` that were met, and a value that no point is below, which is at most `ceiling`.
    """
    model, points, bounds = cp_model.CpModel(), list[Array](), [-np.inf]
    variables = [model.new_int_var(0, top, "") for top in upper.astype(np.int64).tolist()]
    add_rows(model, variables, matrix, lower)
    objective = cp_model.LinearExpr.weighted_sum(variables, cost.astype(np.int64).tolist())
    model.add(objective <= ceiling - 1)
    model.minimize(objective)
    outcome = run_model(
        model,
        budget,
        effort=effort,
        max_time_in_seconds=budget.longest_call,
        on_solution=lambda values: points.append(np.array([values(variable) for variable in variables])),
        on_bound=bounds.append,
        cp_model_probing_level=0,
        symmetry_level=0,
    )
    known = ceiling if outcome.status == "infeasible" else max(bounds) if outcome.bound is None else outcome.bound
    return points, min(ceiling, known)
