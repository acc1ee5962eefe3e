"""Connected blocks of streets, from scikit-learn's Ward clustering on street distances."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from sklearn.cluster import AgglomerativeClustering

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.nearest_owners import nearest_owners, road_graph

_LANDMARKS = 12
_MOST_CELLS = 4000  # the clustering cannot be paused, so on a larger map it begins with several junctions to a cell


def blocks_of(network: Network, count: int, random: np.random.Generator) -> tuple[Array, sparse.csr_array]:
    """The block of each service, among about `count`, and a connected graph of the blocks that touch."""
    roads = road_graph(network)
    centres = random.permutation(np.unique(network.first))[: max(_MOST_CELLS, count)]
    cell = nearest_owners(roads, centres, np.arange(len(centres)))
    touching = _touching(roads, cell, len(centres))
    if count < len(centres):
        away = csgraph.dijkstra(roads, False, random.choice(centres, _LANDMARKS))[:, centres].T
        away = np.nan_to_num(away, posinf=2 * away[np.isfinite(away)].max())
        merged = AgglomerativeClustering(count, connectivity=sparse.csr_matrix(touching)).fit_predict(away)
        touching, cell = _touching(touching, merged, count), np.append(merged, -1)[cell]
    return cell[network.first].clip(0), touching  # a small piece of the map may have got no centre


def _touching(graph: sparse.csr_array, part: Array, count: int) -> sparse.csr_array:
    """Which parts of a graph's vertices meet. Any that are still apart are joined too. Part -1 is left out."""
    one, other = (part[ends] for ends in graph.nonzero())
    between = (one != other) & (one >= 0) & (other >= 0)
    meeting = sparse.csr_array((np.ones(between.sum()), (one[between], other[between])), (count, count))
    firsts = np.unique(csgraph.connected_components(meeting, directed=False)[1], return_index=True)[1]
    meeting += sparse.csr_array((np.ones(len(firsts) - 1), (firsts[:-1], firsts[1:])), (count, count))
    return sparse.csr_array(meeting + meeting.T)
