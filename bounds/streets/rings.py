"""The capacity cuts of all rings at once, for any heights of the vertices.

Above each level the map falls into pieces, and each vehicle that serves anything in a piece passes that level twice on
its border. Where serving does not, deadheading must. The pieces of all levels form a tree, in which vertex v stands for
the piece that it has just joined, from its own height down to that of its parent.
"""

import math
import operator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from routeproof.bounds.streets.whole_clusters import counts_whole_clusters, demand_at_summits, spared_passes
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

if TYPE_CHECKING:  # the radial bound comes before SciPy and HiGHS have loaded
    from routeproof.bounds.lp import Rows


class Rings:
    """No `height` is negative, and that of vertex 0 is 0.

    Attributes
    ----------
    parent
        Of each vertex. The lowest is its own.
    required, needed
        For each vertex's piece, the required links on its border, and the further traversals that its loads need.
    """

    def __init__(self, network: Network, height: Array) -> None:
        self._network, self.height, self._order = network, height, np.argsort(-height, kind="stable")
        rank = np.argsort(self._order)
        pieces = _join_pieces(network, rank)
        parent, demand, served, self.required = pieces[rank].T
        spared = spared_passes(network, rank, pieces[:, 0])[rank] if counts_whole_clusters(network) else self.required
        self.parent = self._order[parent]
        self.needed = 2 * np.maximum(-(-demand // network.capacity), served > 0) - spared

    def rise(self) -> float:
        """All deadheading together climbs and descends at least so far. A border is passed an even number of times."""
        passes = np.maximum(self.needed, self.required % 2)
        return math.fsum((passes * (self.height - self.height[self.parent])).tolist())

    def flatten(self, kept: Array) -> None:
        """Keep the levels of the pieces where the mask is true, and close up the others. No link gets steeper."""
        steps, height = ((self.height - self.height[self.parent]) * kept).tolist(), [0.0] * len(kept)
        for vertex, parent in zip(self._order[::-1].tolist(), self.parent[self._order[::-1]].tolist(), strict=True):
            height[vertex] = height[parent] + steps[vertex]
        self.height = np.array(height)

    def bands(self, count: int) -> "Rows":
        """The mean cut of each piece in each of `count` bands of height, on the deadheading.

        The heights must be whole numbers, so that nothing is rounded.
        """
        from scipy import sparse

        from routeproof.bounds.lp import Rows
        from routeproof.bounds.vertex_sets import components

        network, height = self._network, self.height
        levels = np.unique(np.append(0, np.quantile(np.unique(height), np.linspace(0, 1, count + 1), method="lower")))
        top = np.where(height[network.tail] > height[network.head], network.tail, network.head)
        found = [Rows.empty(len(top))]
        for low, high in pairwise(levels):
            inner = np.minimum(height[network.tail], height[network.head]) > low
            piece = components(network.vertices, network.tail[inner], network.head[inner])
            own = (height.clip(low, high) - low) / 2.0 ** math.frexp(high - low)[1]
            rise, passes = np.abs(own[network.tail] - own[network.head]), self.needed * (own - own[self.parent])
            lower = np.bincount(piece, passes, network.vertices)
            links = np.flatnonzero(rise)
            matrix = sparse.csr_array((rise[links], (piece[top[links]], links)), (len(lower), len(top)))
            found.append(Rows(matrix, lower)[lower > 0])
        return Rows.stack(found)


def _join_pieces(network: Network, rank: Array) -> Array:
    """For each rank: its parent's, and its piece's demand, services, and required links on the border."""
    top, bottom = np.sort([rank[network.first], rank[network.last]], axis=0)
    demand, served = demand_at_summits(network, -rank)[np.argsort(rank)], np.bincount(top, minlength=len(rank))
    pieces = np.column_stack([demand, served, served - np.bincount(bottom, minlength=len(rank))]).tolist()
    higher: list[list[int]] = [[] for _ in pieces]
    for upper, lower in np.sort([rank[network.tail], rank[network.head]], axis=0).T.tolist():
        higher[lower].append(upper)
    leader, parent = list(range(len(pieces))), list(range(len(pieces)))
    for vertex, piece in enumerate(pieces):
        for other in higher[vertex]:
            while leader[other] != other:
                leader[other] = other = leader[leader[other]]
            if other != vertex:
                leader[other] = parent[other] = vertex
                piece[:] = map(operator.add, piece, pieces[other])
    return np.column_stack([parent, pieces])
