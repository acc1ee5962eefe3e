"""The shuttle's side of branch-and-price. A group is one vehicle's load.

Its features are a stop at each station, a rider on each busiest segment, and under a fleet limit the vehicle itself.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from routeproof.bounds.groups import Columns, Duals, Pair
from routeproof.bounds.master import Master, Totals
from routeproof.bounds.pricer import Priced, Pricer
from routeproof.bounds.shuttle.simple import least_stops_at
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array
from routeproof.kernels.shuttle.labels import RIDER, Market, extend, list_loads, new_labels, restart, split_profits

MOST_REQUESTS, MOST_SEATS = 300, 30_000

_BITS = 64
_WIDTHS = (250, 2500, 20_000)  # labels kept by the heuristic levels
_MOST_CELLS = 100_000_000  # labels times stations
_SLICE_LABELS = 200_000
_EASY_LABELS = 300_000  # above this for one exact run, no more cuts are added
_MOST_COLUMNS = 10  # from the end of the line, beside those met on the way


class LoadPricer(Pricer):
    """Runs beam searches before the exact labelling."""

    levels = len(_WIDTHS) + 1
    most_pairs = _BITS

    def __init__(self, line: Line) -> None:
        self._line, self.most_cuts = line, _BITS
        self._order = np.lexsort((line.destination, line.origin))
        self._turn = np.argsort(self._order)
        self._segments = line.busiest_segments[line.riders[line.busiest_segments] > line.capacity]
        stations = np.arange(line.stations)
        self._stops = (line.origin[:, None] == stations) | (line.destination[:, None] == stations)
        riding = (line.origin[:, None] <= self._segments) & (self._segments < line.destination[:, None])
        self._limited = int(line.vehicles is not None)
        self._uses = np.column_stack([self._stops, riding, np.ones((len(line), self._limited), np.bool_)])
        self._keys = np.random.default_rng(0).integers(2**63, size=line.stations, dtype=np.uint64)
        self._work = new_labels(2 * _WIDTHS[-1], line.stations)

    def new_master(self) -> Master:
        line, segments = self._line, len(self._segments)
        lower = np.concatenate(
            [least_stops_at(line), -(-line.riders[self._segments] // line.capacity), [0] * self._limited]
        )
        upper = np.minimum(self._uses.sum(axis=0), line.vehicles or len(line))
        # A stop that nobody needs costs one. So a dual never makes a stop's cost negative.
        padding = np.concatenate([np.ones(line.stations), np.full(segments, math.inf), [0] * self._limited])
        alone = self.columns(np.eye(len(line), dtype=np.bool_))
        return Master(self, alone, Totals(lower, upper, padding), dear=20.0 * len(line))

    def columns(self, members: Array) -> Columns:
        features = (members @ self._uses).astype(np.float64)
        return Columns(members, features[:, : self._line.stations].sum(axis=1), features, members)

    def most_groups(self, cost: float) -> int:
        return min(self._line.vehicles or len(self._line), len(self._line), max(1, int(cost // 2)))

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]:
        market, lost = self._market(duals, pairs)
        yield from self._label(market, level)
        counts = self._work.counts[0]
        last = self._work.labels[counts["side"], : counts["labels"]]
        values = last["value"]
        traces = np.append(
            last["trace"][np.argsort(-values, kind="stable")[:_MOST_COLUMNS]], self._work.harvest[: counts["harvested"]]
        )
        loads = np.zeros((len(traces), len(self._line)), np.bool_)
        list_loads(self._work, traces, loads)
        members = np.ascontiguousarray(loads[loads.any(axis=1)][:, self._turn])
        if counts["truncated"]:
            return Priced(self.columns(members), None)
        rounding = 1e-12 * (1 + sum(float(np.abs(part).sum()) for part in (duals.item, duals.feature, duals.penalty)))
        return Priced(
            self.columns(members), -float(values.max(initial=0) + self._limited * duals.feature[-1]) - lost - rounding
        )

    def _label(self, market: Market, level: int) -> Generator[None, None, None]:
        """Run the labelling. The exact level takes more memory for as long as it loses labels."""
        stations = self._line.stations
        while True:
            room, turn = self._work.labels.shape[1], 0
            restart(self._work)
            while turn < len(self._line):
                turn = extend(market, self._work, turn, _WIDTHS[level] if level < len(_WIDTHS) else room, _SLICE_LABELS)
                if turn < len(self._line):
                    yield
            counts = self._work.counts[0]
            if level < len(_WIDTHS):
                return
            if not counts["truncated"] or 4 * room * (stations + 64) > 3 * _MOST_CELLS:
                break
            self._work = new_labels(4 * room, stations)
        self.most_cuts = _BITS if counts["work"] < _EASY_LABELS else 0

    def _market(self, duals: Duals, pairs: Sequence[Pair]) -> tuple[Market, float]:
        """The duals for the kernel, and the most that a load's value is understated by their simplification."""
        line, order, stations = self._line, self._order, self._line.stations
        riders = np.zeros(len(line), RIDER)
        riders["origin"], riders["destination"] = line.origin[order], line.destination[order]
        riders["seats"], riders["profit"] = line.seats[order], duals.item[order]
        bits = np.uint64(1) << np.arange(_BITS, dtype=np.uint64)
        cuts, penalty = self._turn[duals.cuts[:_BITS]], np.zeros(_BITS)  # leaving a cut out only overstates a value
        penalty[: len(cuts)] = duals.penalty[:_BITS]
        np.bitwise_or.at(riders["cuts"], cuts, bits[: len(cuts), None])
        np.bitwise_or.at(riders["last_of_cuts"], cuts.max(axis=1, initial=0), bits[: len(cuts)])
        together = np.zeros(1, np.uint64)
        for bit, pair in zip(bits, pairs, strict=False):
            first, second = sorted(self._turn[[pair.one, pair.other]])
            riders["opens"][first] |= bit
            riders["needs" if pair.together else "excludes"][second] |= bit
            together |= bit * np.uint64(pair.together)

        stop_cost, reward = np.maximum(1 - duals.feature[:stations], 0), np.zeros(stations + 1)
        reward[self._segments + 1] = duals.feature[stations : stations + len(self._segments)]
        hope = np.cumsum(np.maximum(reward, 0))
        riders["earning"] = np.maximum(riders["profit"] + hope[riders["destination"]] - hope[riders["origin"]], 0)
        refund = self._refunds(riders["earning"], stop_cost, bool(together[0]))
        lost = float(np.maximum(duals.feature[:stations] - 1, 0).sum())
        shares = np.zeros_like(refund), np.zeros(len(refund))
        market = Market(
            riders, stop_cost, np.cumsum(reward), hope, refund, *shares, penalty, together, self._keys, line.capacity
        )
        split_profits(market, np.zeros(len(line)), np.zeros(stations))
        return market, lost

    def _refunds(self, earning: Array, stop_cost: Array, coupled: bool) -> Array:
        """A paid stop saves later requests its cost, or if that is less, all that those who use it could earn."""
        if coupled:  # they cannot be left out one by one
            return np.tile(stop_cost, (len(earning) + 1, 1))
        later = np.cumsum((self._stops[self._order] * earning[:, None])[::-1], axis=0)[::-1]
        return np.asarray(np.minimum(np.vstack([later, np.zeros(len(stop_cost))]), stop_cost))
