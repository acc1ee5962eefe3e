"""The one-index LP bound (Bode, Irnich, Laganà and Vocaturo 2014, section 3.1)."""

import itertools
import math
import time
from collections.abc import Callable, Generator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import CutPool
from routeproof.bounds.lp import LinearProgram, Rows, affordable
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.bounds.streets.remoteness import remoteness
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_LEAST_FLOW_LINKS = 300  # on a smaller map, the other separators soon find the same cuts
_FIRST_FLOW, _FLOW_SPACING, _FLOW_GROWTH = 4, 6, 1.3  # in separation effort
_LEAST_DRIVES, _LATE_FLOW = 0.5, 80  # with round trips below this part of the services' cost, it waits for this effort
_SLOW_SOLVE = 0.8  # seconds; with many short routes the simplex method can take ten times as long as a fresh start
_FLOW_GAIN, _IDLE_FLOW_GROWTH = 1e-3, 3.0  # after a flow that has gained less than this share, the next waits longer


def most_traversals(network: Network) -> float:
    """How often some best plan deadheads a link at most.

    It joins its services by simple paths of the driving graph, and has at most two such paths a service. With turns,
    several links of that graph drive the same street. Between two services it visits no tip twice.
    """
    street, paths = network.graph.street, 2.0 * len(network.services) * (1 + len(network.problem.tips))
    return paths * int(np.bincount(street[street >= 0]).max(initial=1))


def _first_flow(network: Network) -> float:
    if len(network.links) < _LEAST_FLOW_LINKS:
        return math.inf
    drives = 2 * remoteness(network, "either")[network.first] @ (network.demand / network.capacity)
    return _FIRST_FLOW if network.hub or drives >= _LEAST_DRIVES * network.serving.sum() else _LATE_FLOW


class Optimum(NamedTuple):
    """Of the LP in its `number`-th solve. The arrays have an entry a link."""

    number: int
    deadheading: Array
    reduced_costs: Array
    binding_cuts: Rows


class OneIndexBound:
    """A cutting-plane loop on the total deadheading of each link.

    Parameters
    ----------
    offer
        Takes each bound on the total cost.

    Attributes
    ----------
    optimum
        The last. None before the first.
    """

    stall = 60, 2e-5  # it has converged when this much separation effort has raised it by less than this share

    def __init__(self, search: CutSearch, offer: Callable[[Fraction], object]) -> None:
        self.search, self._network, self._offer = search, search.network, offer
        self._links = slice(len(self._network.links))
        self._least, self.program = self._formulation()
        self.pool = CutPool(self.program)
        self.optimum: Optimum | None = None
        self._next_flow = _first_flow(self._network)

    def run(self) -> Steps:
        """Solve and separate until no cut is found or the bound stalls."""
        program, search, record, effort, before_flow = self.program, self.search, 0.0, 0, 0.0
        first = search.first_cuts()
        self.pool.add(first.widened(len(program.cost)), len(first))
        for number in itertools.count(1):
            yield from self._solve()
            value = self._report()
            if value > record * (1 + self.stall[1]):
                record, effort = value, search.effort
            if not program.optimal:
                return
            reduced = program.certificate()[1]
            self.optimum = Optimum(number, program.values[self._links], reduced[self._links], self.binding_cuts())
            self.pool.age()
            yield
            if before_flow and value < before_flow * (1 + _FLOW_GAIN):
                self._next_flow *= _IDLE_FLOW_GROWTH
            before_flow = value if (yield from self._separate_by_flow()) else 0.0
            if not (yield from self._separate(stalled=search.effort - effort > self.stall[0])) and not before_flow:
                return

    def rules(self) -> Rows | None:
        """The rows that are no cuts, but a part of the problem."""
        return None

    def known_cuts(self) -> Rows:
        return self._on_links(Rows.stack([self.pool.active, self.pool.resting]))

    def binding_cuts(self) -> Rows:
        """Those in whole numbers, as CP-SAT needs them."""
        rows = self._on_links(self.program.rows[self.program.rows.violation(self.program.values) > -1e-6])
        fractions = sparse.csr_array((rows.matrix.data % 1, rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape)
        return rows[fractions.sum(axis=1) + rows.lower % 1 == 0]

    def priced_cuts(self) -> Rows:
        """The fewer that the bound rests on."""
        return self._on_links(self.program.rows[self.program.duals > 0])

    def most_deadheading(self, objective: float) -> Array:
        """Reduced-cost fixing: how often each link can be deadheaded in a plan that costs no more than this."""
        bound, reduced = self.program.certificate()
        gap, upper = max(0.0, objective * (1 + 1e-12) - float(self._least) - bound), self.program.upper
        return np.where(reduced > 0, np.minimum(affordable(gap, reduced), upper), upper)[self._links]

    def _formulation(self) -> tuple[Fraction, LinearProgram]:
        """What every plan pays beside the program's cost, and the program. Its first columns are the links'."""
        network, links = self._network, len(self._network.links)
        program = LinearProgram(network.cost, np.zeros(links), np.full(links, most_traversals(network)))
        return network.least_cost + forced_turns(network), program

    def _solve(self) -> Steps:
        left, started = math.inf if self.search.repeatable else _SLOW_SOLVE, time.perf_counter()
        for _ in self.program.solve():
            left -= time.perf_counter() - started
            self._report()
            yield
            if left < 0:
                self.program.find_basis(self.search.budget)
                left = math.inf
            started = time.perf_counter()

    def _separate_by_flow(self) -> Generator[None, None, bool]:
        if self.search.effort < self._next_flow:
            return False
        self._next_flow = self.search.effort * _FLOW_GROWTH + _FLOW_SPACING
        return self._add((yield from self.search.flow_cuts(self.program)))

    def _separate(self, *, stalled: bool) -> Generator[None, None, bool]:
        return self.search.separate(self.program.values[self._links], self._add, thorough=True, stalled=stalled)

    def _on_links(self, rows: Rows) -> Rows:
        """Those of some rows that hold the deadheading alone."""
        if rows.matrix.shape[1] == self._links.stop:
            return rows
        own = np.diff(rows.matrix[:, self._links.stop :].indptr) == 0
        return Rows(rows.matrix[own][:, self._links], rows.lower[own])

    def _report(self) -> float:
        bound = self._least + Fraction(max(0.0, self.program.bound()))
        self._offer(bound)
        return float(bound)

    def _add(self, rows: Rows) -> bool:
        return self.pool.add(rows.widened(len(self.program.cost)), max(100, self._network.vertices)) > 0
