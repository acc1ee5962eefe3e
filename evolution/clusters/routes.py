"""The clusters' side of the grouping algorithm. A group is a route, and a genome gives each cluster its route."""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from routeproof.evolution.grouping import LOOSE
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList, by_nearness
from routeproof.kernels.streets.state import SearchState

_MOVES_A_CLUSTER, _HEATS = 12, (0.15, 0.07, 0.02)
_PLANS_REMEMBERED = 100


class RouteGrouping:
    """Completes and improves partitions of the clusters into routes. It implements `Grouping`.

    It remembers the best order seen for each set of clusters, and a child inherits that.

    Parameters
    ----------
    incumbent
        Gives the best plan of any method, which immigrates when it changes.
    share
        Takes each improved plan.
    """

    def __init__(
        self, search_state: SearchState, incumbent: Callable[[], RouteList | None], share: Callable[[RouteList], None]
    ) -> None:
        self._search_state, self._incumbent, self._share = search_state, incumbent, share
        self._network, self._data = search_state.tables.network, search_state.tables.data
        self.items, self._best = self._network.clusters, np.inf
        self._orders: dict[bytes, tuple[tuple[int, int], Array]] = {}  # with the lateness and the cost

    def complete(self, genome: Array) -> Array:
        """Beyond the fleet, the lightest groups are broken up too."""
        groups, loads = (
            np.unique(genome[genome != LOOSE]),
            np.bincount(genome[self._network.cluster] + 1, self._network.demand),
        )
        kept = groups[np.argsort(-loads[groups + 1], kind="stable")[: self._network.vehicles]]
        self._search_state.load(self._routing(np.where(np.isin(genome, kept), genome, LOOSE)))
        return self._genome(self._search_state.current())

    def improve(self, genome: Array) -> Generator[None, None, Array]:
        improved = yield from self._search_state.improve(self._routing(genome), _MOVES_A_CLUSTER * self.items, _HEATS)
        self._share(improved)
        self._best = min(self._best, self._search_state.fitness(improved))
        return self._genome(improved)

    def evaluate(self, genome: Array) -> float:
        return self._search_state.fitness(self._routing(genome))

    def solution(self, genome: Array) -> StreetSolution | None:
        return self._search_state.solution(self._routing(genome))

    def immigrants(self) -> Iterator[Array]:
        routing = self._incumbent()
        if routing is not None and self._search_state.fitness(routing) < self._best:
            self._best = self._search_state.fitness(routing)
            yield self._genome(routing)

    def _routing(self, genome: Array) -> RouteList:
        by_service, routes = genome[self._network.cluster], [np.zeros(0, np.int64)]
        groups, sizes = np.unique(by_service[by_service != LOOSE], return_counts=True)
        for group in groups:
            key = (genome == group).tobytes()
            if key not in self._orders:
                self._orders[key] = (2**63, 0), by_nearness(self._data, np.flatnonzero(by_service == group))
            self._orders[key] = self._orders.pop(key)  # the least recently used are forgotten first
            routes.append(self._orders[key][1])
        return RouteList(np.concatenate(routes), sizes)

    def _genome(self, routing: RouteList) -> Array:
        genome = np.zeros(self.items, np.int64)
        genome[self._network.cluster[routing.order]] = np.arange(len(routing.sizes)).repeat(routing.sizes)
        for group, (route, cost) in enumerate(
            zip(routing.routes(), routing.measure(self._data)[["lateness", "cost"]].tolist(), strict=True)
        ):
            key = (genome == group).tobytes()
            if key not in self._orders or cost < self._orders[key][0]:
                self._orders[key] = cost, route.copy()
        while len(self._orders) > _PLANS_REMEMBERED * len(routing.sizes):
            del self._orders[next(iter(self._orders))]
        return genome
