"""Districts by scikit-learn's k-means, in time and memory that grow about as the map does."""

import heapq

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans

from routeproof.instances.clusters.distances import distances_from
from routeproof.instances.streets.network import Network

_LANDMARKS = 24


def bisect(network: Network, count: int, heaviest: float, seed: int) -> NDArray[np.int64]:
    """Each service's district. The heaviest is halved until there are `count`, and none is above `heaviest`.

    A service's coordinates are its street distances to some landmarks, so a river or a railway parts districts.
    """
    points, random = _coordinates(network, np.random.default_rng(seed)), np.random.RandomState(seed % 2**32)
    demand, label = np.array([float(item.demand) for item in network.services]), np.zeros(len(points), np.int64)
    heap, districts = [(-demand.sum(), -len(points), 0, np.arange(len(points)))] * (len(points) > 1), 1
    while heap and (districts < count or -heap[0][0] > heaviest):
        members = heapq.heappop(heap)[3]
        if np.ptp(points[members], axis=0).any():
            side = KMeans(2, n_init=1, max_iter=20, random_state=random).fit_predict(points[members]) > 0
        else:
            side = np.arange(len(members)) % 2 > 0
        label[members[side]], districts = districts, districts + 1
        for half in (members[side], members[~side]):
            if len(half) > 1:
                heapq.heappush(heap, (-demand[half].sum(), -len(half), int(half[0]), half))
    return label


def _coordinates(network: Network, random: np.random.Generator) -> NDArray[np.float64]:
    """Each landmark is the served vertex farthest from those before."""
    columns, landmark = [], random.choice(network.first, 1)
    for _ in range(_LANDMARKS):
        distance = distances_from(network, landmark, np.arange(network.vertices))[0]
        columns.append((distance[network.first] + distance[network.last]) / 2)
        landmark = network.first[[np.min(columns, axis=0).argmax()]]
    return np.column_stack(columns)
