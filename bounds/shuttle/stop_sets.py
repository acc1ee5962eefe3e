"""A bound for many requests on few stations, by column generation over the sets of stations at which a vehicle stops.

Parallel requests share a row, so the LP has one for each pair of stations. All sets of up to a few stops are priced
exactly. A vehicle with more is relaxed: it counts as just one stop more, and may stop anywhere. The bound is Farley's
(1990): the duals' value, divided by the most that any vehicle earns for each stop. It leaves out a limit on the fleet.
"""

import math
from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.engine.workers import Steps
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array
from routeproof.kernels.shuttle.stop_sets import MOST_STOPS, load_sets, new_rides, scan_sets

_STOP = 2**20  # what one costs, in the units of the profits
_FIRST_STOPS, _MOST_SETS, _MOST_PAIRS, _MOST_SEATS = 4, 30_000_000, 5000, 2**30
_SLICE_SETS, _KEPT_SETS, _COLUMNS = 30_000, 20_000, 300
_PROMISING = 0.9  # of its stops; a set that earns less in a scan is not looked at until the next
_IMPROVING, _CONVERGED = 1.002, 0.99  # what a new column earns of its stops, and the bound as a part of the LP's value
_MOST_ROUNDS, _MOST_SCANS = 25, 8  # between two scans, and for one number of stops


def fits(line: Line) -> bool:
    """Whether the LP and the first scan are of a bearable size."""
    pairs, sets = len(np.unique(line.origin * line.stations + line.destination)), math.comb(line.stations, _FIRST_STOPS)
    return bool(sets <= _MOST_SETS and pairs <= _MOST_PAIRS and line.seats.sum() <= _MOST_SEATS)


class StopSets:
    """The LP's first columns are the relaxed vehicles, and the seats that those have for each pair."""

    def __init__(self, line: Line) -> None:
        seats = np.zeros((line.stations,) * 2, np.int64)
        np.add.at(seats, (line.origin, line.destination), line.seats)
        self._pairs, self._rides = np.nonzero(seats), new_rides(seats, min(line.capacity, int(seats.sum())))
        self._wanted, self._row = seats[self._pairs], np.cumsum(seats > 0).reshape(seats.shape) - 1
        count, segments = len(self._wanted), np.arange(line.stations - 1)[:, None]
        riding = (self._pairs[0] <= segments) & (segments < self._pairs[1])
        blocks = [[None, sparse.eye_array(count)], [np.full(segments.shape, 1.0 * self._rides.capacity), -1.0 * riding]]
        self._own, self._plenty = 1 + count, 2.0 * seats.sum()
        zeros = np.zeros(self._own)
        self._program = LinearProgram(zeros.copy(), zeros, zeros + self._plenty, unit=1.0, primal=True, scaled=False)
        self._program.add_rows(Rows(sparse.block_array(blocks, format="csr"), np.append(self._wanted, 0.0 * segments)))
        self._sets = np.full((count, MOST_STOPS), -1)
        self._sets[:, :2] = np.transpose(self._pairs)

    def run(self, report: Callable[[Fraction], None]) -> Steps:
        """Price ever larger sets exactly, while relaxed vehicles are in use and the sets are not too many."""
        stations = len(self._row)
        for stops in range(_FIRST_STOPS, MOST_STOPS + 1):
            if math.comb(stations, min(stops, stations // 2)) > _MOST_SETS:
                return
            self._program.set_costs(np.zeros(1, np.int64), np.array([stops + 1.0]))
            for _ in range(_MOST_SCANS):
                yield from self._converge()
                if not self._program.optimal:
                    return
                most = max((yield from self._scan(stops)), Fraction(self._earned_anywhere(), stops + 1))
                report(bound := int(self._wanted @ self._rides.profit[self._pairs]) / most)
                if bound >= _CONVERGED * self._program.value:
                    break
            if self._program.values[0] < 1e-6:  # no relaxed vehicle is in use
                return

    def _converge(self) -> Steps:
        """Add loads of the sets in hand, and leave the last duals as the profits."""
        for turn in range(_MOST_ROUNDS + 1):
            yield from self._program.solve()
            duals = self._program.duals[: len(self._wanted)]
            self._rides.profit[self._pairs] = np.floor(_STOP * duals.clip(0, 2))
            yield
            if turn == _MOST_ROUNDS or not self._program.optimal or not self._add_columns():
                return

    def _add_columns(self) -> bool:
        program, profits, least = self._program, np.zeros(len(self._sets), np.int64), int(_IMPROVING * _STOP)
        load_sets(self._rides, self._sets, least, profits, np.zeros((0, MOST_STOPS, MOST_STOPS), np.int64))
        rates = profits / (self._sets >= 0).sum(axis=1)
        sets = self._varied(np.argsort(-rates, kind="stable")[: (rates >= least).sum()])
        if not len(sets):
            return False
        if len(program.cost) > self._own + 4 * len(self._wanted):
            reduced = program.certificate()[1][self._own :]
            dropped = reduced > max(np.quantile(reduced, 0.5), 1e-6)
            program.drop_columns(np.append(np.zeros(self._own, np.bool_), dropped))
        load_sets(self._rides, sets, 0, profits, loads := np.zeros((len(sets), MOST_STOPS, MOST_STOPS), np.int64))
        column, start, end = np.nonzero(loads)
        entries = 1.0 * loads[column, start, end], (self._row[sets[column, start], sets[column, end]], column)
        matrix = sparse.csr_array(entries, (len(program.rows), len(sets)))
        program.add_columns(1.0 * (sets >= 0).sum(axis=1), np.full(len(sets), self._plenty), matrix)
        return True

    def _varied(self, ranking: Array) -> Array:
        """The best set with each pair of stations. The best of all would be much alike."""
        sets, (start, end) = self._sets[ranking], np.triu_indices(MOST_STOPS, 1)
        pairs = np.where(sets[:, end] < 0, 0, sets[:, start] * len(self._row) + sets[:, end])
        return sets[np.unique(np.unique(pairs, return_index=True)[1] // len(start))[:_COLUMNS]]

    def _scan(self, most_stops: int) -> Generator[None, None, Fraction]:
        """Take the most promising of all sets in hand, and return what none of them earns more than, for each stop."""
        stops, least = np.full(MOST_STOPS, -1), int(_PROMISING * _STOP)
        room, profits = np.zeros((_SLICE_SETS, MOST_STOPS), np.int64), np.zeros(_SLICE_SETS, np.int64)
        sets, rates = room[:0], profits[:0]
        while True:
            kept = scan_sets(self._rides, stops, most_stops, least, room, profits)
            sets = np.concatenate([sets, room[:kept]])
            rates = np.append(rates, -(-profits[:kept] // (room[:kept] >= 0).sum(axis=1)))
            if len(sets) > 2 * _KEPT_SETS:
                best = np.argpartition(-rates, _KEPT_SETS)[:_KEPT_SETS]
                sets, rates, least = sets[best], rates[best], int(rates[best].min())
            yield
            if stops[0] < 0:
                self._sets = np.concatenate([sets, self._sets[: len(sets) and _KEPT_SETS]])
                return Fraction(int(rates.max(initial=least)))

    def _earned_anywhere(self) -> int:
        """No vehicle earns more than if each of its seats took the best chain of rides."""
        best = np.zeros(len(self._row), np.int64)
        for end in range(1, len(best)):
            best[end] = (best[:end] + self._rides.profit[:end, end]).max()
        return int(best[-1]) * self._rides.capacity
