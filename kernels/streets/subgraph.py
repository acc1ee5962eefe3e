"""The part of a map that a CP-SAT model needs for some of the services."""

from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.tables import DistanceTables

_MOST_LOAD = 2**40  # so that a model's sums cannot overflow


class Subgraph(NamedTuple):
    """A mixed graph with whole costs. Vertex 0 is the depot, and the first links are the first services."""

    vertices: int
    tail: Array
    head: Array
    two_way: Array
    cost: Array
    required_links: int
    services: Array  # their numbers in the whole problem
    first: Array  # a vertex of each service
    demand: Array  # rounded down, if at all, so that every feasible route fits
    capacity: int
    cluster: Array  # of each service, numbered from 0
    serving: Array  # the cost of each service
    fixed_cost: int


def whole_map(network: Network, cost: Array, serving: Array | None = None, fixed_cost: int = 0) -> Subgraph:
    """A model of deadheading alone needs no `serving`."""
    serving = np.zeros(len(network.services)) if serving is None else serving
    links = network.tail, network.head, network.two_way, cost.astype(np.int64), network.required_links
    services = np.arange(len(network.services))
    return Subgraph(
        network.vertices,
        *links,
        services,
        network.first,
        *_loads(network, services),
        serving.astype(np.int64),
        fixed_cost,
    )


def subgraph_of(tables: DistanceTables, services: Array) -> Subgraph:
    """The reduced map in search units."""
    tasks = tables.data.services[services := np.sort(services)]
    ends = np.column_stack([tasks["first"], tasks["last"]])
    network, links = tables.network, services[services < tables.network.required_links]
    subgraph = reduced_map(network, services, tables.data.distance, ends, tables.units(network.cost[links]))
    return subgraph._replace(serving=tasks["cost"], fixed_cost=tables.data.fixed_cost)


def reduced_map(network: Network, services: Array, distance: Array, ends: Array, driving: Array) -> Subgraph:
    """Only the ends of some services, joined by the shortest paths that pass no other end.

    `services` are in rising order. `ends`, shape (services, 2), has their rows of `distance`; `driving` has
    what it costs to deadhead those that are streets.
    """
    required = int((services < network.required_links).sum())
    places, numbers = np.unique(np.append(0, ends.T), return_inverse=True)
    first, last = numbers[1:].reshape(2, -1)
    distance = distance[np.ix_(places, places)].astype(np.int64)
    positive = np.where(distance > 0, distance, 2**60)
    needed = ~np.eye(len(places), dtype=np.bool_)
    for via in range(len(places)):
        needed &= positive[:, via, None] + positive[via] > distance
    streets = first[:required], last[:required], network.two_way[services[:required]], driving[:required]
    for start, end, either_way, cost in zip(*streets, strict=True):
        needed[start, end] &= cost > distance[start, end]
        needed[end, start] &= not either_way or cost > distance[end, start]
    both = needed & needed.T & (distance == distance.T)
    tail, head = np.nonzero(needed & ~np.tril(both))
    added = tail, head, both[tail, head], distance[tail, head]
    tail, head, two_way, cost = (np.concatenate(parts) for parts in zip(streets, added, strict=True))
    return Subgraph(
        len(places), tail, head, two_way, cost, required, services, first, *_loads(network, services), 0 * services, 0
    )


def _loads(network: Network, services: Array) -> tuple[Array, int, Array]:
    unit = network.capacity // _MOST_LOAD + 1
    cluster = np.unique(network.cluster[services], return_inverse=True)[1]
    return network.relaxed_demand[services] // unit, network.capacity // unit, cluster
