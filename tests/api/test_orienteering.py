import itertools
from dataclasses import fields, replace

import numpy as np
import pytest

import routeproof as rp
from tests.support.orienteering import optimum, random_problem

QUICK = {"workers": 1, "time_limit": None}
SMALL = rp.EvolutionParameters(population=12, period=6, runs=6, mutation=0.3)
METHODS = ["auto", "lns", "evolution", "cp-sat", "exact"]
SWITCHES = [field.name for field in fields(rp.BoundParameters) if field.type is bool][2:-1]


def solved(problem, method, **settings):
    return rp.solve(problem, method=method, evolution=SMALL, **QUICK | {"iterations": 20_000} | settings)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_against_brute_force(method):
    misses = 0
    for seed in range(120):
        problem = random_problem(seed)
        if method == "evolution" and seed % 6 == 4:
            continue
        best, result = optimum(problem), solved(problem, method, seed=seed)
        assert result.objective <= best
        assert result.bound is None or result.bound >= best, seed
        if method in ("cp-sat", "exact"):
            assert result.status == "optimal", seed
        misses += result.objective != pytest.approx(best)
    assert misses <= (3 if method == "evolution" else 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_and_cp_sat_prove_the_same_value_under_any_settings(seed):
    problem = random_problem(seed, sites=16) if seed % 2 else rp.generate_sites(22, seed=seed, generation=1 + seed % 3)
    everything = rp.BoundParameters(**dict.fromkeys(SWITCHES, True), subtours="gomory-hu", shrinking="S1S2")
    nothing = rp.BoundParameters(**dict.fromkeys(SWITCHES, False), shrinking="C1C2")
    results = [rp.solve(problem, method="exact", bound=bound, **QUICK) for bound in (None, everything, nothing)]
    results.append(rp.solve(problem, method="cp-sat", **QUICK))
    assert {result.status for result in results} == {"optimal"}
    assert [result.objective for result in results] == pytest.approx([results[0].objective] * 4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("budget", "visits", "score"),
    [(0, 1, 1.5), (5.9, 1, 1.5), (6, 2, 3.5), (10, 3, 6.25), (12, 4, 8.25), (1e9, 5, 58.25)],
)
def test_budgets_from_nothing_to_everything(method, budget, visits, score):
    points = [(0, 0), (3, 0), (3, 4), (3, 4), (20, 20)]
    result = solved(rp.Orienteering([1.5, 2, 4, 0.75, 50], budget, coordinates=points), method)
    assert (result.objective, len(result.solution.routes[0].visits) - 1) == (score, visits)
    assert result.status == ("feasible" if method in ("lns", "evolution") else "optimal")


@pytest.mark.parametrize("method", METHODS)
def test_sites_without_score_and_without_distance(method):
    assert solved(rp.Orienteering([0] * 9, 5, coordinates=np.eye(9, 2)), method).objective == 0
    assert solved(rp.Orienteering([1] * 40, 0, coordinates=np.zeros((40, 2))), method).objective == 40


@pytest.mark.parametrize("method", ["auto", "lns", "cp-sat", "exact"])
def test_a_site_that_is_in_reach_only_by_a_detour_and_one_way_round(method):
    matrix = [[0, 1, 99, 99], [99, 0, 1, 99], [99, 99, 0, 1], [1, 99, 99, 0]]
    result = solved(rp.Orienteering([0, 0, 5, 0], 4, distances=matrix), method)
    assert result.solution == rp.OrienteeringSolution((rp.Tour((0, 1, 2, 3, 0), 4),))


def test_a_huge_distance_for_no_road_does_not_hang_the_tour_improvement():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        matrix = np.triu(np.where(rng.random((20, 20)) < 0.5, 1e9, rng.random((20, 20)).round(3) * 100), 1)
        problem = rp.Orienteering(np.ones(20), 1000, distances=matrix + matrix.T)
        assert solved(problem, "lns", iterations=3000).stopped_by == "iterations"


def test_a_tour_just_over_the_budget_and_huge_computed_scores_are_proved():
    rng = np.random.default_rng(6)
    scores, points = rng.integers(1, 99, 15), rng.random((15, 2)) * 100
    for values in (scores, scores * np.pi * 1e10):
        assert solved(rp.Orienteering(values, 193.4552, coordinates=points), "exact").status == "optimal"


def test_a_method_that_cannot_handle_a_case_says_so():
    with pytest.raises(rp.InputError, match="needs symmetric distances; use auto"):
        rp.solve(random_problem(0, "asymmetric", sites=5), method="evolution")
    with pytest.raises(rp.InputError, match="handles up to 250 sites, not 300"):
        rp.solve(rp.generate_sites(300), method="cp-sat")


def test_a_stream_only_improves_and_has_a_bound_from_the_start():
    problem = rp.generate_sites(300, generation=3)
    updates = list(rp.stream(problem, iterations=600_000, time_limit=None))
    assert updates[1].bound_method == "knapsack"
    assert updates[-1].bound_method == "branch-and-cut"
    for before, after in itertools.pairwise(updates[1:]):
        assert before.objective <= after.objective == rp.check(problem, after) <= after.bound <= before.bound


@pytest.mark.parametrize(
    ("method", "iterations"),
    [("auto", 60_000), ("lns", 60_000), ("evolution", 200), ("exact", 12), ("cp-sat", 30)],
)
def test_a_seed_fixes_the_result_and_iterations_end_each_method(method, iterations):
    problem = rp.generate_sites(40 if method == "cp-sat" else 200, generation=3)
    first, again = (
        replace(rp.solve(problem, method=method, iterations=iterations, **QUICK), seconds=0) for _ in range(2)
    )
    assert first == again
    assert (first.stopped_by, first.iterations) == ("iterations", iterations)


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_is_never_returned_worse(method):
    problem = rp.generate_sites(50)
    start = rp.solve(problem, method="lns", iterations=30_000)
    assert rp.solve(problem, method=method, start=start, iterations=5, **QUICK).objective >= start.objective


def test_cp_sat_repairs_the_tour_of_a_search_that_is_too_hot_to_settle():
    hot = rp.LnsParameters(start_temperature=1e5, end_temperature=1e5, removed=1, repair_share=0.6)
    updates = rp.stream(rp.generate_sites(120, seed=3), method="lns", lns=hot, iterations=200, **QUICK)
    assert "cp-sat-repair" in {update.plan_method for update in updates}


def test_a_large_problem_needs_no_table_and_gets_a_bound():
    result = rp.solve(rp.generate_sites(13_000), iterations=2000, time_limit=None)
    assert 0 < result.gap < 0.8
    assert not result.errors


@pytest.mark.parametrize(("name", "published"), [("att48-gen2", 1717), ("gr48-gen1", 31), ("gr96-gen2", 3396)])
def test_published_optima_are_proved(data, name, published):
    result = rp.solve(rp.read(data / "orienteering" / "oplib" / f"{name}-50.oplib"), time_limit=120)
    assert (result.status, result.objective) == ("optimal", published)
