"""Annealed ruin and recreate."""

import numpy as np

from routeproof.kernels.annealing import anneal_with
from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.ranking import insert_sorted
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.shuttle.ruin import by_station, by_stretch, by_vehicle, swap_tails
from routeproof.kernels.shuttle.seats import NONE, OVERFLOW_PRICE, Rides, Seating, board, fits, settle

STATION, VEHICLE, STRETCH, TAILS = range(4)

_BLINK_CHANCE = 0.02


@inline
def _cheapest_vehicle(
    rides: Rides, seating: Seating, rng: Array, request: Integer, limit: float
) -> tuple[Integer, float]:
    """The vehicle with room where a request costs least and under `limit`, or NONE. Ties fall at random."""
    count = seating.totals[0].open_vehicles
    boarding, alighting = seating.users[rides.origin[request]], seating.users[rides.destination[request]]
    chosen, vehicle = NONE, below(rng, float(count))
    for _ in range(count):
        vehicle = vehicle + 1 if vehicle + 1 < count else 0
        at = np.uint64(vehicle)
        cost = rides.increment[np.uint32(boarding[at])] + rides.increment[np.uint32(alighting[at])]
        if vehicle >= rides.fleet:
            cost += OVERFLOW_PRICE * rides.seats[request]
        if (
            cost < limit
            and fits(rides, seating, request, vehicle)
            and (chosen == NONE or uniform(rng) >= _BLINK_CHANCE)
        ):
            chosen, limit = vehicle, cost
    seating.totals[0].work += 4 + count
    return chosen, limit


@inline
def _sort_moved(rides: Rides, seating: Seating, rng: Array) -> None:
    """Order at random, by size, by origin or by destination."""
    draw, keys, moved = uniform(rng), seating.keys, seating.moved
    for index in range(seating.totals[0].moved):
        request, key = moved[index], uniform(rng)
        if draw < 0.3:
            key = (1 + key) * (rides.origin[request] - rides.destination[request]) * rides.seats[request]
        elif draw < 0.5:
            key += rides.origin[request] if draw < 0.4 else -rides.destination[request]
        insert_sorted(moved, keys, index, request, key)


@step
def _recreate(rides: Rides, seating: Seating, rng: Array, ceiling: float) -> bool:
    """Seat the moved requests. Give up if one fits nowhere, or the cost, which only grows, passes `ceiling`.

    Half the time, those that would need two new stops wait until the others have opened some.
    """
    totals = seating.totals[0]
    for turn in range(below(rng, 2.0), 2):
        for request in seating.moved[: totals.moved]:
            if seating.vehicle[request] == NONE:
                limit = min(ceiling - totals.cost, np.inf if turn else 1.99)
                vehicle, _ = _cheapest_vehicle(rides, seating, rng, request, limit)
                if vehicle != NONE:
                    board(rides, seating, request, vehicle)
                elif turn:
                    return False
    return bool(totals.cost <= ceiling)


@kernel
def complete(rides: Rides, seating: Seating, rng: Array) -> bool:
    """Seat the requests that `seat_all` left, in their order in `seating.moved`, and say whether all fit."""
    done = _recreate(rides, seating, rng, np.inf)
    if done:
        settle(rides, seating, done)
    return done


@inline
def _move(state: tuple[Rides, Seating, float], rng: Array, rule: int, slack: float, temperature: float) -> float:
    rides, seating, removed = state
    current, seed = seating.totals[0].cost, below(rng, float(len(rides.origin)))
    if rule == STATION:
        by_station(rides, seating, rng, seed, removed)
    elif rule == VEHICLE:
        by_vehicle(rides, seating, rng, seed, removed)
    elif rule == STRETCH:
        by_stretch(rides, seating, rng, seed, removed)
    else:
        swap_tails(rides, seating, rng, seed)
    _sort_moved(rides, seating, rng)
    kept = _recreate(rides, seating, rng, current + slack + 1e-9)
    gain = current - seating.totals[0].cost - 1e-9 if kept else 0.0
    settle(rides, seating, kept)
    return float(gain)


@kernel
def anneal(
    rides: Rides,
    seating: Seating,
    rng: Array,
    rules: Records,
    removed: float,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """Search as `anneal_with` does, and return the iterations done.

    `rules` has shape (4,), and `removed` is about how many requests an iteration moves.
    """
    return anneal_with(_move, (rides, seating, removed), seating.totals[0], rng, rules, temperature, iterations, work)
