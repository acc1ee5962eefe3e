"""Branch-and-price for a team, and what its whole-number costs mean as scores."""

import math
from fractions import Fraction

import numpy as np

from routeproof.bounds.branch_and_price import BranchAndPrice
from routeproof.bounds.groups import Columns, Duals
from routeproof.bounds.master_lp import warm_up_simplex
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.teams.bundle import Bundle
from routeproof.bounds.teams.pricing import TourPricer
from routeproof.engine.budget import Budget, counted
from routeproof.engine.incumbent import Incumbent
from routeproof.engine.workers import Steps, finish
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.teams.tables import TeamTables
from routeproof.kernels.teams.team_data import NO_PLAN

METHOD = "branch-and-price"
_FINEST = 10**8  # units in the score of all sites


class TeamProof:
    """Scores are rounded up to whole prizes, which keeps the bounds valid. The `tables` must hold all usable sites."""

    def __init__(self, tables: TeamTables, incumbent: Incumbent[OrienteeringSolution]) -> None:
        self._tables, self._team, self._incumbent = tables, tables.team, incumbent
        depot, *scores = map(exact, self._team.site_data.space.scores[np.append(0, tables.sites)].tolist())
        step, total = self._team.site_data.score_step, sum(scores, Fraction())
        self._unit = step if step is not None and total <= _FINEST * step else total / _FINEST or Fraction(1)
        prizes = np.array([math.ceil(score / self._unit) for score in scores], np.int64)
        self._granted, self._all = depot + self._team.end_score, int(prizes.sum())
        self._prizes, self._pricer = prizes, TourPricer(tables, prizes)

    def run(self, parameters: BoundParameters, counting: Budget | None) -> Steps:
        """The steps of the bundle and the LP solves count as iterations of the budget `counting`, if one is given."""
        self._offer(self._pricer.columns_of([]))  # the one plan that the master leaves out
        team, first = self._team, self._pricer.columns_of(self._best_routes())
        bundle = Bundle(self._pricer, first, self._prizes, team.mandatory[team.usable], team.vehicles)
        yield from counted(bundle.run(self._report), bundle, counting)
        master, self._pricer.centre = self._pricer.new_master(self._best_routes()), bundle.centre
        master.add(bundle.tours.at(np.arange(1, len(bundle.tours.cost))))
        relaxation = BranchAndPrice(
            master, self._pricer, self._to_beat, self._offer, subset_rows=parameters.subset_rows
        )

        def share() -> None:
            master.add(self._pricer.columns_of(self._best_routes()))

        yield from relaxation.run(self._report, counting, share, node_bytes=len(self._tables.sites) ** 2 // 8)
        self._incumbent.stopped_short(METHOD, relaxation.shortfall)

    def _best_routes(self) -> list[Array]:
        solution = self._incumbent.best.solution
        return [] if solution is None else [np.searchsorted(self._tables.sites, r) for r in self._team.routes(solution)]

    def _to_beat(self) -> int:
        """A better plan leaves out less than this."""
        if (best := self._incumbent.best.objective) is None:
            return self._all + 1
        return self._all - max(-1, math.floor((exact(best) - self._granted) / self._unit))

    def _offer(self, columns: Columns) -> None:
        routes = [self._tables.sites[route] for route in self._pricer.routes_of(columns)]
        if (solution := self._team.checked(routes)) is not None:
            self._incumbent.offer_plan(solution, METHOD)

    def _report(self, least: float) -> None:
        """Every plan that beats the best leaves out at least so much."""
        best = self._incumbent.best.objective
        if least > self._all and best is None:
            self._incumbent.prove_infeasible(NO_PLAN, METHOD)
        elif least > self._all and best is not None:
            self._incumbent.offer_bound(exact(best), METHOD)
        elif least >= 0:
            most = self._granted + (self._all - math.ceil(least)) * self._unit
            self._incumbent.offer_bound(most if best is None else max(most, exact(best)), METHOD)


def warm_up(tables: TeamTables) -> None:
    """Use each kernel of the bundle and the pricing."""
    ones = np.ones(len(tables.sites), np.int64)
    pricer = TourPricer(tables, ones)
    duals = Duals(1.0 * ones, np.zeros(1), pricer.no_cuts(len(ones)), np.zeros(0))
    pricer.in_cuts(columns := finish(pricer.price(duals, (), 0)).columns, duals.cuts)
    finish(pricer.fix(duals._replace(item=-duals.item), (), 0.0))
    warm_up_simplex()
    next(Bundle(pricer, columns, ones, ones < 0, 1).run(lambda bound: None))
