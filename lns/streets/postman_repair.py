"""Exact repair of long routes. Their traversals are taken together, as a multigraph, and re-solved region by region.

The cuts of the one-index LP stand in for the loads, and its optimum says where the plan is wasteful. A cheaper
multigraph is cut into routes anew, which usually succeeds unless the vehicles are very full.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.bounds.streets.one_index import Optimum
from routeproof.bounds.streets.postman import Traversals, whole_costs
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import Itinerary
from routeproof.kernels.streets.state import route_list
from routeproof.lns.streets.relaxed_plans import is_connected, rounded, routes_from
from routeproof.lns.streets.route_pool import RoutePool

_FIRST_SIZE, _FIRST_EFFORT = 400, 0.25  # links, and CP-SAT's deterministic seconds
_GROWTH = 1.15
_PROMISING = 0.5  # of its cost; a one-way link with a higher reduced cost stays without deadheading
_VISITED = 0.1  # the chance of a link as the centre of a region falls by this factor with each one near it
_MOST_FAILURES = 3  # to cut a multigraph into routes, after which the repair goes back to the best plan


def round_optimum(pool: RoutePool, optimum: Optimum) -> Steps:
    """Offer the plan that comes of rounding the LP's deadheading down, and completing that to a postman tour."""
    tour = yield from rounded(pool.network, optimum.deadheading, up_from=1 - 1e-6)
    if _cost(pool, tour) < _cost(pool, _best_traversals(pool)):
        yield from _offer(pool, tour, pool.search_state().rng, "rounding")


class PostmanRepair:
    """Regions grow while CP-SAT solves them and gains nothing. There must be a plan and an optimum of the LP."""

    def __init__(self, pool: RoutePool) -> None:
        self._pool, self._network, network = pool, pool.network, pool.network
        self._rng = pool.search_state().rng
        self._random, self._visits = np.random.default_rng(self._rng), np.zeros(len(network.links))
        self._size, self._effort = float(_FIRST_SIZE), _FIRST_EFFORT
        ends = network.tail.astype(np.int32), network.head.astype(np.int32)
        self._graph = sparse.csr_array((np.ones(len(network.links)), ends), (network.vertices, network.vertices))

    def steps(self) -> Steps:
        pool, known, failures = self._pool, self._pool.session.incumbent.best.solution, 0
        tour = best = _best_traversals(pool)
        while True:
            if (plan := pool.session.incumbent.best.solution) is not known:
                known, best = plan, _best_traversals(pool)
            if failures == _MOST_FAILURES or _cost(pool, best) <= _cost(pool, tour):
                tour, failures = best, 0
            yield
            if (cheaper := self.improved(tour)) is not None:
                tour = cheaper
                yield from _offer(pool, tour, self._rng, "postman-repair")
                failures = failures + 1 if pool.session.incumbent.best.solution is known else 0

    def improved(self, tour: Traversals) -> Traversals | None:
        """A cheaper multigraph that differs in one region, if one is found."""
        from routeproof.cp_models.streets.postman import PostmanModel  # loading CP-SAT takes half a second

        pool, network, optimum = self._pool, self._network, self._pool.optimum
        assert optimum is not None
        deadheading = tour.counts - (np.arange(len(network.links)) < network.required_links)
        region = self._region(deadheading, optimum)
        most = np.maximum(deadheading + 1, np.ceil(optimum.deadheading - 1e-6).astype(np.int64))[region]
        model = PostmanModel(network, *tour, region, most, whole_costs(network.cost)[region])
        model.cut(optimum.binding_cuts.matrix, optimum.binding_cuts.lower)
        forward, backward, solved = model.solve(pool.session.budget, self._effort)
        found = Traversals(forward, backward)
        gained = _cost(pool, found) < _cost(pool, tour) * (1 - 1e-12) and is_connected(network, found)
        if not solved:
            self._size, self._effort = self._size / _GROWTH, self._effort * _GROWTH
        elif not gained:
            self._size = min(self._size * _GROWTH, len(network.links))
        return found if gained else None

    def _region(self, deadheading: Array, optimum: Optimum) -> Array:
        """The links that are fewest steps from one where the plan and the LP disagree."""
        network, difference = self._network, np.abs(deadheading - optimum.deadheading)
        chance = (difference + 1e-9) * _VISITED ** np.minimum(self._visits - self._visits.min(), 9)
        centre = self._random.choice(len(chance), p=chance / chance.sum())
        steps = csgraph.dijkstra(self._graph, False, int(network.tail[centre]), unweighted=True)
        promising = network.two_way | (optimum.reduced_costs < _PROMISING * network.cost)
        links = np.flatnonzero(promising | (deadheading > 0) | (difference > 1e-6))
        links = links[np.argsort((steps[network.tail] + steps[network.head])[links], kind="stable")]
        self._visits[links[: int(self._size / 2)]] += 1
        return links[: max(1, int(self._size))]


def _cost(pool: RoutePool, tour: Traversals) -> float:
    return float(tour.counts @ pool.network.cost)


def _best_traversals(pool: RoutePool) -> Traversals:
    solution = pool.session.incumbent.best.solution
    assert solution is not None
    return Traversals(*Itinerary(pool.tables).traversals(solution))


def _offer(pool: RoutePool, tour: Traversals, rng: Array, method: str) -> Steps:
    """It may have as many routes as the best plan."""
    solution = pool.session.incumbent.best.solution
    routes = yield from routes_from(pool.network, tour, len(solution.routes) if solution else 1, rng)
    pool.offer(route_list(pool.tables, routes), method)
