"""From lines to a street network. Every map but a graph comes this way, whatever its format."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.limits import require_size
from routeproof.instances.maps.geometry import length_of
from routeproof.instances.maps.junctions import Cut, Junction, Line, label_at, shared_vertices
from routeproof.instances.maps.levels import find_level_columns, levels_of
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.mirrors import paired_rows
from routeproof.instances.tables.street import Street, street_problem
from routeproof.instances.tables.street_rows import StreetRows
from routeproof.instances.tables.table import Row, Table

DEFAULT_SNAP = 0.5
"""Metres. In towns' own layers nearly all gaps at junctions are narrower, and no two real streets are so close."""


class Drawn(NamedTuple):
    """One line of a row: its points in degrees, what tells each vertex from others, and its height if it has one."""

    points: Sequence[Position]
    vertices: Sequence[Hashable]
    heights: Sequence[float | None]


def read_lines(
    table: Table, drawn: Callable[[Row], Sequence[Drawn]], id_of: Callable[[Row], Hashable]
) -> StreetRouting:
    """Each row is a street along its lines, which are cut where they meet others.

    From OpenStreetMap, vertices are its nodes. Those label the junctions and alone say what meets, and a
    street's id always has a part.
    """
    reading, options, lines = table.reading, table.reading.options, dict[Hashable, Line]()
    osm, reading.joined = reading.osm, True
    if levelled := not options.legacy and (not osm or bool(options.snap)):
        find_level_columns(table)
    rows = StreetRows(table)

    def streets_of(row: Row) -> list[Street] | None:
        parts, id = drawn(row), id_of(row)
        lengths = [length_of(part.points, geographic=True) for part in parts]
        ends = [(part.vertices[0], part.vertices[-1]) for part in parts]
        try:
            if not parts or (whole := rows.street(row, ends[0], parts[0].points, math.fsum(lengths))) is None:
                return None
        except InputError as error:
            reading.lost_lines += [(f"{row.place}: {error}", part.points) for part in parts]
            raise
        ids = [id] if len(parts) == 1 else [(id, number) for number in range(1, len(parts) + 1)]
        for own, part in zip(ids, parts, strict=True):
            lines[own] = Line(part.points, part.vertices, levels_of(row, part.heights) if levelled else None)
        if len(parts) == 1:
            return [whole if whole.id == ids[0] else whole._replace(id=ids[0])]
        return _shares(whole, ids, ends, [part.points for part in parts], lengths, table)

    found = rows.read("a map of streets" + ", with costs in metres" * ("cost" not in table), streets_of)
    streets = [street for parts in found for street in parts]
    streets = streets if osm else paired_rows(streets, table)
    if options.legacy:  # it joined lines only at their ends
        kept = [Line(street.shape, ()) for street in streets]
        cuts = [[Cut(at, Junction(None, line.points[at])) for at in (0, len(line.points) - 1)] for line in kept]
    else:
        kept = [lines[street.id] for street in streets]
        cuts = _junctions(kept, table, osm=osm)
        _note_repeats(streets, kept, table)
    labels = _Labels(by_vertex=osm, unique=not options.legacy)
    pieces, parts = list[Street](), Counter[Hashable]()
    for street, line, own in zip(streets, kept, cuts, strict=True):
        # A line that is not split keeps its id. A way's parts are counted through all its stretches.
        stem = (street.id if isinstance(street.id, tuple) else (street.id,))[: 1 if osm else None]
        ids = [(*stem, parts[stem] + part) for part in range(1, len(own))] if osm or own[2:] else [street.id]
        parts[stem] += len(ids)
        pieces += _pieces(street, line, own, ids, [labels(cut.junction) for cut in own], table)
    require_size(len(pieces), "streets")
    return street_problem(pieces, labels.positions, reading, geographic=True)


