"""Distances between coordinates, in plain Python. TSPLIB's are as Reinelt (1995) defines them."""

import math
from collections.abc import Callable, Sequence

from routeproof.instances.earth import great_circle
from routeproof.instances.quantities import Number

Point = Sequence[float]

TSPLIB_PI = 3.141592
TSPLIB_RADIUS = 6378.388


def geo_radians(value: float) -> float:
    """TSPLIB writes an angle as degrees.minutes. The degrees are truncated, not rounded."""
    degrees = int(value)
    return TSPLIB_PI * (degrees + 5.0 * (value - degrees) / 3.0) / 180.0


def _squared(a: Point, b: Point) -> float:
    result = 0.0
    for one, other in zip(a, b, strict=True):  # `sum` rounds differently from one Python to the next
        result += (one - other) * (one - other)
    return result


def _manhattan(a: Point, b: Point) -> float:
    result = 0.0
    for one, other in zip(a, b, strict=True):
        result += abs(one - other)
    return result


def _maximum(a: Point, b: Point) -> float:
    return max(abs(one - other) for one, other in zip(a, b, strict=True))


def _geo(a: Point, b: Point) -> int:
    latitude, longitude, other_latitude, other_longitude = map(geo_radians, (*a, *b))
    across = math.cos(longitude - other_longitude)
    apart, together = math.cos(latitude - other_latitude), math.cos(latitude + other_latitude)
    cosine = 0.5 * ((1.0 + across) * apart - (1.0 - across) * together)
    return int(TSPLIB_RADIUS * math.acos(max(-1.0, min(1.0, cosine))) + 1.0)


METRICS: dict[str, Callable[[Point, Point], Number]] = {
    "euclidean": lambda a, b: math.sqrt(_squared(a, b)),
    "manhattan": _manhattan,
    "maximum": _maximum,
    "haversine": great_circle,
    **{f"EUC_{n}D": lambda a, b: int(math.sqrt(_squared(a, b)) + 0.5) for n in (2, 3)},
    **{f"MAN_{n}D": lambda a, b: int(_manhattan(a, b) + 0.5) for n in (2, 3)},
    **{f"MAX_{n}D": lambda a, b: int(_maximum(a, b) + 0.5) for n in (2, 3)},
    "CEIL_2D": lambda a, b: math.ceil(math.sqrt(_squared(a, b))),
    "ATT": lambda a, b: math.ceil(math.sqrt(_squared(a, b) / 10.0)),
    "GEO": _geo,
}


def dimensions(metric: str) -> tuple[int, ...]:
    """How many coordinates a site may have."""
    return (2, 3) if metric in ("euclidean", "manhattan", "maximum") else (3,) if metric.endswith("3D") else (2,)
