"""The most profitable load of a vehicle that stops at a few given stations, and a scan of all such sets.

Parallel requests are merged, and parties may be split. Each seat is then a unit of flow along the stops, which earns
for the rides that it takes, so the best load is a flow by successive longest paths. Profits are whole numbers.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, inline, kernel, step

MOST_STOPS = 8
_UNREACHED = -(2**62)


class Rides(NamedTuple):
    """With the working memory for one set of stops, whose arrays have shape (MOST_STOPS,) or that twice."""

    seats: Array  # (stations, stations) wanted from one to a later one
    profit: Array  # (stations, stations) of each of those seats
    capacity: int
    taken: Array  # from one stop to another
    empty: Array  # after each stop, the seats of the flow that nobody is in
    gain: Array  # of the best path to each stop
    before: Array  # the stop before on that path, or its bitwise complement if the step is an empty seat's


def new_rides(seats: Array, capacity: int) -> Rides:
    taken, (empty, gain, before) = np.zeros((MOST_STOPS, MOST_STOPS), np.int64), np.zeros((3, MOST_STOPS), np.int64)
    return Rides(seats, np.zeros_like(seats), capacity, taken, empty, gain, before)


@inline
def _relax(rides: Rides, start: Integer, end: Integer, profit: Integer, mark: Integer) -> bool:
    better = rides.gain[start] + profit > rides.gain[end]
    if better:
        rides.gain[end], rides.before[end] = rides.gain[start] + profit, mark
    return bool(better)


@inline
def _longest_path(rides: Rides, stops: Array, size: Integer) -> Integer:
    """By Bellman and Ford's passes, forward and then back along what the flow has taken."""
    for stop in range(size):
        rides.gain[stop] = _UNREACHED if stop else 0
    changed = True
    while changed:
        for end in range(1, size):
            _relax(rides, end - 1, end, np.int64(0), ~(end - 1))
            for start in range(end):
                if rides.taken[start, end] < rides.seats[stops[start], stops[end]]:
                    _relax(rides, start, end, rides.profit[stops[start], stops[end]], start)
        changed = False
        for start in range(size - 2, 0, -1):
            if rides.empty[start]:
                changed |= _relax(rides, start + 1, start, np.int64(0), ~(start + 1))
            for end in range(start + 1, size):
                if rides.taken[start, end]:
                    changed |= _relax(rides, end, start, -rides.profit[stops[start], stops[end]], end)
    return rides.gain[size - 1]


@inline
def _augment(rides: Rides, stops: Array, size: Integer, amount: Integer) -> Integer:
    """Send as much of `amount` along the path as fits, and return that."""
    for sending in (False, True):
        end = size - 1
        while end:
            start = max(rides.before[end], ~rides.before[end])
            change = sending * (amount if start < end else -amount)
            low, high = min(start, end), max(start, end)
            if rides.before[end] < 0:
                amount = amount if sending or start < end else min(amount, rides.empty[low])
                rides.empty[low] += change
            else:
                room = rides.seats[stops[low], stops[high]] - rides.taken[low, high]
                amount = amount if sending else min(amount, room if start < end else rides.taken[low, high])
                rides.taken[low, high] += change
            end = start
    return amount


@step
def _best_load(rides: Rides, stops: Array, size: Integer, wanted: Integer) -> Integer:
    """Its profit, with the load in `taken`. If that is below `wanted`, any value that is."""
    most = np.int64(0)
    for end in range(size):
        rides.empty[end] = 0
        for start in range(end):
            rides.taken[start, end] = 0
            most += rides.seats[stops[start], stops[end]] * rides.profit[stops[start], stops[end]]
    earned, free = np.int64(0), np.int64(rides.capacity)
    while free and most >= wanted:
        gain = _longest_path(rides, stops, size)
        if gain <= 0 or earned + free * gain < wanted:  # no later path gains more
            break
        sent = _augment(rides, stops, size, free)
        earned, free = earned + sent * gain, free - sent
    return earned


@inline
def _size(stops: Array) -> Integer:
    size = np.int64(0)
    while size < MOST_STOPS and stops[size] >= 0:
        size += 1
    return size


@kernel
def load_sets(rides: Rides, sets: Array, least: int, profits: Array, loads: Array) -> None:
    """For each row of `sets`, which is padded with -1, its profit. That is exact from `least` for each stop on.

    `loads`, shape (any, MOST_STOPS, MOST_STOPS), takes the loads of the first sets.
    """
    for row in range(len(sets)):
        size = _size(sets[row])
        profits[row] = _best_load(rides, sets[row], size, least * size)
        for end in range(size if row < len(loads) else 0):
            for start in range(end):
                loads[row, start, end] = rides.taken[start, end]


@kernel
def scan_sets(rides: Rides, stops: Array, most_stops: int, least: int, sets: Array, profits: Array) -> int:
    """Go on through the sets after `stops`, and keep those that earn at least `least` for each stop.

    It tries as many as `sets` has rows, and returns how many it kept. `stops` starts and ends as all -1.
    """
    size, kept, last = _size(stops), 0, len(rides.seats) - 1
    for _ in range(len(sets)):
        if size == 0 or (size < most_stops and stops[size - 1] < last):
            stops[size], size = stops[size - 1] + 1 if size else 0, size + 1
        else:
            if stops[size - 1] == last:
                stops[size - 1], size = -1, size - 1
            if size == 0:
                break
            stops[size - 1] += 1
        profits[kept] = _best_load(rides, stops, size, least * size) if size > 1 else -1
        if profits[kept] >= least * size:
            for position in range(MOST_STOPS):
                sets[kept, position] = stops[position]
            kept += 1
    return kept
