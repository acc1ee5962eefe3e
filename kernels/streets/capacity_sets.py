"""A tabu search for vertex sets that too few vehicles enter.

With w the traversals of each link, a set S is violated by 2 ceil(q(S) / Q) - w(cut of S). Demands are floats
in units of Q here. The search only proposes sets: their inequalities are derived elsewhere, exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from routeproof.kernels.cuts import Flow, max_flow
from routeproof.kernels.jit import Array, Records, inline, kernel, step
from routeproof.kernels.paths import Adjacency
from routeproof.kernels.rng import below, uniform

VERTEX = np.dtype([("cut", "f8"), ("demand", "f8"), ("free_from", "i8"), ("inside", "i4"), ("across", "i4")])
"""What moving a vertex in or out adds to the cut and to the demand, the step from which it may move again,
and how many of its links cross the cut."""


class Support(NamedTuple):
    """An LP solution, with directions ignored. Vertex 0 is the depot."""

    graph: Adjacency
    weight: Array  # (links,) traversals, serving or not
    link_demand: Array  # (links,)
    own_demand: Array  # (vertices,) of the node and its loops
    vertices: Records  # (vertices,) VERTEX, working memory


@inline
def _violation(cut: float, demand: float) -> float:
    return 2.0 * math.ceil(demand - 1e-9) - cut


@step
def _rate(support: Support, vertex: int) -> None:
    graph, here = support.graph, support.vertices[vertex]
    cut, demand, across = 0.0, support.own_demand[vertex], 0
    for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
        link, inside = graph.link[arc], support.vertices[graph.target[arc]].inside
        cut += support.weight[link] if inside == here.inside else -support.weight[link]
        demand += 0.0 if inside else support.link_demand[link]
        across += inside != here.inside
    here.cut, here.demand, here.across = cut, -demand if here.inside else demand, across


@inline
def _enter(support: Support, members: Array) -> tuple[float, float]:
    """Make `members`, shape (vertices,), the current set, and return its cut and its demand."""
    graph = support.graph
    cut = demand = 0.0
    for vertex in range(len(members)):
        support.vertices[vertex].inside, support.vertices[vertex].free_from = members[vertex], 0
    for vertex in range(len(members)):
        _rate(support, vertex)
        if members[vertex]:
            demand += support.own_demand[vertex]
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                link, inner = graph.link[arc], members[graph.target[arc]]
                cut += 0.0 if inner else support.weight[link]
                demand += support.link_demand[link] * (0.5 if inner else 1.0)
    return cut, demand


@inline
def _best_move(support: Support, rng: Array, now: int, cut: float, demand: float, aim: float, pull: float) -> int:
    """The move after which the cut is lightest, with a price on any demand short of `aim`."""
    best, chosen = np.inf, 0
    for vertex in range(1, len(support.vertices)):
        here = support.vertices[vertex]
        if here.across > 0 and here.free_from <= now:
            short = aim - demand - here.demand
            value = here.cut + (pull * short + 0.25 if short >= 0 else 0.0)
            if value < best + 0.05:
                value += 0.05 * uniform(rng)
                if value < best:
                    best, chosen = value, vertex
    return chosen


@kernel
def improve_sets(support: Support, rng: Array, sets: Array, steps: int, violations: Array) -> None:
    """Replace each row of `sets`, shape (sets, vertices), by the most violated set found near it."""
    graph, vertices = support.graph, support.vertices
    for row in range(len(sets)):
        cut, demand = _enter(support, sets[row])
        violations[row] = _violation(cut, demand)
        aim = max(0.0, math.floor(demand + uniform(rng) - 0.1))
        pull = 2.0 + 8.0 * uniform(rng) ** 2
        for now in range(steps):
            vertex = _best_move(support, rng, now, cut, demand, aim, pull)
            if vertex == 0:
                continue
            here = vertices[vertex]
            cut, demand = cut + here.cut, demand + here.demand
            here.inside, here.free_from = 1 - here.inside, now + 4 + below(rng, 8.0)
            _rate(support, vertex)
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                _rate(support, graph.target[arc])
            if _violation(cut, demand) > violations[row] + 1e-9:
                violations[row] = _violation(cut, demand)
                for vertex in range(len(vertices)):
                    sets[row, vertex] = vertices[vertex].inside


@kernel
def cut_off(flow: Flow, vertices: Array, limit: float, sets: Array, values: Array) -> None:
    """For each of `vertices`, find its minimum cut from vertex 0, if that is below `limit`.

    `flow.capacity` is the room to start from. `sets`, shape (len(vertices), any), starts as zeros.
    """
    for row in range(len(vertices)):
        for arc in range(len(flow.room)):
            flow.room[arc] = flow.capacity[arc]
        values[row] = max_flow(flow, vertices[row], np.int64(0), limit)
        if values[row] < limit:
            for index in range(flow.seen[-1]):
                if flow.seen[index] < sets.shape[1]:
                    sets[row, flow.seen[index]] = 1
