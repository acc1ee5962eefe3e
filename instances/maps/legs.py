"""The shortest or the quickest legs between places on the streets of a map, and their lines."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from routeproof.instances.maps.geometry import length_of
from routeproof.instances.maps.nearness import nearest_on_lines
from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.line_graph import line_graph_of
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting, has_turns
from routeproof.instances.streets.traversals import cost_of, time_of
from routeproof.instances.streets.vehicles import vehicles_of

_Array = NDArray[Any]
_HUNDREDTHS = 100  # lengths and times are whole numbers of these, so that a way and its reverse come to the same
_LENGTH, _TIME = 0, 1


class _Edge(NamedTuple):
    """It drives an `arc` from `first` along its line to `last`. Each is a vertex's index plus a fraction."""

    tail: int
    head: int
    arc: int
    first: float
    last: float
    length: int
    time: int


class _Spot(NamedTuple):
    """Where a site lies on an arc, with the length and the time up to there."""

    arc: int
    at: float
    length: int
    time: int


class StreetGraph:
    """The largest part of a map in which every street can be reached from every other.

    A vertex is a junction, or where turns are banned a state of the line graph. Each edge drives one arc.

    Parameters
    ----------
    metres, speed
        The length of a unit of cost, and the most of those that a tour covers in a second.

    Attributes
    ----------
    figures
        The length and the time of each arc, in hundredths. Without a clock the times are the lengths.
    """

    def __init__(self, streets: StreetRouting, metres: float, speed: float | None, *, timed: bool) -> None:
        vehicle, self.geographic = vehicles_of(streets)[0], streets.geographic
        if has_turns(streets):
            graph = line_graph_of(streets, vehicle)
            self.arcs, allowed = graph.arcs, graph.turns.objection == 0
            tail, head = graph.turns.tail[allowed], graph.turns.head[allowed]
            arc, self.vertices = graph.arc[head], len(graph.states)
        else:
            self.arcs, number = Arcs(streets), {label: index for index, label in enumerate(streets.nodes)}
            arc = np.array([arc for exits in self.arcs.exits.values() for arc in exits], np.int64)
            tail, head = (
                np.array([number[ends[a]] for a in arc], np.int64) for ends in (self.arcs.tail, self.arcs.head)
            )
            self.vertices = len(number)
        joined = csr_array((np.ones(len(arc)), (tail, head)), (self.vertices,) * 2)
        part = csgraph.connected_components(joined, connection="strong")[1]
        inside = part[tail] == part[head]
        kept = inside & (part[tail] == np.bincount(part[tail[inside]], minlength=1).argmax())
        self.tail, self.head, self.arc = tail[kept], head[kept], arc[kept]
        ways = [(self.arcs.link(own), not own & 1) for own in range(len(self.arcs.tail))]
        lengths = [cost_of(link, forward=forward, serving=False) * metres for link, forward in ways]
        capped = replace(vehicle, speed=speed)
        times = [time_of(streets, link, capped, forward=way, serving=False) for link, way in ways] if timed else lengths
        self.figures = np.rint(_HUNDREDTHS * np.column_stack([lengths, times])).astype(np.int64)

    def nearest(self, points: Sequence[Position]) -> tuple[_Array, list[list[_Spot]]]:
        """How far each point is from the nearest street, and its place on each arc that passes there."""
        usable, around = set(self.arc.tolist()), defaultdict[Hashable, list[_Spot]](list)
        for arc in usable:
            around[self.arcs.tail[arc]].append(_Spot(arc, 0, 0, 0))
            around[self.arcs.head[arc]].append(_Spot(arc, math.inf, *self.figures[arc].tolist()))
        streets = sorted({arc & ~1 for arc in usable})
        near = nearest_on_lines(points, [self.arcs.line(arc) for arc in streets], geographic=self.geographic)
        spots = []
        for arc, at in zip(np.take(streets, near.line).tolist(), near.at.tolist(), strict=True):
            line = self.arcs.line(arc)
            lengths = [length_of(own, geographic=self.geographic) for own in (_cut(line, 0, at), line)]
            ahead, behind = np.rint(self.figures[[arc, arc + 1]] * (lengths[0] / (lengths[1] or 1))).astype(int)
            if not ahead[_LENGTH] or ahead[_LENGTH] == self.figures[arc, _LENGTH]:
                spots.append(around[self.arcs.head[arc] if ahead[_LENGTH] else self.arcs.tail[arc]])
                continue
            back = _Spot(arc + 1, len(line) - 1 - at, *(self.figures[arc + 1] - behind).tolist())
            spots.append([spot for spot in (_Spot(arc, at, *ahead.tolist()), back) if spot.arc in usable])
        return near.metres, spots


