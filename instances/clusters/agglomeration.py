"""The clusters of Hintsch, Irnich and Kiilerich (2019, section 5.1): merge the most similar two, again and again."""

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.clusters.distances import distances_from
from routeproof.instances.errors import InputError
from routeproof.instances.streets.network import Network

_MOST_SERVICES = 4000


def agglomerate(network: Network, count: int, weights: int, heaviest: float) -> NDArray[np.int64]:
    """Each service's cluster. Merging ends at `count`, or when any two together would be above `heaviest`.

    Similarity is a weighted sum of the shared vertices and the reciprocals of the demand, the number of services, and
    the least and the mean distance. No distance counts as less than the cheapest street, so that has a reciprocal.
    """
    services = len(network.services)
    if services > _MOST_SERVICES:
        raise InputError(f"the agglomeration handles up to {_MOST_SERVICES} services, not {services}; use 'districts'")
    places, ends = np.unique(np.append(network.first, network.last), return_inverse=True)
    first, last = ends.reshape(2, -1)
    distance = distances_from(network, places, places)
    demand, size = np.array([float(item.demand) for item in network.services]), np.ones(services)
    costs = network.cost[: network.required_links]
    cheapest = costs[costs > 0].min() if costs.any() else 1.0
    shared, light, small, near, close = (
        (1 / cheapest, 0, 0, 1, 2),
        (cheapest / 2, 0, 0, 1, 3),
        (1 / cheapest, 2 * demand.max() / cheapest, 0, 1, 2),
        (1 / cheapest, 0, 7 / cheapest, 1, 2),
    )[weights - 1]
    holds = np.zeros((services, len(places)), np.bool_)
    holds[np.arange(services), first] = holds[np.arange(services), last] = True
    nearest = np.minimum(distance[first], distance[last])
    summed = distance[first] + distance[last] * (first != last)[:, None]
    label, corners = np.arange(services), holds.sum(axis=1)

    def similarity(cluster: int) -> NDArray[np.float64]:
        own, together = holds[cluster], demand + demand[cluster]
        least, mean = nearest[:, own].min(axis=1), summed[:, own].sum(axis=1) / (corners * corners[cluster])
        score = shared * holds[:, own].sum(axis=1) + small / (size + size[cluster])
        score += (
            light / np.maximum(together, 1e-12)
            + near / np.maximum(least, cheapest)
            + close / np.maximum(mean, cheapest)
        )
        others = (label == np.arange(services)) & (label != cluster)
        return np.where(others & (together <= heaviest), score, -np.inf)

    table = np.array([similarity(cluster) for cluster in range(services)])
    best = table.max(axis=1)
    for _ in range(services - count):
        kept = int(best.argmax())
        if best[kept] == -np.inf:
            break
        gone = int(table[kept].argmax())
        stale = (np.maximum(table[:, kept], table[:, gone]) == best) & (best > -np.inf)
        label[label == gone], holds[kept] = kept, holds[kept] | holds[gone]
        demand[kept], size[kept], corners[kept] = (
            demand[kept] + demand[gone],
            size[kept] + size[gone],
            holds[kept].sum(),
        )
        nearest[kept], summed[kept] = np.minimum(nearest[kept], nearest[gone]), distance[holds[kept]].sum(axis=0)
        table[kept] = table[:, kept] = similarity(kept)
        table[gone] = table[:, gone] = -np.inf
        best = np.maximum(best, table[kept])
        best[stale] = table[stale].max(axis=1)
    return label
