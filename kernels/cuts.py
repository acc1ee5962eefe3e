"""Maximum flows, minimum cuts and the Gomory-Hu tree."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, inline, kernel, step

_EMPTY = 1e-9  # an arc with less room than this is full


class Flow(NamedTuple):
    """A flow network. The arcs out of vertex v are `offsets[v]` to `offsets[v + 1]`."""

    offsets: Array  # (vertices + 1,)
    target: Array  # (arcs,)
    reverse: Array  # (arcs,) the arc in the other direction
    capacity: Array  # (arcs,)
    room: Array  # (arcs,) what the flow leaves of the capacity
    level: Array  # (vertices,) steps from the source in the last search, or -1
    seen: Array  # (vertices + 1,) the vertices of the last search; the last entry counts them
    cursor: Array  # (vertices,)
    path: Array  # (vertices,)


def new_flow(vertices: int, tail: Array, head: Array, forward: Array, backward: Array) -> Flow:
    """A network without flow, from links and their capacities in each direction."""
    start = np.concatenate([tail, head])
    order = np.argsort(start, kind="stable")
    position = np.empty(len(order), np.int64)
    position[order] = np.arange(len(order))
    capacity = np.concatenate([forward, backward]).astype(np.float64)[order]
    return Flow(
        offsets=np.searchsorted(start[order], np.arange(vertices + 1)),
        target=np.concatenate([head, tail]).astype(np.int64)[order],
        reverse=np.roll(position, len(tail))[order],
        capacity=capacity,
        room=capacity.copy(),
        level=np.full(vertices, -1),
        seen=np.zeros(vertices + 1, np.int64),
        cursor=np.zeros(vertices, np.int64),
        path=np.zeros(vertices, np.int64),
    )


def source_side(flow: Flow) -> Array:
    """After `max_flow` has ended below its limit: the smallest source side of a minimum cut."""
    return flow.seen[: flow.seen[-1]].copy()


@inline
def _search(flow: Flow, source: int, sink: int) -> bool:
    """Label the vertices by breadth-first search over the arcs with room, as far as `sink`."""
    level, seen = flow.level, flow.seen
    for index in range(seen[-1]):
        level[seen[index]] = -1
    level[source], seen[0] = 0, source
    done, count = 0, 1
    while done < count and level[sink] < 0:
        vertex = seen[done]
        done += 1
        for arc in range(flow.offsets[vertex], flow.offsets[vertex + 1]):
            target = flow.target[arc]
            if level[target] < 0 and flow.room[arc] > _EMPTY:
                level[target], seen[count] = level[vertex] + 1, target
                count += 1
    for index in range(count):
        flow.cursor[seen[index]] = flow.offsets[seen[index]]
    seen[-1] = count
    return bool(level[sink] >= 0)


@inline
def _augment(flow: Flow, source: int, sink: int) -> float:
    """Fill one shortest path, and return its flow. Walking back from the sink meets few dead ends."""
    vertex, depth = sink, 0
    while vertex != source:
        arc = flow.cursor[vertex]
        if arc == flow.offsets[vertex + 1]:
            if depth == 0:
                return 0.0
            depth -= 1
            vertex = flow.target[flow.path[depth]]
            flow.cursor[vertex] += 1
        elif flow.level[flow.target[arc]] == flow.level[vertex] - 1 and flow.room[flow.reverse[arc]] > _EMPTY:
            flow.path[depth] = flow.reverse[arc]
            depth += 1
            vertex = flow.target[arc]
        else:
            flow.cursor[vertex] += 1
    amount = np.inf
    for index in range(depth):
        amount = min(amount, flow.room[flow.path[index]])
    for index in range(depth):
        flow.room[flow.path[index]] -= amount
        flow.room[flow.reverse[flow.path[index]]] += amount
    return amount


@kernel
def max_flow(flow: Flow, source: int, sink: Index, limit: float) -> float:
    """Add flow by Dinic's algorithm until no more fits or `limit` is reached, and return how much."""
    value = 0.0
    while value < limit and _search(flow, source, sink):
        amount = 1.0
        while amount > 0 and value < limit:
            amount = _augment(flow, source, sink)
            value += amount
    return value


@kernel
def grow_cut_tree(flow: Flow, low: Array, high: Array, parent: Array, value: Array, start: int, stop: int) -> None:
    """Gusfield's steps for the vertices `start` to `stop` of an undirected network.

    The component of vertex v is `low[v]` to `high[v]`, and `parent` starts as `low`. After all steps, the
    subtree under v is a minimum cut between v and `parent[v]`, of weight `value[v]`.
    """
    for vertex in range(start, stop):
        other = parent[vertex]
        if other == vertex:
            continue
        for arc in range(flow.offsets[low[vertex]], flow.offsets[high[vertex]]):
            flow.room[arc] = flow.capacity[arc]
        value[vertex] = max_flow(flow, vertex, other, np.inf)
        for index in range(1, flow.seen[-1]):
            if parent[flow.seen[index]] == other:
                parent[flow.seen[index]] = vertex
        if flow.level[parent[other]] >= 0:
            parent[vertex], parent[other] = parent[other], vertex
            value[vertex], value[other] = value[other], value[vertex]


@kernel
def cut_off_in_turn(flow: Flow, sources: Array, limit: float, sets: Array, values: Array) -> None:
    """Hong's algorithm: find each source's minimum cut from vertex 0, then merge it into vertex 0.

    Each vertex needs an arc to vertex 0, if only of no capacity. A cut below `limit` goes in its row of
    `sets`, shape (sources, vertices), which starts as zeros. The flow is kept from one source to the next,
    because what runs between merged vertices changes no later cut (Hao and Orlin 1994).
    """
    for row in range(len(sources)):
        source = sources[row]
        values[row] = max_flow(flow, source, np.int64(0), limit)
        for index in range(flow.seen[-1] if values[row] < limit else 0):
            sets[row, flow.seen[index]] = 1
        for arc in range(flow.offsets[source], flow.offsets[source + 1]):
            if flow.target[arc] == 0:
                flow.room[arc] = np.inf


@kernel
def lay_out_tree(parent: Array, order: Array, start: Array, size: Array) -> None:
    """Give each subtree of a forest a run of positions: `size[v]` of them from `start[v]`.

    A root is its own parent. `order` is working memory; all arrays have shape (vertices,).
    """
    _order_leaves_first(parent, order, start)
    for vertex in order:
        size[vertex] = 1
    for vertex in order:
        if parent[vertex] != vertex:
            size[parent[vertex]] += size[vertex]
    # While a subtree is being filled from its end, `start` is where its free positions end.
    free = len(parent)
    for index in range(len(order) - 1, -1, -1):
        vertex = order[index]
        if parent[vertex] == vertex:
            start[vertex] = free
            free -= size[vertex]
        else:
            start[vertex] = start[parent[vertex]]
            start[parent[vertex]] -= size[vertex]
    for vertex in order:
        start[vertex] -= 1


@step
def _order_leaves_first(parent: Array, order: Array, waiting: Array) -> None:
    for vertex in range(len(parent)):
        waiting[vertex] = 0
    for vertex in range(len(parent)):
        waiting[parent[vertex]] += parent[vertex] != vertex
    count = 0
    for leaf in range(len(parent)):
        vertex = leaf
        while waiting[vertex] == 0:
            order[count], waiting[vertex] = vertex, -1
            count += 1
            vertex = parent[vertex]
            waiting[vertex] -= 1
