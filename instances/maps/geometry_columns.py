"""Tables that carry geometries: a column of well-known text or binary, or a GeoDataFrame. shapely reads them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from routeproof.instances.earth import great_circle
from routeproof.instances.errors import InputError, brief, listing, missing_extra
from routeproof.instances.kinds import Problem
from routeproof.instances.maps.features import geometry_of, kind_of, lines_in, read_features
from routeproof.instances.maps.geometry import line_of, to_degrees
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.cells import WELL_KNOWN_TEXT, is_geometry, text_of
from routeproof.instances.tables.loading import read_table
from routeproof.instances.tables.mirrors import paired_rows
from routeproof.instances.tables.roles import LAYER, choose_kind, columns_named, matches_of, the_columns
from routeproof.instances.tables.street import Street, street_problem
from routeproof.instances.tables.street_rows import labelled_streets
from routeproof.instances.tables.table import Cells, Row, Sheet, Table
from routeproof.instances.tables.tags import with_tags

_FARTHEST = 100  # metres between two line ends that have one label


def read_sheet(sheet: Sheet, reading: Reading) -> Problem:
    """The problem in any table.

    One that names the ends and the cost of each street is joined by those names, and its geometries only place it.
    """
    options, sheet = reading.options, with_tags(sheet, reading)
    column = _geometry_column(sheet, reading)
    complete = [match.kind for match in matches_of(sheet.header, options) if match.complete]
    lines = column is not None and any(_is_line(cell) for row in sheet.rows[:20] for cell in row.values[column:][:1])
    if complete == ["orienteering"] and lines and not options.asks_for_sites:
        complete = []  # streets that happen to have a place and a value
    asked = options.asks_for_maps or reading.needs_places or "geometry" in options.columns or sheet.geometry is not None
    placed = complete == ["street-routing"] and asked and options.nodes is None
    if column is None or (complete and not placed):
        for name in (name for name in ("snap", "crs") if getattr(options, name) is not None):
            raise InputError(f"--{name} is for maps, and this table has no column of lines that it would apply to")
        if column is not None and lines and complete == ["street-routing"] and options.nodes is None:
            reading.remarks.append(
                f"Streets are joined by the names of their ends. --column geometry={text_of(sheet.header[column])} "
                "also places them on the map, and --snap 0.5 joins them by their lines instead."
            )
        return read_table(sheet, reading)
    features = _with_features(sheet, column, reading)
    if not placed or options.snap is not None:
        return read_features(features, reading, LAYER)
    if any(kind_of(geometry_of(row.extra)) == "line" for row in features.rows):
        return _placed_streets(features, reading)
    return read_table(sheet, reading)


def shapely_module() -> Any:
    try:
        import shapely
    except ImportError:
        raise missing_extra("a layer of geometries", "maps") from None
    return shapely


def as_geojson(shape: Any) -> dict[str, Any] | None:
    """A measure along the line is dropped, or it would be taken for a height."""
    if shape is None or shape.is_empty:
        return None
    if getattr(shape, "has_m", False):
        shapely = shapely_module()
        shape = shapely.from_wkb(shapely.to_wkb(shape, output_dimension=3 if shape.has_z else 2))
    return dict(shape.__geo_interface__)


def _geometry_column(sheet: Sheet, reading: Reading) -> int | None:
    """The one that is named, or a GeoDataFrame's own, or the first whose values are geometries, lines before others."""
    name = reading.options.columns.get("geometry")
    if name == "" or reading.options.legacy:
        return None
    if name is not None:
        if not (named := columns_named(sheet.header, name)):
            raise InputError(f"there is no column {name!r} for the role 'geometry'. {the_columns(sheet.header)}")
        return named[0]
    if sheet.geometry is not None:
        return sheet.geometry
    found = {i: cell for row in sheet.rows[:20] for i, cell in enumerate(row.values) if is_geometry(cell)}
    return min(found, key=lambda index: (not _is_line(found[index]), index), default=None)


