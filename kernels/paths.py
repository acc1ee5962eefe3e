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
    return Adjacency(offsets, target[order], np.concatenate([forward, backward])[order])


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
def _grow(
    graph: Adjacency, cost: Array, tree: Tree, source: int, goal: Integer, second: tuple[Array, Array] | None
) -> None:
    distance = tree.distance
    for index in range(tree.touched[-1]):
        distance[tree.touched[index]] = np.inf
    distance[source] = 0.0
    tree.touched[0] = source
    tree.keys[1], tree.items[1] = 0.0, source
    touched, size = np.int64(1), np.int64(1)
    while size > 0 and tree.items[1] != goal and not tree.wanted[tree.items[1]]:
        length, vertex = tree.keys[1], tree.items[1]
        size -= 1
        pop(tree.keys, tree.items, size)
        if length > distance[vertex]:
            continue
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target, longer = graph.target[arc], length + cost[graph.link[arc]]
            if longer < distance[target]:
                if distance[target] == np.inf:
                    tree.touched[touched] = target
                    touched += 1
                distance[target], tree.parent[target], tree.via[target] = longer, vertex, graph.link[arc]
                size += 1
                push(tree.keys, tree.items, size, longer, target)
                if second is not None:
                    second[1][target] = second[1][vertex] + second[0][graph.link[arc]]
            elif second is not None:
                tied, along = length < longer == distance[target], second[1][vertex] + second[0][graph.link[arc]]
                if tied and along < second[1][target]:  # it is not settled yet, so nothing is built on its old path
                    second[1][target], tree.parent[target], tree.via[target] = along, vertex, graph.link[arc]
    tree.touched[-1] = touched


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
