"""GeoJSON: lines are streets, joined where their ends meet. A file of points alone is a table of sites."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

from routeproof.instances.documents import Document, typed
from routeproof.instances.errors import InputError, brief
from routeproof.instances.kinds import Problem
from routeproof.instances.limits import require_size
from routeproof.instances.maps.attributes import Record, distinct, sheet_of, table_of
from routeproof.instances.maps.geometry import length_of, line_of, point_of, to_degrees
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Position
from routeproof.instances.tables.cells import label_of
from routeproof.instances.tables.loading import read_table
from routeproof.instances.tables.roles import LINES
from routeproof.instances.tables.streets import Street, street_of, street_problem
from routeproof.instances.tables.table import Row

_DECIMALS = 6  # about a tenth of a metre


def is_geojson(document: Document) -> bool:
    return document.get("type") in ("FeatureCollection", "Feature")


def read_geojson(document: Document, reading: Reading) -> Problem:
    features = typed(document, "features", list) if document["type"] == "FeatureCollection" else [document]
    require_size(len(features), "features")
    degrees = to_degrees(_part(_part(document, "crs"), "properties").get("name"))
    records: list[Record] = [(f"feature {n}", _part(f, "properties"), f) for n, f in enumerate(features, 1)]
    if {str(_part(feature, "geometry").get("type")) for feature in features} - {"None"} == {"Point"}:
        return read_table(sheet_of(list(_points(records, degrees, reading))), reading)
    table, positions = table_of(records, LINES, reading), dict[Hashable, Position]()
    own_ids = "id" not in table and distinct([f.get("id") if isinstance(f, dict) else None for f in features])
    table.announce("a map of streets" + ", with costs in metres" * ("cost" not in table))

    def junction(point: Position) -> str:
        label = ",".join(f"{round(value, _DECIMALS) + 0.0:.{_DECIMALS}f}" for value in point[::-1])
        positions.setdefault(label, point)
        return label

    def streets_of(row: Row) -> list[Street]:
        lines = [list(map(degrees, line_of(line))) for line in _lines(_part(row.extra, "geometry"))]
        lengths, id = (
            [length_of(line, geographic=True) for line in lines],
            label_of(row.extra["id"]) if own_ids else row.id,
        )
        streets = []
        for part, (line, length) in enumerate(zip(lines, lengths, strict=True), 1):
            street = street_of(table, row, (junction(line[0]), junction(line[-1])), line, length)
            if len(lines) > 1:  # what the properties give is shared out by length
                share = length / sum(lengths) if sum(lengths) else 1 / len(lines)
                cost = round(street.cost * share, 6) if "cost" in table else length
                demand = round(street.demand * share, 6) if "demand" in table else cost * street.required
                street = replace(street, cost=cost, demand=demand)
            streets.append(replace(street, id=id if len(lines) == 1 else (id, part)))
        return streets

    found = table.read(streets_of)
    reading.settle_bad_rows(len(found))
    return street_problem([street for parts in found for street in parts], positions, reading, geographic=True)


def _part(document: object, key: str) -> dict[str, Any]:
    value = document.get(key) if isinstance(document, dict) else None
    return value if isinstance(value, dict) else {}


def _lines(geometry: Document) -> list[Any]:
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind not in ("LineString", "MultiLineString"):
        raise InputError(f"a street must be a line, not {brief(kind)}" if kind else "it has no geometry")
    return coordinates if kind == "MultiLineString" and isinstance(coordinates, list) and coordinates else [coordinates]


def _points(records: list[Record], degrees: Callable[[Position], Position], reading: Reading) -> Iterator[Record]:
    for place, properties, feature in records:
        with reading.row(place):
            longitude, latitude = degrees(point_of(_part(feature, "geometry").get("coordinates")))
            own = {"id": feature["id"]} if "id" in feature else {}
            yield place, {**own, **properties, "lat": latitude, "lon": longitude}, None
