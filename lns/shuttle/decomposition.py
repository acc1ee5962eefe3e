"""The vehicles of a large shuttle plan, which workers improve side by side."""

import threading
from dataclasses import replace

import numpy as np

from routeproof.engine.workers import Steps
from routeproof.instances.shuttle.line import Timetable
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.rng import new_rng
from routeproof.kernels.shuttle.state import PRIORS, SearchState

_REQUESTS = 300  # a district has at least so many, and then grows to so many vehicles, or vehicles times stations
_VEHICLES, _CELLS = 60, 6000
_MOVES_A_REQUEST = 10
_SPARE_VEHICLES = 2


class SeatDecomposition:
    """A large seating, from which workers take vehicles that share stops. It implements `Decomposition`."""

    priors: tuple[float, ...] = PRIORS
    temperatures = (0.4, 0.08)  # in stops

    def __init__(self, timetable: Timetable, seating: Array, removed: int) -> None:
        self._timetable, self.line, self.removed = timetable, timetable.line, removed / 2
        self.lock, self.size = threading.RLock(), len(self.line)
        self._reserved = 0  # spare vehicles that districts may open
        self._load(seating)

    @property
    def best_objective(self) -> float | None:
        return (
            self._stops + self._timetable.fixed_stops if self._vehicles <= (self.line.vehicles or self.size) else None
        )

    def best_solution(self) -> ShuttleSolution | None:
        with self.lock:
            seating = None if self.best_objective is None else self._seating.copy()
        return None if seating is None else self._timetable.solution(seating)

    def adopt(self, solution: ShuttleSolution) -> None:
        if sum(len(vehicle.stops) for vehicle in solution.vehicles) < (self.best_objective or np.inf):
            self._load(self._timetable.seating(solution))

    def take(self, random: np.random.Generator) -> "_Subproblem | None":
        waiting = np.flatnonzero(~self._out)
        if not len(waiting):
            return None
        vehicles = self._related(waiting, random)
        requests = np.flatnonzero(np.isin(self._seating, vehicles))
        # With too many vehicles in all, a district gets one fewer than it has.
        spare = int(
            np.clip(
                (self.line.vehicles or self.size) - self._vehicles - self._reserved,
                -(len(vehicles) > 1),
                _SPARE_VEHICLES,
            )
        )
        self._out[requests], self._reserved = True, self._reserved + max(spare, 0)
        line = replace(self.line[requests], vehicles=len(vehicles) + spare)
        search_state = SearchState(line, new_rng(int(random.integers(2**62))))
        return _Subproblem(self, search_state, requests, self._seating[requests], self._out, max(spare, 0))

    def put_back(self, requests: Array, seating: Array | None, out: Array, spare: int) -> None:
        """None leaves the requests where they were."""
        if out is not self._out:  # another plan has been adopted since
            return
        out[requests], self._reserved = False, self._reserved - spare
        if seating is not None:
            line, old = self.line[requests], self._seating[requests]
            self._stops += line.stops(seating) - line.stops(old)
            self._vehicles += len(np.unique(seating)) - len(np.unique(old))
            firsts, numbers = np.unique(seating, return_index=True, return_inverse=True)[1:]
            self._seating[requests] = requests[firsts][numbers]

    def _related(self, waiting: Array, random: np.random.Generator) -> Array:
        """A vehicle, and then again and again those whose requests fit best to the stops so far."""
        line, seating = self.line, self._seating[waiting]
        origin, destination, sizes = (
            line.origin[waiting],
            line.destination[waiting],
            np.bincount(seating, minlength=self.size),
        )
        chosen, stopping = np.zeros(self.size, np.bool_), np.zeros(line.stations, np.int64)
        new = random.choice(seating, 1)
        while len(new):
            chosen[new] = True
            aboard = chosen[seating]
            stopping[origin[aboard]] = stopping[destination[aboard]] = 1
            if aboard.sum() >= _REQUESTS and chosen.sum() >= min(_VEHICLES, _CELLS / stopping.sum()):
                break
            others = np.flatnonzero((sizes > 0) & ~chosen)
            shared = np.bincount(seating, (stopping[origin] + stopping[destination]) ** 2, self.size)[others]
            fit = shared / sizes[others] * (1 + random.random(len(others))) + 1e-6 * random.random(len(others))
            new = others[np.argsort(-fit)[: 2 * chosen.sum()]]
        return np.flatnonzero(chosen)

    def _load(self, seating: Array) -> None:
        """A vehicle is known by its first request."""
        firsts, numbers = np.unique(seating, return_index=True, return_inverse=True)[1:]
        self._seating, self._stops, self._vehicles = firsts[numbers], self.line.stops(seating), len(firsts)
        self._out, self._reserved = np.zeros(self.size, np.bool_), 0


class _Subproblem:
    """Some vehicles and their requests, as a shuttle problem of their own."""

    def __init__(
        self,
        whole: SeatDecomposition,
        search_state: SearchState,
        requests: Array,
        seating: Array,
        out: Array,
        spare: int,
    ):
        self._whole, self._search_state, self._requests, self._seating, self._claim = (
            whole,
            search_state,
            requests,
            seating,
            (out, spare),
        )
        self.moves = _MOVES_A_REQUEST * len(requests)

    def prepare(self) -> Steps:
        self._search_state.load(self._seating)
        yield from ()

    def search(self, rules: Records, temperature: float, iterations: int) -> int:
        return self._search_state.search(rules, self._whole.removed, temperature, iterations)

    def hand_in(self, *, searched: bool) -> None:
        """Of equally good seatings the last, so that the plan drifts."""
        if not searched:
            self._whole.put_back(self._requests, None, *self._claim)
            return
        state, stops = self._search_state.state, self._search_state.best_stops
        level = state.totals["stops"][0] == stops and not state.totals["overflow"][0]
        self._whole.put_back(
            self._requests, None if stops is None else state.vehicle if level else state.best, *self._claim
        )
