"""Shortest paths in a sparse directed graph."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, inline, kernel

FARTHEST = 2**31 - 1


class Adjacency(NamedTuple):
    """The arcs out of vertex v are `offsets[v]` to `offsets[v + 1]`. Each is a direction of a `link`."""

    offsets: Array  # (vertices + 1,)
    target: Array  # (arcs,)
    link: Array  # (arcs,)
    one_entry: Array  # (vertices,) whether only one arc leads to it


class Tree(NamedTuple):
    """Working memory of Dijkstra's algorithm, which holds the last tree grown."""

    distance: Array  # (vertices,) infinite where not reached
    parent: Array  # (vertices,) the previous vertex
    via: Array  # (vertices,) the link from the parent
    touched: Array  # (vertices + 1,) the vertices to reset; the last entry counts them
    keys: Array  # (arcs + 2,) a binary heap from index 1
    items: Array  # (arcs + 2,)
    wanted: Array  # (vertices,) uint8; growth ends at the first such vertex, which is then `items[1]`


def adjacency(vertices: int, tail: Array, head: Array, two_way: Array) -> Adjacency:
    """List the arcs by their start, with both directions of each `two_way` link. Loops are left out."""
    forward = np.flatnonzero(tail != head)
    backward = forward[two_way[forward]]
    start = np.concatenate([tail[forward], head[backward]])
    order = np.argsort(start, kind="stable")
    offsets = np.searchsorted(start[order], np.arange(vertices + 1))
    target = np.concatenate([head[forward], tail[backward]])
    one_entry = np.bincount(target, minlength=vertices) == 1
    return Adjacency(offsets, target[order], np.concatenate([forward, backward])[order], one_entry)


def new_tree(graph: Adjacency) -> Tree:
    vertices, room = len(graph.offsets) - 1, len(graph.target) + 2
    parent, via = np.zeros((2, vertices), np.int64)
    touched = np.zeros(vertices + 1, np.int64)
    heap = np.zeros(room), np.zeros(room, np.int64)
    return Tree(np.full(vertices, np.inf), parent, via, touched, *heap, np.zeros(vertices, np.uint8))


@inline
def push(keys: Array, items: Array, size: Integer, key: float, item: int) -> None:
    """Add to a binary min-heap that then has `size` entries, from index 1."""
    at = int(size)
    while at > 1 and keys[at >> 1] > key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item


@inline
def pop(keys: Array, items: Array, size: Integer) -> None:
    """Drop the root of a heap that then has `size` entries."""
    key, item = keys[size + 1], items[size + 1]
    at = 1
    while 2 * at <= size:
        child = 2 * at
        if child < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item


@inline
def _relax(
    graph: Adjacency, cost: Array, tree: Tree, vertex: int, arc: int, settled: float, second: tuple[Array, Array] | None
) -> bool:
    """Try an arc out of a vertex, and say whether it shortens a path. All vertices nearer than `settled` are final."""
    target, link, distance = graph.target[arc], graph.link[arc], tree.distance
    longer = distance[vertex] + cost[link]
    shorter = better = longer < distance[target]
    if second is not None:
        along = second[1][vertex] + second[0][link]
        # Where it ties, nothing is built on the old path yet.
        better = shorter or (settled < longer == distance[target] and along < second[1][target])
        if better:
            second[1][target] = along
    if better:
        if distance[target] == np.inf:
            tree.touched[tree.touched[-1]] = target
            tree.touched[-1] += 1
        distance[target], tree.parent[target], tree.via[target] = longer, vertex, link
    return bool(shorter)


@inline
def _grow(
    graph: Adjacency, cost: Array, tree: Tree, source: int, goal: Integer, second: tuple[Array, Array] | None
) -> None:
    """A vertex with one entry is final as soon as it is reached, and so skips the heap. With turns, half of all do."""
    distance = tree.distance
    for index in range(tree.touched[-1]):
        distance[tree.touched[index]] = np.inf
    distance[source] = 0.0
    tree.touched[0], tree.touched[-1] = source, 1
    tree.keys[1], tree.items[1] = 0.0, source
    size = np.int64(1)
    while size > 0 and tree.items[1] != goal and not tree.wanted[tree.items[1]]:
        length, vertex = tree.keys[1], tree.items[1]
        size -= 1
        pop(tree.keys, tree.items, size)
        if length > distance[vertex]:
            continue
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target = graph.target[arc]
            if not _relax(graph, cost, tree, vertex, arc, length, second):
                continue
            if not graph.one_entry[target] or target == goal or tree.wanted[target]:
                size += 1
                push(tree.keys, tree.items, size, distance[target], target)
                continue
            for onward in range(graph.offsets[target], graph.offsets[target + 1]):
                if _relax(graph, cost, tree, target, onward, length, second):
                    size += 1
                    push(tree.keys, tree.items, size, distance[graph.target[onward]], graph.target[onward])


@kernel
def grow_tree(graph: Adjacency, cost: Array, tree: Tree, source: int, goal: Integer) -> None:
    """Run Dijkstra's algorithm until `goal` is settled; -1 settles all. `cost` has one entry a link."""
    _grow(graph, cost, tree, source, goal, None)


@kernel
def grow_timed_tree(
    graph: Adjacency, cost: Array, tree: Tree, source: int, goal: Integer, time: Array, along: Array
) -> None:
    """The same with a second weight for each link, which parts ties. `along` gets its sum on each vertex's path."""
    along[source] = 0.0
    _grow(graph, cost, tree, source, goal, (time, along))


@kernel
def fill_distances(
    graph: Adjacency, cost: Array, tree: Tree, sources: Array, goals: Array, scale: float, table: Array
) -> None:
    """Write the rounded, scaled distances into `table`, shape (sources, goals). None is above `FARTHEST`."""
    for row in range(len(sources)):
        grow_tree(graph, cost, tree, sources[row], np.int64(-1))
        for column in range(len(goals)):
            table[row, column] = int(min(tree.distance[goals[column]] * scale + 0.5, FARTHEST))
