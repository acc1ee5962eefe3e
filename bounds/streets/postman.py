"""Postman tours on a mixed map, by minimum-cost flow and matching (Edmonds and Johnson 1973).

A set of traversals can be driven as closed walks if as many leave each junction as reach it. That needs even degrees,
which a T-join gives, and directions, which a flow gives. Each is easy alone, and together they are NP-hard. So the flow
is first solved without parity. Its reduced costs price the T-join, and a second flow directs that in steps of two.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pymatching
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_COST_STEPS = 10**4  # in the median link's cost
_DEAREST = 10**9  # steps, so that no sum overflows
_MOST_STEPS, _MOST_STEPS_IN_ALL = 2**22, 2**28  # in the weights of a matching
_WIDEST_RANGE = 10**4  # a weight counts for at most so many times the median
_MEMORY = 0.7  # the part of the potentials that outlives a round


class Streets(NamedTuple):
    """A strongly connected mixed graph. Each array has an entry a link."""

    vertices: int
    tail: Array
    head: Array
    two_way: Array
    cost: Array

    @classmethod
    def of(cls, network: Network) -> "Streets":
        return cls(network.vertices, network.tail, network.head, network.two_way, network.cost)


class Traversals(NamedTuple):
    """How often each link is driven from its tail, and from its head."""

    forward: Array
    backward: Array

    @property
    def counts(self) -> Array:
        return np.asarray(self.forward + self.backward)


def postman_tours(streets: Streets, least: Array) -> Iterator[Traversals]:
    """Balanced sets of traversals, with each link at `least` so often. They need not be connected.

    Without one-way streets there is only one, which is the cheapest.
    """
    cost = whole_costs(streets.cost)
    streets = streets._replace(cost=cost)
    if streets.two_way.all():
        yield _directed(streets, least + t_join(streets, least, cost), 2)[0]
        return
    potentials = _potentials(streets.vertices, *_directed(streets, least, 1)[1])
    while True:
        rise = potentials[streets.head] - potentials[streets.tail]
        reduced = np.maximum(cost - np.where(streets.two_way, np.abs(rise), rise), 0)
        traversals, residual = _directed(streets, least + t_join(streets, least, reduced + cost / 100), 2)
        yield traversals
        potentials = _MEMORY * potentials + (1 - _MEMORY) * _potentials(streets.vertices, *residual)


def balanced(streets: Streets, counts: Array) -> Traversals:
    """Directions for traversals that make every degree even, with the cheapest further pairs that the balance needs."""
    return _directed(streets._replace(cost=whole_costs(streets.cost)), counts, 2)[0]


def t_join(streets: Streets, counts: Array, weights: Array) -> Array:
    """1 for the links of least weight that make each vertex's degree even, where each link has so many `counts`."""
    return _t_join(streets, counts, np.ceil(_in_steps(weights)[0]))


def _in_steps(weights: Array) -> tuple[Array, float]:
    """With the size of a step. The matching keeps whole weights as they are, but adds them up in 32 bits."""
    if not weights.any():
        return weights, 1.0
    capped = np.minimum(weights, _WIDEST_RANGE * np.median(weights[weights > 0]))
    unit = float(max(capped.max() / _MOST_STEPS, capped.sum() / _MOST_STEPS_IN_ALL))
    return capped / unit, unit


def _t_join(streets: Streets, counts: Array, weights: Array) -> Array:
    links = np.flatnonzero(streets.tail != streets.head)
    ends = np.column_stack([streets.tail[links], streets.head[links]]).ravel()
    columns = np.ones(len(ends), np.uint8), ends, 2 * np.arange(len(links) + 1)
    incidence, chosen = sparse.csc_matrix(columns, (streets.vertices, len(links))), np.zeros(len(counts), np.int64)
    if (odd := (incidence @ (counts[links] % 2) % 2).astype(np.uint8)).any():
        chosen[links] = pymatching.Matching.from_check_matrix(incidence, weights=weights[links]).decode(odd)
    return chosen


def least_t_join(streets: Streets, counts: Array, weights: Array) -> float:
    """A weight that no `t_join` is below.

    The weights are rounded down. The matching takes very long on free links, so those are contracted.
    """
    steps, unit = _in_steps(weights)
    steps, shape = np.floor(steps), (streets.vertices,) * 2
    free = steps == 0
    pieces, piece = csgraph.connected_components(
        sparse.csr_array((np.ones(free.sum()), (streets.tail[free], streets.head[free])), shape), False
    )
    merged = streets._replace(vertices=pieces, tail=piece[streets.tail], head=piece[streets.head])
    return float(_t_join(merged, counts, steps) @ steps * unit)


