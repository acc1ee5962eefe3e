"""A bound from the distances to the depot alone, which takes no longer than sorting."""

from fractions import Fraction

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.kernels.paths import adjacency, grow_tree, new_tree

_SAFETY = 1e-9  # far above the rounding errors of sums and of shortest paths


def radial_bound(network: Network) -> Fraction:
    """On the total cost: the capacity cuts of all rings around the depot at once.

    A vertex's height is its distance from the depot, with every street taken as two-way. Each vehicle that serves
    anything above some level passes that level twice. Where serving does not, deadheading must, and no traversal
    passes more levels than it costs.
    """
    tree = new_tree(graph := adjacency(network.vertices, network.tail, network.head, np.ones_like(network.two_way)))
    grow_tree(graph, network.cost, tree, 0, -1)
    ends = tree.distance[network.first], tree.distance[network.last]
    low, high, order = np.sort(np.minimum(*ends)), np.maximum(*ends), np.argsort(np.maximum(*ends))
    levels = np.unique(np.concatenate([[0.0], low, high]))
    below = np.searchsorted(high[order], levels[:-1], "right")
    above = np.cumsum(network.relaxed_demand[order][::-1])[::-1][below]
    vehicles, spanning = (
        np.maximum(-(-above // network.capacity), 1),
        np.searchsorted(low, levels[:-1], "right") - below,
    )
    deadheading = float((np.maximum(2 * vehicles - spanning, 0) * np.diff(levels)).sum())
    return network.service_cost + Fraction(
        max(0.0, deadheading - _SAFETY * (deadheading + float(network.service_cost)))
    )
