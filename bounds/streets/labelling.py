"""The labelling of street routes."""

from collections.abc import Sequence

import numpy as np

from routeproof.bounds.groups import Duals
from routeproof.bounds.labelling import Labelling, PricingGraph
from routeproof.bounds.memory import Memories
from routeproof.bounds.streets.end_sets import EndSets, is_end_set
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.resources import Resources
from routeproof.kernels.jit import Array


class StreetLabelling(Labelling):
    """`resources` are those of each vehicle. Without any, only the load limits a route."""

    def __init__(
        self, paths: Paths, memories: Memories, end_sets: EndSets, resources: Sequence[Resources] = ()
    ) -> None:
        flipped = paths.flipped if paths.symmetric else None
        super().__init__(memories, paths.depot + 1, max(paths.capacities), flipped, limited=bool(resources))
        self._paths, self._end_sets, self._resources = paths, end_sets, resources

    def set_vehicle(self, duals: Duals, allowed: Array, vehicle: int = 0) -> None:
        """Set the duals for the routes of one vehicle. `allowed` says which node may follow which."""
        paths, self._vehicle, self._link_costs = self._paths, vehicle, self._paths.cost - duals.feature[:-1]
        cost = np.where(allowed, paths.costs(self._link_costs, vehicle), np.inf)
        ends = is_end_set(duals.cuts)
        if ends.any():
            cost -= self._end_sets.rewards(duals.cuts[ends], duals.penalty[ends])
        opening = paths.units.fixed_cost - duals.feature[-1]
        cost[-1] += opening / 2
        cost[:, -1] += opening / 2
        dearest = paths.dearest(paths.cost + np.abs(duals.feature[:-1]))
        own = self._resources[vehicle] if self._resources else None
        graph = PricingGraph(
            cost,
            paths.service[: paths.depot + 1],
            paths.weight,
            paths.extra[vehicle],
            capacity=paths.capacities[vehicle],
            longest=paths.longest,
            routes=paths.network.enough_loads,
            largest=dearest + abs(duals.feature[-1]) + paths.units.fixed_cost + 4 * duals.penalty[ends].sum(),
            terms=len(paths.cost) + int(ends.sum()),
            limits=(None, None) if own is None else (own.forward, own.backward),
        )
        self.set_duals(graph, duals._replace(cuts=duals.cuts[~ends], penalty=duals.penalty[~ends]))

    def best_routes(self, most: int) -> Array:
        return self._paths.with_ends(super().best_routes(most), self._link_costs, self._vehicle)
