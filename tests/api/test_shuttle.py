from dataclasses import replace

import pytest

import routeproof as rp
from tests.support.shuttle import optimum, random_problem, shuttle

METHODS = {"auto": 8000, "lns": 4000, "evolution": 10, "cp-sat": None, "exact": None}
PROVING = ["cp-sat", "exact"]
QUICK = {"workers": 1, "time_limit": None}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_against_brute_force(method):
    for seed in range(90):
        problem = random_problem(seed)
        best, result = optimum(problem), rp.solve(problem, method=method, iterations=METHODS[method], **QUICK)
        assert result.objective == best, seed
        assert best is None or result.bound is None or result.bound <= best
        if method in PROVING:
            assert result.status == ("infeasible" if best is None else "optimal"), seed


@pytest.mark.parametrize("method", METHODS)
def test_no_requests_is_an_empty_optimal_plan(method):
    result = rp.solve(rp.Shuttle(5, 2), method=method)
    assert (result.status, result.objective, result.solution.vehicles) == ("optimal", 0, ())


@pytest.mark.parametrize("method", ["auto", *PROVING])
@pytest.mark.parametrize("parties", [[(0, 2, 2), (0, 3, 2), (1, 3, 2)], [(0, 1, 2)] * 3])
def test_parties_that_do_not_fit_the_fleet_are_proved_infeasible(method, parties):
    result = rp.solve(shuttle(parties, 3, vehicles=2), method=method, time_limit=None)
    assert (result.status, result.bound) == ("infeasible", None)
    assert "cannot be seated on 2 vehicles" in result.messages[0]


@pytest.mark.parametrize("method", PROVING)
def test_the_fewest_vehicles_do_not_give_the_fewest_stops_in_proposition_3_6(method):
    pairs = [pair for k in range(3) for pair in [(0, 4 + k)] * 3 + [(1 + k, 4 + k), (1 + k, 7 + k)]]
    free, tight = (rp.solve(shuttle(pairs, 3, vehicles), method=method, **QUICK) for vehicles in (None, 5))
    assert (free.objective, len(free.solution.vehicles), tight.status, tight.objective) == (15, 6, "optimal", 16)


@pytest.mark.parametrize("method", PROVING)
@pytest.mark.parametrize("capacity", [3, 4, 5])
def test_the_fleet_bound_is_tight_in_proposition_5_1(method, capacity):
    pairs = [(k, capacity + k) for k in range(capacity) for _ in range(capacity // 2 + 1)]
    result = rp.solve(shuttle(pairs, capacity, vehicles=capacity), method=method, **QUICK)
    assert (result.status, result.objective, len(result.solution.vehicles)) == ("optimal", 2 * capacity, capacity)


@pytest.mark.parametrize("method", ["auto", *PROVING])
def test_components_are_solved_apart_and_their_bounds_add_up(method):
    parts = [random_problem(seed) for seed in (2, 4, 8, 10)]
    pairs = [(4 * r.origin + k, 4 * r.destination + k) for k, part in enumerate(parts) for r in part.requests.values()]
    for part in parts:
        part.capacity = 2
    result = rp.solve(shuttle(pairs, 2), method=method, time_limit=None)
    assert (result.status, result.objective) == ("optimal", sum(map(optimum, parts)))


def test_an_exact_case_is_recognised_by_itself():
    result = rp.solve(rp.generate_rides(3000, capacity=1), method="lns")
    assert (result.status, result.bound_method) == ("optimal", "exact case: one seat")


@pytest.mark.parametrize(
    ("method", "iterations"), [("auto", 5000), ("lns", 5000), ("evolution", 5), ("exact", 20), ("cp-sat", 30)]
)
def test_a_seed_fixes_the_result_and_a_warm_start_is_kept(method, iterations):
    problem, settings = rp.generate_rides(45, stations=15), {"method": method, "iterations": iterations, **QUICK}
    first, again = (replace(rp.solve(problem, **settings), seconds=0) for _ in range(2))
    assert first == again
    assert first.stopped_by == "iterations"
    start = rp.solve(problem, method="lns", iterations=30_000)
    assert rp.solve(problem, start=start, **settings).objective <= start.objective


def test_a_large_problem_gets_a_plan_and_a_bound_and_the_exact_methods_say_no():
    problem = rp.generate_rides(2000, stations=40, capacity=15)
    result = rp.solve(problem, iterations=5000, time_limit=None)
    assert 0 < result.bound < result.objective < 1000
    for method in PROVING:
        with pytest.raises(rp.InputError, match="use auto"):
            rp.solve(problem, method=method)


def test_a_published_optimum_is_proved(data):
    result = rp.solve(rp.read(next((data / "shuttle").glob("GEN_2_30_3-1.*"))), time_limit=120)
    assert (result.status, result.objective) == ("optimal", 35)
