"""The one-index LP bound (Bode, Irnich, Laganà and Vocaturo 2014, section 3.1)."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from routeproof.bounds.cut_pool import CutPool
from routeproof.bounds.lp import LinearProgram, Rows, affordable
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

# The bound has converged when this much separation effort has raised it by less than this share.
_STALL_EFFORT, _STALL_SHARE = 60, 2e-5


def most_traversals(network: Network) -> float:
    """How often some best plan deadheads a link at most.

    It joins its services by simple paths of the driving graph, and has at most two such paths a service. With turns,
    several links of that graph drive the same street.
    """
    street = network.graph.street
    return 2.0 * len(network.services) * int(np.bincount(street[street >= 0]).max(initial=1))


class OneIndexBound:
    """A cutting-plane loop on the total deadheading of each link.

    Parameters
    ----------
    offer
        Takes each bound on the total cost.

    Attributes
    ----------
    reduced_costs
        Of each link, at the last optimum. None before the first.
    """

    def __init__(self, search: CutSearch, offer: Callable[[Fraction], object]) -> None:
        self.search, self._network, self._offer = search, search.network, offer
        links, most = len(self._network.links), most_traversals(self._network)
        self._least = self._network.least_cost + forced_turns(self._network)
        self.program = LinearProgram(self._network.cost, np.zeros(links), np.full(links, most))
        self.pool = CutPool(self.program)
        self.reduced_costs: Array | None = None

    def run(self) -> Steps:
        """Solve and separate until no cut is found or the bound stalls."""
        program, search, record, effort = self.program, self.search, 0.0, 0
        first = search.first_cuts()
        self.pool.add(first, len(first))
        while True:
            for _ in program.solve():
                self._report()
                yield
            value = self._report()
            if value > record * (1 + _STALL_SHARE):
                record, effort = value, search.effort
            if not program.optimal:
                return
            self.reduced_costs = program.certificate()[1]
            self.pool.age()
            yield
            stalled = search.effort - effort > _STALL_EFFORT
            if not (yield from search.separate(program.values, self._add, thorough=True, stalled=stalled)):
                return

    def known_cuts(self) -> Rows:
        return Rows.stack([self.pool.active, self.pool.resting])

    def binding_cuts(self) -> Rows:
        return self.program.rows[self.program.rows.violation(self.program.values) > -1e-6]

    def priced_cuts(self) -> Rows:
        """The fewer that the bound rests on."""
        return self.program.rows[self.program.duals > 0]

    def most_deadheading(self, objective: float) -> Array:
        """Reduced-cost fixing: how often each link can be deadheaded in a plan that costs no more than this."""
        bound, reduced = self.program.certificate()
        gap = max(0.0, objective * (1 + 1e-12) - float(self._least) - bound)
        return np.where(reduced > 0, np.minimum(affordable(gap, reduced), self.program.upper), self.program.upper)

    def _report(self) -> float:
        bound = self._least + Fraction(max(0.0, self.program.bound()))
        self._offer(bound)
        return float(bound)

    def _add(self, rows: Rows) -> bool:
        return self.pool.add(rows, max(100, self._network.vertices)) > 0
