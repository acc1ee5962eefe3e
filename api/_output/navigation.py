"""GeoJSON and GPX, which follow the streets' shapes in driving order."""

import json
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree import ElementTree

from routeproof._output.directions import Directions
from routeproof._output.markup import printable
from routeproof._output.route_table import RouteTable
from routeproof._output.scene import Leg, Line, Point, Scene
from routeproof.instances.documents import label_to_json


def geojson_text(scene: Scene, tables: Sequence[RouteTable]) -> str:
    """A feature for each step, with the columns of the route sheet."""
    features = []
    for index, (table, legs) in enumerate(zip(tables, scene.routes, strict=True)):
        for number, (step, leg) in enumerate(zip(table.steps, legs, strict=True), 1):
            properties = {"route": table.number, "step": number} | {key: label_to_json(v) for key, v in step.items()}
            feature = {"type": "Feature", "properties": properties | {"stroke": scene.colours[index]}}
            features.append(json.dumps(feature | {"geometry": geometry_of(leg.line)}))
    return feature_collection(features)


def feature_collection(features: Iterable[str]) -> str:
    """From the JSON of each feature, which gets a line of its own."""
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def gpx_text(scene: Scene, tables: Sequence[RouteTable], name: str, directions: Directions | None) -> str:
    """Waypoints for the depot and the stops, a track for each vehicle, and with `directions` its turn points."""
    root = ElementTree.Element("gpx", version="1.1", creator="routeproof", xmlns="http://www.topografix.com/GPX/1/1")
    _named(ElementTree.SubElement(root, "metadata"), name)
    for mark in scene.marks:
        if mark.route is not None or mark.kind != "stop":
            _named(_place(root, "wpt", mark.point), mark.title)
    if directions is not None:
        for table in tables:
            _add_turn_points(ElementTree.SubElement(root, "rte"), table, directions, scene)
    for table, legs in zip(tables, scene.routes, strict=True):
        track = ElementTree.SubElement(root, "trk")
        _named(track, table.title)
        _add_points(ElementTree.SubElement(track, "trkseg"), legs)
    ElementTree.indent(root, "")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def geometry_of(line: Line) -> dict[str, Any]:
    points = [[round(value, 7) for value in point] for point in line]
    return {"type": "LineString", "coordinates": points} if line[1:] else {"type": "Point", "coordinates": points[0]}


def _add_turn_points(route: ElementTree.Element, table: RouteTable, directions: Directions, scene: Scene) -> None:
    """Each is named by its instruction, and described by its running figures."""
    _named(route, table.title)
    for own in directions.of(table):
        _named(point := _place(route, "rtept", scene.places[own.node]), own.instruction)
        figures = f"{own.running_distance / 1000:.2f} km", own.time, f"load {round(own.running_load, 2):.10g}"
        ElementTree.SubElement(point, "desc").text = ", ".join(filter(None, figures))


def _add_points(segment: ElementTree.Element, legs: Sequence[Leg]) -> None:
    """The last point of each step bears the name of its street or site."""
    last: Point | None = None
    for leg in legs:
        added = [_place(segment, "trkpt", point) for point in leg.line[leg.line[0] == last :]]
        last = leg.line[-1]
        if added:
            _named(added[-1], leg.title)


def _place(parent: ElementTree.Element, tag: str, point: Point) -> ElementTree.Element:
    longitude = round(point[0], 7)  # GPX allows -180, but not 180
    return ElementTree.SubElement(parent, tag, lat=f"{point[1]:.7f}", lon=f"{longitude - 360 * (longitude >= 180):.7f}")


def _named(element: ElementTree.Element, name: str) -> None:
    ElementTree.SubElement(element, "name").text = printable(name)
