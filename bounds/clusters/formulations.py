"""Exact pricing by the undirected model (4) or the windy model (5) of Hintsch, Irnich and Kiilerich (2019).

The columns are z, whether each cluster is served; two copies of each edge, which are its first and second traversal
or its two directions; half of each vertex's degree; and the coefficient of each subset-row cut.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np
from scipy import sparse

from routeproof.bounds.clusters.subset_rows import enforcing_rows
from routeproof.bounds.cut_pool import VIOLATED, distinct_rows
from routeproof.bounds.groups import Duals, Pair
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.parameters import Enforcement
from routeproof.bounds.streets.vehicle_cuts import separate
from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.subgraph import whole_map

_ROUNDS, _MOST_CUTS = 8, 1000
_EFFORT = 3.0
_LARGEST_SUM = 2.0**50


class Formulation:
    """An integer program for the set of clusters with the least reduced cost.

    Connectivity and cocircuit inequalities are separated in the LP and at CP-SAT's solutions, and kept.
    """

    def __init__(self, network: Network, cost: Array, *, windy: bool) -> None:
        whole, clusters, links = whole_map(network, cost), network.clusters, len(cost)
        self._clusters, self._vehicles = clusters, network.enough_vehicles
        widths = clusters, links, links, network.vertices
        unit = sparse.eye_array(sum(widths), format="csr")
        z, one, two, half = (
            unit[start - width : start] for start, width in zip(np.cumsum(widths), widths, strict=True)
        )
        corner = sparse.eye_array(network.vertices, format="csr")
        tail, head, required = corner[network.tail].T, corner[network.head].T, slice(network.required_links)
        served = z[network.cluster[required]]
        if windy:
            balance, rows = (head - tail) @ (one - two), [(one + two)[required] - served]  # (5c), (5b)
        else:
            balance, rows = (head + tail) @ (one + two) - 2 * half, [one - two, one[required] - served]  # (4b), (4c)
        load = sparse.csr_array(-(network.by_cluster(whole.demand) @ z)[None, :].astype(np.float64))
        matrix = sparse.vstack([*rows, balance, -balance, load], format="csr")
        self._rows = Rows(matrix, np.append(np.zeros(matrix.shape[0] - 1), -whole.capacity))
        self._cost = cost @ (one + two)
        degree = np.bincount(np.append(network.tail, network.head), minlength=network.vertices)
        self._upper = np.append(np.ones(clusters + 2 * links), degree * (not windy))
        # To separation this is one vehicle that serves copies, and for each cluster a node at each of its services.
        tails, heads = np.tile(network.tail, 2), np.tile(network.head, 2)
        first = np.append(tails, network.first)
        self._copies = whole._replace(tail=tails, head=heads, required_links=2 * links, services=first, first=first)
        self._serving = sparse.vstack([one, two, z[network.cluster]], format="csr")
        self._cuts = Rows.empty(len(self._cost))

    def solve(
        self, profit: Array, duals: Duals, pairs: Sequence[Pair], enforcement: Enforcement, budget: Budget
    ) -> Generator[None, None, tuple[Array, float]]:
        """Sets of clusters that may have a negative reduced cost, and a value that no set is below."""
        from routeproof.cp_models.clusters.program import points_below  # loading CP-SAT takes half a second

        own, vehicle = len(self._cost), float(duals.feature[0])
        cost, upper = np.append(self._cost, duals.penalty), np.append(self._upper, np.full(len(duals.penalty), 2))
        cost[: self._clusters] = -profit
        fixed = Rows.stack([self._rows.widened(len(cost)), self._rows_on_clusters(duals, pairs, enforcement)])
        program = LinearProgram(cost, np.zeros(len(cost)), upper)
        program.add_rows(Rows.stack([fixed, self._cuts.widened(len(cost))]))
        for _ in range(_ROUNDS):
            yield from program.solve()
            found = yield from self._separate(program.values[:own])
            if not len(found) or program.bound() >= vehicle:
                break
            program.add_rows(found.widened(len(cost)))
        # Costs are rounded down, so finely that routes with no reduced cost stay above the ceiling.
        margin = 0.01 / self._vehicles
        scale = min(len(cost) / margin, _LARGEST_SUM / (1 + np.abs(cost) @ upper + abs(vehicle)))
        ceiling, least = math.floor(vehicle * scale) - 2 * len(cost), program.bound()
        sets, effort = [np.zeros((0, self._clusters), np.bool_)], _EFFORT
        while least * scale < ceiling:
            rows = Rows.stack([fixed, self._cuts.widened(len(cost))])
            scaled = np.floor(cost * scale - 0.01 * (cost != 0))
            points, bound = points_below(ceiling, scaled, upper, rows.matrix, rows.lower, budget, effort)
            least, violated = max(least, bound / scale), 0
            for point in points:
                violated = len((yield from self._separate(point[:own].astype(np.float64))))
                sets.append(point[None, : self._clusters] > 0)
            if not points and bound < ceiling and budget.remaining > 0:
                effort *= 2
            elif not violated:
                break
            yield
        slack = -self._cuts.violation(program.values[:own])
        self._cuts = self._cuts[np.sort(np.argsort(slack, kind="stable")[:_MOST_CUTS])]
        return np.vstack(sets), least - vehicle - 1e-12 * (abs(least) + abs(vehicle))

    def _rows_on_clusters(self, duals: Duals, pairs: Sequence[Pair], enforcement: Enforcement) -> Rows:
        """The subset-row cuts, the branching decisions, and that something is served."""
        clusters, own, width = self._clusters, len(self._cost), len(self._cost) + len(duals.penalty)
        unit = np.eye(clusters, clusters + len(duals.penalty))
        rows, lower = [unit.sum(axis=0)], [1.0]
        for one, other, together in pairs:
            rows += [unit[one] - unit[other], unit[other] - unit[one]] if together else [-unit[one] - unit[other]]
            lower += [0.0, 0.0] if together else [-1.0]
        found = Rows.stack(
            [Rows(sparse.csr_array(np.array(rows)), np.array(lower)), enforcing_rows(duals.cuts, clusters, enforcement)]
        )
        spread: Matrix = sparse.eye_array(width, format="csr")[np.r_[:clusters, own:width]]
        return Rows(found.matrix @ spread, found.lower)

    def _separate(self, point: Array) -> Generator[None, None, Rows]:
        """The paper prints (7) with a wrong sign. Its form is that of (6b), and of a blossom on the copies."""
        rows = yield from separate(self._copies, self._serving @ point, np.zeros(self._copies.required_links))
        rows = Rows(rows.matrix[:, : self._serving.shape[0]] @ self._serving, rows.lower)
        rows = rows[distinct_rows(rows.matrix)]
        rows = rows[rows.violation(point) > 100 * VIOLATED]
        self._cuts = Rows.stack([self._cuts, rows])
        return rows
