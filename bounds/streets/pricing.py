"""The streets' side of branch-cut-and-price. A group is a route, and a pair is two ends of services that it joins.

Where all those joins are whole, the routes are those of a plan. So branching on them is complete, which branching on
deadheading alone is not.
"""

import math
from collections.abc import Generator, Sequence
from typing import cast

import numpy as np
from scipy import sparse

from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.cut_pool import VIOLATED, deepest
from routeproof.bounds.groups import Columns, Duals, Pair
from routeproof.bounds.labelling import MOST_BUCKETS, MOST_CUTS
from routeproof.bounds.lp import Rows
from routeproof.bounds.master import Master, Totals, prices_for
from routeproof.bounds.memory import Memories
from routeproof.bounds.pricer import Priced, Pricer, Tuning
from routeproof.bounds.route_cuts import RouteFamily
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.end_sets import EndSets, is_end_set
from routeproof.bounds.streets.labelling import StreetLabelling
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.resources import Resources
from routeproof.engine.workers import Steps
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.jit import Array
from routeproof.kernels.labels import ALL

_LEVELS = ((12, 2, 32), (40, 4, 128), (ALL, 10, 256), (ALL, ALL, MOST_BUCKETS))  # arcs, labels a bucket, buckets
_FIRST_MEMORY, _LARGEST_MEMORY = 6, 12  # services; with more, one exact run for long routes takes many seconds
_COLUMNS, _SLICES_A_SECOND = 100, 50
_CUTS_A_ROUND, _MOST_KNOWN_CUTS = 40, 5000
_EASY_WORK = 20_000_000  # above this for one exact run, neither cuts nor memories may make it harder
_FIXING_WORK = 2_000_000  # above this, fixing takes longer than it saves
_LINK, _FLEET, _VERTEX = 0.3, 2.0, 1.0  # their importance for branching


