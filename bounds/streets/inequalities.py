"""The one-index inequalities of a vertex set (Bode, Irnich, Laganà and Vocaturo 2014, section 3.1).

The variable y of a link counts how often all vehicles together drive it without serving it. Separation only
proposes sets. Their inequalities are derived here, in whole numbers, so no search can make an invalid one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix, Rows
from routeproof.bounds.streets.route_limits import route_limits
from routeproof.bounds.streets.whole_clusters import TouchedClusters, counts_whole_clusters
from routeproof.instances.quantities import Number
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array


class Cuts(NamedTuple):
    """The cuts around some sets. S is the side without the depot."""

    links: Matrix  # 1 for each link in the cut
    required: Array  # how many of those links are required
    spared: Array  # the passes of deadheading that those save: as many, or with clusters an even number fewer
    demand: Array  # q(S), of all services in S or in the cut
    vehicles: Array  # K(S), the fewest vehicles that can serve them, or with tips the fewest loads
    routes: Array  # the fewest that their cost and their time allow

    def rows(self) -> Rows:
        """The stronger of the odd-cut inequality (5b) and the capacity inequality (5c).

        Routes are closed, so they cross a cut an even number of times, and twice for each vehicle that
        enters S. The parity in (5b) is that of the required links, not of all links as the paper prints it.
        """
        lower = np.maximum(2 * self.vehicles - self.spared, self.required % 2)
        return Rows(self.links.astype(np.float64), lower.astype(np.float64))

    def counting(self, links: Array, walks: Array) -> Rows:
        """The capacity inequalities for so many closed `walks`, with a factor for each of the `links`.

        A factor may be negative, so a right side below 0 cannot be raised to it.
        """
        (matrix := sparse.csr_array(self.links * links[None, :])).eliminate_zeros()
        return Rows(matrix.astype(np.float64), 2.0 * walks - self.required)


class Inequalities:
    """Turns vertex sets into rows over the links of a network.

    Attributes
    ----------
    limits
        Each counts the vehicles that a set needs because of its cost or its time.
    leaving
        Shape (vertices, links): 1 where a link leaves, and -1 where it enters.
    closed_ends
        The ends of the links, where each pair of the hub is one link from its arrival's node to its departure's.
    of_routes, of_loads
        1 for each link, but 0 where the hub lets a vehicle go on from a tip; and but -1 where one arrives with no load.
    """

    def __init__(self, network: Network, longest: Number | None = None) -> None:
        self.network = network
        self.limits = route_limits(network, longest)
        links = np.arange(len(network.links))
        self.required = (links < network.required_links).astype(np.int64)
        self.link_demand = np.zeros(len(links), np.int64)
        self.link_demand[: network.required_links] = network.relaxed_demand[: network.required_links]
        self.leaving, self.closed_ends = (
            _incidence(network.vertices, network.tail, network.head),
            (network.tail, network.head),
        )
        # Each service counts once at either end. Column 0 sums demands, and column 1 counts services.
        self._at_vertex = np.zeros((network.vertices, 2), np.int64)
        weights = np.column_stack([network.relaxed_demand, np.ones(len(network.services), np.int64)])
        for vertex in (network.first, network.last):
            np.add.at(self._at_vertex, vertex, weights)
        self._on_link = np.column_stack([self.link_demand, self.required])
        self.of_routes, self.of_loads = np.ones((2, len(links)), np.int64)
        self._closed = self.leaving
        if (hub := network.hub) is not None:
            self.of_routes[hub.departures] = self.of_routes[hub.arrivals] = hub.is_route
            self.of_loads[hub.arrivals[~hub.is_loaded & (hub.most > 0)]] = -1
            tail, head = network.tail.copy(), network.head.copy()
            tail[hub.departures], head[hub.arrivals] = hub.start, hub.start
            self.closed_ends = tail, head
            self._closed = _incidence(network.vertices, tail, head)
        self._clusters = TouchedClusters(network) if counts_whole_clusters(network) else None
        self._is_depot = (np.arange(network.vertices) == 0).astype(np.int64)

    def cuts(self, sets: Matrix) -> Cuts:
        """Describe the cut of each set. A set with the depot stands for all the other vertices."""
        links = abs(self._crossing(sets))
        ends = sets @ self._at_vertex
        turned = sets @ self._is_depot > 0
        ends = np.where(turned[:, None], self._at_vertex.sum(axis=0) - ends, ends)
        crossing = links @ self._on_link
        demand, services = ((ends + crossing) // 2).T
        routes = np.minimum(services, 1)
        for limit in self.limits:
            routes = np.maximum(routes, limit.vehicles(sets, links))
        # `demand` stays that of the set itself: the disjoint paths take the rest of each vehicle for spare room.
        carried = demand if self._clusters is None else self._clusters.demand(sets, turned)
        spared = crossing[:, 1] if self._clusters is None else self._clusters.spared_passes(links)
        vehicles = np.maximum(-(-carried // self.network.capacity), routes)
        return Cuts(links, crossing[:, 1], spared, demand, vehicles, routes)

    def families(self, sets: Matrix, cuts: Cuts) -> list[Rows]:
        """For some sets and their cuts, a row of each kind.

        With a fleet, the routes are closed without the hub too, so an odd cut needs none of its links.
        """
        found = self.capacity_families(cuts)
        if self.network.hub is not None:
            (crossing := abs(sets @ self._closed)).eliminate_zeros()
            found.append(Rows(crossing.astype(np.float64), (cuts.required % 2).astype(np.float64)))
        return found

    def capacity_families(self, cuts: Cuts) -> list[Rows]:
        """The kinds of row that count loads or routes.

        A vehicle that goes on from a tip in a set has not left that. One that ends there empty has entered and left
        once more than the loads need.
        """
        found = [cuts.rows()]
        if self.network.problem.tips:
            found.append(cuts.counting(self.of_routes, cuts.routes))
        if (self.of_loads < 0).any():
            found.append(cuts.counting(self.of_loads, -(-cuts.demand // self.network.capacity)))
        return found

    def shares(self, *, by_routes: bool) -> Array:
        """About the part of a vehicle that each service takes, of whatever fills the most vehicles.

        With tips that is the load, or else, `by_routes`, a limit.
        """
        load, limits = self.network.relaxed_demand / self.network.capacity, [limit.shares() for limit in self.limits]
        if self.network.problem.tips:
            return max(limits, key=np.sum, default=0 * load) if by_routes else load
        return max((load, *limits), key=np.sum)

    def loaded(self, deadheading: Array) -> Array:
        """What counts toward the cuts for loads, as nearly as weights that are not negative can say."""
        if (hub := self.network.hub) is None:
            return deadheading
        weights = deadheading * (self.of_loads > 0)
        weights[hub.departures[(self.of_loads[hub.arrivals] < 0) & (hub.start == hub.end)]] = 0
        return np.asarray(weights)

    def balance(self, sets: Matrix, sign: int) -> Rows:
        """The balanced-set inequalities (5d) of the sets, or with `sign` -1 of their complements.

        What enters a set by arcs must leave it, by arcs or by edges.
        """
        matrix = self._crossing(sets)
        matrix.data = np.where(self.network.two_way[matrix.indices], 1.0, sign * matrix.data)
        return Rows(matrix, -(matrix @ self.required))

    def _crossing(self, sets: Matrix) -> Matrix:
        """1 for a link that leaves a set, and -1 for one that enters it."""
        matrix = sets @ self.leaving
        matrix.eliminate_zeros()
        return matrix


def _incidence(vertices: int, tail: Array, head: Array) -> Matrix:
    entries = np.concatenate([tail, head]), np.tile(np.arange(len(tail)), 2)
    return sparse.csr_array((np.repeat([1, -1], len(tail)), entries), shape=(vertices, len(tail)))