def _is_line(cell: object) -> bool:
    text = str(getattr(cell, "geom_type", cell))[:40].upper()
    return "LINESTRING" in text or text.startswith(("0102", "0105"))


def _with_features(sheet: Sheet, column: int, reading: Reading) -> Sheet:
    """Each row's geometry becomes its `extra`. PostGIS writes the coordinate system into each."""
    shapely, rows, codes = shapely_module(), [], set[int]()
    for position, row in enumerate(sheet.rows, 1):
        cell: Any = next(iter(row.values[column : column + 1]), None)
        try:
            if isinstance(cell, str) and (start := WELL_KNOWN_TEXT.match(cell)):
                cell = shapely.set_srid(shapely.from_wkt(cell[start.start(3) :]), int(start[2] or 0))
            elif not hasattr(cell, "geom_type"):
                cell = shapely.from_wkb(cell) if text_of(cell) else None
            codes |= {int(shapely.get_srid(cell))} - {-1, 0}
            geometry = as_geojson(cell)
        except (shapely.errors.ShapelyError, TypeError, ValueError, OverflowError, NotImplementedError):
            geometry = {"type": text_of(cell)}  # named as a bad row
        rows.append(Cells(row.place, row.values, {"geometry": geometry}, position))
    if len(codes) > 1 and reading.options.crs is None:
        raise InputError(f"its geometries are in several coordinate systems: {listing(list(map(str, sorted(codes))))}")
    system = sheet.crs or next((f"EPSG:{code}" for code in codes), None)
    return replace(sheet, rows=rows, crs=system, geometry=column)


def _placed_streets(sheet: Sheet, reading: Reading) -> StreetRouting:
    """Without a coordinate system, positions that cannot be degrees are flat."""
    table, system = (
        Table(sheet, choose_kind(sheet.header, reading.options)[1], reading),
        reading.options.crs or sheet.crs,
    )

    def shape_of(row: Row) -> list[Position]:
        geometry = geometry_of(row.extra)
        if kind_of(geometry) == "unknown":
            raise InputError(f"a street must be a line, not {brief(geometry.get('type'))}")
        points = [point for line in lines_in(geometry) for point in line_of(line)]
        return degrees(points) if system and points else points

    degrees = to_degrees(system)
    streets, positions = _oriented(labelled_streets(table, shape_of))
    geographic = bool(system) or all(abs(x) <= 180 and abs(y) <= 90 for s in streets for x, y in s.shape)
    ends = (
        (s, label, point) for s in streets if s.shape for label, point in ((s.start, s.shape[0]), (s.end, s.shape[-1]))
    )
    astray = (label for _, label, point in ends if great_circle(point[::-1], positions[label][::-1]) > _FARTHEST)
    if geographic and (labels := list(dict.fromkeys(map(repr, astray)))):
        reading.warn(
            f"lines that share the node {listing(labels, most=3)} end far apart; "
            "--snap 0.5 joins streets by their lines, and not by the names of their ends"
        )
    problem = street_problem(paired_rows(streets, table), positions, reading, geographic=geographic)
    reading.depot = "first"  # as it is for the same table without its geometries
    return problem


def _oriented(streets: Sequence[Street]) -> tuple[list[Street], dict[Hashable, Position]]:
    """Make each shape run from its street's start to its end, and place the nodes.

    A node lies at the point that most of its streets have at one end or the other.
    """
    votes = Counter((node, s.shape[i]) for s in streets if s.shape for node in {s.start, s.end} for i in (0, -1))
    oriented, positions = [], dict[Hashable, Position]()
    for street in streets:
        if shape := street.shape:
            forward, backward = (
                votes[street.start, shape[a]] + votes[street.end, shape[b]] for a, b in ((0, -1), (-1, 0))
            )
            shape = shape[::-1] if backward > forward else shape
            positions.setdefault(street.start, shape[0])
            positions.setdefault(street.end, shape[-1])
        oriented.append(street._replace(shape=shape))
    return oriented, positions
