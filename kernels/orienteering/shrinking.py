"""Shrinking a support graph without losing a violated subtour cut (Kobeaga 2021, section 3.3).

A group's level is half the weight of its cut. Every rule merges two groups whose edge is at least both their
levels. A set that holds just one of them can then take in the other without a heavier cut, so the most
violated cut survives. The depot is never merged here; rule S3, in Hong's algorithm, does that.
"""

import numpy as np

from routeproof.kernels.jit import Array, inline, kernel
from routeproof.kernels.paths import Adjacency

C1, C2, S1, S2 = 1, 2, 4, 8
_EQUAL = 1e-7


@inline
def _gather(graph: Adjacency, x: Array, group: Array, following: Array, head: int, sign: float, toward: Array) -> None:
    """Add to `toward`, with a sign, the weight from the group of `head` to each group."""
    member = head
    while member >= 0:
        for arc in range(graph.offsets[member], graph.offsets[member + 1]):
            toward[group[graph.target[arc]]] += sign * x[graph.link[arc]]
        member = following[member]


@inline
def _has_third(
    graph: Adjacency,
    x: Array,
    group: Array,
    following: Array,
    level: Array,
    pair: tuple[int, int],
    rules: int,
    memory: Array,
) -> bool:
    """Whether a third group of the pair's level has all of that level from the second (C1) or from both (C2)."""
    from_first, from_second, found = memory[0], memory[1], False
    member = pair[1]
    _gather(graph, x, group, following, pair[1], 1.0, from_second)
    while member >= 0:
        for arc in range(graph.offsets[member], graph.offsets[member + 1]):
            third = group[graph.target[arc]]
            if third != pair[0] and third != pair[1] and abs(level[third] - level[pair[0]]) < _EQUAL:
                found |= rules & C1 != 0 and abs(from_second[third] - level[third]) < _EQUAL
                found |= rules & C2 != 0 and abs(from_first[third] + from_second[third] - level[third]) < _EQUAL
        member = following[member]
    _gather(graph, x, group, following, pair[1], -1.0, from_second)
    return found


@kernel
def shrink(graph: Adjacency, x: Array, level: Array, rules: int, group: Array, following: Array, memory: Array) -> None:
    """Merge groups while one of `rules` applies. `group[v]` ends as the first vertex of v's group.

    `level` starts as y, `group` as each vertex itself, and `following`, which chains a group's members, as -1.
    `memory`, shape (3, vertices), starts as zeros.
    """
    toward, merged_in = memory[0], memory[2]
    sweep, changed = 0.0, True
    while changed:
        sweep, changed = sweep + 1, False
        for one in range(1, len(group)):
            if group[one] != one or merged_in[one] == sweep:  # one merge a sweep keeps the groups balanced
                continue
            _gather(graph, x, group, following, one, 1.0, toward)
            member, partner = one, 0
            while member >= 0 and not partner:
                for arc in range(graph.offsets[member], graph.offsets[member + 1]):
                    other = group[graph.target[arc]]
                    excess = toward[other] - max(level[one], level[other])
                    if other == 0 or other == one or partner or excess < -_EQUAL:
                        continue
                    if excess > _EQUAL:
                        safe = rules & S2 != 0
                    else:
                        safe = abs(level[one] - level[other]) < _EQUAL and (
                            rules & S1 != 0
                            or _has_third(graph, x, group, following, level, (one, other), rules, memory)
                        )
                    partner = other if safe else 0
                member = following[member]
            joint = toward[partner]
            _gather(graph, x, group, following, one, -1.0, toward)
            if partner:
                level[one] += level[partner] - joint
                member, last = partner, partner
                while member >= 0:
                    group[member], last, member = one, member, following[member]
                following[last], following[one] = following[one], partner
                merged_in[one], changed = sweep, True


@kernel
def grow_from_depot(
    graph: Adjacency, x: Array, score: Array, room: float, change: Array, order: Array, cuts: Array
) -> int:
    """Grow a set from vertex 0, always by the vertex that adds least to its cut, while its score is below `room`.

    `change` starts as each vertex's degree. Fill `order` and the `cuts` of its prefixes, and return its length.
    """
    vertex, cut = 0, 0.0
    for size in range(len(order)):
        cut, room, order[size] = cut + change[vertex], room - score[vertex], vertex
        cuts[size], change[vertex] = cut, np.inf
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            change[graph.target[arc]] -= 2 * x[graph.link[arc]]
        vertex = 0
        for other in range(len(order)):
            if change[other] < change[vertex] and score[other] < room:
                vertex = other
        if vertex == 0:
            return size + 1
    return len(order)
