"""The most profitable load of one vehicle, for pricing.

Once the stops are chosen, what is left is nearly a flow problem. So where many requests share few stations, this
model is far quicker than labelling, whose states are the sets of requests on board.
"""

import math
from collections.abc import Iterable

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array

_GRID = 2**24  # every price is rounded up to a multiple of one over this, so that no load's worth is understated


class LoadModel:
    """A load earns the `profit` of each of its requests, and what `price_uses` and `price_twos` add."""

    def __init__(self, line: Line, profit: Array) -> None:
        self._model = model = cp_model.CpModel()
        self._taken = [model.new_bool_var("") for _ in range(len(line))]
        self._terms = list(zip(self._taken, profit.tolist(), strict=True))
        for segment in line.busiest_segments.tolist():
            riding = np.flatnonzero((line.origin <= segment) & (segment < line.destination))
            model.add(cp_model.LinearExpr.weighted_sum(self._of(riding), line.seats[riding].tolist()) <= line.capacity)

    def price_uses(self, uses: Array, prices: Array) -> None:
        """Add a price, of either sign, if the load has any request of its column in `uses` (requests, prices)."""
        for column in np.flatnonzero(prices):
            used, users = self._model.new_bool_var(""), self._of(np.flatnonzero(uses[:, column]))
            self._terms.append((used, prices[column]))
            if prices[column] > 0:
                self._model.add_bool_or([~used, *users])
            for user in users if prices[column] < 0 else ():
                self._model.add_implication(user, used)

    def price_twos(self, triples: Array, penalties: Array) -> None:
        """Take off a penalty if the load has two or more of its three requests."""
        for triple, penalty in zip(triples, penalties.tolist(), strict=True):
            due = self._model.new_bool_var("")
            self._terms.append((due, -penalty))
            self._model.add(sum(self._of(triple)) <= 1 + 2 * due)

    def obey(self, pairs: Iterable[tuple[int, int, bool]]) -> None:
        """Two requests ride together or not at all, or else they ride apart."""
        for one, other, together in pairs:
            first, second = self._of((one, other))
            self._model.add(first == second if together else first + second <= 1)

    def solve(self, budget: Budget, effort: float) -> tuple[Array, float | None, bool]:
        """The loads found, shape (loads, requests); the most that any is worth; and whether the best is among them."""
        variables, prices = zip(*self._terms, strict=True)
        self._model.maximize(cp_model.LinearExpr.weighted_sum(variables, [math.ceil(p * _GRID) for p in prices]))
        loads: list[list[int]] = []
        outcome = run_model(
            self._model,
            budget,
            effort=effort,
            max_time_in_seconds=budget.longest_call,
            on_solution=lambda value: loads.append(list(map(value, self._taken))),
        )
        most = None if outcome.bound is None else (outcome.bound + 1) / _GRID
        return np.array(loads, np.bool_).reshape(-1, len(self._taken)), most, outcome.status == "optimal"

    def _of(self, requests: Iterable[int]) -> list[cp_model.IntVar]:
        return [self._taken[request] for request in requests]
