"""Plane geometry for pictures."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

from routeproof.instances.orienteering.problem import Orienteering, matrix_of
from routeproof.instances.streets.problem import StreetRouting

_Point = tuple[float, float]
_PIVOTS, _MOST_REFINED = 50, 300


def as_is(point: _Point) -> _Point:
    return point


def projection(points: Sequence[_Point]) -> Callable[[_Point], _Point]:
    """From (longitude, latitude) to a plane that is true to scale around these points, even across the date line."""
    east, squeeze = points[0][0], math.cos(math.radians(math.fsum(y for _, y in points) / len(points)))
    return lambda point: (((point[0] - east + 180) % 360 - 180) * squeeze, point[1])


def bent(start: _Point, end: _Point, earlier: int, usual: float) -> list[_Point]:
    """A line that keeps clear of the `earlier` ones between the same two points."""
    if start == end:
        radius, angles = 0.1 * usual * (1 + earlier), (math.tau * step / 12 for step in range(13))
        return [(start[0] + radius * math.sin(angle), start[1] + radius * (1 - math.cos(angle))) for angle in angles]
    x, y = end[0] - start[0], end[1] - start[1]
    bulge = 0.6 * ((earlier + 1) // 2) * (-1) ** (earlier + (start < end))
    shares = [step / 8 for step in range(9)] if earlier else [0, 1]
    return [(start[0] + t * (x - y * bulge * (1 - t)), start[1] + t * (y + x * bulge * (1 - t))) for t in shares]


def beside(line: Sequence[_Point], gap: float) -> list[_Point]:
    """The line moved to the right of the way of travel."""
    moved = []
    for before, (x, y), after in zip([line[0], *line], line, [*line[1:], line[-1]], strict=False):
        angle = math.atan2(after[1] - before[1], after[0] - before[0])
        moved.append((x + gap * math.sin(angle), y - gap * math.cos(angle)))
    return moved


def midway(line: Sequence[_Point]) -> tuple[float, float, float, float]:
    """The point halfway along a line, the angle of travel there, and the line's length."""
    length = left = math.fsum(math.dist(*pair) for pair in pairwise(line))
    for (x, y), (onward_x, onward_y) in pairwise(line):
        piece = math.dist((x, y), (onward_x, onward_y))
        if piece and left - piece <= length / 2:
            share = (left - length / 2) / piece
            return (
                x + share * (onward_x - x),
                y + share * (onward_y - y),
                math.atan2(onward_y - y, onward_x - x),
                length,
            )
        left -= piece
    return *line[0], 0.0, 0.0


def positions(problem: StreetRouting | Orienteering) -> dict[Hashable, _Point]:
    """Points about as far apart as the problem's nodes or sites, by pivot scaling (Brandes and Pich 2006)."""
    import networkx as nx
    import numpy as np

    labels = list(problem.sites if isinstance(problem, Orienteering) else problem.nodes)
    count = len(labels) if len(labels) <= _MOST_REFINED else _PIVOTS
    pivots = np.linspace(0, len(labels) - 1, count).astype(np.int64)
    if isinstance(problem, Orienteering):
        away = (matrix_of(problem)[pivots] + matrix_of(problem)[:, pivots].T) / 2
    else:
        away = _street_distances(problem, pivots)
    away = away / (away.max() or 1) + 0.005
    centred = away**2 - (away**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((len(labels), 2))
    points[:, : len(sizes[:2])] = axes[:2].T * np.sqrt(sizes[:2] / 2)
    if 2 < count == len(labels):  # Kamada and Kawai's springs part the points that this leaves in a heap
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        lengths = {row: dict(enumerate(values)) for row, values in enumerate(away.tolist())}
        points = np.array(
            list(nx.kamada_kawai_layout(nx.empty_graph(count), lengths, dict(enumerate(points))).values())
        )
    return {label: (x, y) for label, (x, y) in zip(labels, points.tolist(), strict=True)}


def _street_distances(problem: StreetRouting, pivots: Any) -> Any:
    import numpy as np
    from scipy.sparse import csgraph, csr_array

    number = {label: index for index, label in enumerate(problem.nodes)}
    links = sorted(problem.links.values(), key=lambda link: -link.cost)
    cost = {(number[link.start], number[link.end]): link.cost for link in links}
    weights = np.array(list(cost.values()), np.float64)
    weights += 0.3 * (np.median(weights) if cost else 0) + 1e-9  # so that short streets stay visible
    graph = csr_array((weights, np.array(list(cost), np.int32).reshape(-1, 2).T), (len(number),) * 2)
    away = csgraph.dijkstra(graph, directed=False, indices=pivots)
    return np.where(np.isinf(away), 1.1 * away[np.isfinite(away)].max(), away)
