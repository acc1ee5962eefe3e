"""Lines and coordinate systems."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from routeproof.instances.earth import legs_of
from routeproof.instances.errors import InputError, brief, missing_extra
from routeproof.instances.quantities import real
from routeproof.instances.streets.parts import Position

Conversion = Callable[[Sequence[Position]], list[Position]]

# The well-known text of a projection names the degrees that it is based on too, so all of the name must match.
_DEGREES = re.compile(
    r"(\+init=)?[\w:./]*(\b4326|CRS:?84)|WGS ?84|.*\+proj=longlat.*|GEOGC(RS|S)\[.*\b4326\W*", re.IGNORECASE | re.DOTALL
)


class NotDegreesError(InputError):
    """A position is not on the Earth in the coordinate system that was assumed."""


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
    if not geographic:
        return round(math.fsum(math.dist(a, b) for a, b in pairwise(line)), 6)
    return round(math.fsum(legs_of(line)), 2)


def is_degrees(system: object) -> bool:
    """Whether a coordinate system, or the lack of one, means (longitude, latitude)."""
    return system is None or bool(_DEGREES.fullmatch(str(system).strip()))


def from_degrees(system: object) -> Conversion:
    """The inverse of `to_degrees`, for a system that that has taken."""
    if is_degrees(system):
        return list
    import pyproj

    transformer = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
    return lambda points: [(x, y) for x, y in transformer.itransform(points)]


def to_degrees(system: object) -> Conversion:
    """What turns positions of this coordinate system, or of none, into (longitude, latitude)."""
    if is_degrees(system):
        return lambda points: _checked(points, "; name their coordinate system with --crs")
    title = brief((re.findall(r'\["(.*?)"', str(system)) or [str(system)])[0])
    try:
        import pyproj
    except ImportError:
        raise missing_extra(f"the coordinate system {title}", "maps") from None
    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"unknown coordinate system {title}; --crs takes one such as EPSG:32631") from None

    def convert(points: Sequence[Position]) -> list[Position]:
        xs, ys = transformer.transform([x for x, _ in points], [y for _, y in points])
        return _checked(list(zip(xs, ys, strict=True)), f", so {title} is the wrong coordinate system; see --crs")

    return convert


def _checked(points: Sequence[Position], advice: str) -> list[Position]:
    for x, y in points:
        if not (abs(y) <= 90 and abs(x) <= 180):
            raise NotDegreesError(f"latitude {y} and longitude {x} are not degrees on the Earth{advice}")
    return list(points)
