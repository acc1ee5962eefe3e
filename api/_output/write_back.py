"""A plan in the planner's own table or layer: each row of the input, with who serves it and when."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from routeproof._output.layer_files import Layer, geojson_text, geopackage_bytes, require_geopackage, workbook_bytes
from routeproof._output.route_table import RouteTable, label_text, lap_and_direction, route_tables
from routeproof._output.scene import degrees
from routeproof._output.sheet import csv_text
from routeproof.instances.errors import InputError
from routeproof.instances.files import StrPath, write_bytes, write_text
from routeproof.instances.formats import read_into
from routeproof.instances.kinds import Problem
from routeproof.instances.maps.features import geometry_of, kind_of
from routeproof.instances.maps.geometry import from_degrees
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.reading import Reading, reading_of
from routeproof.instances.shuttle.problem import Shuttle, span_of
from routeproof.instances.shuttle.solution import ShuttleSolution, with_laps
from routeproof.instances.streets.keywords import whole_street
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.cells import text_of
from routeproof.instances.tables.table import Cells, Sheet

SUFFIXES = (".gpkg", ".geojson", ".xlsx", ".csv")


class _Service(NamedTuple):
    route: int
    order: int
    time: str | None


def require_writable_back(problem: Problem, path: StrPath) -> None:
    suffix = Path(path).suffix.lower()
    if isinstance(problem, Orienteering):
        raise InputError("only streets and rides are written back; --output FILE.csv gives a tour's itinerary")
    if suffix not in SUFFIXES:
        raise InputError(f"the input is written back as one of {', '.join(SUFFIXES)}")
    if suffix in (".gpkg", ".geojson"):
        degrees(problem)
    if suffix == ".gpkg":
        require_geopackage()


def write_rows(problem: Problem, solution: Any, path: StrPath) -> None:
    """The plan must be valid, and have the problem's own labels."""
    suffix = Path(path).suffix.lower()
    if isinstance(problem, Shuttle):
        layer = _riders(problem, solution)
    else:
        assert isinstance(problem, StreetRouting)
        layer = _layer(problem, route_tables(problem, solution), placed=suffix in (".gpkg", ".geojson"))
    if suffix == ".gpkg":
        write_bytes(path, geopackage_bytes(layer, Path(path).stem))
    elif suffix == ".xlsx":
        write_bytes(path, workbook_bytes(layer))
    else:
        write_text(path, geojson_text(layer) if suffix == ".geojson" else csv_text(layer.header, layer.rows))


def _riders(problem: Shuttle, solution: ShuttleSolution) -> Layer:
    """A row for each request, with the vehicle to take, the lap in which it boards, and its direction."""
    reading, taken = _with_rows(problem, lambda again: again.requests.items() <= problem.requests.items()), {}
    for number, vehicle in enumerate(solution.vehicles, 1):
        for id, lap in with_laps(vehicle):
            direction = lap_and_direction(problem, lap, span_of(problem, problem.requests[id])[0]).get("direction")
            taken[id] = [number, lap, direction]
    added = "vehicle", "lap", "direction"
    if (sheet := reading.sheet) is None or reading.rows_of.keys() != taken.keys():
        listed = [
            [*map(_cell, (r.id, r.origin, r.destination)), r.seats, *taken[r.id]] for r in problem.requests.values()
        ]
        return Layer(_header(["id", "origin", "destination", "seats"], added), listed, [], None)
    by_place, width = {place: taken[id] for id, (place,) in reading.rows_of.items()}, len(sheet.header)
    rows = [[*row.values, *[None] * width][:width] + by_place.get(row.place, [None] * 3) for row in sheet.rows]
    return Layer(_header(sheet.header, added), rows, [], None)


def _with_rows(problem: Problem, unchanged: Callable[[Any], bool]) -> Reading:
    """The record of its reading, with the table. A file is read again for that."""
    reading = reading_of(problem)
    if reading.path is None or not reading.used:
        return reading
    if not os.path.exists(reading.path):
        raise InputError(f"its rows come from {reading.source}, which is no longer there")
    again = read_into(Reading(reading.options, quiet=True, keeps_rows=True), reading.path)
    if not isinstance(problem, type(again)) or not unchanged(again):
        raise InputError(f"its rows come from {reading.source}, which has changed since it was read")
    return reading_of(again)


