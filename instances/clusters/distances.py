"""Street distances that take no notice of one-way streets."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.instances.streets.network import Network

_BATCH_CELLS = 10_000_000


def distances_from(network: Network, sources: NDArray[np.int64], goals: NDArray[np.int64]) -> NDArray[np.float64]:
    """Shape (sources, goals)."""
    order = np.argsort(network.cost[network.roads], kind="stable")  # of parallel streets, the cheapest
    links = order[np.unique((network.tail * network.vertices + network.head)[order], return_index=True)[1]]
    ends = network.tail[links].astype(np.int32), network.head[links].astype(np.int32)  # SciPy 1.14 takes no others
    graph = sparse.csr_array((network.cost[links], ends), (network.vertices,) * 2)
    batches = np.array_split(sources, len(sources) * network.vertices // _BATCH_CELLS + 1)
    distances = np.vstack([csgraph.dijkstra(graph, directed=False, indices=batch)[:, goals] for batch in batches])
    return np.asarray(distances.clip(max=2 * network.cost.sum()))  # several depots may serve separate pieces of a map
