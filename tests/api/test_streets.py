import math
from dataclasses import replace

import pytest

import routeproof as rp
from tests.support.streets import exact, optimum, random_problem

PROVING = ["cp-sat", "exact"]
QUICK = {"workers": 1, "time_limit": None}


@pytest.mark.parametrize("fleet", [False, True])
@pytest.mark.parametrize("method", PROVING)
def test_the_exact_methods_prove_what_brute_force_finds(method, fleet):
    for seed in range(20 if method == "cp-sat" else 60):
        problem = random_problem(seed, services=7, fleet=fleet)
        best, updates = optimum(problem), list(rp.stream(problem, method=method, **QUICK))
        if best is None:
            assert updates[-1].status == "infeasible", seed
        else:
            assert (updates[-1].status, exact(updates[-1].objective)) == ("optimal", best), seed
            assert max(exact(update.bound) for update in updates) == best


def test_evolution_finds_what_brute_force_finds():
    for seed in range(25):
        problem = random_problem(seed)
        if (best := optimum(problem)) is not None:
            result = rp.solve(problem, method="evolution", iterations=10, **QUICK)
            assert (exact(result.objective), result.bound) == (best, None), seed


@pytest.mark.parametrize("method", ["evolution", *PROVING])
def test_a_fleet_that_cannot_pack_the_demands_is_infeasible(method):
    problem = rp.StreetRouting(0, capacity=10, vehicles=2)
    for node in (1, 2, 3):
        problem.add_edge(0, node, 1, 6)
    assert rp.solve(problem, method=method, **QUICK).status == "infeasible"


def awkward(scale=1):
    """Each street needs a vehicle of its own, which the total demand does not show."""
    problem = rp.StreetRouting(0, capacity=10)
    problem.add_edge(0, 1, 7 * scale)
    for node in (2, 3, 4):
        problem.add_edge(1, node, node * scale, 6)
    return problem


@pytest.mark.parametrize("method", ["auto", *PROVING])
@pytest.mark.parametrize("scale", [1, 0.1, 1e-9, math.pi * 1e6, 10**13])
def test_without_a_fleet_limit_the_proof_allows_more_vehicles_than_the_demand_needs(method, scale):
    result = rp.solve(awkward(scale), method=method, workers=1, time_limit=60)
    assert (result.status, len(result.solution.routes)) == ("optimal", 3)
    assert result.objective == pytest.approx(60 * scale, rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
@pytest.mark.parametrize("oneway_share", [0, 0.3])
def test_a_rural_postman_problem_is_solved_exactly(method, oneway_share):
    town, problem = rp.generate_town(150, oneway_share=oneway_share), rp.StreetRouting(0)
    number = {label: index for index, label in enumerate(town.nodes)}
    for index, link in enumerate(town.links.values()):
        add = problem.add_arc if link.oneway else problem.add_edge
        add(number[link.start], number[link.end], link.cost, required=index % 3 == 0)
    result = rp.solve(problem, method=method, **QUICK)
    assert result.status == "optimal"
    assert result.objective <= rp.solve(problem, method="lns", iterations=50_000, **QUICK).objective


@pytest.mark.parametrize(("method", "iterations"), [("evolution", 5), ("exact", 30), ("cp-sat", 5)])
def test_a_seed_fixes_the_result_and_a_warm_start_is_kept(method, iterations):
    problem = rp.generate_town(32 if method == "cp-sat" else 40, capacity=700, seed=3)
    settings = {"method": method, "iterations": iterations, **QUICK}
    first, again = (replace(rp.solve(problem, **settings), seconds=0) for _ in range(2))
    assert first == again
    assert first.stopped_by == "iterations"
    start = rp.solve(problem, method="lns", iterations=30_000)
    assert rp.solve(problem, start=start, **settings).objective <= start.objective


def test_a_large_map_goes_without_the_exact_methods():
    problem = rp.generate_town(1500)
    for method in PROVING:
        with pytest.raises(rp.InputError, match="use auto"):
            rp.solve(problem, method=method)
    result = rp.solve(problem, iterations=20_000, **QUICK)
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize(("name", "value"), [("carp/gdb8", 348), ("mcgrp/mggdb_0.25_13", 388), ("carp/1C", 245)])
def test_published_optima_beyond_the_first_phase_are_proved(data, name, value):
    result = rp.solve(rp.read(data / "routing" / f"{name}.dat"), method="exact", time_limit=120)
    assert (result.status, result.objective, result.bound_method) == ("optimal", value, "branch-cut-and-price")
