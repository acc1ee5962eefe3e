"""The one place where CP-SAT is run."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ortools.sat.python import cp_model

from routeproof.engine.budget import Budget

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
