"""The tours' side of branch-and-price (Boussier, Feillet and Gendreau 2007), with ng-routes as its columns.

An item is a usable site, and a plan costs the prizes of those that it leaves out. Tours cost nothing, and their number
is the one feature. Site i has the ends 2i, by which it is entered, and 2i + 1. A pair is two ends that a leg joins.
Times are those of `TeamTables`, so every valid tour is a column.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.groups import Columns, Duals, Pair
from routeproof.bounds.labelling import MOST_BUCKETS, MOST_CUTS, Labelling, PricingGraph
from routeproof.bounds.master import Master, Totals
from routeproof.bounds.memory import Memories
from routeproof.bounds.pricer import Priced, Pricer, Tuning
from routeproof.bounds.route_cuts import RouteFamily
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.labels import ALL, Travel
from routeproof.kernels.teams.tables import TeamTables

_LEVELS = ((10, 2, 64), (25, 4, 128), (ALL, 10, 256), (ALL, ALL, MOST_BUCKETS))  # legs a site, labels a bucket, buckets
_COLUMNS, _FIRST_MEMORY = 40, 6
_EASY_WORK = 20_000_000  # above this for one exact run, neither cuts nor memories may make it harder
_SITE, _FLEET = 1.0, 2.0  # their importance for branching


class TourPricer(RouteFamily, Pricer):
    """Node i is the service i of the `tables`, and the last node is both the depot and the end.

    Attributes
    ----------
    centre
        The sites' duals from which column generation starts.
    """

    levels, most_pairs = len(_LEVELS), math.inf
    tuning = Tuning(first_box=(0.03, 1.5), later_box=(0.05, 1.5), smoothing=0.6, probe_pivots=200, kept_columns=6)

    def __init__(self, tables: TeamTables, prizes: Array) -> None:
        self._tables, self._prizes, self._depot, self.most_cuts = tables, prizes, len(prizes), MOST_CUTS
        distance, limit, depot = tables.data.distance.astype(np.int64), tables.limit, self._depot
        self._stay = stay = np.ascontiguousarray(tables.data.services["cost"])
        time = distance[np.ix_(np.roll(np.arange(depot + 1), -1), np.arange(1, depot + 2))]
        opens, closes, stays = np.append(tables.opens, 0), np.append(tables.closes, limit), np.append(stay, 0)
        self._travel = Travel(time, opens, closes), Travel(np.ascontiguousarray(time.T), limit - closes, limit - opens)
        self._possible = ((opens + stays)[:, None] + time + stays <= closes) & ~np.eye(depot + 1, dtype=np.bool_)
        self._spent = np.maximum(time, opens - closes[:, None]) + stays  # at the least, for a leg and its visit
        least = np.where(self._possible, self._spent, limit + 1).min(axis=0)[:-1]
        self._longest = min(2 * depot + 2, limit // max(1, int(least.min())) + 1 if least.min() else ALL)
        cycle = np.where(self._possible & self._possible.T, time + time.T, time + time.T + 2 * limit)
        self._memories = Memories(cycle[:-1, :-1].astype(np.float64), least, _FIRST_MEMORY)
        self._labelling = Labelling(self._memories, depot + 1, limit, None, limited=False)
        self.centre = prizes.astype(np.float64)
        self.importance = np.append(_FLEET, np.full(depot, _SITE))

    def new_master(self, routes: Sequence[Array]) -> Master:
        """For the plans that have a stop. `routes` list the services of some tours."""
        team, dear = self._tables.team, 4 * float(self._prizes.sum()) + 4
        lower, upper = np.append(1, 0 * self._prizes), np.append(team.vehicles, ~team.mandatory[team.usable])
        unit = 2.0 ** math.frexp(float(self._prizes.mean()) / 4 + 1)[1]
        totals = Totals(lower, upper, np.array([dear]), prizes=self._prizes)
        return Master(self, self.columns_of(routes), totals, dear=dear, unit=unit)

    def columns_of(self, routes: Sequence[Array]) -> Columns:
        rows = np.full((len(routes), self._longest + 2), self._depot, np.int16)
        for row, route in zip(rows, routes, strict=True):
            row[1 : len(route) + 1] = route
        return self._columns(rows)

    def routes_of(self, columns: Columns) -> list[Array]:
        return [row[row < self._depot].astype(np.int64) for row in columns.identity]

    def first_duals(self, items: int, best: int) -> tuple[Array, float]:
        return self.centre, max(1.0, float(self._prizes.mean()))

    def most_groups(self, cost: float) -> int:
        return self._tables.team.vehicles

    def brancher(self) -> PseudoCosts:
        return PseudoCosts(probes=5, weaker_side=3 / 4)

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]:
        legs, width, buckets = _LEVELS[level]
        self._set_duals(duals, self._best_legs(duals, self._allowed(pairs), legs))
        least = yield from self._labelling.search(ALL, width, buckets)
        if level == self.levels - 1:
            self.most_cuts = MOST_CUTS * (self._labelling.work < _EASY_WORK)
        return Priced(self._columns(self._labelling.best_routes(_COLUMNS)), least)

    def fix(self, duals: Duals, pairs: Sequence[Pair], gap: float) -> Steps:
        self._set_duals(duals, self._allowed(pairs))
        if (useful := (yield from self._labelling.useful_arcs(gap))) is not None:
            self.fixed = np.packbits(useful)

    def strengthen(self, master: Master, *, idle: bool) -> Generator[None, None, bool]:
        yield from ()
        if grown := self.forbid_cycles(master.used()[0]):
            master.drop(~self.are_ng_routes(master.columns))
        return grown

    def forbid_cycles(self, columns: Columns) -> bool:
        """Rule out some of these columns' cycles, unless pricing is hard already. Return whether any was."""
        return self.most_cuts > 0 and self._memories.forbid_cycles([own.tolist() for own in self.routes_of(columns)])

    def are_ng_routes(self, columns: Columns) -> Array:
        return self._memories.allow(columns.identity)

    def services_along(self, columns: Columns) -> Array:
        return columns.identity.astype(np.int64)

    def permitted(self, columns: Columns, pairs: Sequence[Pair]) -> Array:
        allowed = self._allowed(pairs)
        allowed[-1, -1] = True  # the padding
        return np.asarray(allowed[columns.identity[:, :-1], columns.identity[:, 1:]].all(axis=1))

    def pairing(self, columns: Columns, weights: Array) -> Array:
        joined, rows = np.zeros((2 * self._depot + 2,) * 2), columns.identity.astype(np.int64)
        np.add.at(joined, (2 * rows[:, :-1] + 1, 2 * rows[:, 1:]), weights[:, None])
        return (joined + joined.T)[:-2, :-2]

    def _columns(self, rows: Array) -> Columns:
        members = np.zeros((len(rows), self._depot + 1), np.int16)
        np.add.at(members, (np.arange(len(rows))[:, None], rows), 1)
        return Columns(members[:, :-1], np.zeros(len(rows)), np.ones((len(rows), 1), np.int16), rows)

    def _set_duals(self, duals: Duals, allowed: Array) -> None:
        cost, tables = np.where(allowed, 0.0, np.inf), self._tables
        cost[-1] -= duals.feature[0] / 2
        cost[:, -1] -= duals.feature[0] / 2
        graph = PricingGraph(
            cost,
            np.arange(self._depot + 1),
            self._stay,
            0.0,
            capacity=tables.limit,
            longest=self._longest,
            routes=tables.team.vehicles,
            largest=abs(duals.feature[0]),
            terms=1,
            travel=self._travel,
        )
        self._labelling.set_duals(graph, duals)

    def _best_legs(self, duals: Duals, allowed: Array, count: int) -> Array:
        """From each site, those that earn the most for their time, and those of the depot."""
        if count >= self._depot:
            return allowed
        rate = np.where(allowed[:-1, :-1], duals.item / (self._spent[:-1, :-1] + 1), -np.inf)
        allowed[:-1, :-1] &= rate >= np.partition(rate, -count, axis=1)[:, -count, None]
        return allowed

    def _allowed(self, pairs: Sequence[Pair]) -> Array:
        """Which node may follow which."""
        allowed = self._possible.copy()
        if isinstance(self.fixed, np.ndarray):
            allowed = np.unpackbits(self.fixed, count=allowed.size).reshape(allowed.shape).view(np.bool_)
        for one, other, together in pairs:
            tail, head = (one >> 1, other >> 1) if one & 1 else (other >> 1, one >> 1)
            kept = together and allowed[tail, head]
            if together:
                allowed[tail] = allowed[:, head] = False
            allowed[tail, head] = kept
        return np.asarray(allowed)
