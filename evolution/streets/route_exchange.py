"""A population of annealed plans, bred by exchanging routes (after Nagata and Kobayashi 2010).

Each annealing ends with some districts done well and others badly. A child can have the best of both its parents, which
in a long run on many routes gains more than slower cooling does.
"""

from collections.abc import Callable, Generator

import numpy as np

from routeproof.evolution.loop import Regime
from routeproof.evolution.streets.memetic import GiantTours
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import START_HEAT, SearchState, cooling

EXCHANGE = Regime(population=12, candidates=4, period=1, mutation=0.0, runs=10**9)

_CHILD_HEAT = 0.1  # at which its annealing starts
_CHILD_MOVES = 2.0  # an item, for the root of those of a first individual


class AnnealedPlans(GiantTours):
    """It implements `Species`. There must be a best plan.

    Parameters
    ----------
    moves
        For each service or cluster, in the annealing of a first individual.
    """

    def __init__(
        self,
        search_state: SearchState,
        moves: float,
        incumbent: Callable[[], RouteList | None],
        share: Callable[[RouteList], None],
    ) -> None:
        super().__init__(search_state, iter(()), incumbent, share)
        self._first_heats = cooling(START_HEAT * search_state.moved)
        self._heats, items = cooling(_CHILD_HEAT * search_state.moved), self._tables.network.clusters
        self._first_moves = int(moves * items / len(self._first_heats)) + 1
        self._moves = int(_CHILD_MOVES * moves**0.5 * items / len(self._heats)) + 1

    def spawn(self) -> Generator[None, None, RouteList]:
        """The best plan is melted first, or the annealing would keep it as its own best."""
        search_state, best, hot = self._search_state, self._incumbent(), len(self._first_heats) // 3
        assert best is not None
        yield from search_state.improve(best, self._first_moves, self._first_heats[:hot])
        return (yield from search_state.improve(search_state.current(), self._first_moves, self._first_heats[hot:]))

    def mate(self, mother: RouteList, father: RouteList) -> RouteList:
        """His routes near one service take the place of those of hers that are most like them.

        A service that is then on two routes leaves his or hers, and one that is on none joins a neighbour.
        """
        random, size = self._random, self._search_state.size
        his = self._by_distance(father, self._tables.distances_to(random.integers(size))).routes()
        given = his[: random.integers(1, max(1, min(len(his), len(mother.sizes)) // 2) + 1)]
        is_given, hers = _mask(given, size), mother.routes()
        alike = np.argsort(-np.add.reduceat(is_given[mother.order] * 1.0, mother.starts) / mother.sizes, kind="stable")
        is_dropped = _mask([hers[at] for at in alike[: len(given)]], size)
        kept = [hers[at] for at in alike[len(given) :]]
        if random.random() < 0.5:
            kept = [route[~is_given[route]] for route in kept]
        else:
            given = [route[is_dropped[route]] for route in given]
        if self._tables.network.clustered:  # its search state inserts those that are missing
            return RouteList.of(given + kept)
        return self._completed(given + kept, mother.order[(is_dropped & ~is_given)[mother.order]])

    def _completed(self, routes: list[Array], missing: Array) -> RouteList:
        lists: list[list[int]] = [route.tolist() for route in routes]
        route_of = {service: route for route in lists for service in route}
        for service in missing.tolist():
            near = next((other for other in self._tables.data.neighbours[service].tolist() if other in route_of), None)
            route = route_of[service] = lists[0] if near is None else route_of[near]
            route.insert(len(route) if near is None else route.index(near) + 1, service)
        return RouteList.of(lists)


def _mask(routes: list[Array], size: int) -> Array:
    return np.bincount(np.concatenate(routes), minlength=size) > 0
