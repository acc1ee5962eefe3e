"""The cases that take polynomial time (Colares 2019, section 3.2), for connected requests and any fleet.

The thesis cites the constructions for complete graphs, trees and grids without giving them. Those here are our
own. Each case either meets a bound, or says why it is best.
"""

import itertools
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from routeproof.bounds.shuttle.simple import all_intersect, girth_bound, graph_of, has_parallels, split
from routeproof.bounds.shuttle.starts import bundles, chained
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array


def solve_case(line: Line) -> tuple[str, Array] | None:
    """The name of the case and a best seating, if connected requests fall under one."""
    if line.riders.max() <= line.capacity:
        return "one vehicle", np.zeros(len(line), np.int64)
    for name, solve in _UNIT_CASES.items() if (line.seats == 1).all() else ():
        if (seating := solve(line)) is not None:
            return name, seating
    return None


def _one_seat(line: Line) -> Array | None:
    """Proposition 3.9. It meets the degree bound."""
    return chained(line) if line.capacity == 1 else None


def _star(line: Line) -> Array | None:
    """Proposition 3.11: fill vehicles toward the centre and away from it. It meets the degree bound."""
    centre = np.bincount(np.append(line.origin, line.destination)).argmax()
    arriving, leaving = line.destination == centre, line.origin == centre
    if not (arriving | leaving).all() or has_parallels(line):
        return None
    return np.asarray((np.where(arriving, arriving.cumsum(), leaving.cumsum()) - 1) // line.capacity)


def _two_seats_intersecting(line: Line) -> Array | None:
    """Proposition 3.14. Pairing parallel requests is best (3.7), and the rest meet their girth bounds."""
    if line.capacity != 2 or not all_intersect(line):
        return None
    seating = bundles(line)
    single = np.flatnonzero(np.bincount(seating)[seating] == 1)
    for part in split(line[single]):
        seating[single[part]] = seating.max() + 1 + _connected_pieces(line[single[part]])
    return seating


def _tree_with_three_seats(line: Line) -> Array | None:
    """Proposition 3.13. A vehicle stops once more than it has requests for each piece, so the fewest are best."""
    return _connected_pieces(line) if line.capacity == 3 and all_intersect(line) and len(line) < line.stations else None


def _connected_pieces(line: Line) -> Array:
    """Cut the requests into few connected pieces of two or three, from the leaves of a spanning tree up.

    The fewest are reached for pieces of two in any graph, and of three in a tree: each station closes as few
    pieces as it can, and passes up the smallest rest.
    """
    import networkx as nx

    graph, size = graph_of(line), line.capacity
    parent = dict(nx.bfs_predecessors(graph, 0))
    below: dict[int, list[list[int]]] = {station: [] for station in graph}
    for one, other, request in graph.edges(data="request"):
        if parent.get(one) != other and parent.get(other) != one:
            below[one].append([request])
    pieces: list[list[int]] = []
    for station in [*reversed(parent), 0]:
        ones, twos = ([piece for piece in below[station] if len(piece) == length] for length in (1, 2))
        pieces += [piece for piece in below[station] if len(piece) == size]
        rest: list[int] = []
        if size == 3:
            pieces += [twos.pop() + ones.pop() for _ in range(min(len(ones), len(twos)))]
            rest = twos.pop() if twos else []
            pieces += twos
        singles = list(itertools.chain(*ones))
        full = len(singles) - len(singles) % size
        pieces += [singles[start : start + size] for start in range(0, full, size)]
        rest += singles[full:]
        if station in parent:
            below[parent[station]].append([*rest, graph.edges[station, parent[station]]["request"]])
        else:
            pieces.append(rest)
    return _seating_of(pieces, len(line))


def _along_a_trail(line: Line) -> Array | None:
    """Paths and cycles (3.12), and grids and complete bipartite graphs with three seats (3.13).

    Each has a trail that touches every request. Listed along it, neighbours share a station, so full vehicles
    in that order meet the girth bound.
    """
    if not girth_bound(line):
        return None
    graph = graph_of(line)
    trail = _path(graph) or _zigzag(line) or _snake(graph)
    if not trail:
        return None
    steps = [graph.edges[step]["request"] for step in itertools.pairwise(trail)]
    on_trail, order = set(steps), dict[int, None]()
    for station, onward in itertools.zip_longest(trail, steps):
        order |= dict.fromkeys(r for _, _, r in graph.edges(station, data="request") if r not in on_trail)
        order |= {} if onward is None else {onward: None}
    seating = np.argsort(list(order)) // line.capacity
    return seating if len(order) == len(line) and line.stops(seating) == girth_bound(line) else None


def _path(graph: Any) -> list[int]:
    import networkx as nx

    if max(degree for _, degree in graph.degree) > 2:
        return []
    return list(nx.dfs_preorder_nodes(graph, min(graph, key=graph.degree)))


def _zigzag(line: Line) -> list[int]:
    """In a complete bipartite graph, a path through all of the smaller side."""
    sides = sorted((np.unique(line.origin).tolist(), np.unique(line.destination).tolist()), key=len)
    complete = len(sides[0]) * len(sides[1]) == len(line)
    return list(itertools.chain(*zip(*sides, strict=False))) if complete else []


def _snake(graph: Any) -> list[int]:
    """In a grid, a path through all stations. Their distances from two corners give their rows and columns."""
    import networkx as nx

    corners = [station for station, degree in graph.degree if degree == 2]
    if len(corners) != 4:
        return []
    first = nx.shortest_path_length(graph, corners[0])
    second = nx.shortest_path_length(graph, min(corners[1:], key=first.get))

    def place(station: int) -> tuple[int, int]:
        row = (first[station] + second[station] - second[corners[0]]) // 2
        return row, (first[station] - row) * (-1) ** (row % 2)

    snake = sorted(graph, key=place)
    return snake if nx.is_path(graph, snake) else []


def _complete_with_two_seats(line: Line) -> Array | None:
    """Proposition 3.10: chains of triangles, which meet the bound of Bermond, Braud and Coudert (2005).

    A vehicle with k stops carries at most 3(k - 1)/2 requests, less a quarter for each stop where their number
    is odd, and the busiest segment says how many vehicles there are.
    """
    count = line.stations
    if line.capacity != 2 or len(line) != count * (count - 1) // 2 or has_parallels(line):
        return None
    request = {
        ends: index for index, ends in enumerate(zip(line.origin.tolist(), line.destination.tolist(), strict=True))
    }
    # What no set of triangles can cover: pairs of neighbours, a claw among them, or a cycle of four.
    if count % 2:
        left_out = [[(0, 1), (1, 2), (2, 3), (0, 3)]] if count % 6 == 5 else []
    else:
        claw = [[(0, 1)], [(1, 2), (1, 3)]] if count % 6 == 4 else []
        left_out = claw + [[(station, station + 1)] for station in range(4 if claw else 0, count, 2)]
    triangles = _triangles(count, {pair for block in left_out for pair in block})
    blocks = left_out + [list(itertools.combinations(triangle, 2)) for triangle in triangles]
    if sum(map(len, blocks)) < len(line):
        return None
    seating = chained(line, _seating_of([[request[pair] for pair in block] for block in blocks], len(line)))
    thirds = 2 * len(line) + 3 * -(-(count * count // 4) // 2) + (0 if count % 2 else count // 2)
    return seating if line.stops(seating) == -(-thirds // 3) else None


def _triangles(count: int, left_out: set[tuple[int, int]]) -> set[tuple[int, ...]]:
    """Cover all other pairs by disjoint triangles, with Stinson's hill climbing (1985)."""
    rng = random.Random(0)
    live = [{b for b in range(count) if a != b and (min(a, b), max(a, b)) not in left_out} for a in range(count)]
    covering: dict[tuple[int, ...], tuple[int, ...]] = {}
    for _ in range(100 * count * count):
        centres = [station for station in range(count) if live[station]]
        if not centres:
            break
        centre = rng.choice(centres)
        far = tuple(sorted(rng.sample(sorted(live[centre]), 2)))
        if far in left_out:
            continue
        for a, b in itertools.combinations(covering.get(far, ()), 2):
            del covering[a, b]
            live[a].add(b)
            live[b].add(a)
        triangle = tuple(sorted((centre, *far)))
        for a, b in itertools.combinations(triangle, 2):
            covering[a, b] = triangle
            live[a].remove(b)
            live[b].remove(a)
    return set(covering.values())


def _seating_of(pieces: Sequence[Sequence[int]], requests: int) -> Array:
    seating = np.zeros(requests, np.int64)
    for number, piece in enumerate(pieces):
        seating[list(piece)] = number
    return seating


_UNIT_CASES: dict[str, Callable[[Line], Array | None]] = {
    "one seat": _one_seat,
    "star": _star,
    "intersection with two seats": _two_seats_intersecting,
    "tree with three seats": _tree_with_three_seats,
    "trail": _along_a_trail,
    "complete with two seats": _complete_with_two_seats,
}
