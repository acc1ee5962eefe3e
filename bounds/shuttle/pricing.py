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
from routeproof.engine.budget import Budget
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array
from routeproof.kernels.shuttle.labels import RIDER, Prices, extend, list_loads, new_labels, restart, split_profits

MOST_REQUESTS, MOST_SEATS = 300, 30_000

_BITS = 64
_WIDTHS = (250, 2500, 20_000)  # labels kept by the heuristic levels
_MOST_CELLS = 100_000_000  # labels times stations
_SLICE_LABELS = 200_000
_EASY_LABELS = 300_000  # above this for one exact run, no more cuts are added
_FIRST_EFFORT, _LABELS_AN_EFFORT = 0.25, 5_000_000  # in CP-SAT's deterministic seconds
_GROWTH, _CLEAR_GAIN = 1.5, 1e-3
_MOST_COLUMNS = 10  # from the end of the line, beside those met on the way


class LoadPricer(Pricer):
    """Finds loads with a negative reduced cost: by beam search, then by exact labelling, or where that is slow, CP-
    SAT.
    """

    levels = len(_WIDTHS) + 1
    most_pairs = _BITS

    def __init__(self, line: Line, budget: Budget) -> None:
        self._line, self._budget, self.most_cuts = line, budget, _BITS
        self._modelling, self._outgrown, self._effort = False, False, _FIRST_EFFORT
        self._order = np.lexsort((line.destination, line.origin))
        self._turn = np.argsort(self._order)
        self._segments = line.busiest_segments[line.riders[line.busiest_segments] > line.capacity]
        stations = np.arange(line.stations)
        self._stops = (line.origin[:, None] == stations) | (line.destination[:, None] == stations)
        riding = (line.origin[:, None] <= self._segments) & (self._segments < line.destination[:, None])
        self._limited = int(line.vehicles is not None)
        self._uses = np.column_stack([self._stops, riding, np.ones((len(line), self._limited), np.bool_)])
        self._keys = np.random.default_rng(0).integers(2**63, size=line.stations, dtype=np.uint64)
        self._nothing = Priced(self.columns(np.zeros((0, len(line)), np.bool_)), None)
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
        return min(self._line.enough_vehicles, max(1, int(cost // 2)))

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]:
        if level < len(_WIDTHS):
            if self._modelling and level == len(_WIDTHS) - 1:  # the widest beam takes as long as the model
                return self._nothing
            return (yield from self._by_labels(duals, pairs, _WIDTHS[level]))
        while True:  # the two exact ways take turns, with more effort each time, and the one that finishes stays
            priced, finished = yield from self._attempt(duals, pairs)
            if finished or self._budget.remaining == 0:
                return priced
            self._modelling, self._effort = not self._modelling or self._outgrown, self._effort * _GROWTH
            if (self.reduced_costs(priced.columns, duals) < -_CLEAR_GAIN).any():
                return priced
            yield

    def least_within(self, duals: Duals, effort: float) -> Generator[None, None, float | None]:
        priced = yield from self._by_labels(duals, (), None, min(effort, _FIRST_EFFORT) / 4)
        return self._by_model(duals, (), effort)[0].least if priced.least is None else priced.least

    def _attempt(self, duals: Duals, pairs: Sequence[Pair]) -> Generator[None, None, tuple[Priced, bool]]:
        """Price exactly in the way whose turn it is. Also say whether the effort was enough."""
        if self._modelling:
            return self._by_model(duals, pairs, self._effort)
        priced = yield from self._by_labels(duals, pairs, None, self._effort)
        self.most_cuts = _BITS if self._work.counts[0]["work"] < _EASY_LABELS else 0
        return priced, priced.least is not None

    def _by_model(self, duals: Duals, pairs: Sequence[Pair], effort: float) -> tuple[Priced, bool]:
        from routeproof.cp_models.shuttle.load import LoadModel  # loading CP-SAT takes half a second

        model = LoadModel(self._line, duals.item)
        model.price_uses(self._uses, duals.feature - (np.arange(len(duals.feature)) < self._line.stations))
        model.price_twos(duals.cuts, duals.penalty)
        model.obey(pairs)
        loads, most, finished = model.solve(self._budget, effort)
        return Priced(self.columns(loads[loads.any(axis=1)]), None if most is None else -most), finished

    def _by_labels(
        self, duals: Duals, pairs: Sequence[Pair], width: int | None, effort: float = math.inf
    ) -> Generator[None, None, Priced]:
        """A beam search of some `width`, or with None an exact one."""
        prices, lost = self._prices(duals, pairs)
        if not (yield from self._label(prices, width, effort * _LABELS_AN_EFFORT)):
            return self._nothing
        counts = self._work.counts[0]
        last = self._work.labels[counts["side"], : counts["labels"]]
        values = last["value"]
        traces = np.append(
            last["trace"][np.argsort(-values, kind="stable")[:_MOST_COLUMNS]], self._work.found[: counts["found"]]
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

    def _label(self, prices: Prices, width: int | None, most: float) -> Generator[None, None, bool]:
        """Say whether the labelling ended within `most` labels. An exact one takes more memory while it loses any."""
        stations = self._line.stations
        while True:
            room, turn, counts = self._work.labels.shape[1], 0, self._work.counts[0]
            restart(self._work)
            while (turn := extend(prices, self._work, turn, width or room, _SLICE_LABELS)) < len(self._line):
                if (width is None and counts["truncated"]) or counts["work"] > most:
                    break
                yield
            most -= counts["work"]
            if width is not None or not counts["truncated"] or most < 0:
                return turn == len(self._line)
            if 4 * room * (stations + 64) > 3 * _MOST_CELLS:
                self._outgrown = True
                return False
            self._work = new_labels(4 * room, stations)

    def _prices(self, duals: Duals, pairs: Sequence[Pair]) -> tuple[Prices, float]:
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
        prices = Prices(
            riders, stop_cost, np.cumsum(reward), hope, refund, *shares, penalty, together, self._keys, line.capacity
        )
        split_profits(prices, np.zeros(len(line)), np.zeros(stations))
        return prices, lost

    def _refunds(self, earning: Array, stop_cost: Array, coupled: bool) -> Array:
        """A paid stop saves later requests its cost, or if that is less, all that those who use it could earn."""
        if coupled:  # they cannot be left out one by one
            return np.tile(stop_cost, (len(earning) + 1, 1))
        later = np.cumsum((self._stops[self._order] * earning[:, None])[::-1], axis=0)[::-1]
        return np.asarray(np.minimum(np.vstack([later, np.zeros(len(stop_cost))]), stop_cost))
