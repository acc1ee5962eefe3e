"""Capacity cuts that count whole clusters: a vehicle that serves any of a cluster has room for all of it."""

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


class TouchedClusters:
    """The demand of all clusters that have an end of a service in a set."""

    def __init__(self, network: Network) -> None:
        from scipy import sparse  # the radial bound comes before it has loaded

        ends = np.append(network.first, network.last), np.tile(network.cluster, 2)
        shape = network.vertices, network.clusters
        self._at_vertex = sparse.csr_array((np.ones(len(ends[0]), np.int64), ends), shape)
        self._ends, self._demand = np.bincount(ends[1]), network.by_cluster(network.relaxed_demand)

    def demand(self, sets: Any, turned: Array) -> Array:
        """A set that is `turned` stands for all the other vertices."""
        inside = sets @ self._at_vertex
        whole = inside.copy()
        whole.data = (inside.data == self._ends[inside.indices]).astype(np.int64)
        return np.asarray(np.where(turned, self._demand.sum() - whole @ self._demand, (inside > 0) @ self._demand))
