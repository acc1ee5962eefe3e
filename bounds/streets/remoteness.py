"""How far each vertex is from the depot, or from the hub."""

from typing import Literal

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, grow_tree, new_tree


def remoteness(network: Network, way: Literal["out", "home", "either"], cost: Array | None = None) -> Array:
    """The least cost from the depot, to it, or with all streets as two-way. `cost` replaces the links' own."""
    tail, head = (network.head, network.tail) if way == "home" else (network.tail, network.head)
    two_way = np.ones_like(network.two_way) if way == "either" else network.two_way
    graph = adjacency(network.vertices, tail, head, two_way)
    tree = new_tree(graph)
    grow_tree(graph, network.cost if cost is None else cost, tree, 0, -1)
    return tree.distance


def hub_costs(
    network: Network, pairs: Array | bool = True, cost: Array | None = None, *, arrivals: bool = True
) -> Array:
    """The links' costs, or `cost`, with the hub's links free for some `pairs`, and impassable for the others."""
    cost = np.array(network.cost if cost is None else cost, np.float64)
    if (hub := network.hub) is not None:
        cost[hub.departures], cost[hub.arrivals] = np.where(pairs, 0, np.inf), np.where(pairs & arrivals, 0, np.inf)
    return cost
