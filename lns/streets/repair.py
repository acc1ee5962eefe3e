"""Two exact steps on the best plan: set partitioning recombines routes, and CP-SAT re-solves a few neighbours."""

import numpy as np

from routeproof.instances.streets.rules import Part
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.guidance import suspects
from routeproof.lns.streets.route_pool import RoutePool

_EFFORT = 0.05
_MOST_ROUTES, _MOST_SERVICES = 3, 150
_SLICES_A_MODEL = 12
_CALLS_A_MODEL, _CLUSTERED_CALLS_A_MODEL = 4, 32
_FEW_CLUSTERS = 120


class RouteRepair:
    """Takes one exact step on the best plan at each call. More routes are re-solved while CP-SAT keeps up.

    Attributes
    ----------
    slices
        Of search, which take as long as a step. Most steps are recombinations, which are quick.
    """

    def __init__(self, pool: RoutePool, parameters: LnsParameters) -> None:
        self._pool, self._random = pool, np.random.default_rng(pool.session.seed)
        self._parameters, self._size, self._calls = parameters, 2, 0
        clusters, self._period = pool.network.clusters, _CALLS_A_MODEL
        if pool.network.clustered:  # such routes recombine well, while the LP is small
            self._period = max(self._period, round(_CLUSTERED_CALLS_A_MODEL * min(1, _FEW_CLUSTERS / clusters) ** 2))
        self.slices = _SLICES_A_MODEL / self._period

    def __call__(self) -> None:
        self._calls += 1
        if self._calls % self._period:
            if self._parameters.set_partitioning:
                self._pool.recombine()
        elif self._parameters.cp_sat_repair:
            self.re_solve()

    def re_solve(self) -> None:
        from routeproof.cp_models.streets.rerouting import reroute  # loading CP-SAT takes half a second

        pool, best = self._pool, self._pool.best()
        if best is None or not pool.network.allows(Part.CP_SAT_REPAIR):
            return
        routes, ranks = best.routes(), self._by_nearness(best)
        count = min(self._size, int((np.cumsum(best.sizes[ranks]) <= _MOST_SERVICES).sum()))
        if count:
            few = RouteList.of(routes[rank] for rank in ranks[:count])
            better, solved = reroute(pool.tables, few, pool.session.budget, _EFFORT)
            if better is not few:
                pool.offer(RouteList.of(better.routes() + [routes[rank] for rank in ranks[count:]]), "cp-sat-repair")
            self._size = min(_MOST_ROUTES, max(1, count + (1 if solved else -1)))

    def _by_nearness(self, best: RouteList) -> Array:
        """The routes, from the nearest to a service that the LP suspects, or to any."""
        seeds = suspects(self._pool, self._random) if self._parameters.guided else best.order
        distance = self._pool.tables.distances_to(self._random.choice(seeds if len(seeds) else best.order))
        return np.argsort(np.minimum.reduceat(distance[best.order], best.starts), kind="stable")
