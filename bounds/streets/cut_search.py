"""The search for violated one-index inequalities (Bode, Irnich, Laganà and Vocaturo 2014, section 3.3)."""

from collections.abc import Callable, Generator

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED, distinct_rows
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.capacity import CapacitySeparator
from routeproof.bounds.streets.disjoint_paths import PathSeparator
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.load_flows import flow_heights
from routeproof.bounds.streets.remoteness import hub_costs, remoteness
from routeproof.bounds.streets.rings import Rings
from routeproof.bounds.streets.separation import odd_sets, ring_bands, rings, unbalanced_rows
from routeproof.bounds.streets.whole_clusters import counts_whole_clusters, demand_at_summits
from routeproof.engine.budget import Budget
from routeproof.instances.quantities import Number
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Part
from routeproof.kernels.jit import Array

_RINGS, _BANDS, _MOST_IN_BANDS = 100, 50, 1000
_QUICK_STEPS, _DEEP_STEPS, _DEEP_TRIES = 40, 150, 4
_PATH_SETS = 24  # the fullest sets that are tried for a disjoint-path inequality in one round
_MOST_LINKS_FOR_PROGRAMS = 2000  # beyond this, the LP or MIP of one separation takes too long
_EXACT_NODES = 500
_QUICK_EFFORT, _DEEP_EFFORT, _PROGRAM_EFFORT = 1, 2, 10

_Search = Generator[None, None, bool]
Add = Callable[[Rows], bool]
"""Adds the violated ones of some rows to a program, and says whether there were any."""


