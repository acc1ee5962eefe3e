"""A plan as a multigraph: the traversals of all its routes together, whoever drives them."""

import numpy as np

from routeproof.bounds.streets.postman import Traversals
from routeproof.bounds.vertex_sets import components
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import Itinerary
from routeproof.kernels.streets.state import route_list
from routeproof.lns.streets.relaxed_plans import routes_from
from routeproof.lns.streets.route_pool import RoutePool

_HEATS, _MOVES_A_SERVICE, _MOST_MOVES = (0.04, 0.02), 4, 12_000  # at each heat
_MOST_FAILURES = 3  # to cut a multigraph into routes, after which it is given up


def is_connected(network: Network, tour: Traversals) -> bool:
    """Whether all its traversals, the services and the depot hang together."""
    used = tour.counts > 0
    pieces = components(network.vertices, network.tail[used], network.head[used])
    return bool((pieces[np.append(network.first, network.tail[used])] == pieces[0]).all())


def deadheading_of(network: Network, counts: Array) -> Array:
    return np.asarray(counts - (np.arange(len(counts)) < network.required_links))


def is_cheaper(network: Network, tour: Traversals, other: Traversals) -> bool:
    return bool(tour.counts @ network.cost < other.counts @ network.cost * (1 - 1e-12))


class Multigraphs:
    """Takes them from the best plan, which there must be, and cuts them into plans."""

    def __init__(self, pool: RoutePool, method: str) -> None:
        self._pool, self._method, self._failures = pool, method, 0
        self._search_state = pool.search_state()
        self.rng = self._search_state.rng
        self._best: tuple[object, Traversals] | None = None

    def best(self) -> Traversals:
        plan = self._pool.session.incumbent.best.solution
        assert plan is not None
        if self._best is None or self._best[0] is not plan:
            self._best = plan, Traversals(*Itinerary(self._pool.tables).traversals(plan))
        return self._best[1]

    def offer(self, tour: Traversals) -> Steps:
        """It may have as many routes as the best plan. If those are a little too full, a cold search mends them."""
        pool, plan = self._pool, self._pool.session.incumbent.best.solution
        count = len(plan.routes) if plan else 1
        routing = route_list(pool.tables, (yield from routes_from(pool.network, tour, count, self.rng, shed=False)))
        pool.offer(routing, self._method)
        if count > 1 and pool.session.incumbent.best.solution is plan:
            moves = min(_MOVES_A_SERVICE * self._search_state.size, _MOST_MOVES)
            pool.offer((yield from self._search_state.improve(routing, moves, _HEATS)), self._method)
        self._failures = self._failures + 1 if pool.session.incumbent.best.solution is plan else 0

    def give_up(self) -> bool:
        """Whether several offers in a row have failed. The count then begins anew."""
        if failed := self._failures >= _MOST_FAILURES:
            self._failures = 0
        return failed
