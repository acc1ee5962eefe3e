"""Where lines meet: the vertices that they share, on one level."""

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations, groupby
from typing import NamedTuple

from routeproof.instances.maps.levels import GROUND, Level
from routeproof.instances.streets.parts import Position

_DECIMALS = 6  # about a tenth of a metre
_STRAIGHT = math.cos(math.radians(150))  # two arms at a wider angle are one road going on


class Line(NamedTuple):
    """(longitude, latitude) of each point, what tells that vertex from others, and its level unless all are ground."""

    points: Sequence[Position]
    vertices: Sequence[Hashable]
    levels: Sequence[Level] | None = None

    def level(self, index: int) -> Level:
        return GROUND if self.levels is None else self.levels[index]

    def point_at(self, at: float) -> Position:
        """The place at an index, plus a fraction of the way to the next point."""
        (x, y), fraction = self.points[int(at)], at % 1
        if not fraction:
            return x, y
        onward_x, onward_y = self.points[int(at) + 1]
        east = x + fraction * ((onward_x - x + 180) % 360 - 180)
        return east - 360 * round(east / 360), y + fraction * (onward_y - y)


@dataclass(eq=False, slots=True)
class Junction:
    """A node of the network.

    Attributes
    ----------
    places
        The line and the index of each vertex that lies here.
    joined
        The junction that took this one's place when they were snapped together.
    """

    vertex: Hashable
    point: Position
    places: list[tuple[int, int]] = field(default_factory=list)
    joined: "Junction | None" = None

    def root(self) -> "Junction":
        junction = self
        while junction.joined is not None:
            junction = junction.joined
        return junction


class Cut(NamedTuple):
    """A junction on a line. It lies at `at`, which is the index of a point, plus a fraction of the way to the next."""

    at: float
    junction: Junction


def vertex_at(point: Position) -> Position:
    """Points are one vertex if they agree to six decimals. The longitudes 180 and -180 are the same."""
    x = round(point[0], _DECIMALS)
    return 180 if x == -180 else x, round(point[1], _DECIMALS)


def label_at(point: Position) -> str:
    """LAT,LON."""
    return ",".join(f"{round(value, _DECIMALS) + 0.0:.{_DECIMALS}f}" for value in point[::-1])


def shared_vertices(lines: Sequence[Line], *, by_level: bool) -> tuple[list[list[Cut]], int]:
    """The junctions along each line in order, and the number of places where levels keep lines apart.

    A junction is where a line ends, or where more than two ways lead on. So lines that overlap are not cut at
    every vertex.
    """
    runs = [_distinct(line.vertices) for line in lines]
    uses = Counter(
        chain.from_iterable(map(line.vertices.__getitem__, run) for line, run in zip(lines, runs, strict=True))
    )
    visits = defaultdict[Hashable, list[tuple[int, int]]](list)
    for number, (line, run) in enumerate(zip(lines, runs, strict=True)):
        for index in run:
            if uses[line.vertices[index]] > 1 or index in (0, run[-1]):
                visits[line.vertices[index]].append((number, index))
    cuts, apart = [list[Cut]() for _ in lines], 0
    for vertex, places in visits.items():
        groups = _by_level(lines, places) if by_level and len(places) > 1 else [places]
        apart += len(groups) > 1
        for group in groups:
            ends = [(number, index) for number, index in group if is_end(lines[number], index)]
            if ends or len({lines[number].vertices[i] for number, i in _arms(lines, group)}) > 2:
                number, index = (ends or group)[0]
                junction = Junction(vertex, lines[number].points[index], group)
                for number, index in group:
                    cuts[number].append(Cut(index, junction))
    return [sorted(own, key=lambda cut: cut.at) for own in cuts], apart


def is_end(line: Line, index: int) -> bool:
    return index in (0, len(line.points) - 1)


def passes_through(lines: Sequence[Line], places: Sequence[tuple[int, int]]) -> bool:
    """Whether a road goes on through this place: one line does, or two meet there nearly straight."""
    if not all(is_end(lines[number], index) for number, index in places):
        return True
    x, y = lines[places[0][0]].points[places[0][1]]
    onward = (lines[number].points[index] for number, index in _arms(lines, places))
    headings = [math.atan2(b - y, ((a - x + 180) % 360 - 180) * math.cos(math.radians(y))) for a, b in onward]
    return any(math.cos(one - other) < _STRAIGHT for one, other in combinations(headings, 2))


def _distinct(vertices: Sequence[Hashable]) -> Sequence[int]:
    """The indices of the vertices without immediate repeats, from the very first to the very last."""
    if not any(map(operator.eq, vertices, vertices[1:])):
        return range(len(vertices))
    indices = [next(run) for _, run in groupby(range(len(vertices)), vertices.__getitem__)]
    return [*indices[: max(1, len(indices) - 1)], len(vertices) - 1]


def _arms(lines: Sequence[Line], places: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The next other vertex in each direction."""
    arms = []
    for number, index in places:
        vertices = lines[number].vertices
        for onward in (range(index - 1, -1, -1), range(index + 1, len(vertices))):
            if (other := next((i for i in onward if vertices[i] != vertices[index]), None)) is not None:
                arms.append((number, other))
    return arms


def _by_level(lines: Sequence[Line], places: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """Levels stay apart if a road passes through on each. Otherwise it is where a bridge or a tunnel ends."""
    groups: dict[Level, list[tuple[int, int]]] = {}
    for number, index in places:
        level = lines[number].level(index)
        groups.setdefault(next(filter(level.meets, groups), level), []).append((number, index))
    through = [level for level, group in groups.items() if len(groups) > 1 and passes_through(lines, group)]
    if len(through) < 2:
        return [places]
    for level in groups.keys() - through:
        nearest = min(
            through, key=lambda to: (abs(to.storey - level.storey), abs((to.height or 0) - (level.height or 0)))
        )
        groups[nearest] += groups[level]
    return [sorted(groups[level]) for level in through]
