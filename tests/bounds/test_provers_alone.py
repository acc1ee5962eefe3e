"""The provers for tours and shuttles from a poor plan, with no search that could hide a prover that cuts too much.

Those for streets are in `tests/api/test_declared_rules.py`.
"""

import functools
import math

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut
from routeproof.bounds.orienteering.knapsack import reach_from_depot
from routeproof.bounds.orienteering.separation import Separation
from routeproof.bounds.shuttle.proofs import Division, Part, branch_and_price, solve_assignment
from routeproof.bounds.shuttle.recombination import LoadPool
from routeproof.bounds.shuttle.starts import first_fit
from routeproof.cp_models.orienteering.whole import solve_circuit
from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal
from routeproof.engine.session import Session
from routeproof.engine.workers import finish
from routeproof.instances.kinds import kind_of
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.rng import new_rng
from routeproof.portfolios import teams
from tests.api import test_teams
from tests.support import orienteering, shuttle


def session_of(problem):
    kind = kind_of(problem)
    goal = Goal(kind.name, "", functools.partial(kind.check, problem), kind.step(problem), kind.maximise)
    return Session(goal, Budget(None, None), gap=0, seed=0, cores=1)


@pytest.fixture
def no_mending(monkeypatch):
    """The tree then finds a tour only where its LP is one."""

    def at_home(self, tour, **_):
        return tour[:1]
        yield

    monkeypatch.setattr(TourOperators, "mended", at_home)


@pytest.mark.usefixtures("no_mending")
@pytest.mark.parametrize("shape", ["rounded", "exact", "crowded", "symmetric", "decimal"])
def test_the_tree_for_tours_branches_its_way_to_the_optimum(shape, monkeypatch):
    choices, rank = [], PseudoCosts.rank
    monkeypatch.setattr(PseudoCosts, "rank", lambda *given: choices.append(1) or rank(*given))
    improved = 0
    for seed in range(25):
        problem = orienteering.random_problem(seed, shape, sites=8)
        session, site_data = session_of(problem), orienteering.site_data_of(problem)
        reach, operators = finish(reach_from_depot(site_data)), TourOperators(site_data, new_rng(0))
        finish(BranchAndCut(operators, reach, session.incumbent, TourPool(), rp.BoundParameters()).run())
        result, best = session.incumbent.best, orienteering.optimum(problem)
        assert (result.objective, result.bound) == pytest.approx((best, best)), seed
        improved += len(result.solution.routes[0].visits) > 3
    assert improved >= 8
    assert len(choices) >= 3


def test_the_separation_loop_is_what_closes_subtours(monkeypatch):
    def bound():
        problem = rp.generate_sites(40, seed=2)
        session, site_data = session_of(problem), orienteering.site_data_of(problem)
        reach, operators = finish(reach_from_depot(site_data)), TourOperators(site_data, new_rng(0))
        tree = BranchAndCut(operators, reach, session.incumbent, TourPool(), rp.BoundParameters())
        next((None for _ in tree.run() if tree.tree.nodes > 1), None)
        return session.incumbent.best.bound

    with_cuts = bound()
    monkeypatch.setattr(Separation, "run", lambda *_: (yield from ()))
    assert with_cuts < bound()


def test_the_circuit_model_finds_the_optimum_from_the_empty_tour():
    for seed in range(30):
        problem = orienteering.random_problem(seed, sites=7)
        session, site_data = session_of(problem), orienteering.site_data_of(problem)
        session.incumbent.offer_plan(site_data.solution(np.zeros(1, np.uint32)), "start")
        finish(solve_circuit(session, site_data, finish(reach_from_depot(site_data)), cores=1))
        result, best = session.incumbent.best, orienteering.optimum(problem)
        assert (result.objective, result.bound) == pytest.approx((best, best)), seed


@pytest.mark.usefixtures("no_mending")
@pytest.mark.parametrize("method", ["cp-sat", "exact"])
def test_the_provers_for_teams_find_the_optimum_without_the_search(method, monkeypatch):
    monkeypatch.setattr(teams._Portfolio, "_short_search", lambda *_: (yield from ()))
    improved = 0
    for problem in map(test_teams.with_rules, range(40)):
        if (best := test_teams.optimum(problem)) is not None:
            result = rp.solve(problem, method=method, workers=1)
            assert (result.status, result.objective) == ("optimal", pytest.approx(float(best)))
            improved += result.plan_method in ("cp-sat", "branch-and-cut", "branch-and-price")
    assert improved >= 5


@pytest.mark.parametrize("prover", ["branch-and-price", "cp-sat"])
def test_the_provers_for_shuttles_find_the_optimum_from_first_fit(prover):
    improved = 0
    for problem in map(shuttle.random_problem, range(40)):
        division = Division(session := session_of(problem), problem)
        division.offer(first_fit(division.timetable.line), "start") if division.parts else None
        for part in (Part(division, number) for number in range(len(division.parts))):
            if prover == "cp-sat":
                finish(solve_assignment(session, part, rp.CpSatParameters(), 1, math.inf))
            else:
                finish(branch_and_price(part, LoadPool(division.timetable.line), rp.BoundParameters(), None))
        if division.parts:
            division.offer_bound("start")
            result, best = session.incumbent.best, shuttle.optimum(problem)
            assert (result.objective, result.status) == (best, "infeasible" if best is None else "optimal")
            improved += result.plan_method == prover
    assert improved >= 5
