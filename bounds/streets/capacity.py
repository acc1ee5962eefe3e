"""Separation of capacity inequalities: heuristics, and an integer program that is exact."""

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Matrix, Rows, points_below
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.vertex_sets import components, from_labels, pieces
from routeproof.engine.budget import Budget
from routeproof.kernels.cuts import max_flow, new_flow, source_side
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.capacity_sets import VERTEX, Support, cut_off, improve_sets

_CLUSTER_DISCOUNT = 0.6
_SLICE_CELLS = 120_000  # sets of one kind, times vertices, in one search


class CapacitySeparator:
    """Finds sets whose cut is crossed less often than their demand needs. See `Inequalities.shares`."""

    def __init__(
        self, inequalities: Inequalities, seed: int, *, by_routes: bool = False, at_vertices: Array | None = None
    ) -> None:
        """The loads `at_vertices` may stand in for the services' demands."""
        self._inequalities = inequalities
        self._network = network = inequalities.network
        self._random, self._rng = np.random.default_rng(seed), new_rng(seed)
        self._graph = adjacency(network.vertices, network.tail, network.head, np.ones_like(network.two_way))
        at_a_point = network.first == network.last
        demand = inequalities.shares(by_routes=by_routes)
        self._own_demand = np.bincount(network.first, demand * at_a_point, network.vertices)
        self._link_demand = np.zeros(len(network.links))
        self._link_demand[: network.required_links] = (demand * ~at_a_point)[: network.required_links]
        if at_vertices is not None:
            self._own_demand, self._link_demand = at_vertices, 0 * self._link_demand
        self._loads = int(demand.sum() * (1 + 1e-12))
        self._served = np.setdiff1d(np.concatenate([network.first, network.last]), [0])
        self._batch = max(4, _SLICE_CELLS // network.vertices)

    def connected_sets(self, deadheading: Array) -> Matrix:
        """The components of the deadheaded links, and of all driven links, with and without the depot."""
        network = self._network
        away = (network.tail != 0) & (network.head != 0)
        driven = deadheading + self._inequalities.required
        choices = (deadheading > 1e-6, driven > 1e-6, (driven > 1e-6) & away, (deadheading > 0.5) & away)
        labels = (components(network.vertices, network.tail[used], network.head[used]) for used in choices)
        return sparse.vstack([from_labels(label) for label in labels], format="csr")

    def heuristic_sets(self, deadheading: Array, starts: Matrix, steps: int) -> Matrix:
        """A tabu search of `steps` moves from each of a sample of promising sets.

        Those are minimum cuts that ignore the rounding, the `starts`, and unions and intersections of starts.
        """
        network, random = self._network, self._random
        weight = deadheading + self._inequalities.required
        if network.clustered:  # their streets may spare fewer passes
            weight = weight - random.uniform(0, _CLUSTER_DISCOUNT) * self._inequalities.required
        sampled = starts[random.permutation(starts.shape[0])[: self._batch]].toarray() > 0
        sampled ^= sampled[:, :1]
        other = sampled[random.permutation(len(sampled))]
        crossed = np.where(random.random((len(sampled), 1)) < 0.5, sampled | other, sampled & other)
        scale = 1.0 if random.random() < 0.5 else random.uniform(0.8, 1.1)
        masks = np.vstack([self._fractional_sets(weight, scale), sampled, crossed]).astype(np.uint8)
        memory, violations = np.zeros(network.vertices, VERTEX), np.zeros(len(masks))
        support = Support(self._graph, weight, self._link_demand, self._own_demand, memory)
        improve_sets(support, self._rng, masks, steps, violations)
        return pieces(_distinct(masks[violations > VIOLATED]), network.tail, network.head)

    def exact_sets(self, deadheading: Array, budget: Budget, **limits: float) -> Matrix:
        """Violated sets, if there are any and the HiGHS `limits` allow.

        The columns are s (a vertex is in the set), h (a link has an end in it) and k (vehicles beyond the
        first). A link is in the cut if 2h - s - s' is 1. The model is that of Ahr (2004), with k a variable.
        """
        network, required = self._network, self._inequalities.required
        weight = deadheading + required
        used = np.flatnonzero((weight > 1e-9) & (network.tail != network.head))
        vertices, links = network.vertices, len(used)
        unit = sparse.eye_array(vertices, format="csr")
        tail, head, own = unit[network.tail[used]], unit[network.head[used]], sparse.eye_array(links)
        most = self._loads
        # k further vehicles need demand above k loads. Demands are whole, so this margin says just that.
        margin = max(1 / (network.capacity * (most + 1)), 2e-6)
        served = np.isin(np.arange(vertices), self._served)[None, :].astype(np.float64)
        blocks = [
            [-tail, own, None],
            [-head, own, None],
            [tail + head, -own, None],
            [self._own_demand[None, :], self._link_demand[None, used], np.array([[-1 - margin]])],
            [served, None, None],
        ]
        rows = Rows(sparse.block_array(blocks, format="csr"), np.append(np.zeros(3 * links + 1), 1.0))
        cost = np.concatenate([-((tail + head).T @ weight[used]), 2 * weight[used], [-2.0]])
        upper = np.concatenate([[0.0], np.ones(vertices - 1 + links), [most]])
        whole = np.concatenate([np.ones(vertices), np.zeros(links), [1]])
        points = points_below(2 - 10 * VIOLATED, cost, upper, whole, rows, budget, **limits)
        masks = np.array([point[:vertices] > 0.5 for point in points]).reshape(-1, vertices)
        return pieces(masks, network.tail, network.head)

    def _fractional_sets(self, weight: Array, scale: float) -> Array:
        """Sets that minimise w(cut) - 2 scale q(S) / Q: overall, and among those with a sampled vertex.

        Half of a link's demand goes to each end, and the other half comes off its weight when it is cut.
        """
        network, vertices = self._network, self._network.vertices
        demand = scale * self._link_demand
        supply = 2 * scale * self._own_demand
        supply += np.bincount(network.tail, demand, vertices) + np.bincount(network.head, demand, vertices)
        room = np.maximum(weight - demand, 0)
        flow = new_flow(
            vertices + 1,
            np.concatenate([network.tail, np.full(vertices - 1, vertices)]),
            np.concatenate([network.head, np.arange(1, vertices)]),
            np.concatenate([room, supply[1:]]),
            np.concatenate([room, np.zeros(vertices - 1)]),
        )
        max_flow(flow, vertices, 0, np.inf)
        overall = np.isin(np.arange(vertices), source_side(flow))
        flow.capacity[:] = flow.room
        seeds = self._random.permutation(self._served)[: self._batch]
        masks, values = np.zeros((len(seeds), vertices), np.uint8), np.zeros(len(seeds))
        cut_off(flow, seeds, 2.0, masks, values)
        alone = np.arange(vertices) == seeds[values >= 2, None]
        return np.vstack([overall, _distinct(masks[values < 2]), alone[: 1 + len(alone) // 4]])


def _distinct(masks: Array) -> Array:
    return masks[list({mask.tobytes(): row for row, mask in enumerate(masks)}.values())]
