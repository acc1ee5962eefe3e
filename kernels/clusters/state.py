"""The search state for street routing with clusters."""

import numpy as np

from routeproof.kernels.clusters.recreate import Clusters
from routeproof.kernels.clusters.search import anneal, complete
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.district import District
from routeproof.kernels.streets.linked_routes import MOST_PENALTY
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import DistanceTables


class ClusterSearchState(SearchState):
    """A search state whose moves keep clusters whole. `load` inserts the clusters that are missing."""

    _priors = (0.25, 0.05, 0.5, 0.2)  # in the order of the rules in `kernels.clusters.search`

    def __init__(self, tables: DistanceTables, rng: Array, district: District | None = None, room: int = 0) -> None:
        super().__init__(tables, rng, district, room)
        cluster = tables.network.cluster if district is None else district.cluster
        offsets = np.append(0, np.cumsum(np.bincount(cluster)))
        members = np.argsort(cluster, kind="stable").astype(np.uint32)
        demand = np.add.reduceat(self.data.services["demand"][members], offsets[:-1])
        self._clusters = Clusters(
            cluster.astype(np.uint32), members, offsets, demand, np.zeros((2, self.size + room + 1))
        )
        self.moved = self.size / len(demand)

    def load(self, routing: RouteList) -> None:
        super().load(routing)
        if len(routing.order) < self.size:
            totals = self._plan.totals[0]  # a first plan breaks a rule only where it must
            totals["overload_penalty"] = self.next_penalties.get("overload", 100 * MOST_PENALTY)
            totals["overrun_penalty"] = totals["lateness_penalty"] = MOST_PENALTY
            complete(self.data, self._clusters, self._plan, self.rng)
            self._set_penalties()

    def _anneal(self, rules: Records, removed: float, temperature: float, iterations: int, work: int) -> int:
        state = self.data, self._clusters, self._plan, self.rng
        return anneal(*state, rules, self.suspects, removed, temperature, iterations, work)
