"""The one-index LP bound (Bode, Irnich, Laganà and Vocaturo 2014, section 3.1)."""

import itertools
from collections.abc import Callable, Generator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from routeproof.bounds.cut_pool import CutPool
from routeproof.bounds.lp import LinearProgram, Rows, affordable
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array


def most_traversals(network: Network) -> float:
    """How often some best plan deadheads a link at most.

    It joins its services by simple paths of the driving graph, and has at most two such paths a service. With turns,
    several links of that graph drive the same street. Between two services it visits no tip twice.
    """
    street, paths = network.graph.street, 2.0 * len(network.services) * (1 + len(network.problem.tips))
    return paths * int(np.bincount(street[street >= 0]).max(initial=1))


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

    def run(self) -> Steps:
        """Solve and separate until no cut is found or the bound stalls."""
        program, search, record, effort = self.program, self.search, 0.0, 0
        first = search.first_cuts()
        self.pool.add(first.widened(len(program.cost)), len(first))
        for number in itertools.count(1):
            for _ in program.solve():
                self._report()
                yield
            value = self._report()
            if value > record * (1 + self.stall[1]):
                record, effort = value, search.effort
            if not program.optimal:
                return
            reduced = program.certificate()[1]
            self.optimum = Optimum(number, program.values[self._links], reduced[self._links], self.binding_cuts())
            self.pool.age()
            yield
            if not (yield from self._separate(stalled=search.effort - effort > self.stall[0])):
                return

    def rules(self) -> Rows | None:
        """The rows that are no cuts, but a part of the problem."""
        return None

    def known_cuts(self) -> Rows:
        return self._on_links(Rows.stack([self.pool.active, self.pool.resting]))

    def binding_cuts(self) -> Rows:
        return self._on_links(self.program.rows[self.program.rows.violation(self.program.values) > -1e-6])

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
