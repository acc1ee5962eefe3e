"""The assignment model (2.1) to (2.6) of Colares (2019), with the additions of its chapters 4 and 5."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.parameters import CpSatParameters
from routeproof.cp_models.runner import Values
from routeproof.cp_models.symmetry import BinOrder
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array

_sum = cp_model.LinearExpr.weighted_sum


class Cut(NamedTuple):
    """On any vehicle, `weight` times the number of `requests` that it carries is at most its weighted stops."""

    requests: Array
    weight: int
    stations: Array  # (stations,) the weight of a stop at each


class AssignmentModel:
    """Seat the requests on `vehicles` vehicles, with the fewest stops.

    Parameters
    ----------
    least_stops
        For each station, a number of vehicles that surely stop there.
    """

    def __init__(self, line: Line, vehicles: int, least_stops: Array, cuts: Sequence[Cut], parameters: CpSatParameters):
        self._line, self.model = line, cp_model.CpModel()
        # Those who ride over the busiest segment come first, because they decide how many vehicles open.
        peak = int(line.riders.argmax())
        self._order = np.lexsort((line.origin - line.destination, (line.origin > peak) | (line.destination <= peak)))
        self._rides = [[self.model.new_bool_var("") for _ in range(vehicles)] for _ in range(len(line))]
        self._stops = [[self.model.new_bool_var("") for _ in range(vehicles)] for _ in range(line.stations)]
        self._vehicles = range(vehicles)
        self._add_assignment()
        self._add_capacity()
        if parameters.strong_capacity:
            self._add_strong_capacity(least_stops)
        for cut in cuts:
            self._limit(cut.requests, np.full(len(cut.requests), cut.weight), cut.stations)
        ordered = [self._rides[request] for request in self._order]
        self._bins = BinOrder(self.model, ordered, self._parallels(), parameters.symmetry)
        self.model.minimize(sum(stop for stops in self._stops for stop in stops))

    def hint(self, seating: Array) -> None:
        """Start from a seating on no more vehicles than the model has. It is relabelled to fit."""
        line, relabelled = self._line, np.zeros_like(seating)
        relabelled[self._order] = self._bins.hint(seating[self._order].tolist())
        stopping = np.zeros((line.stations, len(self._vehicles)), np.bool_)
        stopping[line.origin, relabelled] = stopping[line.destination, relabelled] = True
        for stops, values in zip(self._stops, stopping.tolist(), strict=True):
            for stop, value in zip(stops, values, strict=True):
                self.model.add_hint(stop, value)

    def seating(self, values: Values) -> Array:
        return np.array([next(v for v in self._vehicles if values(rides[v])) for rides in self._rides], np.int64)

    def _add_assignment(self) -> None:
        """(2.2) and (2.4)."""
        for rides, origin, destination in zip(self._rides, self._line.origin, self._line.destination, strict=True):
            self.model.add_exactly_one(rides)
            for vehicle in self._vehicles:
                self.model.add_implication(rides[vehicle], self._stops[origin][vehicle])
                self.model.add_implication(rides[vehicle], self._stops[destination][vehicle])

    def _add_capacity(self) -> None:
        """(2.3), where it can bind."""
        line = self._line
        for segment in line.busiest_segments[line.riders[line.busiest_segments] > line.capacity]:
            riding = np.flatnonzero((line.origin <= segment) & (segment < line.destination))
            for vehicle in self._vehicles:
                self.model.add(self._carried(riding, line.seats[riding], vehicle) <= line.capacity)

    def _add_strong_capacity(self, least_stops: Array) -> None:
        """(4.34) and (4.36): those who board at a station, or alight there, need seats on a vehicle that stops."""
        line = self._line
        for station, stops in enumerate(self._stops):
            self.model.add(sum(stops) >= int(least_stops[station]))
            for ends in (line.origin, line.destination):
                users = np.flatnonzero(ends == station)
                if line.seats[users].sum() > line.capacity:
                    self._limit(users, line.seats[users], line.capacity * (np.arange(line.stations) == station))

    def _limit(self, requests: Array, weights: Array, stop_weights: Array) -> None:
        stations = np.flatnonzero(stop_weights)
        for vehicle in self._vehicles:
            stops = _sum([self._stops[station][vehicle] for station in stations], stop_weights[stations].tolist())
            self.model.add(self._carried(requests, weights, vehicle) <= stops)

    def _carried(self, requests: Array, weights: Array, vehicle: int) -> cp_model.LinearExpr:
        return _sum([self._rides[request][vehicle] for request in requests], weights.tolist())

    def _parallels(self) -> list[list[int]]:
        """Runs of identical requests, by their place in the order."""
        line, runs = self._line, defaultdict(list)
        for place, request in enumerate(self._order):
            runs[line.origin[request], line.destination[request], line.seats[request]].append(place)
        return [run for run in runs.values() if len(run) > 1]
