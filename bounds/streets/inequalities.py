"""The one-index inequalities of a vertex set (Bode, Irnich, Laganà and Vocaturo 2014, section 3.1).

The variable y of a link counts how often all vehicles together drive it without serving it. Separation only
proposes sets. Their inequalities are derived here, in whole numbers, so no search can make an invalid one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix, Rows
from routeproof.bounds.streets.route_limits import route_limits
from routeproof.instances.quantities import Number
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array


class Cuts(NamedTuple):
    """The cuts around some sets. S is the side without the depot."""

    links: Matrix  # 1 for each link in the cut
    required: Array  # how many of those links are required
    demand: Array  # q(S), of all services in S or in the cut
    vehicles: Array  # K(S), the fewest vehicles that can serve them

    def rows(self) -> Rows:
        """The stronger of the odd-cut inequality (5b) and the capacity inequality (5c).

        Routes are closed, so they cross a cut an even number of times, and twice for each vehicle that
        enters S. The parity in (5b) is that of the required links, not of all links as the paper prints it.
        """
        lower = np.maximum(2 * self.vehicles - self.required, self.required % 2)
        return Rows(self.links.astype(np.float64), lower.astype(np.float64))


class Inequalities:
    """Turns vertex sets into rows over the links of a network.

    Attributes
    ----------
    limits
        Each counts the vehicles that a set needs because of its cost or its time.
    """

    def __init__(self, network: Network, longest: Number | None = None) -> None:
        self.network = network
        self.limits = route_limits(network, longest)
        links = np.arange(len(network.links))
        self.required = (links < network.required_links).astype(np.int64)
        self.link_demand = np.zeros(len(links), np.int64)
        self.link_demand[: network.required_links] = network.relaxed_demand[: network.required_links]
        ends = np.concatenate([network.tail, network.head])
        self._leaving = sparse.csr_array(
            (np.repeat([1, -1], len(links)), (ends, np.tile(links, 2))), shape=(network.vertices, len(links))
        )
        # Each service counts once at either end. Column 0 sums demands, and column 1 counts services.
        self._at_vertex = np.zeros((network.vertices, 2), np.int64)
        weights = np.column_stack([network.relaxed_demand, np.ones(len(network.services), np.int64)])
        for vertex in (network.first, network.last):
            np.add.at(self._at_vertex, vertex, weights)
        self._on_link = np.column_stack([self.link_demand, self.required])
        self._is_depot = (np.arange(network.vertices) == 0).astype(np.int64)

    def cuts(self, sets: Matrix) -> Cuts:
        """Describe the cut of each set. A set with the depot stands for all the other vertices."""
        links = abs(self._crossing(sets))
        ends = sets @ self._at_vertex
        ends = np.where((sets @ self._is_depot)[:, None] > 0, self._at_vertex.sum(axis=0) - ends, ends)
        crossing = links @ self._on_link
        demand, services = ((ends + crossing) // 2).T
        vehicles = np.maximum(-(-demand // self.network.capacity), services > 0)
        for limit in self.limits:
            vehicles = np.maximum(vehicles, limit.vehicles(sets, links))
        return Cuts(links, crossing[:, 1], demand, vehicles)

    def balance(self, sets: Matrix, sign: int) -> Rows:
        """The balanced-set inequalities (5d) of the sets, or with `sign` -1 of their complements.

        What enters a set by arcs must leave it, by arcs or by edges.
        """
        matrix = self._crossing(sets)
        matrix.data = np.where(self.network.two_way[matrix.indices], 1.0, sign * matrix.data)
        return Rows(matrix, -(matrix @ self.required))

    def _crossing(self, sets: Matrix) -> Matrix:
        """1 for a link that leaves a set, and -1 for one that enters it."""
        matrix = sets @ self._leaving
        matrix.eliminate_zeros()
        return matrix
