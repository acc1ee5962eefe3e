"""Sharing out the vertices of a graph by which of some marked ones is nearest."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array


def road_graph(network: Network) -> sparse.csr_array:
    """To be read as undirected. Of parallel streets it has the cheapest."""
    tail, head, cost = (part[network.roads] for part in (network.tail, network.head, network.cost))
    order = np.argsort(cost, kind="stable")
    kept = order[np.unique((tail * network.vertices + head)[order], return_index=True)[1]]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return sparse.csr_array((cost[kept] + 1e-300, ends), (network.vertices, network.vertices))


def nearest_owners(graph: sparse.csr_array, marked: Array, owners: Array) -> Array:
    """For each vertex the owner of the nearest marked one, or -1 if none can be reached."""
    source = csgraph.dijkstra(graph, False, np.unique(marked), True, min_only=True)[2]
    of_marked = np.full(graph.shape[0] + 1, -1)
    of_marked[marked] = owners
    return np.asarray(of_marked[np.maximum(source, -1)])
