"""Where the nodes and the lines of a graph lie."""

import math
from collections.abc import Hashable
from typing import Any

from routeproof.instances.errors import located
from routeproof.instances.maps.geometry import Conversion, point_of, to_degrees
from routeproof.instances.streets.parts import Position
from routeproof.instances.tables.cells import Numbers, text_of


class Placing:
    """Nodes have `lon` and `lat`, or `x` and `y` in the graph's `crs`, or `pos`. A graph without a `crs` is flat.

    A `system` takes the place of the graph's own.

    Attributes
    ----------
    positions
        (longitude, latitude) if `geographic`.
    """

    def __init__(self, graph: Any, system: object) -> None:
        self._own, degrees = _positions(graph, "x", "y"), _positions(graph, "lon", "lat")
        self._own = self._own or {
            node: point_of(pos)
            for node, pos in graph.nodes(data="pos")
            if hasattr(pos, "__len__") and not isinstance(pos, str)
        }
        system = system or graph.graph.get("crs")
        self.geographic = bool(degrees) or system is not None
        self._convert: Conversion = to_degrees(None if degrees else system) if self.geographic else list
        given = degrees or self._own
        self.positions = dict(zip(given, self._convert(list(given.values())), strict=True))
        self._slopes = _slopes(self._own, degrees) if self._own and degrees and self._own != degrees else None

    def shape(self, ends: tuple[Hashable, Hashable], line: list[Position]) -> list[Position]:
        """A line in the graph's own coordinates, made to run from the first end to the second."""
        start = (self._own or self.positions).get(ends[0], line[0])
        if math.dist(start, line[-1]) < math.dist(start, line[0]):
            line = line[::-1]
        if self._slopes is None:
            return self._convert(line)
        if not all(end in self.positions and end in self._own for end in ends):
            return []
        (a, b), (c, d), (longitude, latitude) = self._slopes[0], self._slopes[1], self.positions[ends[0]]
        offsets = ((x - start[0], y - start[1]) for x, y in line[:-1])
        return [*((longitude + a * x + c * y, latitude + b * x + d * y) for x, y in offsets), self.positions[ends[1]]]


def _positions(graph: Any, first: str, second: str) -> dict[Hashable, Position]:
    number, found = Numbers((), ".", "."), {}
    for node, data in graph.nodes(data=True):
        if text_of(data.get(first)) not in ("", "nan") and text_of(data.get(second)) not in ("", "nan"):
            with located(f"node {node!r}"):
                found[node] = number(data[first], first), number(data[second], second)
    return found


def _slopes(own: dict[Hashable, Position], degrees: dict[Hashable, Position]) -> Any:
    """Degrees for each unit of x and of y. Along one street a projection is as good as linear."""
    import numpy as np

    both = np.array([(*own[node], *degrees[node]) for node in own if node in degrees] or [(0,) * 4], np.float64)
    both -= both.mean(axis=0)
    return np.linalg.lstsq(both[:, :2], both[:, 2:])[0].tolist()
