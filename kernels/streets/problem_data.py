"""A street problem as the compiled search reads it.

Services begin and end at `places`, and place 0 is the depot. A part that a problem does not use is None. Numba compiles
a function anew for each such combination, and drops the code behind `if part is None`, so a plain problem pays nothing
for the others. That works only on a function's own arguments, so the parts are passed on singly.
"""

from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.clock_units import NEVER
from routeproof.kernels.jit import Array, Records

NO_LIMIT = NEVER
SERVICE = np.dtype(
    [("first", "u4"), ("last", "u4"), ("other_ways", "u4"), ("remoteness", "i4"), ("cost", "i8"), ("demand", "i8")]
)
"""Way 0 leads from the place `first` to `last`, and with one other way that leads back. With more, way w leads from
`first + w` to `last - w`."""
TIMING = np.dtype([(name, "i8") for name in ("duration", "waiting", "lateness", "earliest", "latest")])
"""A `Timing` of `kernels.streets.segments` in an array."""


class Clock(NamedTuple):
    """Times, in their own whole unit."""

    driving: Array  # (places, places) int64, along the paths that `distance` measures
    services: Records  # (n,) TIMING
    shift: int  # or NO_LIMIT


class Windows(NamedTuple):
    """Says that services have windows, so that a route's times depend on their order."""

    waiting_cost: float  # for each unit of time; 0 unless time is minimised


class ProblemData(NamedTuple):
    """Costs are whole search units."""

    services: Records  # (n,) SERVICE
    distance: Array  # (places, places) int32
    distance_to: Array  # its transpose; the same array if every street is two-way
    neighbours: Array  # (n, k) uint32, nearest first
    capacity: int
    route_limit: int  # the most that a route may cost, or NO_LIMIT
    balanced: bool  # the objective is the cost of the longest route
    fixed_cost: int = 0  # of each route that serves anything
    clock: Clock | None = None
    windows: Windows | None = None
    prizes: Array | None = None  # (n,) int64; with these, a service may be left out
    most_ways: int | None = None  # of a service, if that may be more than two
