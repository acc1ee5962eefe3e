"""Lines and coordinate systems."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from routeproof.instances.earth import great_circle, require_degrees
from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import real
from routeproof.instances.streets.parts import Position


def point_of(values: Any) -> Position:
    """A height is dropped."""
    if not hasattr(values, "__len__") or isinstance(values, str | dict) or len(values) < 2:
        raise InputError(f"a position needs two numbers, not {brief(values)}")
    return real(values[0], "a coordinate"), real(values[1], "a coordinate")


def line_of(geometry: Any) -> list[Position]:
    """From a list of positions, a Shapely line, or its well-known text."""
    if isinstance(geometry, str):
        inside = re.fullmatch(r"\s*LINESTRING[ Z]*\(([^()]*)\)\s*", geometry, re.IGNORECASE)
        try:
            geometry = [list(map(float, pair.split())) for pair in inside[1].split(",")] if inside else geometry
        except ValueError:
            raise InputError(f"the line {brief(geometry)} has a position that is no number") from None
    elif getattr(geometry, "geom_type", None) == "LineString":
        geometry = list(geometry.coords)
    if not isinstance(geometry, list | tuple) or len(geometry) < 2:
        raise InputError(f"a line needs two positions or more, not {brief(geometry)}")
    return list(map(point_of, geometry))


def length_of(line: Sequence[Position], *, geographic: bool) -> float:
    """To two decimals, so that sums are exact. In metres, if the positions are (longitude, latitude)."""
    legs = (great_circle(a[::-1], b[::-1]) if geographic else math.dist(a, b) for a, b in pairwise(line))
    return round(math.fsum(legs), 2 if geographic else 6)


def to_degrees(system: object) -> Callable[[Position], Position]:
    """What turns a position of this coordinate system, or of none, into (longitude, latitude)."""
    if system is None or re.search(r"\b4326\b|CRS:?84|longlat", str(system)):
        return _checked
    try:
        import pyproj
    except ImportError:
        raise InputError(f"the coordinate system {brief(str(system))} needs pip install 'routeproof[maps]'") from None
    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"unknown coordinate system {brief(str(system))}") from None
    return lambda point: _checked(transformer.transform(*point))


def _checked(point: Position) -> Position:
    require_degrees(point[1], point[0])
    return point
