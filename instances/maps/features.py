"""A layer of features: its lines are streets, and without any its points are sites.

Each row's `extra` is a GeoJSON feature, whichever format it came from.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from routeproof.instances.errors import InputError, brief, counted, listing
from routeproof.instances.kinds import Problem
from routeproof.instances.limits import require_size
from routeproof.instances.maps.attributes import distinct, table_of
from routeproof.instances.maps.geometry import Conversion, NotDegreesError, line_of, point_of, to_degrees
from routeproof.instances.maps.junctions import vertex_at
from routeproof.instances.maps.lines import Drawn, read_lines
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import label_of
from routeproof.instances.tables.loading import read_table
from routeproof.instances.tables.roles import LINES, Layout
from routeproof.instances.tables.table import Cells, Row, Sheet

_KINDS = {
    **dict.fromkeys(("LineString", "MultiLineString"), "line"),
    **dict.fromkeys(("Point", "MultiPoint"), "point"),
    **dict.fromkeys(("Polygon", "MultiPolygon"), "polygon"),
}


def read_features(sheet: Sheet, reading: Reading, layout: Layout = LINES) -> Problem:
    options = reading.options
    require_size(len(sheet.rows), "features")
    degrees, kinds = to_degrees(options.crs or sheet.crs), [kind_of(geometry_of(row.extra)) for row in sheet.rows]
    if sheet.crs is None and options.crs is None:
        reading.remarks.append("No coordinate system is named, so positions were taken as longitude and latitude.")
    as_sites = "point" in kinds and ("line" not in kinds or options.asks_for_sites)
    wanted = "point" if as_sites else "line"
    others = Counter(kind for kind in kinds if kind in ("line", "point", "polygon") and kind != wanted)
    passed = listing([counted(count, kind) for kind, count in others.items()])
    if others and wanted not in kinds:
        raise InputError(f"it has no lines for streets and no points for sites, only {passed}")
    reading.remarks += [f"Passed over among the {wanted}s: {passed}."] * bool(others)
    _require_degrees([row for row, kind in zip(sheet.rows, kinds, strict=True) if kind == wanted], degrees)
    if as_sites:
        rows = [row for row, kind in zip(sheet.rows, kinds, strict=True) if kind not in others]
        return read_table(_site_sheet(replace(sheet, rows=rows), degrees, reading), reading)
    empty = [row.place for row, kind in zip(sheet.rows, kinds, strict=True) if kind == "nothing"]
    if empty and not options.legacy:
        reading.left_out += [f"{place}: it has no geometry" for place in empty]
        reading.warn(f"passed over {counted(len(empty), 'feature')} without a geometry: {listing(empty, most=3)}")
    # A street's position counts the features that are passed over too.
    rows = [
        row._replace(position=number)
        for number, (row, kind) in enumerate(zip(sheet.rows, kinds, strict=True), 1)
        if options.legacy or kind in ("line", "unknown")
    ]
    table = table_of(replace(sheet, rows=rows), layout, reading)
    own_ids = "id" not in table and distinct([_part_of(row.extra, "id") for row in rows])

    def id_of(row: Row) -> Hashable:
        return label_of(row.extra["id"]) if own_ids else row.id

    def drawn(row: Row) -> list[Drawn]:
        geometry = geometry_of(row.extra)
        if kind_of(geometry) != "line" or (options.legacy and "geometries" in geometry):
            raise InputError(f"a street must be a line, not {brief(geometry.get('type'))}")
        return [_drawn(line, degrees) for line in lines_in(geometry)]

    return read_lines(table, drawn, id_of)


def geometry_of(feature: object) -> dict[str, Any]:
    geometry = _part_of(feature, "geometry")
    return geometry if isinstance(geometry, dict) else {}


def kind_of(geometry: dict[str, Any]) -> str:
    """ "line", "point", "polygon", "nothing" or "unknown". A collection counts as the first of these that it holds."""
    if isinstance(members := geometry.get("geometries"), list | tuple):
        kinds = {_KINDS.get(str(_part_of(member, "type"))) for member in members}
        return next((kind for kind in ("line", "point", "polygon") if kind in kinds), "unknown" if kinds else "nothing")
    if not geometry or geometry.get("coordinates") in ([], ()):
        return "nothing"
    return _KINDS.get(str(geometry.get("type")), "unknown")


def lines_in(geometry: dict[str, Any]) -> Iterator[Any]:
    """The coordinates of each line."""
    for member in geometry["geometries"] if isinstance(geometry.get("geometries"), list | tuple) else [geometry]:
        kind, coordinates = _part_of(member, "type"), _part_of(member, "coordinates")
        if kind in ("LineString", "MultiLineString"):
            several = kind == "MultiLineString" and isinstance(coordinates, list | tuple) and coordinates
            yield from coordinates if several else [coordinates]


def _part_of(document: object, key: str) -> Any:
    return document.get(key) if isinstance(document, dict) else None


def _drawn(coordinates: Any, degrees: Conversion) -> Drawn:
    points = degrees(line_of(coordinates))
    listed: Any = coordinates if isinstance(coordinates, list | tuple) else points
    heights = [p[2] if len(p) > 2 and isinstance(p[2], int | float) and abs(p[2]) < 1e5 else None for p in listed]
    return Drawn(points, list(map(vertex_at, points)), heights)


def _require_degrees(rows: list[Cells], degrees: Conversion) -> None:
    """If the first features are all off the Earth, the fault is the layer's and not theirs."""
    faults = []
    for row in rows[:20]:
        try:
            geometry = geometry_of(row.extra)
            line = next(lines_in(geometry), None)
            degrees([point_of(geometry.get("coordinates"))] if line is None else line_of(line))
        except NotDegreesError as error:
            faults.append(f"{row.place}: {error}")
        except InputError:
            pass  # named with the other bad rows
    if faults and len(faults) == len(rows[:20]):
        raise InputError(faults[0])


def _site_sheet(sheet: Sheet, degrees: Conversion, reading: Reading) -> Sheet:
    """With the columns `lat` and `lon` from each point, in place of any that it had, and `id` from the feature."""
    named = any(isinstance(row.extra, dict) and "id" in row.extra for row in sheet.rows)
    own = (name for index, name in enumerate(sheet.header) if index != sheet.geometry)
    header, rows = list(dict.fromkeys([*["id"] * named, *own, "lat", "lon"])), []
    for row in sheet.rows:
        with reading.row(row.place):
            geometry = geometry_of(row.extra)
            point = geometry.get("coordinates")
            single = geometry.get("type") == "MultiPoint" and isinstance(point, list | tuple) and len(point) == 1
            [(longitude, latitude)] = degrees([point_of(point[0] if single and point else point)])
            cells = dict(zip(sheet.header, row.values, strict=False)) | {"lat": latitude, "lon": longitude}
            if named and cells.get("id") is None:
                cells["id"] = row.extra.get("id")
            rows.append(Cells(row.place, [cells.get(name) for name in header]))
    return replace(sheet, header=header, rows=rows, geometry=None)
