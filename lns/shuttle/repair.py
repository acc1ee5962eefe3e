"""Two exact steps on the best plan: CP-SAT re-seats a few vehicles, and set partitioning recombines loads."""

import numpy as np

from routeproof.bounds.shuttle.proofs import Division
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.bounds.shuttle.simple import least_stops_at
from routeproof.cp_models.parameters import CpSatParameters
from routeproof.engine.budget import Budget
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array
from routeproof.lns.parameters import LnsParameters

_EFFORT = 0.05
_MOST_REQUESTS = 150


def reseat(line: Line, seating: Array, vehicles: Array, budget: Budget, effort: float) -> tuple[Array, bool]:
    """The best seating found that changes only these vehicles and a spare one, and whether it is the best."""
    from routeproof.cp_models.runner import run_model  # loading CP-SAT takes half a second
    from routeproof.cp_models.shuttle.assignment import AssignmentModel

    chosen = np.isin(seating, vehicles)
    few, spare = line[chosen], line.vehicles is None or len(np.unique(seating)) < line.vehicles
    model = AssignmentModel(few, len(vehicles) + spare, least_stops_at(few), [], CpSatParameters())
    model.hint(seating[chosen])
    outcome, better = run_model(model.model, budget, effort=effort), seating.copy()
    if outcome.values is not None:
        better[chosen] = model.seating(outcome.values) + seating.max() + 1
    return min(seating, better, key=line.stops), outcome.status == "optimal"


class SeatRepair:
    """Takes one exact step on the best seating at each call. More vehicles are re-seated while CP-SAT keeps up."""

    def __init__(self, division: Division, pool: LoadPool, parameters: LnsParameters) -> None:
        self._division, self._pool, self._line = division, pool, division.timetable.line
        self._parameters = parameters
        self._random, self._size, self._calls = np.random.default_rng(division.session.seed), 3, 0

    def __call__(self) -> None:
        seating, budget = self._division.seating(), self._division.session.budget
        if seating is None:
            return
        self._calls += 1
        if self._calls % 2:
            if self._parameters.set_partitioning and (found := self._pool.recombined(seating, budget)) is not None:
                self._division.offer(found, "set-partitioning")
        elif self._parameters.cp_sat_repair:
            self._reseat(seating, budget)

    def _reseat(self, seating: Array, budget: Budget) -> None:
        vehicles = self._related(seating)
        if np.isin(seating, vehicles).sum() > _MOST_REQUESTS:
            self._size = max(2, self._size - 1)
            return
        better, solved = reseat(self._line, seating, vehicles, budget, _EFFORT)
        self._division.offer(better, "cp-sat-repair")
        self._size = max(2, len(vehicles) + (1 if solved else -1))

    def _related(self, seating: Array) -> Array:
        """A vehicle, and those that share the most stops with it."""
        line = self._line
        stopping = np.zeros((seating.max() + 1, line.stations), np.bool_)
        stopping[seating, line.origin] = stopping[seating, line.destination] = True
        shared = (stopping & stopping[self._random.choice(seating)]).sum(axis=1)
        return np.argsort(-shared - self._random.random(len(shared)))[: self._size]
