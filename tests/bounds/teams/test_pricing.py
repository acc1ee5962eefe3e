"""The labelling of tours, and their provers without a search, against enumeration."""

import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.groups import Duals
from routeproof.bounds.master import Master
from routeproof.bounds.master_lp import MasterLp
from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut
from routeproof.bounds.orienteering.knapsack import reach_from_depot
from routeproof.bounds.teams.bundle import Bundle
from routeproof.bounds.teams.giant_tour import GiantTour
from routeproof.bounds.teams.pricing import TourPricer
from routeproof.bounds.teams.proofs import TeamProof
from routeproof.bounds.teams.reach import knapsack_bound, survey
from routeproof.engine.workers import finish
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.rng import new_rng
from routeproof.kernels.teams.tables import TeamTables
from tests.bounds.test_provers_alone import session_of
from tests.support.hours import all_tours, optimum, with_hours
from tests.support.orienteering import site_data_of


def teams(seeds, sites):
    for seed in seeds:
        problem, times = with_hours(seed, sites)
        if (best := optimum(problem, times)) is not None and len(
            (team := finish(survey(site_data_of(problem)))).usable
        ):
            finish((tables := TeamTables(team)).fill())
            yield tables, times, best


@pytest.mark.parametrize("memory", [2, 8])
def test_exact_pricing_is_below_every_tour_and_fixing_keeps_those_within_the_gap(memory, monkeypatch):
    monkeypatch.setattr("routeproof.bounds.teams.pricing._FIRST_MEMORY", memory)
    rng, tight, barred = np.random.default_rng(0), 0, 0
    for tables, times, _ in teams(range(60), 8):
        count, labels = len(tables.sites), tables.team.site_data.labels
        service = {labels[site]: index for index, site in enumerate(tables.sites)}
        routes = [np.array([service[s] for s in stops]) for stops in all_tours(tables.team.problem, times) if stops]
        pricer = TourPricer(tables, np.ones(count, np.int64))
        duals = Duals(rng.uniform(-2, 9, count), rng.uniform(-5, 1, 1), pricer.no_cuts(count), np.zeros(0))
        reduced = pricer.reduced_costs(columns := pricer.columns_of(routes), duals)
        least = finish(pricer.price(duals, (), pricer.levels - 1)).least
        assert least is None or least <= reduced.min(initial=0) + 1e-9
        tight += least == pytest.approx(reduced.min(initial=0), abs=1e-4)
        finish(pricer.fix(duals, (), gap := reduced.min(initial=0) + 3))
        assert pricer.permitted(columns, ())[reduced <= gap].all()
        barred += not pricer.permitted(columns, ()).all()
    assert tight > (30 if memory == 8 else 15)
    assert barred > 15


def test_the_bundle_alone_stays_on_the_right_side_and_mostly_reaches_the_optimum():
    tight = 0
    for tables, _, best in teams(range(300, 380), 8):
        team, scores = tables.team, tables.team.site_data.space.scores
        prizes = np.rint(7000 * scores[tables.sites]).astype(np.int64)
        pricer, bounds = TourPricer(tables, prizes), []
        bundle = Bundle(pricer, pricer.columns_of([]), prizes, team.mandatory[team.usable], team.vehicles)
        finish(bundle.run(bounds.append))
        left_out = prizes.sum() - 7000 * (best - scores[0] - float(team.end_score))
        if best > scores[0]:  # otherwise no vehicle need leave
            assert max(bounds) <= left_out + 1e-6
            tight += max(bounds) >= left_out - 0.01 * prizes.sum()
    assert tight > 35


@pytest.mark.parametrize("subset_rows", [False, True])
def test_branch_and_price_finds_the_optimum_from_no_plan(subset_rows, monkeypatch):
    choices, rank = [], PseudoCosts.rank
    monkeypatch.setattr(PseudoCosts, "rank", lambda *given: choices.append(1) or rank(*given))
    monkeypatch.setattr("routeproof.bounds.teams.pricing._FIRST_MEMORY", 2)
    for tables, _, best in teams(range(100, 170), 9):
        incumbent = session_of(tables.team.problem).incumbent
        finish(TeamProof(tables, incumbent).run(rp.BoundParameters(subset_rows=subset_rows), None))
        assert (incumbent.best.objective, incumbent.best.bound) == pytest.approx((best, best))
    assert choices or subset_rows


def test_the_best_tours_join_the_master_only_between_its_solves(monkeypatch):
    solving, shared, solve, add = [], [], MasterLp.solve, Master.add

    def with_a_pause(program):
        solving.append(True)
        yield
        yield from solve(program)
        solving.pop()

    monkeypatch.setattr(MasterLp, "solve", with_a_pause)
    monkeypatch.setattr(Master, "add", lambda *given: shared.append(bool(solving)) or add(*given))
    for tables, _, _ in teams(range(100, 110), 9):
        finish(TeamProof(tables, session_of(tables.team.problem).incumbent).run(rp.BoundParameters(), None))
        solving.clear()
    assert shared
    assert not any(shared)


def test_the_knapsack_and_the_giant_tour_hold_with_hours():
    for tables, _, best in teams(range(200, 240), 7):
        team, incumbent = tables.team, session_of(tables.team.problem).incumbent
        assert knapsack_bound(team) >= best - 1e-9
        if (idle := team.checked([])) is not None:
            incumbent.offer_plan(idle, "start")
            finish((giant := GiantTour(team)).fill())
            reach, operators = finish(reach_from_depot(giant)), TourOperators(giant, new_rng(0))
            list(
                itertools.islice(BranchAndCut(operators, reach, incumbent, TourPool(), rp.BoundParameters()).run(), 150)
            )
            assert incumbent.best.bound >= best - 1e-9
