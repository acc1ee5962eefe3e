"""Giant tours that visit one district after another, from scikit-learn's clusterings of the services."""

import itertools
from collections.abc import Iterator

import numpy as np
from sklearn.cluster import AgglomerativeClustering

from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import by_nearness
from routeproof.kernels.streets.tables import DistanceTables

_LANDMARKS = 8
_MOST_CLUSTERED = 1000  # the other services join the district of the nearest of these


def district_tours(tables: DistanceTables, random: np.random.Generator) -> Iterator[Array]:
    """A service's coordinates are its street distances to a few random services, so each clustering is a new one."""
    services = len(tables.network.services)
    if services < 2:
        return
    for linkage in itertools.cycle(("ward", "complete")):
        points = np.column_stack([tables.distances_to(s) for s in random.integers(services, size=_LANDMARKS)])
        sample = random.permutation(services)[:_MOST_CLUSTERED]
        count = min(tables.network.fewest_vehicles, len(sample))
        labels = AgglomerativeClustering(count, linkage=linkage).fit_predict(points[sample])
        district = np.zeros(services, np.int64)
        for service in np.setdiff1d(np.arange(services), sample):
            district[service] = labels[np.abs(points[sample] - points[service]).sum(axis=1).argmin()]
        district[sample] = labels
        members = sorted(
            (np.flatnonzero(district == label) for label in range(count)), key=lambda m: points[m, 0].mean()
        )
        yield np.concatenate([by_nearness(tables.data, part) for part in members])