def connected(streets: Streets, least: Array, needed: Array) -> Array:
    """`least`, with the paths of a spanning tree that joins the `needed` vertices (Mehlhorn 1988)."""
    tail, head, used = streets.tail, streets.head, least > 0
    shape = streets.vertices, streets.vertices
    piece = csgraph.connected_components(sparse.csr_array((least[used], (tail[used], head[used])), shape), False)[1]
    if len(pieces := np.unique(piece[needed])) < 2:
        return least
    cost = whole_costs(streets.cost) + 1.0
    graph, link_of = _simple_graph(streets.vertices, tail, head, cost)
    sources = np.flatnonzero(np.isin(piece, pieces))
    distance, parent, source = csgraph.dijkstra(graph, False, sources, True, min_only=True)
    near, far = piece[source[tail]], piece[source[head]]
    between, bridge_of = _simple_graph(streets.vertices, near, far, distance[tail] + cost + distance[head])
    least, parents = least.copy(), parent.tolist()
    for pair in zip(*csgraph.minimum_spanning_tree(between).nonzero(), strict=True):
        least[bridge := bridge_of[min(pair), max(pair)]] = 1
        for vertex in (tail[bridge], head[bridge]):
            while (before := parents[vertex]) >= 0:
                least[link_of[min(vertex, before), max(vertex, before)]], vertex = 1, before
    return least


def whole_costs(cost: Array) -> Array:
    unit = np.median(cost[cost > 0]) / _COST_STEPS if cost.any() else 1
    return np.asarray(np.rint(np.minimum(cost / unit, _DEAREST)), np.int64)


def cheapest_flow(tail: Array, head: Array, room: Array, cost: Array, supply: Array) -> Array:
    """On each arc. All figures are whole, and some flow must exist."""
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail.astype(np.int32), head.astype(np.int32), room, cost)
    solver.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
    if (status := solver.solve()) != solver.OPTIMAL:
        raise AssertionError(f"the minimum-cost flow ended as {status.name}")
    return np.asarray(solver.flows(arcs))


def _directed(streets: Streets, least: Array, step: int) -> tuple[Traversals, tuple[Array, Array, Array]]:
    """The cheapest balance in units of `step` traversals, and the tails, heads and costs of its residual arcs.

    All begin forward. A unit of flow adds `step` traversals, or turns half as many round for nothing.
    """
    vertices, tail, head, two_way, cost = streets
    supply = (np.bincount(head, least, vertices) - np.bincount(tail, least, vertices)).astype(np.int64) // step
    plenty = int(np.abs(supply).sum()) + 1
    room = np.concatenate([np.full(len(tail), plenty), plenty * two_way, 2 // step * least * two_way])
    tails, heads, costs = (
        np.concatenate(parts) for parts in ((tail, head, head), (head, tail, tail), (cost, cost, 0 * cost))
    )
    flow = cheapest_flow(tails, heads, room, costs, supply)
    onward, back, turned = step * flow.reshape(3, -1)
    free, used = flow < room, flow > 0
    residual = (np.append(one[free], other[used]) for one, other in ((tails, heads), (heads, tails), (costs, -costs)))
    return Traversals(least + onward - turned // 2, back + turned // 2), (
        next(residual),
        next(residual),
        next(residual),
    )


def _potentials(vertices: int, tail: Array, head: Array, cost: Array) -> Array:
    """Duals of a flow, from its residual arcs: the mean of the highest and the lowest, by Bellman and Ford's rounds."""
    found = []
    for start, end in ((tail, head), (head, tail)):
        distance, arcs = np.zeros(vertices, np.int64), np.flatnonzero(cost < 0)
        while len(arcs):
            before = distance.copy()
            np.minimum.at(distance, end[arcs], before[start[arcs]] + cost[arcs])
            arcs = np.flatnonzero((distance < before)[start])
        found.append(distance)
    return np.asarray((found[0] - found[1]) / 2)


def _simple_graph(
    vertices: int, tail: Array, head: Array, cost: Array
) -> tuple[sparse.csr_array, dict[tuple[int, int], int]]:
    """Undirected, with the cheapest link between each two vertices, and which that is. The lower vertex comes first."""
    low, high, order = np.minimum(tail, head), np.maximum(tail, head), np.argsort(cost, kind="stable")
    kept = order[np.unique((low * vertices + high)[order], return_index=True)[1]]
    kept = kept[low[kept] != high[kept]]
    ends = low[kept].astype(np.int32), high[kept].astype(np.int32)
    pairs = zip(low[kept].tolist(), high[kept].tolist(), strict=True)
    return sparse.csr_array((cost[kept], ends), (vertices, vertices)), dict(zip(pairs, kept.tolist(), strict=True))
