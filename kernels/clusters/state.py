"""The search state for street routing with clusters."""

import numpy as np

from routeproof.kernels.clusters.recreate import Clusters
from routeproof.kernels.clusters.search import anneal, complete
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.district import District
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.search import MOST_TIME_PENALTY
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import DistanceTables


class ClusterSearchState(SearchState):
    """A search state whose moves keep clusters whole. `load` inserts the clusters that are missing."""

    priors = (0.25, 0.05, 0.5, 0.2)  # in the order of the rules in `kernels.clusters.search`

    def __init__(self, tables: DistanceTables, rng: Array, district: District | None = None, room: int = 0) -> None:
        super().__init__(tables, rng, district, room)
        cluster = tables.network.cluster if district is None else district.cluster
        offsets = np.append(0, np.cumsum(np.bincount(cluster)))
        members = np.argsort(cluster, kind="stable").astype(np.uint32)
        demand = np.add.reduceat(self.streets.services["demand"][members], offsets[:-1])
        self._clusters = Clusters(
            cluster.astype(np.uint32), members, offsets, demand, np.zeros((2, self.size + room + 1))
        )
        self.moved = self.size / len(demand)

    def load(self, routing: RouteList) -> None:
        super().load(routing)
        if len(routing.order) < self.size:
            self._plan.totals["penalty"] = self.penalties[0] or 1e12  # a first plan overloads only where it must
            self._plan.totals["time_penalty"] = MOST_TIME_PENALTY
            complete(self.streets, self._clusters, self._plan, self.rng)
            self._price_overload()

    def _anneal(self, rules: Records, removed: float, temperature: float, iterations: int, work: int) -> int:
        state = self.streets, self._clusters, self._plan, self.rng
        return anneal(*state, rules, self.suspects, removed, temperature, iterations, work)