class StreetLegs:
    """Between sites, each of which has its `spots` on the streets. A tour may leave a site in either direction.

    After the vertices of the streets come one from which each site is left, and then one at which each is reached.

    Attributes
    ----------
    streets
        The line of each street of the map, by its id.
    """

    def __init__(self, graph: StreetGraph, spots: dict[Hashable, list[_Spot]]) -> None:
        self._site = {label: index for index, label in enumerate(spots)}
        self._leaving, self._reaching = graph.vertices, graph.vertices + len(spots)
        self._lines = [graph.arcs.line(arc) for arc in range(0, len(graph.arcs.tail), 2)]
        self.streets = {link.id: line for link, line in zip(graph.arcs.links, self._lines, strict=True)}
        whole = np.column_stack([graph.tail, graph.head, graph.arc, 0 * graph.arc, graph.arc + math.inf])
        edges = np.vstack(
            [np.hstack([whole, graph.figures[graph.arc]]), *self._site_edges(graph, list(spots.values()))]
        )
        edges = edges[np.lexsort(edges.T[[5, 6, 1, 0]])]
        self._edges = edges[np.unique(edges[:, :2], axis=0, return_index=True)[1]]  # the best of parallel ones
        self._tail, self._head = self._edges[:, :2].T.astype(np.int32)
        self._graph = csr_array((self._edges[:, -1], (self._tail, self._head)), (self._reaching + len(spots),) * 2)

    def matrices(self) -> tuple[_Array, _Array]:
        """The length and the time of each leg."""
        figures, differ = np.zeros((2, len(self._site), len(self._site))), (np.diff(self._edges[:, -2:]) != 0).any()
        for site in range(len(self._site)):
            times, parent = csgraph.dijkstra(self._graph, indices=self._leaving + site, return_predecessors=True)
            lengths = self._lengths_along(parent) if differ else times
            figures[:, site] = lengths[self._reaching :], times[self._reaching :]
        return figures[_LENGTH] / _HUNDREDTHS, figures[_TIME] / _HUNDREDTHS

    def line(self, start: Hashable, end: Hashable) -> list[Position]:
        """From the street beside one site to that beside another."""
        parent = csgraph.dijkstra(self._graph, indices=self._leaving + self._site[start], return_predecessors=True)[1]
        entering, vertex, pieces = self._entering(parent), self._reaching + self._site[end], []
        while parent[vertex] >= 0:
            _, _, arc, first, last, _, _ = self._edges[entering[vertex]].tolist()
            pieces.append(_cut(self._lines[int(arc) >> 1][:: -1 if int(arc) & 1 else 1], first, last))
            vertex = parent[vertex]
        points = [point for piece in reversed(pieces) for point in piece]
        return points[:1] + [point for before, point in pairwise(points) if point != before]

    def _site_edges(self, graph: StreetGraph, spots: Sequence[Sequence[_Spot]]) -> list[_Edge]:
        on_arc, edges = defaultdict[int, list[tuple[int, _Spot]]](list), []
        for site, own in enumerate(spots):
            for spot in own:
                on_arc[spot.arc].append((site, spot))
        passing = np.isin(graph.arc, list(on_arc))
        for tail, head, arc in np.column_stack([graph.tail, graph.head, graph.arc])[passing].tolist():
            length, time = graph.figures[arc].tolist()
            for site, spot in on_arc[arc]:
                rest = length - spot.length, time - spot.time
                edges.append(_Edge(self._leaving + site, head, arc, spot.at, math.inf, *rest))
                edges.append(_Edge(tail, self._reaching + site, arc, 0, spot.at, spot.length, spot.time))
        for arc, along in on_arc.items():
            edges += (
                _Edge(
                    self._leaving + one, self._reaching + other, arc, a.at, b.at, b.length - a.length, b.time - a.time
                )
                for one, a in along
                for other, b in along
                if a.length <= b.length and a.time <= b.time
            )
        return edges

    def _entering(self, parent: _Array) -> _Array:
        """The edge by which a tree of shortest paths reaches each vertex."""
        edges, entering = np.flatnonzero(parent[self._head] == self._tail), np.zeros(len(parent), np.int64)
        entering[self._head[edges]] = edges
        return entering

    def _lengths_along(self, parent: _Array) -> _Array:
        """From the root of a tree to each vertex, by pointer jumping."""
        lengths = np.where(parent >= 0, self._edges[self._entering(parent), -2], 0)
        above = np.where(parent >= 0, parent, np.arange(len(parent)))
        while (above[self._reaching :] != above[above[self._reaching :]]).any():
            lengths, above = lengths + lengths[above], above[above]
        return lengths


def _cut(line: Sequence[Position], first: float, last: float) -> list[Position]:
    """The part of a line between two positions along it. Infinity is its end."""
    first, last = (min(at, len(line) - 1) for at in (first, last))
    return [_point_at(line, first), *line[math.floor(first) + 1 : math.ceil(last)], _point_at(line, last)]


def _point_at(line: Sequence[Position], at: float) -> Position:
    index, fraction = int(at), at % 1
    if not fraction:
        return line[index]
    (x, y), (onward_x, onward_y) = line[index : index + 2]
    return x + fraction * (onward_x - x), y + fraction * (onward_y - y)
