"""A street problem as the compiled search reads it.

Services begin and end at `places`, and the first places are the depots, ends and tips. A part that a problem does not
use is None. Numba compiles a function anew for each such combination, and drops the code behind `if part is None`, so a
plain problem pays nothing for the others. That works only on a function's own arguments, so the parts are passed on
singly.
"""

from typing import NamedTuple

import numpy as np

from routeproof.instances.streets.clock_units import NEVER
from routeproof.kernels.jit import Array, Integer, Records, shared

NO_LIMIT = NEVER
NO_TIP = -1
NO_WAY = 2**48
"""With a fleet, the cost of a drive or a service that a vehicle cannot do. A plan that can be driven costs less."""
SERVICE = np.dtype(
    [("first", "u4"), ("last", "u4"), ("other_ways", "u4"), ("remoteness", "i4"), ("cost", "i8"), ("demand", "i8")]
)
"""Way 0 leads from the place `first` to `last`, and with one other way that leads back. With more, way w leads from
`first + w` to `last - w`."""
TIMING = np.dtype([(name, "i8") for name in ("duration", "waiting", "lateness", "earliest", "latest")])
"""A `Timing` of `kernels.streets.segments` in an array."""


VEHICLE = np.dtype(
    [(name, "i8") for name in ("kind", "count", "profile", "depot", "end", "capacity", "fixed_cost", "shift")]
)
"""A kind of vehicle at one depot. `count` is shared by all of its `kind`, and `depot` and `end` are places."""
TIP = np.dtype([(name, "i8") for name in ("place", "cost", "time")])


class Fleet(NamedTuple):
    """With this, the tables of `ProblemData` and of its clock have a block of rows for each profile."""

    vehicles: Records  # (any,) VEHICLE
    tips: Records  # (any,) TIP
    services: Records  # (profiles, n) SERVICE
    home_empty: bool  # there are tips, and a route must tip its last load


class Clock(NamedTuple):
    """Times, in their own whole unit."""

    driving: Array  # (places, places) whole numbers, along the paths that `distance` measures
    services: Records  # (n,) TIMING
    shift: int  # or NO_LIMIT


class Windows(NamedTuple):
    """Says that services have windows, so that a route's times depend on their order."""

    waiting_cost: float  # for each unit of time; 0 unless time is minimised


class Territories(NamedTuple):
    """What is paid for overlap and for changes. Only the junctions at which several services meet are listed."""

    offsets: Array  # (n + 1,) into `junctions`
    junctions: Array  # those of each service
    starts: Array  # (junctions + 1,) into `members`
    members: Array  # uint32, the services at each junction
    overlap_cost: int
    present: Array  # (n,) the number of each service's present route, or -1
    change_costs: Array  # (n,) int64, for leaving that


class ProblemData(NamedTuple):
    """Costs are whole search units. With a fleet, a route is evaluated on the data that `driven_by` gives."""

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
    depot: int = 0  # the place where a route begins
    end: int = 0
    fleet: Fleet | None = None
    territories: Territories | None = None


@shared
def _clock_of(clock: Clock | None, vehicle: Records, services: Integer) -> Clock | None:
    if clock is None:
        return clock
    rows = vehicle["profile"] * clock.driving.shape[1]
    return Clock(clock.driving[rows:], clock.services[vehicle["profile"] * services :], vehicle["shift"])


@shared
def driven_by(whole: ProblemData, fleet: Fleet, vehicle: Integer) -> ProblemData:
    """The data of the `whole` fleet, as one vehicle sees them. Its own block of each table then comes first."""
    own = fleet.vehicles[vehicle]
    rows = own["profile"] * whole.distance.shape[1]
    return ProblemData(
        fleet.services[own["profile"]],
        whole.distance[rows:],
        whole.distance_to[rows:],
        whole.neighbours,
        own["capacity"],
        whole.route_limit,
        whole.balanced,
        own["fixed_cost"],
        _clock_of(whole.clock, own, len(whole.services)),
        whole.windows,
        whole.prizes,
        whole.most_ways,
        own["depot"],
        own["end"],
        fleet,
        whole.territories,
    )
