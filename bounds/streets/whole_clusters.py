"""Capacity cuts that count whole clusters.

A vehicle that serves any of a cluster has room for all of it. Each vehicle also needs two passes over a set's border.
Services on that border spare it both if they are an even number, and otherwise one. So all streets of a cluster
together spare at most two passes, and only one if an odd number of them lie on the border.
"""

from collections import Counter
from typing import Any

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Part
from routeproof.kernels.jit import Array


def counts_whole_clusters(network: Network) -> bool:
    return network.clustered and network.allows(Part.CLUSTER_CUTS)


def demand_at_summits(network: Network, height: Array) -> Array:
    """For each vertex, the demand of the services of which it is the highest end, or of such clusters."""
    ends = np.where(height[network.first] > height[network.last], network.first, network.last)
    if counts_whole_clusters(network):
        order = np.argsort(-height[ends], kind="stable")
        ends = ends[order[np.unique(network.cluster[order], return_index=True)[1]]][network.cluster]
    demand = np.zeros(network.vertices, np.int64)
    np.add.at(demand, ends, network.relaxed_demand)
    return demand


def spared_passes(network: Network, rank: Array, parent: Array) -> Array:
    """For each piece of a tree as in `rings`, the passes that serving spares. All are by the rank of the vertices."""
    top, bottom = np.sort([rank[network.first], rank[network.last]], axis=0).tolist()
    borders, spared = [Counter[int]() for _ in rank], [0] * len(rank)
    for cluster, upper, lower in zip(network.cluster.tolist(), top, bottom, strict=True):
        borders[upper][cluster] += 1
        borders[lower][cluster] -= 1
    for piece, above in enumerate(parent.tolist()):
        border = Counter({cluster: count for cluster, count in borders[piece].items() if count})
        spared[piece], borders[piece] = sum(2 - count % 2 for count in border.values()), Counter()
        borders[above].update(border)
    return np.array(spared)


class TouchedClusters:
    """What the clusters that have an end of a service in a set mean for its cut."""

    def __init__(self, network: Network) -> None:
        from scipy import sparse  # the radial bound comes before it has loaded

        ends = np.append(network.first, network.last), np.tile(network.cluster, 2)
        shape = network.vertices, network.clusters
        self._at_vertex = sparse.csr_array((np.ones(len(ends[0]), np.int64), ends), shape)
        self._ends, self._demand = np.bincount(ends[1]), network.by_cluster(network.relaxed_demand)
        served = np.arange(network.required_links)
        shape = len(network.links), network.clusters
        self._of_link = sparse.csr_array((1 + 0 * served, (served, network.cluster[served])), shape)

    def spared_passes(self, links: Any) -> Array:
        """By serving, for each row of the `links` on a border."""
        counts = links @ self._of_link
        counts.data = (2 - counts.data % 2) * (counts.data > 0)
        return np.asarray(counts.sum(axis=1))

    def demand(self, sets: Any, turned: Array) -> Array:
        """A set that is `turned` stands for all the other vertices."""
        inside = sets @ self._at_vertex
        whole = inside.copy()
        whole.data = (inside.data == self._ends[inside.indices]).astype(np.int64)
        return np.asarray(np.where(turned, self._demand.sum() - whole @ self._demand, (inside > 0) @ self._demand))
