"""The clusters' side of branch-price-and-cut. A group is a set of clusters, at the deadheading of its best route."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from routeproof.bounds.clusters.formulations import Formulation
from routeproof.bounds.clusters.postmen import Postmen
from routeproof.bounds.clusters.subset_rows import WeightedCuts, numerators
from routeproof.bounds.groups import Columns, Duals, Pair
from routeproof.bounds.master import Master, Totals, prices_for
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.pricer import Priced, Pricer, Tuning
from routeproof.bounds.vertex_sets import components
from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from routeproof.kernels.clusters.add_drop import add_and_drop
from routeproof.kernels.clusters.enumeration import enumerate_sets, new_stack
from routeproof.kernels.clusters.prices import Candidates, Prices, new_candidates
from routeproof.kernels.jit import Array
from routeproof.kernels.rng import new_rng

_COLUMNS, _MOST_SOLVED = 40, 5  # from one pricing; only so many of them may need more than the table has
_ROUNDS = 4  # of add and drop, from each route of the master
_SLICE_WORK = 5_000_000
_PATIENT_SLICES, _MOST_SLICES = 10, 1000  # of the enumeration: when it has found columns, and before a model takes over
_BYTE = (np.arange(256)[:, None] >> np.arange(8)) & 1


class ClusterPricer(WeightedCuts, Pricer):
    """Finds sets of clusters with a negative reduced cost.

    Level 0 inspects the hash table, and failing that adds and drops. Level 1 is exact.
    """

    levels, most_cuts, most_pairs = 2, 120, math.inf
    tuning = Tuning(first_box=(0.3, 3.0), later_box=(1.0, 4.0))

    def __init__(self, network: Network, cost: Array, budget: Budget, parameters: BoundParameters) -> None:
        self._network, self._budget, self._parameters, self._rng = network, budget, parameters, new_rng(0)
        self.postmen, self._cost = Postmen(network, cost, budget), cost
        self._formulation: Formulation | None = None
        self._enumerating = parameters.cluster_pricing == "enumeration" or not network.two_way.all()
        self._master: Master | None = None

    def new_master(self, members: Array) -> Master:
        """From the sets of a plan. The one total is the vehicles."""
        network, first = self._network, self.columns(members)
        dear, unit = prices_for(first, self._cost.max(initial=0))
        totals = Totals(np.array([network.fewest_vehicles]), np.array([network.enough_vehicles]), np.array([dear]))
        self._master = Master(self, first, totals, dear=dear, unit=unit)
        return self._master

    def columns(self, members: Array) -> Columns:
        members = members[members.any(axis=1)]
        cost = np.array([self.postmen.deadheading(row) for row in members])
        return Columns(members, cost, np.ones((len(members), 1)), members).at(cost < math.inf)

    def most_groups(self, cost: float) -> int:
        return self._network.enough_vehicles

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]:
        self.postmen.make_room()
        profit = duals.item + self.postmen.cache.serving
        if level == 0:
            known = self._inspect(profit, duals, pairs)
            return Priced(known if len(known.cost) else (yield from self._add_and_drop(profit, duals, pairs)), None)
        fresh = not self.postmen.cache.counts[0]
        while self._enumerating:
            priced, solved = yield from self._enumerate(profit, duals, pairs)
            cache = self.postmen.cache
            if self._improving(priced.columns, duals).any():
                return priced
            if cache.counts[0] == len(cache.entries) and not fresh:  # an empty table may be enough
                self.postmen.make_room(0)
                fresh = True
            elif priced.least is None and not cache.relaxed:
                self._enumerating = False
            elif priced.least is None or not solved:
                return priced
            yield
        if self._formulation is None:
            windy = self._parameters.cluster_pricing == "windy"
            self._formulation = Formulation(self._network, self._cost, windy=windy)
        sets, least = yield from self._formulation.solve(
            profit, duals, pairs, self._parameters.enforcement, self._budget
        )
        return Priced(self.columns(sets[sets @ self._demand() <= self._network.capacity]), least)

    def _inspect(self, profit: Array, duals: Duals, pairs: Sequence[Pair]) -> Columns:
        cache = self.postmen.cache
        entries = cache.entries[: cache.counts[0]]
        chosen = np.flatnonzero(entries["promising"] & entries["exact"])
        padded = np.append(profit, np.zeros(-len(profit) % 8)).reshape(-1, 8)
        earned = sum(
            table[keys] for table, keys in zip(np.einsum("bk,vk->bv", padded, _BYTE), cache.keys[chosen].T, strict=True)
        )
        reduced = entries["lower"][chosen] - earned - duals.feature[0]
        chosen = chosen[np.argsort(reduced, kind="stable")[: min(50 * _COLUMNS, (reduced < 0).sum())]]
        members = self.postmen.members(chosen)
        cost = (entries["lower"][chosen] - members @ cache.serving).astype(np.float64)
        columns = Columns(members, cost, np.ones((len(members), 1)), members)
        useful = self._improving(columns, duals) & self.permitted(columns, pairs) & members.any(axis=1)
        return columns.at(np.flatnonzero(useful)[:_COLUMNS])

    def _add_and_drop(self, profit: Array, duals: Duals, pairs: Sequence[Pair]) -> Generator[None, None, Columns]:
        (prices, block), cache = self._prices(profit, duals, pairs), self.postmen.cache
        candidates, paused = new_candidates(prices, _COLUMNS), cache.counts[1]
        used = self._master.used()[0].members if self._master else np.eye(len(block), dtype=np.bool_)
        for members in used:
            start = np.isin(np.arange(len(prices.demand)), block[members]).astype(np.int64)
            if start @ prices.demand <= prices.capacity:
                add_and_drop(cache, prices, candidates, self._rng, start, _ROUNDS)
            if cache.counts[1] > paused + _SLICE_WORK:
                paused = cache.counts[1]
                yield
                if candidates.counts[0] == _COLUMNS:
                    break
        columns = self._as_columns(candidates)[0]
        return columns.at(self.permitted(columns, pairs))

    def _enumerate(
        self, profit: Array, duals: Duals, pairs: Sequence[Pair], *, patient: bool = False
    ) -> Generator[None, None, tuple[Priced, bool]]:
        """Also say whether any set had to be solved afterward, so that another run would know more."""
        prices, cache, slices = self._prices(profit, duals, pairs)[0], self.postmen.cache, 0
        candidates, stack = new_candidates(prices, _COLUMNS), new_stack(prices)
        while not (ended := enumerate_sets(cache, prices, candidates, stack, _SLICE_WORK)) and not candidates.counts[1]:
            slices += 1
            promising = candidates.reduced[0] < -1e-4 * prices.profit.max() and not patient
            if slices >= (_PATIENT_SLICES if promising else math.inf if cache.relaxed else _MOST_SLICES):
                break
            yield
        least = float(candidates.reduced[0]) - _rounding(prices) if ended and not candidates.counts[1] else None
        columns, solved = self._as_columns(candidates)
        if (
            least is None
            and slices < _MOST_SLICES
            and not (patient or candidates.counts[1] or self._improving(columns, duals).any())
        ):
            return (yield from self._enumerate(profit, duals, pairs, patient=True))  # those sets only looked good
        return Priced(columns, least), solved

    def _as_columns(self, candidates: Candidates) -> tuple[Columns, bool]:
        entries = candidates.entries[: candidates.counts[0]]
        open_ = self.postmen.cache.entries["exact"][entries] == 0
        columns = self.columns(self.postmen.members(entries[~open_ | (np.cumsum(open_) <= _MOST_SOLVED)]))
        return columns, bool(open_.any()) and self._budget.remaining > 0

    def _improving(self, columns: Columns, duals: Duals) -> Array:
        unit = self._master.unit if self._master else 1.0
        return self.reduced_costs(columns, duals) < -2e-6 * unit

    def _demand(self) -> Array:
        return self._network.by_cluster(self._network.relaxed_demand)

    def _prices(self, profit: Array, duals: Duals, pairs: Sequence[Pair]) -> tuple[Prices, Array]:
        """The duals by block, and each cluster's block."""
        one, other, together = np.array(pairs, np.int64).reshape(-1, 3).T
        block = components(len(profit), one[together > 0], other[together > 0])
        members = block == np.arange(block.max() + 1)[:, None]
        apart = np.zeros((len(members), len(members)), np.bool_)
        apart[block[one[together == 0]], block[other[together == 0]]] = True
        sums = members @ self._demand(), np.bincount(block, profit), apart | apart.T
        cuts = members @ numerators(duals.cuts, len(profit)).T, duals.cuts[:, 10].copy(), duals.penalty.copy()
        bits = np.packbits(members, axis=1, bitorder="little")
        return Prices(bits, *sums, *cuts, float(duals.feature[0]), self._network.capacity), block


def _rounding(prices: Prices) -> float:
    """More than the error in any one route's reduced cost."""
    most = 1 + int((np.cumsum(np.sort(prices.demand)) <= prices.capacity).sum())
    largest = 3 * np.sort(np.abs(prices.profit))[-most:].sum() + 2 * prices.penalty.sum() + abs(prices.vehicle)
    return 2.0**-51 * (most + 4) * (1 + len(prices.penalty)) * float(largest)