def _junctions(lines: Sequence[Line], table: Table, *, osm: bool) -> list[list[Cut]]:
    reading, metres = table.reading, table.reading.options.snap
    cuts, apart = shared_vertices(lines, by_level=not osm)
    metres, gaps = DEFAULT_SNAP * (not osm) if metres is None else metres, 0
    overpasses: list[Junction] = []
    if metres:
        from routeproof.instances.maps.snapping import snap  # it loads SciPy

        gaps, overpasses = snap(lines, cuts, metres)
    split = sum(len(own) > 2 for own in cuts)
    changes = [
        *[f"{counted(split, 'line')} split at junctions"] * bool(split),
        *[f"{counted(gaps, 'gap')} of up to {metres:g} m closed (--snap)"] * bool(gaps),
        *[f"{counted(apart, 'crossing')} kept apart by their levels"] * bool(apart),
    ]
    reading.remarks += [f"Joining: {', '.join(changes)}."] * bool(changes)
    if places := [label_at(junction.point) for junction in overpasses]:
        where = listing(places, "; ")
        reading.remarks.append(f"Taken for overpasses, as a road goes on across a line with no vertex there: {where}.")
    return cuts


def _note_repeats(streets: Sequence[Street], lines: Sequence[Line], table: Table) -> None:
    """Two one-way lines in opposite directions are no repeat."""
    first: dict[Hashable, Street] = {}
    repeats = []
    for street, line in zip(streets, lines, strict=True):
        course = tuple(line.vertices[:: -1 if street.backward else 1])
        key = course if street.oneway else frozenset((course, course[::-1]))
        if street.required and (other := first.setdefault((key, line.level(0).storey), street)) is not street:
            repeats.append(f"{street.id!r} and {other.id!r}")
    if repeats:
        twice, examples = counted(len(repeats), "line"), listing(repeats, "; ", most=3)
        table.reading.remarks.append(f"{twice} drawn exactly over another will be served too: {examples}.")


class _Labels:
    """Gives each junction its label, which is its vertex or else LAT,LON, and keeps the position of each."""

    def __init__(self, *, by_vertex: bool, unique: bool) -> None:
        self.positions: dict[Hashable, Position] = {}
        self._by_vertex, self._unique = by_vertex, unique
        self._given, self._times = dict[Junction, Hashable](), Counter[Hashable]()

    def __call__(self, junction: Junction) -> Hashable:
        if (root := junction.root()) not in self._given:
            label = root.vertex if self._by_vertex else label_at(root.point)
            self._times[label] += 1
            if self._unique and self._times[label] > 1:  # another level at the same place
                label = f"{label} ({self._times[label]})"
            self._given[root] = label
            self.positions.setdefault(label, root.point)
        return self._given[root]


def _pieces(
    street: Street, line: Line, cuts: Sequence[Cut], ids: Sequence[Hashable], nodes: Sequence[Hashable], table: Table
) -> list[Street]:
    """The street from each cut to the next."""
    if len(cuts) == 2:
        return [street._replace(id=ids[0], start=nodes[0], end=nodes[1])]
    shapes = [
        [line.point_at(start.at), *line.points[int(start.at) + 1 : math.ceil(end.at)], line.point_at(end.at)]
        for start, end in pairwise(cuts)
    ]
    lengths = [length_of(shape, geographic=True) for shape in shapes]
    return _shares(street, ids, list(pairwise(nodes)), shapes, lengths, table)


def _shares(
    whole: Street,
    ids: Sequence[Hashable],
    ends: Sequence[tuple[Hashable, Hashable]],
    shapes: Sequence[Sequence[Position]],
    lengths: Sequence[float],
    table: Table,
) -> list[Street]:
    """The parts of a street. What its row gives is shared out by length."""
    parts, total = [], sum(lengths)
    for id, (start, end), shape, length in zip(ids, ends, shapes, lengths, strict=True):
        share = length / total if total else 1 / len(lengths)
        cost = round(whole.cost * share, 6) if "cost" in table else length
        demand = round(whole.demand * share, 6) if "demand" in table else cost * whole.required
        part = whole._replace(id=id, start=start, end=end, shape=tuple(shape), cost=cost, demand=demand)
        parts.append(part._replace(figures=whole.share_of_figures(share)) if whole.figures else part)
    return parts
