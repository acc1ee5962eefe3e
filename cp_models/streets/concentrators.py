"""The capacitated concentrator location model (Bode, Irnich, Laganà and Vocaturo 2014, section 3.2)."""

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.kernels.jit import Array

_Sum = cp_model.LinearExpr


class ConcentratorModel:
    """Choose `count` of the `candidates`, and assign every item to one of those within the capacity.

    `distance` has shape (items, candidates), and a candidate is an item.
    """

    def __init__(self, distance: Array, candidates: Array, demand: Array, capacity: int, count: int) -> None:
        self._model = model = cp_model.CpModel()
        self._assigned = assigned = [[model.new_bool_var("") for _ in candidates] for _ in demand]
        self._open = [assigned[item][column] for column, item in enumerate(candidates)]  # (i)
        for options in assigned:
            model.add_exactly_one(options)  # (ii)
            for option, opened in zip(options, self._open, strict=True):
                model.add_implication(option, opened)  # (iii)
        for members, opened in zip(zip(*assigned, strict=True), self._open, strict=True):
            model.add(_Sum.weighted_sum(members, demand.tolist()) <= capacity * opened)  # (iv)
        model.add(_Sum.sum(self._open) == count)  # (v)
        model.minimize(_Sum.weighted_sum([option for row in assigned for option in row], distance.ravel().tolist()))

    def solve(self, budget: Budget, effort: float) -> Array | None:
        """Each item's concentrator, as an index into the candidates."""
        values = run_model(self._model, budget, effort=effort, relative_gap_limit=0.02, cp_model_presolve=False).values
        return None if values is None else np.array([[values(o) for o in row] for row in self._assigned]).argmax(axis=1)

    def make_tabu(self, concentrators: Array) -> None:
        """None of these is chosen again."""
        self._model.add_bool_and([~self._open[index] for index in concentrators])

    def diversify(self, concentrators: Array) -> None:
        """These are not all chosen again."""
        self._model.add_bool_or([~self._open[index] for index in concentrators])