def _layer(problem: StreetRouting, tables: Sequence[RouteTable], *, placed: bool) -> Layer:
    """A row that several routes serve is repeated for each, with that route's part of its line."""
    (sheet, links_of), served = _input_of(problem), _services(tables)
    system = (reading_of(problem).options.crs or sheet.crs) if any(map(_own_line, sheet.rows)) else None
    # A table keeps a column of geometries that is text.
    textual = all(isinstance(cell, str | None) for row in sheet.rows for cell in row.values[sheet.geometry :][:1])
    columns = [index for index in range(len(sheet.header)) if index != sheet.geometry or (textual and not placed)]
    layer = Layer(_header([sheet.header[index] for index in columns], ("route", "order", "time")), [], [], system)
    places, convert = (degrees(problem), from_degrees(system)) if placed else ({}, list)
    for row in sheet.rows:
        cells = [row.values[index] if index < len(row.values) else None for index in columns]
        parts = list(_by_route(links_of.get(row.place, ()), served))
        for service, ids in parts:
            layer.rows.append([*cells, *(service or (None, None, None))])
            if placed:
                links = {whole_street(id): problem.links[id] for id in reversed(ids)}.values()
                lines = [convert(link.shape or (places[link.start], places[link.end])) for link in links][::-1]
                layer.geometries.append((None if parts[1:] else _own_line(row)) or _geometry(lines))
    return layer


def _input_of(problem: StreetRouting) -> tuple[Sheet, dict[str, list[Hashable]]]:
    """The table that was read, and the streets of each row by its place. Without one, the streets are the table."""
    reading = _with_rows(problem, lambda again: _courses(again) <= _courses(problem))
    if reading.sheet is None:
        links = problem.links.values()
        rows = [
            Cells(repr(own.id), [*map(_cell, (own.id, own.start, own.end)), own.name, own.cost, own.demand])
            for own in links
        ]
        return Sheet(["id", "from", "to", "name", "cost", "demand"], rows), {repr(own.id): [own.id] for own in links}
    links_of, added = defaultdict[str, list[Hashable]](list), []
    for id in problem.links:
        if not (places := reading.rows_of.get(id) or reading.rows_of.get(whole_street(id))):
            added.append(Cells(repr(id), ()))  # in code, after the reading
        for place in places or (repr(id),):
            links_of[place].append(id)
    return replace(reading.sheet, rows=[*reading.sheet.rows, *added]), links_of


def _courses(problem: StreetRouting) -> set[tuple[Hashable, ...]]:
    return {(link.id, link.start, link.end, link.cost) for link in problem.links.values()}


def _cell(label: Hashable) -> object:
    return label if isinstance(label, int) else label_text(label)


def _services(tables: Sequence[RouteTable]) -> dict[Hashable, _Service]:
    """By the street. Its order counts the streets and the stops that its route serves, from 1."""
    return {
        step["id"]: _Service(table.number, order, step.get("time"))
        for table in tables
        for order, step in enumerate((step for step in table.steps if step["action"] in ("serve", "stop")), 1)
        if step["action"] == "serve"
    }


def _by_route(
    ids: Sequence[Hashable], served: dict[Hashable, _Service]
) -> Iterator[tuple[_Service | None, list[Hashable]]]:
    """The first service by each route, and the streets that it serves. A row that none serves comes once."""
    routes = defaultdict[int, list[Hashable]](list)
    for id in (id for id in ids if id in served):
        routes[served[id].route].append(id)
    yield from ((min(served[id] for id in own), own) for own in routes.values())
    if not routes:
        yield None, list(ids)


def _header(names: Sequence[object], added: Sequence[str]) -> list[str]:
    """Names must differ by more than their case. One of the added columns that is taken gets "new_" before it."""
    header: dict[str, str] = {}
    for number, name in enumerate([*map(text_of, names), *added], 1):
        own = name or f"column_{number}"
        while own.casefold() in header:
            own = f"new_{own}" if number > len(names) else f"{own}_{number}"
        header[own.casefold()] = own
    return list(header.values())


def _own_line(row: Cells) -> dict[str, Any] | None:
    return geometry if kind_of(geometry := geometry_of(row.extra)) == "line" else None


def _geometry(lines: Sequence[Any]) -> dict[str, Any] | None:
    if lines[1:]:
        return {"type": "MultiLineString", "coordinates": lines}
    return {"type": "LineString", "coordinates": lines[0]} if lines else None