class RoutePricer(RouteFamily, Pricer):
    """Prices ng-routes, and adds odd-cut and capacity cuts on the joins between services.

    Limits on a route's cost and time make the labelling slower, and often do not bind. So they are left out, which
    is a relaxation, until the master uses a route that breaks one.

    Parameters
    ----------
    cuts
        Inequalities on the deadheading that are known already.
    rules
        Those that state the rules of a fleet, and so must always hold.
    """

    levels, most_pairs = len(_LEVELS), math.inf
    tuning = Tuning(
        first_duals=0.0,  # as in the one-index LP
        first_box=(0.03, 1.5),
        later_box=(0.15, 3.0),
        smoothing=0.7,
        haste=0.8,
        tail=0.15,
        enough_columns=12,
        probe_pivots=120,
        priced_probes=3,
        kept_columns=25,
        first_discount=0.003,
    )

    def __init__(self, paths: Paths, search: CutSearch, cuts: Rows, rules: Rows | None = None) -> None:
        self._paths, self._search, self._known, self.most_cuts = paths, search, cuts, MOST_CUTS
        self._rules, self._vehicles, network = rules, range(len(paths.network.fleet)), paths.network
        distance = np.min([paths.costs(paths.cost, vehicle) for vehicle in self._vehicles], axis=0)
        service = paths.service[: paths.depot + 1]
        self._possible = (distance < np.inf) & (service[:, None] != service)
        nearness = _mean_distances(paths, np.where(self._possible, distance, np.nan))
        self._memories = Memories(nearness, paths.weight, _FIRST_MEMORY, _LARGEST_MEMORY)
        self._end_sets, self._exact_work = EndSets(paths), 0
        self._labelling = StreetLabelling(paths, self._memories, self._end_sets)
        self._bound_first = Rule.TURNS in paths.network.rules  # cuts would put off a first bound that is needed soon
        # The cuts on deadheading say little of windows and turns, so the first duals are far off.
        if not paths.network.rules.isdisjoint((Rule.WINDOWS, Rule.TURNS)):
            self.tuning = self.tuning._replace(first_box=(0.5, 3.0))
        limited = network.route_limit is not None or network.times is not None
        self._resources, self._enforced = [Resources(paths, vehicle) for vehicle in self._vehicles if limited], False

    def enforce_limits(self) -> bool:
        """From now on, price only routes that keep the limits. Say whether that is a change."""
        if self._enforced or not self._resources:
            return False
        self._labelling = StreetLabelling(self._paths, self._memories, self._end_sets, self._resources)
        self._enforced = True
        return True

    def new_master(self, rows: Array, most_deadheading: Array, cuts: Rows) -> Master:
        """The totals are the deadheading on each link, the vehicles, and half the deadheading at each vertex."""
        paths, network = self._paths, self._paths.network
        links = np.arange(len(network.links))
        ends = np.append(network.tail, network.head), np.tile(links, 2)
        halves = sparse.csr_array((np.full(2 * len(links), 0.5), ends), (network.vertices, len(links) + 1))
        odd = (halves[:, : network.required_links].sum(axis=1)) % 1
        lower = np.concatenate([np.zeros(len(links)), [network.fewest_vehicles], np.zeros(network.vertices)])
        upper = np.append(most_deadheading, network.enough_loads)
        upper = np.append(upper, np.floor(halves @ upper - odd))
        self.importance = np.repeat([_LINK, _FLEET, _VERTEX], [len(links), 1, network.vertices])
        first = paths.columns(rows)
        dear, unit = prices_for(first, paths.cost.max(initial=0))
        # Deadheading that no route does is on offer at its cost, which keeps every reduced cost of a link positive.
        # The hub's links are needed for that only where a vehicle may drive to a tip just to turn.
        padding = np.append(paths.cost, dear)
        if not {Rule.TIPS, Rule.TURNS} <= network.rules:
            padding[network.streets.stop :] = dear
        totals = Totals(lower, upper, padding, Rows(halves, odd))
        master = Master(self, first, totals, dear=dear, unit=unit)
        master.cut_totals(cuts if self._rules is None else Rows.stack([cuts, self._rules]))
        return master

    def most_groups(self, cost: float) -> int:
        return self._paths.network.enough_loads

    def brancher(self) -> PseudoCosts:
        return PseudoCosts(probes=8, weaker_side=3 / 4)

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]:
        allowed, found, leasts, work = self._allowed(pairs), [], list[float | None](), 0
        for vehicle in self._vehicles:
            self._labelling.set_vehicle(duals, allowed, vehicle)
            leasts.append((yield from self._labelling.search(*_LEVELS[level])))
            found.append(self._labelling.best_routes(max(_COLUMNS // len(self._vehicles), _COLUMNS // 2)))
            work += self._labelling.work
        if level == self.levels - 1:
            self.most_cuts, self._exact_work, self._bound_first = MOST_CUTS * (work < _EASY_WORK), work, False
        least = None if None in leasts else min(cast(list[float], leasts))
        return Priced(self._paths.columns(np.vstack(found)), least)

    def least_within(self, duals: Duals, effort: float) -> Generator[None, None, float | None]:
        """Only with turns, for one vehicle. Otherwise the one-index LP is better until the root has converged."""
        if Rule.TURNS not in self._paths.network.rules or self._vehicles[1:]:
            return None
        self._labelling.set_vehicle(duals, self._allowed(()))
        search = self._labelling.search(*_LEVELS[-1])
        for _ in range(math.ceil(effort * _SLICES_A_SECOND)):
            try:
                yield next(search)
            except StopIteration as end:
                return cast(float | None, end.value)
        return None

    def fix(self, duals: Duals, pairs: Sequence[Pair], gap: float) -> Steps:
        if self._exact_work > _FIXING_WORK:
            return
        allowed, flipped = self._allowed(pairs), self._paths.flipped
        useful = np.zeros_like(allowed)
        for vehicle in self._vehicles:
            self._labelling.set_vehicle(duals, allowed, vehicle)
            if (own := (yield from self._labelling.useful_arcs(gap))) is None:
                return
            useful |= own & own[flipped][:, flipped].T if self._paths.symmetric else own
        self.fixed = np.packbits(useful)

    def strengthen(self, master: Master, *, idle: bool) -> Generator[None, None, bool]:
        deadheading = master.totals[: len(self._paths.cost)].copy()
        if self._rules is not None and (broken := self._rules.violation(deadheading) > VIOLATED).any():
            master.cut_totals(self._rules[broken])
            return True
        if self._resources and not self._enforced and not self._within_limits(master.used()[0].identity).all():
            master.drop(~self._within_limits(master.columns.identity))
            return self.enforce_limits()
        if self._bound_first or idle:
            return False
        master.drop_slack_cuts()
        used = master.used()
        cut = master.add_cuts(self._end_sets.violated(*used, _CUTS_A_ROUND, self._search.sets)) > 0
        if self._paths.network.hub is not None or self._paths.network.limits_routes:  # the joins know only the load
            cut |= yield from self._cut_deadheading(master, deadheading.clip(0))
        grown = self.most_cuts > 0 and self._memories.forbid_cycles(self._paths.services_of(used[0].identity))
        if grown:
            barred = ~self._memories.allow(self._paths.service[master.columns.identity])
            mended = self._paths.without_repeats(master.columns.identity[barred])
            master.drop(barred)
            master.add(self._paths.columns(mended[self._within_limits(mended)] if self._enforced else mended))
        return cut or grown

    def room_for_cuts(self, master: Master) -> int:
        return self.most_cuts - int((~is_end_set(master.cuts)).sum())

    def cut_limits(self, cuts: Array) -> Array:
        """A cut on the ends has its signs turned, so that all are upper limits."""
        return np.where(is_end_set(cuts), -self._end_sets.least_crossings(cuts), super().cut_limits(cuts))

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        counts, ends = np.zeros((len(cuts), len(columns.cost)), np.int16), is_end_set(cuts)
        counts[~ends] = super().in_cuts(columns, cuts[~ends])
        if counts[ends].size:
            counts[ends] = -self._end_sets.crossings(columns, cuts[ends])
        return counts

    def permitted(self, columns: Columns, pairs: Sequence[Pair]) -> Array:
        allowed, rows = self._allowed(pairs), np.minimum(columns.identity, self._paths.depot)
        allowed[-1, -1] = True  # the padding
        return np.asarray(allowed[rows[:, :-1], rows[:, 1:]].all(axis=1))

    def pairing(self, columns: Columns, weights: Array) -> Array:
        paths = self._paths
        route, tail, head = paths.steps(columns.identity)
        joined = np.zeros((2 * paths.services + 2,) * 2)
        np.add.at(joined, (paths.end[tail] ^ 1, paths.end[head]), weights[route])
        return (joined + joined.T)[:-2, :-2]

    def services_along(self, columns: Columns) -> Array:
        return np.asarray(self._paths.service[columns.identity])

    def _cut_deadheading(self, master: Master, deadheading: Array) -> Generator[None, None, bool]:
        """By one-index inequalities: those that are known, or else new ones."""

        def add(rows: Rows) -> bool:
            chosen = deepest(rows, rows.violation(deadheading) - 100 * VIOLATED, _CUTS_A_ROUND)
            if len(chosen):
                master.cut_totals(rows[chosen])
                if rows is not self._known:
                    self._known = Rows.stack([self._known, rows[chosen]])
                    self._known = self._known[np.arange(len(self._known))[-_MOST_KNOWN_CUTS:]]
            return len(chosen) > 0

        return add(self._known) or (yield from self._search.separate(deadheading, add, thorough=False))

    def _within_limits(self, rows: Array) -> Array:
        kept = np.array([resources.allow(rows) for resources in self._resources])
        return np.asarray(kept[self._paths.vehicles_of(rows), np.arange(len(rows))])

    def _allowed(self, pairs: Sequence[Pair]) -> Array:
        """Which node may follow which."""
        allowed = self._possible.copy()
        if isinstance(self.fixed, np.ndarray):
            allowed = np.unpackbits(self.fixed, count=allowed.size).reshape(allowed.shape).view(np.bool_)
        end = self._paths.end[: self._paths.depot + 1]
        for one, other, together in pairs:
            steps = [
                (np.flatnonzero(end == start ^ 1), np.flatnonzero(end == stop))
                for start, stop in ((one, other), (other, one))
            ]
            kept = [allowed[np.ix_(*step)] & together for step in steps]
            for tails, heads in steps if together else ():
                allowed[tails] = allowed[:, heads] = False
            for step, own in zip(steps, kept, strict=True):
                allowed[np.ix_(*step)] = own
        return np.asarray(allowed)


def _mean_distances(paths: Paths, distance: Array) -> Array:
    """Between each two services, over their ways, in the shorter direction. `distance` is NaN without a path."""
    distance, starts = distance[:-1, :-1], paths.network.graph.ways.offsets[:-1]
    distance = np.fmin(distance, distance.T)
    sums, counts = (
        np.add.reduceat(np.add.reduceat(part, starts), starts, axis=1)
        for part in (np.nan_to_num(distance), 1.0 * ~np.isnan(distance))
    )
    return np.asarray(sums / np.maximum(counts, 1))
