"""A seating of requests on vehicles, with changes that can be undone."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step

NONE = -1
NO_PLAN = 2**62
OVERFLOW_PRICE = 3.0
"""For each seat on a vehicle beyond the fleet. It is more than any request's two stops."""
TOTALS = np.dtype(
    [(name, "i8") for name in ("stops", "overflow", "best_stops", "open_vehicles", "moved", "work")] + [("cost", "f8")]
)
"""`cost` is what the search minimises: the stops, as `Rides.increment` prices them, and the overflow."""


class Rides(NamedTuple):
    """The problem."""

    origin: Array  # (requests,)
    destination: Array
    seats: Array
    offsets: Array  # (stations + 1,) into `at_station`
    at_station: Array  # (2 requests,) the requests that board or alight at each station
    increment: Array  # (requests + 1,) the cost of one more request at a stop that has so many
    capacity: int
    fleet: int  # vehicles from this one on are beyond the limit


class Seating(NamedTuple):
    """Each request's vehicle, with the loads and stops that follow from that, and the best seating so far."""

    vehicle: Array  # (requests,) or NONE
    load: Array  # (vehicles, stations) int32
    users: Array  # (stations, vehicles) int32, the requests that need each stop
    first: Array  # (vehicles,) each vehicle's requests are a linked list
    following: Array  # (requests,)
    preceding: Array  # (requests,)
    moved: Array  # (requests,) those taken off since the last `settle`
    home: Array  # (requests,) the vehicle that a moved request came from, and otherwise NONE
    keys: Array  # (requests,) float64
    best: Array  # (requests,) the best `vehicle` within the fleet
    totals: Records  # (1,) TOTALS


def new_seating(requests: int, stations: int, vehicles: int) -> Seating:
    vehicle, following, preceding, moved, home, best = np.full((6, requests), NONE)
    load, users = np.zeros((vehicles, stations), np.int32), np.zeros((stations, vehicles), np.int32)
    totals = np.zeros(1, TOTALS)
    totals["best_stops"], totals["open_vehicles"] = NO_PLAN, 1
    first = np.full(vehicles, NONE)
    return Seating(vehicle, load, users, first, following, preceding, moved, home, np.zeros(requests), best, totals)


@inline
def fits(rides: Rides, seating: Seating, request: Integer, vehicle: Integer) -> bool:
    room, load = rides.capacity - rides.seats[request], seating.load[vehicle]
    for segment in range(np.uint64(rides.origin[request]), np.uint64(rides.destination[request])):
        if load[segment] > room:
            return False
    return True


@inline
def _count(rides: Rides, seating: Seating, request: Integer, vehicle: Integer, sign: Integer) -> None:
    totals, seats, load = seating.totals[0], sign * rides.seats[request], seating.load[vehicle]
    for segment in range(np.uint64(rides.origin[request]), np.uint64(rides.destination[request])):
        load[segment] += seats
    for station in (rides.origin[request], rides.destination[request]):
        others = seating.users[station, vehicle] - (sign < 0)
        seating.users[station, vehicle] += sign
        totals.stops += sign * (others == 0)
        totals.cost += sign * rides.increment[others]
    if vehicle >= rides.fleet:
        totals.overflow += seats
        totals.cost += OVERFLOW_PRICE * seats
    totals.work += 6


@step
def board(rides: Rides, seating: Seating, request: Integer, vehicle: Integer) -> None:
    _count(rides, seating, request, vehicle, np.int64(1))
    head, totals = seating.first[vehicle], seating.totals[0]
    seating.vehicle[request], seating.following[request], seating.preceding[request] = vehicle, head, NONE
    seating.first[vehicle] = request
    if head != NONE:
        seating.preceding[head] = request
    totals.open_vehicles = min(max(totals.open_vehicles, vehicle + 2), len(seating.first))


@step
def unseat(rides: Rides, seating: Seating, request: Integer) -> None:
    """Take a request off its vehicle, and remember where it was."""
    vehicle, before, after = seating.vehicle[request], seating.preceding[request], seating.following[request]
    _count(rides, seating, request, vehicle, np.int64(-1))
    if before == NONE:
        seating.first[vehicle] = after
    else:
        seating.following[before] = after
    if after != NONE:
        seating.preceding[after] = before
    seating.vehicle[request] = NONE
    if seating.home[request] == NONE:
        seating.home[request], seating.moved[seating.totals[0].moved] = vehicle, request
        seating.totals[0].moved += 1


@step
def settle(rides: Rides, seating: Seating, keep: bool | np.bool_) -> None:
    """Keep the changes made since the last call, or undo them. Then remember the seating if it is the best."""
    totals = seating.totals[0]
    for request in seating.moved[: totals.moved]:
        if not keep and seating.vehicle[request] != seating.home[request]:
            if seating.vehicle[request] != NONE:
                unseat(rides, seating, request)
            board(rides, seating, request, seating.home[request])
        seating.home[request] = NONE
    totals.moved = 0
    if totals.overflow == 0 and totals.stops < totals.best_stops:
        totals.best_stops = totals.stops
        for request in range(len(seating.best)):
            seating.best[request] = seating.vehicle[request]


@kernel
def seat_all(rides: Rides, seating: Seating, vehicles: Array) -> None:
    """Fill a new seating from `vehicles`, shape (requests,). Those with `NONE` are left in `seating.moved`."""
    totals = seating.totals[0]
    for request in range(len(vehicles)):
        if vehicles[request] == NONE:
            seating.moved[totals.moved] = request
            totals.moved += 1
        else:
            board(rides, seating, request, vehicles[request])
