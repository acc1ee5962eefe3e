"""Metres between places on a spherical Earth."""

import math
from collections.abc import Iterable, Sequence

from routeproof.instances.errors import InputError

EARTH_RADIUS = 6_371_008.8  # the mean radius, in metres


def direction(latitude: float, longitude: float) -> tuple[float, float, float]:
    """The unit vector from the Earth's centre: east and north at longitude 0, then up."""
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.sin(east), math.sin(north), math.cos(north) * math.cos(east)


def great_circle(one: Sequence[float], other: Sequence[float]) -> float:
    """Between two (latitude, longitude). This is the haversine formula, by way of the chord."""
    x, y, z = (a - b for a, b in zip(direction(*one), direction(*other), strict=True))
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(x * x + y * y + z * z) / 2))


def legs_of(line: Iterable[Sequence[float]]) -> list[float]:
    """The `great_circle` from each (longitude, latitude) to the next, written out since a map has millions."""
    sin, cos, radians, legs = math.sin, math.cos, math.radians, []
    last_x = last_y = last_z = math.nan
    for longitude, latitude in line:
        north, east = radians(latitude), radians(longitude)
        x, y, z = cos(north) * sin(east), sin(north), cos(north) * cos(east)
        a, b, c, last_x, last_y, last_z = last_x - x, last_y - y, last_z - z, x, y, z
        half_chord = math.sqrt(a * a + b * b + c * c) / 2
        legs.append(2 * EARTH_RADIUS * math.asin(half_chord if half_chord < 1 else 1.0))
    return legs[1:]


def require_degrees(latitude: float, longitude: float) -> None:
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"latitude {latitude} and longitude {longitude} are not degrees on the Earth")
