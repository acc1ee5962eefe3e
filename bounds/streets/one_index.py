"""The one-index LP bound (Bode, Irnich, Laganà and Vocaturo 2014, sections 3.1 and 3.3)."""

from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED, CutPool, distinct_rows
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.capacity import CapacitySeparator
from routeproof.bounds.streets.disjoint_paths import PathSeparator
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.separation import odd_sets, rings, unbalanced_rows
from routeproof.engine.budget import Budget
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, grow_tree, new_tree

_RINGS = 100
_QUICK_STEPS, _DEEP_STEPS, _DEEP_TRIES = 40, 150, 4
_PATH_SETS = 24  # the fullest sets that are tried for a disjoint-path inequality in one round
_MOST_LINKS_FOR_PROGRAMS = 2000  # beyond this, the LP or MIP of one separation takes too long
_EXACT_NODES = 500
# The bound has converged when this much separation effort has raised it by less than this share.
_STALL_EFFORT, _STALL_SHARE = 60, 2e-5
_QUICK_EFFORT, _DEEP_EFFORT, _PROGRAM_EFFORT = 1, 2, 10

_Search = Generator[None, None, bool]


class OneIndexBound:
    """A cutting-plane loop on the total deadheading of each link.

    Parameters
    ----------
    offer
        Takes each bound on the total cost.
    repeatable
        Limit the work by counts alone, never by the clock.
    """

    def __init__(
        self,
        network: Network,
        budget: Budget,
        offer: Callable[[Fraction], object],
        parameters: BoundParameters,
        *,
        seed: int = 0,
        repeatable: bool = False,
    ) -> None:
        self._network, self._budget, self._offer = network, budget, offer
        self._parameters, self._repeatable = parameters, repeatable
        self._inequalities = Inequalities(network)
        self._capacity = CapacitySeparator(self._inequalities, seed)
        # Some best plan joins its services by simple paths, and has at most two such paths a service.
        links, most = len(network.links), 2.0 * len(network.services)
        self.program = LinearProgram(network.cost, np.zeros(links), np.full(links, most))
        self._pool = CutPool(self.program)
        self._sets = sparse.csr_array((0, network.vertices), dtype=np.int64)  # whose cuts are nearly tight
        self._effort = 0

    def run(self) -> Steps:
        """Solve and separate until no cut is found or the bound stalls."""
        program, record = self.program, 0.0
        self._add_first_cuts()
        while True:
            for _ in program.solve():
                self._report()
                yield
            value = self._report()
            if value > record * (1 + _STALL_SHARE):
                record, self._effort = value, 0
            if not program.optimal:
                return
            self._pool.age()
            yield
            if not (yield from self._separate(program.values)):
                return

    def _report(self) -> float:
        bound = self._network.service_cost + Fraction(max(0.0, self.program.bound()))
        self._offer(bound)
        return float(bound)

    def _add_first_cuts(self) -> None:
        network = self._network
        graph = adjacency(network.vertices, network.tail, network.head, np.ones_like(network.two_way))
        tree = new_tree(graph)
        grow_tree(graph, network.cost, tree, 0, -1)
        singles = sparse.eye_array(network.vertices, dtype=np.int64, format="csr")
        balance = [self._inequalities.balance(singles, sign) for sign in (1, -1)]
        rows = Rows.stack([self._rows(singles, rings(network, tree.distance, _RINGS)), *balance])
        self._pool.add(rows, len(rows))

    def _separate(self, deadheading: Array) -> _Search:
        """Try the separators from the cheapest on, and return whether one added a cut."""
        starts = self._refresh_sets(deadheading)
        stalled = self._effort > _STALL_EFFORT
        self._effort += _QUICK_EFFORT
        odd = yield from odd_sets(self._network, deadheading)
        found = [self._rows(odd, self._capacity.connected_sets(deadheading))]
        if not self._network.two_way.all():
            found.append(unbalanced_rows(self._inequalities, deadheading))
        yield
        # Cuts of these kinds are never given up on: alone they decide a postman problem.
        if stalled and not (Rows.stack(found).violation(deadheading) > 0.1).any():
            return False
        if self._add(*found, self._rows(self._capacity.heuristic_sets(deadheading, starts, _QUICK_STEPS))):
            return True
        for _ in range(_DEEP_TRIES):
            yield
            self._effort += _DEEP_EFFORT
            if self._add(self._rows(self._capacity.heuristic_sets(deadheading, starts, _DEEP_STEPS))):
                return True
        if len(self._network.links) > _MOST_LINKS_FOR_PROGRAMS:
            return False
        self._effort += _PROGRAM_EFFORT
        if self._parameters.disjoint_paths and (yield from self._add_path_cuts(deadheading, starts)):
            return True
        return self._parameters.exact_separation and self._add_exact_cuts(deadheading)

    def _add_path_cuts(self, deadheading: Array, sets: Matrix) -> _Search:
        rows = self._inequalities.cuts(self._sets).rows()
        separator = PathSeparator(self._inequalities, deadheading, rows[rows.violation(deadheading) > -VIOLATED])
        cuts = self._inequalities.cuts(sets)
        spare = cuts.vehicles * self._network.capacity - cuts.demand
        found = [Rows.empty(len(deadheading))]
        for index in np.argsort(spare, kind="stable")[:_PATH_SETS]:
            inside = sets[[index]].toarray()[0] > 0
            found.append(separator.separate(inside ^ inside[0]))
            yield
        return self._add(*found)

    def _add_exact_cuts(self, deadheading: Array) -> bool:
        # HiGHS cannot pause an integer program, so it gets no more than a small part of the time.
        seconds = min(self._budget.remaining / 10, 1 + self._budget.elapsed / 5)
        limits = {"mip_max_nodes": _EXACT_NODES} if self._repeatable else {"time_limit": seconds}
        return self._add(self._rows(self._capacity.exact_sets(deadheading, self._budget, **limits)))

    def _add(self, *found: Rows) -> bool:
        return self._pool.add(Rows.stack(found), max(100, self._network.vertices)) > 0

    def _rows(self, *families: Matrix) -> Rows:
        """The violated cut rows of some sets. Those sets are remembered."""
        sets = sparse.vstack(families, format="csr")
        rows = self._inequalities.cuts(sets).rows()
        violated = rows.violation(self.program.values) > VIOLATED
        self._sets = sparse.vstack([self._sets, sets[violated]], format="csr")
        return rows[violated]

    def _refresh_sets(self, deadheading: Array) -> Matrix:
        """Forget the sets whose cuts have gone slack, and return those of the rest where capacity binds."""
        cuts = self._inequalities.cuts(self._sets)
        kept = distinct_rows(cuts.links)
        kept = kept[cuts.rows().violation(deadheading)[kept] > -1]
        self._sets = self._sets[kept]
        return self._sets[2 * cuts.vehicles[kept] >= cuts.required[kept]]
