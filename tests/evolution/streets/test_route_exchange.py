"""The population of annealed plans, and when `auto` gives it time."""

from contextlib import closing

import pytest

import routeproof as rp
from routeproof._settings import Settings
from routeproof.engine.workers import Task, finish
from routeproof.evolution.streets.route_exchange import AnnealedPlans
from routeproof.kernels.clusters.state import ClusterSearchState
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.state import SearchState
from routeproof.portfolios.parameters import STREETS
from routeproof.portfolios.street_population import Breeding
from tests.support.streets import pool_of


def planned(problem):
    pool = pool_of(problem)
    start = rp.solve(problem, method="lns", iterations=500, workers=1, time_limit=None)
    pool.session.incumbent.offer_plan(start.solution, "start")
    return pool


def parents(problem, state=SearchState):
    pool = planned(problem)
    species = AnnealedPlans(state(pool.tables, new_rng(1)), 60, pool.best, pool.remember)
    return species, finish(species.spawn()), finish(species.spawn())


def sets_of(genome):
    return {frozenset(route.tolist()) for route in genome.routes()}


def test_a_child_serves_everything_once_within_its_mothers_fleet_and_has_whole_routes_of_both(town):
    species, mother, father = parents(town)
    hers, his, mixed = sets_of(mother), sets_of(father), 0
    assert len(hers - his) > len(hers) / 2
    for _ in range(40):
        child = species.mate(mother, father)
        assert sorted(child.order) == sorted(mother.order)
        assert len(child.sizes) <= len(mother.sizes)
        mixed += bool(sets_of(child) & (hers - his)) and bool(sets_of(child) & (his - hers))
    assert mixed >= 8


def test_children_keep_clusters_whole_and_some_beat_both_parents():
    problem = rp.make_clusters(rp.generate_town(200, seed=2, capacity=1500), 90)
    species, mother, father = parents(problem, ClusterSearchState)
    plans = [species.solution(finish(species.refine(species.mate(mother, father)))) for _ in range(20)]
    costs = [rp.check(problem, plan) for plan in plans if plan is not None]
    assert len(costs) >= 15
    assert min(costs) < min(map(species.evaluate, (mother, father)))


@pytest.mark.parametrize(
    ("moves", "capacity", "breeds"), [(50_000, 900, True), (5000, 900, False), (50_000, 9000, False)]
)
def test_only_a_long_run_on_many_routes_gives_the_population_most_of_a_searchs_time(
    moves, capacity, breeds, monkeypatch
):
    pool, added = planned(rp.generate_town(220, seed=3, capacity=capacity)), []
    session, search = pool.session, Task("lns", iter(()), 10)
    monkeypatch.setattr(session.workers, "add", added.append)
    session.budget.iterations, session.repeatable = 220 * moves, True
    breeding = Breeding(pool, Settings.of({"lns": {"population": "always"}}), search)
    breeding(0)
    assert not added
    session.budget.count(220 * STREETS.moves_before_breeding)
    Breeding(pool, Settings.of({}), search)(0)
    assert not added
    for step in range(3):
        breeding(step)
    assert [task.share for task in (search, *added)] == ([2, 8] if breeds else [10])
    search.share = 1
    breeding(3)
    assert sum(task.share for task in (search, *added)) == pytest.approx(1)


def test_in_auto_the_population_improves_on_the_search(town, monkeypatch):
    monkeypatch.setattr(STREETS, "moves_before_breeding", 20)
    monkeypatch.setattr(STREETS, "fewest_breeding_moves", 0)
    monkeypatch.setattr(STREETS, "most_first_moves", 200)
    settings = {"lns": {"population": "always"}, "evolution": {"population": 4}}
    results = rp.stream(town, iterations=600_000, workers=1, time_limit=None, **settings)
    with closing(results):
        bred = next(result for result in results if result.plan_method == "evolution")
    assert rp.check(town, bred) == bred.objective
