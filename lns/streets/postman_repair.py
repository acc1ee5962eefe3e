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
from routeproof.lns.streets.multigraphs import Multigraphs, deadheading_of, is_cheaper, is_connected
from routeproof.lns.streets.route_pool import RoutePool

_FIRST_SIZE, _FIRST_EFFORT = 400, 0.25  # links, and CP-SAT's deterministic seconds
_GROWTH = 1.15
_PROMISING = 0.5  # of its cost; a one-way link with a higher reduced cost stays without deadheading
_VISITED = 0.1  # the chance of a link as the centre of a region falls by this factor with each one near it


class PostmanRepair:
    """Regions grow while CP-SAT solves them and gains nothing. There must be a plan and an optimum of the LP."""

    def __init__(self, pool: RoutePool) -> None:
        self._pool, self._network, network = pool, pool.network, pool.network
        self._multigraphs = Multigraphs(pool, "postman-repair")
        self._random, self._visits = np.random.default_rng(self._multigraphs.rng), np.zeros(len(network.links))
        self._size, self._effort = float(_FIRST_SIZE), _FIRST_EFFORT
        ends = network.tail.astype(np.int32), network.head.astype(np.int32)
        self._graph = sparse.csr_array((np.ones(len(network.links)), ends), (network.vertices, network.vertices))

    def steps(self) -> Steps:
        multigraphs, tour = self._multigraphs, self._multigraphs.best()
        while True:
            if multigraphs.give_up() or not is_cheaper(self._network, tour, multigraphs.best()):
                tour = multigraphs.best()
            yield
            if (cheaper := self.improved(tour)) is not None:
                yield from multigraphs.offer(tour := cheaper)

    def improved(self, tour: Traversals) -> Traversals | None:
        """A cheaper multigraph that differs in one region, if one is found."""
        from routeproof.cp_models.streets.postman import PostmanModel  # loading CP-SAT takes half a second

        pool, network, optimum = self._pool, self._network, self._pool.optimum
        assert optimum is not None
        deadheading = deadheading_of(network, tour.counts)
        region = self._region(deadheading, optimum)
        most = np.maximum(deadheading + 1, np.ceil(optimum.deadheading - 1e-6).astype(np.int64))[region]
        model = PostmanModel(network, *tour, region, most, whole_costs(network.cost)[region])
        model.cut(optimum.binding_cuts.matrix, optimum.binding_cuts.lower)
        forward, backward, solved = model.solve(pool.session.budget, self._effort)
        found = Traversals(forward, backward)
        gained = is_cheaper(network, found, tour) and is_connected(network, found)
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
