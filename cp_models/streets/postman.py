"""A region of a map as a mixed postman problem: its deadheading is free, and all else stays as it is."""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse

from routeproof.cp_models.runner import add_rows, run_model
from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array


class PostmanModel:
    """The deadheading of each link of a region, and how often a two-way one is driven backward.

    As many traversals leave each junction as reach it. That they hang together is left to any cuts.

    Parameters
    ----------
    forward, backward
        The traversals of every link so far, which are balanced.
    region, most, cost
        The free links, the most deadheading on each, and their whole costs.
    """

    def __init__(
        self, network: Network, forward: Array, backward: Array, region: Array, most: Array, cost: Array
    ) -> None:
        self._forward, self._backward, self._region = forward, backward, region
        self._served, two_way = (region < network.required_links).astype(np.int64), network.two_way[region]
        self._deadheading = forward + backward - (np.arange(len(forward)) < network.required_links)
        self._model = model = cp_model.CpModel()
        known = np.append(self._deadheading[region], backward[region])
        limits = np.append(most, (most + self._served) * two_way)
        self._variables = [model.new_int_var(0, limit, "") for limit in limits.tolist()]
        for variable, value in zip(self._variables, known.tolist(), strict=True):
            model.add_hint(variable, value)
        count, identity = len(region), sparse.eye_array(len(region), dtype=np.int64, format="csr")
        ends = np.append(network.tail[region], network.head[region]), np.tile(np.arange(count), 2)
        leaving = sparse.csr_array((np.repeat([1, -1], count), ends), (network.vertices, count))
        leaving = leaving[np.diff(leaving.indptr) > 0]
        balance = sparse.hstack([leaving, -2 * leaving], format="csr")
        add_rows(model, self._variables, balance, balance @ known, equal=True)
        add_rows(model, self._variables, sparse.hstack([identity, -identity], "csr")[two_way], -self._served[two_way])
        model.minimize(cp_model.LinearExpr.weighted_sum(self._variables[:count], cost.tolist()))

    def cut(self, matrix: Any, lower: Array) -> None:
        """Add whole inequalities on the deadheading of all links. One that is already broken may not get worse."""
        own, now = sparse.csr_array(matrix[:, self._region]), matrix @ self._deadheading
        lower = np.minimum(lower, now) - now + own @ self._deadheading[self._region]
        matters = (lower > 0) | (abs(own).sum(axis=1) > own.sum(axis=1))
        add_rows(self._model, self._variables, own[matters], lower[matters])

    def solve(self, budget: Budget, effort: float) -> tuple[Array, Array, bool]:
        """The best traversals found, forward and backward, and whether they are proved best."""
        outcome, forward, backward = run_model(self._model, budget, effort=effort), self._forward, self._backward
        if outcome.values is not None:
            deadheading, turned = np.reshape([outcome.values(variable) for variable in self._variables], (2, -1))
            forward, backward = forward.copy(), backward.copy()
            forward[self._region], backward[self._region] = deadheading + self._served - turned, turned
        return forward, backward, outcome.status == "optimal"
