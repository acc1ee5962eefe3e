"""The portfolio for orienteering with several vehicles, another end, mandatory sites, visits or opening hours.

1. The plan that visits nothing, the distances, and the knapsack bound. If that is no plan, perhaps shortest paths.
2. In `auto` and `lns`, a search for each core.
3. In `auto` and `exact`, branch-and-price for several vehicles or opening hours, and branch-and-cut on one giant tour.
4. In `auto` also CP-SAT, if the problem is small or has no plan.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from routeproof.bounds.orienteering.knapsack import reach_from_depot
from routeproof.bounds.teams.reach import knapsack_bound, survey
from routeproof.engine.budget import counted
from routeproof.engine.loading import WarmUps
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering, from_sites
from routeproof.instances.orienteering.sites import generate_sites
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.rng import new_rng
from routeproof.kernels.teams.tables import MOST_SEARCHED, TeamTables
from routeproof.kernels.teams.team_data import TeamData
from routeproof.lns.loop import Annealing
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.teams.first_routes import attempts
from routeproof.lns.teams.search import TeamSearch
from routeproof.lns.weights import RuleWeights
from routeproof.portfolios.parameters import TEAMS
from routeproof.portfolios.settings import MethodSettings


def begin(session: Session[OrienteeringSolution], problem: Orienteering, settings: MethodSettings) -> None:
    method, rules = settings.method, "another end, mandatory sites, visiting times or opening hours"
    if method == "evolution":
        raise InputError(f"method 'evolution' cannot handle several vehicles, {rules}; use auto, lns or cp-sat")
    team = finish(survey(SiteData(problem)))
    if method == "cp-sat" and _arcs(team) > TEAMS.most_arcs:
        raise InputError(f"method 'cp-sat' handles up to {TEAMS.most_arcs} arcs, not {_arcs(team)}; use auto")
    most = TEAMS.most_priced if _is_priced(team) else TEAMS.most_bounded
    if method == "exact" and len(team.usable) > most:
        raise InputError(f"method 'exact' handles {most} sites under these rules, not {len(team.usable)}; use auto")
    tables = TeamTables(team) if len(team.usable) else None
    session.workers.add(Task(method, _Portfolio(session, team, settings).start(tables)))


def _arcs(team: TeamData) -> int:
    return len(team.usable) ** 2 * team.vehicles


def _is_priced(team: TeamData) -> bool:
    """Whether the giant tour is only a relaxation, so that a proof needs branch-and-price."""
    return team.vehicles > 1 or team.has_hours


def _can_bound(team: TeamData) -> bool:
    return len(team.usable) + 3 * team.vehicles <= TEAMS.most_bounded + 3


class _Portfolio:
    """Starts the methods for a team."""

    def __init__(self, session: Session[OrienteeringSolution], team: TeamData, settings: MethodSettings) -> None:
        self._session, self._incumbent, self._team, self._settings = session, session.incumbent, team, settings

    def start(self, tables: TeamTables | None) -> Steps:
        team, method, session = self._team, self._settings.method, self._session
        if (idle := team.checked([])) is not None:
            self._incumbent.offer_plan(idle, "construction")
        if tables is None:  # there is nowhere else to go
            if self._incumbent.best.objective is None:
                self._incumbent.prove_infeasible("the end is out of reach", "reach")
            else:
                self._incumbent.offer_bound(exact(self._incumbent.best.objective), "reach")
            return
        if len(team.usable) > MOST_SEARCHED:
            self._incumbent.note(f"The search kept to the {MOST_SEARCHED} most promising of {len(team.usable)} sites.")
        if method != "lns":
            yield from team.site_data.fill()
            self._incumbent.offer_bound(knapsack_bound(team), "knapsack")
        yield from tables.fill()
        if self._incumbent.best.solution is None and not (team.problem.metric or "").islower():
            session.workers.add(Task("construction", self._construct(tables), 0.5))
        if method in ("auto", "lns"):
            session.workers.add(*(self._search(tables, worker) for worker in range(session.cores)))
        priced = _is_priced(team) and len(team.usable) <= TEAMS.most_priced
        if method == "auto" and _is_priced(team) and not priced:
            self._incumbent.stopped_short("branch-and-price", f"it handles {TEAMS.most_priced} sites within reach")
        if method == "auto" and not _can_bound(team):
            self._incumbent.stopped_short("branch-and-cut", f"it handles {TEAMS.most_bounded:,} sites within reach")
        if method == "auto" and _can_bound(team):
            share = 0.1 if priced else 1.0
            session.workers.add(by_gain(Task("branch-and-cut", self._cut(tables), share), self._incumbent))
        if method == "auto" and priced:
            session.workers.add(by_gain(Task("branch-and-price", self._price(tables), 0.7), self._incumbent))
        if method == "auto" and _arcs(team) <= TEAMS.most_arcs:
            share = 0.15 if priced else 0.5
            session.workers.add(by_gain(Task("cp-sat", self._model_in_turns(tables), share), self._incumbent))
        if method == "exact":
            yield from self._price(tables) if _is_priced(team) else self._cut(tables)
        if method == "cp-sat":
            yield from self._short_search(tables)
            yield from self._model(session.cores, math.inf)

    def _construct(self, tables: TeamTables) -> Steps:
        tries = attempts(tables, np.random.default_rng(self._session.seed))
        for routes in itertools.islice(tries, TEAMS.most_first_steps):
            if routes is not None and (solution := self._team.checked(routes)) is not None:
                self._incumbent.offer_plan(solution, "construction")
            if self._incumbent.best.solution is not None:
                return
            yield

    def _new_search(self, tables: TeamTables, worker: int) -> TeamSearch:
        return TeamSearch(tables, new_rng(self._session.seed, worker), self._settings.lns)

    def _search(self, tables: TeamTables, worker: int) -> Task:
        share = 1.0 if worker == 0 else 0.5 * (self._team.vehicles > 1)
        return Annealing(self._session, self._new_search(tables, worker), self._settings.lns).task(share)

    def _short_search(self, tables: TeamTables, slices: int = TEAMS.first_slices) -> Steps:
        search = self._new_search(tables, self._session.cores + slices)
        rules = RuleWeights(search.priors, adaptive=False).rules
        for done in range(slices):
            if search.best_objective is None and (first := self._incumbent.best.solution) is not None:
                search.adopt(first)
            start, end = search.temperatures
            search.run(rules, start * (end / start) ** (done / slices), done / slices, 20 * search.size)
            yield
        if search.best_objective is not None and (solution := search.best_solution()) is not None:
            self._incumbent.offer_plan(solution, "lns")

    def _price(self, tables: TeamTables) -> Steps:
        from routeproof.bounds.teams.proofs import TeamProof

        yield from self._short_search(tables)
        counting = self._session.budget if self._settings.method == "exact" else None
        yield from TeamProof(tables, self._incumbent).run(self._settings.bound, counting)
        if counting is not None and not counting.stopped and _arcs(self._team) <= TEAMS.most_arcs:
            yield from self._model(1, math.inf)  # the tree ends short where rounding lets a tour pass

    def _cut(self, tables: TeamTables) -> Steps:
        from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut
        from routeproof.bounds.teams.giant_tour import GiantTour

        yield from self._short_search(tables)
        if (
            self._incumbent.best.solution is None
            and _arcs(self._team) <= TEAMS.most_arcs
            and self._settings.method == "exact"
        ):
            yield from self._model(1, math.inf)  # the tree needs a plan to beat
        for turn in itertools.count(2):
            if self._incumbent.best.solution is not None:
                break
            yield from self._short_search(tables, turn * TEAMS.first_slices)
        giant = GiantTour(self._team)
        yield from giant.fill()
        reach = yield from reach_from_depot(giant)
        operators = TourOperators(giant, new_rng(self._session.seed))
        tree = BranchAndCut(operators, reach, self._incumbent, TourPool(), self._settings.bound)
        yield from counted(tree.run(), tree, self._session.budget if self._settings.method == "exact" else None)

    def _model(self, cores: int, effort: float) -> Steps:
        from routeproof.cp_models.teams.circuits import solve_team

        return solve_team(self._session, self._team, self._settings.cp_sat.symmetry, cores, effort)

    def _model_in_turns(self, tables: TeamTables) -> Steps:
        """CP-SAT runs where a tree may not finish, or while there is no plan."""
        team = self._team
        helps = _arcs(team) <= TEAMS.auto_arcs and (_is_priced(team) or not team.site_data.space.symmetric)
        yield from self._short_search(tables, 2 * TEAMS.first_slices)
        for effort in growing_efforts(0.2):
            if helps or self._incumbent.best.solution is None:
                yield from self._model(1, effort)


def warm_ups(method: str, hours: bool = False) -> WarmUps:
    """They use each kernel of `method` on a few sites, with opening `hours` or without."""
    sites = [replace(site, closes=10**6 if hours else None) for site in generate_sites(12).sites.values()]
    site_data = SiteData(from_sites(sites, 1000, metric="EUC_2D"))

    def filled_tables() -> TeamTables:
        finish((tables := TeamTables(finish(survey(site_data)))).fill())
        return tables

    def search() -> None:
        search = TeamSearch(filled_tables(), new_rng(0), LnsParameters())
        search.run(RuleWeights(search.priors, adaptive=False).rules, 1.0, 1.0, 1)
        search.best_solution()
        finish(site_data.fill())

    def bounds() -> None:
        from routeproof.bounds.orienteering.branch_and_cut import warm_up

        finish(site_data.fill())
        tour = np.arange(site_data.sites, dtype=np.uint32)
        finish(TourOperators(site_data, new_rng(0)).mended(tour))
        warm_up(site_data, finish(reach_from_depot(site_data)), tour)

    def pricing() -> None:
        from routeproof.bounds.teams.proofs import warm_up

        warm_up(filled_tables())

    provers = {"the bounds": bounds, "the pricing": pricing}
    return {"the search": search, **(provers if method in ("auto", "exact") else {})}