class CutSearch:
    """Runs the separators, and remembers the sets whose cuts are nearly tight.

    Parameters
    ----------
    repeatable
        Limit the work by counts alone, never by the clock.
    longest
        When routes are balanced, the objective of some plan. The cuts then hold for the plans that are no worse.

    Attributes
    ----------
    effort
        A rough count of the work done.
    sets
        Of vertices, whose cuts were lately violated or nearly tight.
    """

    def __init__(
        self,
        network: Network,
        budget: Budget,
        parameters: BoundParameters,
        *,
        seed: int = 0,
        repeatable: bool = False,
        longest: Number | None = None,
    ) -> None:
        self.network, self.budget, self._parameters, self.repeatable = network, budget, parameters, repeatable
        self._inequalities = Inequalities(network, longest)
        self._capacity = CapacitySeparator(self._inequalities, seed)
        self._by_routes = CapacitySeparator(self._inequalities, seed, by_routes=True) if network.problem.tips else None
        self.sets = sparse.csr_array((0, network.vertices), dtype=np.int64)
        self._heights = remoteness(network, "either", hub_costs(network))
        self.effort = 0

    def first_cuts(self) -> Rows:
        """Those of single vertices, and of rings around the depot, or around the tips, the depots and both."""
        network = self.network
        singles = sparse.eye_array(network.vertices, dtype=np.int64, format="csr")
        balance = [self._inequalities.balance(singles, sign) for sign in (1, -1)]
        around = (rings(network, distances, _RINGS) for distances in self._remotenesses())
        cuts = self._rows(np.zeros(len(network.links)), singles, *around)
        return Rows.stack([cuts, *balance])

    def flow_cuts(self, program: LinearProgram) -> Generator[None, None, Rows]:
        """The rings that a flow of loads finds for a program, and their means, which are not whole."""
        found = [Rows.empty(links := len(self.network.links))]
        for heights in flow_heights(self._inequalities, program, self.budget, self._heights):
            yield
            self._heights = heights + 0.1 * self._heights
            found.append(self._rows(program.values[:links], rings(self.network, heights, _RINGS)))
            if self._inequalities.limits or self.network.problem.tips:
                found.append((yield from ring_bands(self._inequalities, heights, _BANDS, _MOST_IN_BANDS)))
            every = Rings(self.network, heights)
            every.flatten(every.needed > 0)
            found.append(every.bands(_BANDS))
        return Rows.stack(found)

    def separate(self, deadheading: Array, add: Add, *, thorough: bool, stalled: bool = False) -> _Search:
        """Try the separators from the cheapest on, and return whether one added a cut."""
        starts = self._refresh_sets(deadheading)
        self.effort += _QUICK_EFFORT
        odd = yield from odd_sets(self._inequalities, deadheading)
        found = [self._rows(deadheading, odd, self._capacity.connected_sets(deadheading))]
        if self._by_routes is not None:
            of_routes = deadheading * self._inequalities.of_routes
            found.append(self._rows(deadheading, self._by_routes.connected_sets(of_routes)))
        if not self.network.two_way.all():
            found.append(unbalanced_rows(self._inequalities, deadheading))
        yield
        # Cuts of these kinds are never given up on: alone they decide a postman problem.
        if stalled and not (Rows.stack(found).violation(deadheading) > 0.1).any():
            return False
        found.append(self._heuristic_cuts(deadheading, starts, _QUICK_STEPS))
        return add(Rows.stack(found)) or (thorough and (yield from self._separate_deeply(deadheading, starts, add)))

    def _remotenesses(self) -> list[Array]:
        """From the nearest terminal, and with tips also from the nearest tip and from the nearest depot."""
        network, hub = self.network, self.network.hub
        costs = [hub_costs(network)]
        if hub is not None and network.problem.tips:
            costs += [
                hub_costs(network, ~hub.is_route),
                hub_costs(network, hub.is_route & (hub.most > 0), arrivals=False),
            ]
        return [remoteness(network, "either", cost) for cost in costs]

    def _separate_deeply(self, deadheading: Array, starts: Matrix, add: Add) -> _Search:
        for _ in range(_DEEP_TRIES):
            yield
            self.effort += _DEEP_EFFORT
            if add(self._heuristic_cuts(deadheading, starts, _DEEP_STEPS)):
                return True
        if len(self.network.links) > _MOST_LINKS_FOR_PROGRAMS:
            return False
        self.effort += _PROGRAM_EFFORT
        by_paths = self._parameters.disjoint_paths and self.network.allows(Part.DISJOINT_PATHS)
        if by_paths and add((yield from self._path_cuts(deadheading, starts))):
            return True
        return self._parameters.exact_separation and add(self._exact_cuts(deadheading))

    def _heuristic_cuts(self, deadheading: Array, starts: Matrix, steps: int) -> Rows:
        sets = [self._capacity.heuristic_sets(self._inequalities.loaded(deadheading), starts, steps)]
        if self._by_routes is not None and self._inequalities.limits:
            sets.append(self._by_routes.heuristic_sets(deadheading * self._inequalities.of_routes, starts, steps))
        if counts_whole_clusters(self.network):
            summits = demand_at_summits(self.network, self._heights)
            separator = CapacitySeparator(self._inequalities, self.effort, at_vertices=summits / self.network.capacity)
            sets.append(separator.heuristic_sets(self._inequalities.loaded(deadheading), starts, steps))
        return self._rows(deadheading, *sets)

    def _path_cuts(self, deadheading: Array, sets: Matrix) -> Generator[None, None, Rows]:
        rows = self._inequalities.cuts(self.sets).rows()
        separator = PathSeparator(self._inequalities, deadheading, rows[rows.violation(deadheading) > -VIOLATED])
        cuts = self._inequalities.cuts(sets)
        spare = cuts.vehicles * self.network.capacity - cuts.demand
        found = [Rows.empty(len(deadheading))]
        for index in np.argsort(spare, kind="stable")[:_PATH_SETS]:
            inside = sets[[index]].toarray()[0] > 0
            found.append(separator.separate(inside ^ inside[0]))
            yield
        return Rows.stack(found)

    def _exact_cuts(self, deadheading: Array) -> Rows:
        # HiGHS cannot pause an integer program, so it gets no more than a small part of the time.
        seconds = min(self.budget.remaining / 10, 1 + self.budget.elapsed / 5)
        limits = {"mip_max_nodes": _EXACT_NODES} if self.repeatable else {"time_limit": seconds}
        return self._rows(
            deadheading, self._capacity.exact_sets(self._inequalities.loaded(deadheading), self.budget, **limits)
        )

    def _rows(self, deadheading: Array, *families: Matrix) -> Rows:
        """The violated cut rows of some sets. Those sets are remembered."""
        sets = sparse.vstack(families, format="csr")
        kinds = self._inequalities.families(sets, self._inequalities.cuts(sets))
        violated = [rows.violation(deadheading) > VIOLATED for rows in kinds]
        self.sets = sparse.vstack([self.sets, sets[np.any(violated, axis=0)]], format="csr")
        return Rows.stack([rows[own] for rows, own in zip(kinds, violated, strict=True)])

    def _refresh_sets(self, deadheading: Array) -> Matrix:
        """Forget the sets whose cuts have gone slack, and return those of the rest where capacity binds."""
        cuts = self._inequalities.cuts(self.sets)
        kept, kinds = distinct_rows(cuts.links), self._inequalities.capacity_families(cuts)
        kept = kept[np.max([rows.violation(deadheading) for rows in kinds], axis=0)[kept] > -1]
        self.sets = self.sets[kept]
        return self.sets[2 * cuts.vehicles[kept] >= cuts.spared[kept]]
