"""Metres between places on a spherical Earth."""

import math
from collections.abc import Sequence

from routeproof.instances.errors import InputError

EARTH_RADIUS = 6_371_008.8  # the mean radius, in metres


def direction(latitude: float, longitude: float) -> tuple[float, float, float]:
    """The unit vector from the Earth's centre: east and north at longitude 0, then up."""
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.sin(east), math.sin(north), math.cos(north) * math.cos(east)


def great_circle(one: Sequence[float], other: Sequence[float]) -> float:
    """Between two (latitude, longitude)."""
    return arc(direction(*one), direction(*other))


def arc(one: Sequence[float], other: Sequence[float]) -> float:
    """Between two directions. This is the haversine formula, by way of the chord."""
    x, y, z = one[0] - other[0], one[1] - other[1], one[2] - other[2]
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(x * x + y * y + z * z) / 2))


def require_degrees(latitude: float, longitude: float) -> None:
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"latitude {latitude} and longitude {longitude} are not degrees on the Earth")
