"""The vehicle and the tips of a linked route. Without a fleet, each of these functions does nothing.

With a fleet, a visit names its `vehicle`, and the `tip` in the gap after it. The visits between two tips are a `trip`.
Its load is kept in a slot of some visit's `loads`, so that undoing a change needs nothing more.
"""

import numpy as np

from routeproof.kernels.jit import Index, Integer, Records, inline
from routeproof.kernels.streets.problem_data import NO_TIP, Fleet, ProblemData, driven_by

FLEET_FIELDS = [("loads", "i8", (2,)), ("tip", "i4"), ("vehicle", "u4"), ("trip", "u4")]
"""Of a visit. Trip t has the slot t % 2 of visit t // 2. Odd ones last only until the route's tips are chosen."""

Tips = tuple[Integer, Integer]
"""The tip just before a service and the one just after it. Each may be `NO_TIP`."""


@inline
def _as_seen_from(data: ProblemData, fleet: Fleet | None, visit: Records) -> ProblemData:
    if fleet is None:
        return data
    return driven_by(data, fleet, np.int64(visit.vehicle))


@inline
def as_seen_from(data: ProblemData, visit: Records) -> ProblemData:
    """The whole problem's data, as the vehicle that makes a visit sees them."""
    return _as_seen_from(data, data.fleet, visit)


@inline
def has_tips(fleet: Fleet | None) -> bool:
    if fleet is None:
        return False
    return len(fleet.tips) > 0


@inline
def tip_after(fleet: Fleet | None, visit: Records) -> Integer:
    if fleet is None:
        return np.int64(NO_TIP)
    return np.int64(visit.tip)


@inline
def tips_beside(fleet: Fleet | None, before: Records, follows: bool | np.bool_) -> Tips:
    """For a service after the visit `before`, on that one's trip if it `follows`, and otherwise on the next one's."""
    tip, none = tip_after(fleet, before), np.int64(NO_TIP)
    return (none, tip) if follows else (tip, none)


@inline
def load_at(fleet: Fleet | None, visits: Records, routes: Records, visit: Index) -> Integer:
    """Of a visit's trip. With tips, a depot stands for a new one."""
    if fleet is None:
        return routes[visits[visit].route].load
    return visits[visits[visit].trip >> 1].loads[visits[visit].trip & 1]


@inline
def overload_of(data: ProblemData, fleet: Fleet | None, route: Records) -> Integer:
    if fleet is None:
        return max(0, route.load - data.capacity)
    return route.overload


@inline
def enter_trip(fleet: Fleet | None, visits: Records, service: Index, before: Index, tips: Tips) -> bool:
    """A service is about to follow the visit `before`. It gets its vehicle, its tips and its trip.

    Say whether the route's tips must be chosen anew: if the trip is a new one, or may now lack its last tip.
    """
    if fleet is None:
        return False
    visit, left, services = visits[service], visits[before], fleet.services.shape[1]
    visit.vehicle, left.tip, visit.tip = left.vehicle, tips[0], tips[1]
    if len(fleet.tips) == 0 or (tips[0] == NO_TIP and before < services):
        visit.trip = left.trip
    elif tips[1] == NO_TIP and left.after < services:
        visit.trip = visits[left.after].trip
    else:
        visit.trip, visit.loads[1] = 2 * service + 1, 0
    return bool(visit.trip & 1 or (fleet.home_empty and visits[visit.trip >> 1].loads[0] == 0))


@inline
def leave_trip(fleet: Fleet | None, visits: Records, service: Index) -> bool:
    """A service is about to be removed. The tip after it stays, unless its trip is then empty.

    Say whether the route's tips must be chosen anew, because this service holds its trip's load.
    """
    if fleet is None:
        return False
    visit, services = visits[service], fleet.services.shape[1]
    left, first, last = visits[visit.before], visit.before >= services, visit.after >= services
    if not first and left.tip == NO_TIP:
        left.tip = visit.tip
    elif last and (first or not fleet.home_empty):
        left.tip = NO_TIP
    return bool(visit.trip >> 1 == service)


@inline
def is_available(fleet: Fleet, visits: Records, routes: Records, vehicle: Integer) -> bool:
    """Whether fewer routes of a vehicle's kind serve anything than there are of that kind."""
    own, used = fleet.vehicles[vehicle], 0
    for route in range(len(routes) if own.count < len(routes) else 0):
        used += (
            routes[route].size > 0 and fleet.vehicles[visits[fleet.services.shape[1] + route].vehicle].kind == own.kind
        )
    return bool(used < own.count)
