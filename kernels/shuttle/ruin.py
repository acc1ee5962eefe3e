"""The rules that take requests off their vehicles. Each starts from one request, its seed."""

from routeproof.kernels.jit import Array, Integer, inline, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.shuttle.seats import NONE, Rides, Seating, board, fits, unseat


@inline
def _an_end(rides: Rides, rng: Array, request: Integer) -> Integer:
    return rides.origin[request] if uniform(rng) < 0.5 else rides.destination[request]


@step
def _vehicle_at(rides: Rides, seating: Seating, rng: Array, station: Integer, unlike: Integer) -> Integer:
    """A vehicle that stops at a station, if possible not `unlike`."""
    count = float(rides.offsets[station + 1] - rides.offsets[station])
    for _ in range(4):
        vehicle = seating.vehicle[rides.at_station[rides.offsets[station] + below(rng, count)]]
        if vehicle != unlike and vehicle != NONE:
            return vehicle
    return below(rng, float(seating.totals[0].open_vehicles))


@step
def _clear(
    rides: Rides, seating: Seating, rng: Array, vehicle: Integer, low: Integer, high: Integer, chance: float
) -> None:
    """Unseat a vehicle's requests that board or alight from station `low` to `high`, and others by chance."""
    request = seating.first[vehicle]
    while request != NONE:
        after = seating.following[request]
        if low <= rides.origin[request] <= high or low <= rides.destination[request] <= high or uniform(rng) < chance:
            unseat(rides, seating, request)
        request = after
        seating.totals[0].work += 1


@inline
def _chance(seating: Seating, requests: float) -> float:
    """The chance that takes about so many requests from a vehicle of the usual size."""
    return float(requests * max(1, seating.totals[0].open_vehicles - 1) / len(seating.vehicle))


@step
def by_station(rides: Rides, seating: Seating, rng: Array, seed: Integer, removed: float) -> None:
    """Clear a stop of the seed's vehicle. Vehicles that stop where those requests end make some room."""
    vehicle, station = seating.vehicle[seed], _an_end(rides, rng, seed)
    _clear(rides, seating, rng, vehicle, station, station, _chance(seating, 0.1 * removed * uniform(rng)))
    for _ in range(1 + below(rng, 0.3 * removed)):
        station = _an_end(rides, rng, seating.moved[below(rng, float(seating.totals[0].moved))])
        other = _vehicle_at(rides, seating, rng, station, vehicle)
        if seating.first[other] != NONE and uniform(rng) < 0.5:
            station = _an_end(rides, rng, seating.first[other])
        _clear(rides, seating, rng, other, station, station, _chance(seating, 0.2 * removed * uniform(rng)))


@step
def by_vehicle(rides: Rides, seating: Seating, rng: Array, seed: Integer, removed: float) -> None:
    """Empty the seed's vehicle, and thin out two that share a stop with it."""
    vehicle, end = seating.vehicle[seed], len(rides.offsets)
    _clear(rides, seating, rng, vehicle, end, end, _chance(seating, 4 * removed))
    for station in (rides.origin[seed], rides.destination[seed]):
        other = _vehicle_at(rides, seating, rng, station, vehicle)
        _clear(rides, seating, rng, other, end, end, _chance(seating, 0.3 * removed * uniform(rng)))


@step
def by_stretch(rides: Rides, seating: Seating, rng: Array, seed: Integer, removed: float) -> None:
    """Clear a stretch of the line around an end of the seed, on a few vehicles."""
    vehicle, station = seating.vehicle[seed], _an_end(rides, rng, seed)
    reach = len(rides.offsets) * min(1.0, _chance(seating, 0.2 * removed))
    low, high = station - below(rng, reach), station + below(rng, reach)
    for _ in range(2 + below(rng, 2.0)):
        _clear(rides, seating, rng, vehicle, low, high, 0.0)
        vehicle = _vehicle_at(rides, seating, rng, _an_end(rides, rng, seed), vehicle)


@step
def swap_tails(rides: Rides, seating: Seating, rng: Array, seed: Integer) -> None:
    """Two vehicles trade the requests that end after a station, or that begin from it. What does not fit waits."""
    vehicle, station = seating.vehicle[seed], _an_end(rides, rng, seed)
    other = _vehicle_at(rides, seating, rng, station, vehicle)
    by_origin = uniform(rng) < 0.5
    for owner in (vehicle, other):
        request = seating.first[owner]
        while request != NONE:
            after = seating.following[request]
            if rides.origin[request] >= station if by_origin else rides.destination[request] > station:
                unseat(rides, seating, request)
            request = after
    for request in seating.moved[: seating.totals[0].moved]:
        target = vehicle + other - seating.home[request]
        if fits(rides, seating, request, target):
            board(rides, seating, request, target)
