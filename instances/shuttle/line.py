"""Shuttle requests as arrays, for the methods that solve them.

A seating is an int64 array with a vehicle's number for each request. The way back, or the next lap of a loop, is more
of the same line. Laps for which riders may wait share nothing, so here each lap of a vehicle is a vehicle of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.shuttle.problem import Request, Shuttle, most_runs, span_of, station_at
from routeproof.instances.shuttle.solution import ShuttleSolution, Vehicle, with_laps

Array = NDArray[Any]

_MOST_MERGE_WORK = 20_000_000


@dataclass(frozen=True)
class Line:
    """Some requests. Only the stations that they use are kept, numbered from 0. Segment s leaves station s."""

    origin: Array
    destination: Array
    seats: Array
    capacity: int
    vehicles: int | None

    @classmethod
    def of(cls, problem: Shuttle) -> Self:
        rows = [(*span_of(problem, request), request.seats) for request in problem.requests.values()]
        origin, destination, seats = np.array(rows, np.int64).reshape(-1, 3).T
        limited = (runs := most_runs(problem)) is not None and runs < len(rows)
        return cls(origin, destination, seats, problem.capacity, runs if limited else None)[slice(None)]

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, requests: Array | slice) -> Self:
        ends = np.concatenate([self.origin[requests], self.destination[requests]])
        origin, destination = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
        return replace(self, origin=origin, destination=destination, seats=self.seats[requests].copy())

    @cached_property
    def stations(self) -> int:
        return int(self.destination.max(initial=-1)) + 1

    @cached_property
    def riders(self) -> Array:
        """The seats taken on each segment, by all requests together."""
        return np.asarray(self.loads(np.zeros(len(self), np.int64)).sum(axis=0))

    @cached_property
    def busiest_segments(self) -> Array:
        """The maximal-intersection stations: the riders of any other segment all ride over one of these.

        They are where someone boards, and someone alights at the next station.
        """
        return np.intersect1d(self.origin, self.destination - 1)

    @cached_property
    def enough_vehicles(self) -> int:
        """Some best plan uses no more than this.

        Two vehicles whose requests would all fit one at once can be merged at no cost, so at most one takes
        half a load or less. This is theorem 5.1 of Colares (2019), counted in seats so that it holds for parties.
        """
        return min(len(self), self.vehicles or len(self), -(-int(self.seats.sum()) // (self.capacity // 2 + 1)))

    def loads(self, seating: Array) -> Array:
        """The seats taken on each vehicle and segment."""
        change = np.zeros((seating.max(initial=-1) + 1, self.stations), np.int64)
        np.add.at(change, (seating, self.origin), self.seats)
        np.add.at(change, (seating, self.destination), -self.seats)
        return change.cumsum(axis=1)

    def stops(self, seating: Array) -> int:
        return len(np.unique(np.tile(seating, 2) * self.stations + np.concatenate([self.origin, self.destination])))

    def merged(self, seating: Array) -> Array:
        """The seating with its vehicles numbered from 0, and merged where they fit. That never adds a stop."""
        seating = np.unique(seating, return_inverse=True)[1]
        count = int(seating.max(initial=-1)) + 1
        if count * count * self.stations > _MOST_MERGE_WORK:
            return seating
        loads, target, kept = self.loads(seating), np.zeros(count, np.int64), 0
        for vehicle, load in enumerate(loads.copy()):
            fitting = np.flatnonzero((loads[:kept] + load).max(axis=1, initial=0) <= self.capacity)
            target[vehicle] = fitting[0] if len(fitting) else kept
            loads[target[vehicle]] = load + (loads[target[vehicle]] if len(fitting) else 0)
            kept += not len(fitting)
        return target[seating]

    def within_fleet(self, seating: Array) -> bool:
        return self.vehicles is None or len(np.unique(seating)) <= self.vehicles


class Timetable:
    """Turns seatings of a problem's open requests into plans, and back. Other requests keep a fixed seating.

    Attributes
    ----------
    line
        The open requests.
    fixed_stops
        The stops of the others.
    """

    def __init__(self, problem: Shuttle, whole: Line, fixed: Array) -> None:
        """`fixed` is a seating of the `whole` problem, with -1 for each open request."""
        self._problem, self._whole, self._fixed, self._open = problem, whole, fixed, fixed < 0
        self.line = whole[self._open]
        self.fixed_stops = whole[~self._open].stops(fixed[~self._open])
        self._requests = list(problem.requests.values())
        self._number = {request.id: number for number, request in enumerate(self._requests)}

    def solution(self, seating: Array) -> ShuttleSolution:
        everyone = self._fixed.copy()
        everyone[self._open] = seating + self._fixed.max(initial=0) + 1
        everyone = self._whole.merged(everyone)
        runs: list[list[Request]] = [[] for _ in range(everyone.max(initial=-1) + 1)]
        for request, run in zip(self._requests, everyone.tolist(), strict=True):
            runs[run].append(request)
        fleet = len(runs)
        if self._problem.waiting_laps:  # the fullest go first, so that few riders wait
            runs.sort(key=lambda run: -sum(request.seats for request in run))
            fleet = min(fleet, self._problem.vehicles or fleet)
        return ShuttleSolution(tuple(self._vehicle(runs[first::fleet]) for first in range(fleet)))

    def _vehicle(self, runs: list[list[Request]]) -> Vehicle:
        problem = self._problem
        places = (sorted({place for request in run for place in span_of(problem, request)}) for run in runs)
        return Vehicle(
            tuple(request.id for run in runs for request in run),
            tuple(station_at(problem, place) for run in places for place in run),
            tuple(lap for lap, run in enumerate(runs, 1) for _ in run) if problem.waiting_laps else (),
        )

    def seating(self, solution: ShuttleSolution) -> Array:
        everyone, count = np.zeros(len(self._requests), np.int64), len(solution.vehicles)
        for number, vehicle in enumerate(solution.vehicles):
            riders = with_laps(vehicle)
            everyone[[self._number[label] for label, _ in riders]] = [number + lap * count for _, lap in riders]
        return np.unique(everyone[self._open], return_inverse=True)[1]
