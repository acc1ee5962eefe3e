"""The one place where CP-SAT is run."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from ortools.sat.python import cp_model

from routeproof.engine.budget import Budget
from routeproof.engine.session import Session

Values = Callable[[cp_model.LinearExprT], int]
"""Gives the value of a variable in a solution."""

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. `values` and `bound` are None unless there is a solution."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    values: Values | None = None
    bound: float | None = None


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[Values], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(self.value)


def add_rows(
    model: cp_model.CpModel, variables: Sequence[Any], matrix: Any, lower: Any, *, equal: bool = False
) -> None:
    """Add `matrix @ variables >= lower`, or the equalities, for a sparse matrix of whole numbers."""
    columns, weights = matrix.indices.tolist(), matrix.data.astype(int).tolist()
    for (start, stop), least in zip(pairwise(matrix.indptr.tolist()), lower.tolist(), strict=True):
        terms = [variables[column] for column in columns[start:stop]]
        total = cp_model.LinearExpr.weighted_sum(terms, weights[start:stop])
        model.add(total == round(least) if equal else total >= round(least))


def run_model(
    model: cp_model.CpModel,
    budget: Budget,
    *,
    effort: float = math.inf,
    seed: int = 0,
    on_solution: Callable[[Values], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    **parameters: object,
) -> Outcome:
    """Solve, by default on one core, until the model is solved, the budget is stopped, or `effort` is spent.

    Parameters
    ----------
    effort
        CP-SAT's deterministic time, which is about seconds and the same in each run.
    on_solution, on_bound
        Called with each better solution and each better bound, as they are found.
    parameters
        Further CP-SAT parameters.
    """
    if budget.remaining == 0:
        return Outcome("unknown")
    solver = cp_model.CpSolver()
    solver.best_bound_callback = on_bound
    defaults = {
        "num_workers": 1,
        "linearization_level": 2,
        "catch_sigint_signal": False,  # its handler would abort Python, or remove Python's own
        "max_deterministic_time": effort,
        "max_time_in_seconds": budget.remaining,
        "random_seed": seed % 2**31,
    }
    for name, value in (defaults | parameters).items():
        setattr(solver.parameters, name, value)
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            if budget.stopped:
                solver.stop_search()  # lost if the search has not begun, so it is repeated

    watcher = threading.Thread(target=watch, name="routeproof watcher")
    watcher.start()
    try:
        status = solver.solve(model, on_solution and _Solutions(on_solution))
    finally:
        ended.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused a model: {model.validate() or solver.solution_info()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        proved = status == cp_model.OPTIMAL
        return Outcome("optimal" if proved else "feasible", solver.value, solver.best_objective_bound)
    # Without a solution CP-SAT reports a bound of 0, which is no bound.
    return Outcome("infeasible" if status == cp_model.INFEASIBLE else "unknown")


def run_method(
    model: cp_model.CpModel,
    session: Session[Any],
    on_solution: Callable[[Values], None],
    on_bound: Callable[[float], None],
    *,
    cores: int,
    effort: float,
) -> Outcome:
    """Solve a whole problem, and report each solution and bound. Without a limit on `effort`, CP-SAT is the
    solve's one method, and its conflicts are the solve's iterations."""
    budget = session.budget
    conflicts = budget.iterations if effort == math.inf else None
    limits: dict[str, Any] = {"max_number_of_conflicts": conflicts} if conflicts else {}
    outcome = run_model(
        model,
        budget,
        effort=effort,
        seed=session.seed,
        on_solution=on_solution,
        on_bound=on_bound,
        num_workers=cores,
        **limits,
    )
    if outcome.values is not None and outcome.bound is not None:
        on_solution(outcome.values)
        on_bound(outcome.bound)
    if conflicts and outcome.status in ("feasible", "unknown") and budget.remaining > 0:
        budget.count(conflicts)
    return outcome
