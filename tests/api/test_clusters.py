import copy
import random
from dataclasses import replace

import pytest

import routeproof as rp
from tests.support.streets import exact, optimum, random_clusters, random_problem, required_items

METHODS = {"auto": 6000, "lns": 4000, "evolution": 10, "cp-sat": None, "exact": None}
PROVING = ["cp-sat", "exact"]
QUICK = {"workers": 1, "time_limit": None}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_against_brute_force(method):
    for seed in range(30):
        problem = random_clusters(seed, services=7)
        best = optimum(problem)
        if best is None and method not in PROVING:
            continue
        result = rp.solve(problem, method=method, iterations=METHODS[method], **QUICK)
        assert (None if result.objective is None else exact(result.objective)) == best, seed
        assert result.bound is None or exact(result.bound) <= best
        if method in PROVING:
            assert result.status == ("infeasible" if best is None else "optimal"), seed


@pytest.mark.parametrize("method", PROVING)
def test_clusters_of_one_street_give_the_optimum_without_clusters(method):
    for seed in range(8):
        plain = random_problem(seed, services=8, fleet=False, arcs=0)
        problem = copy.copy(plain)
        for item in required_items(plain):
            problem.add_cluster(**{"links" if isinstance(item, rp.Link) else "nodes": [item.id]})
        result = rp.solve(problem, method=method, **QUICK)
        assert (result.status, exact(result.objective)) == ("optimal", optimum(plain))


def test_every_pricing_proves_the_same_value_as_the_two_index_model():
    problem = rp.make_clusters(rp.generate_town(22, oneway_share=0, capacity=800), 10, method="agglomeration")
    results = [rp.solve(problem, method="cp-sat", **QUICK)]
    for pricing in ("enumeration", "windy", "undirected"):
        results.append(rp.solve(problem, method="exact", bound=rp.BoundParameters(cluster_pricing=pricing), **QUICK))
        assert results[-1].bound_method == "branch-price-and-cut"
    assert {(result.status, result.objective) for result in results} == {("optimal", results[0].objective)}


def spokes(demands, capacity, vehicles):
    """A cluster of two streets for each demand."""
    problem, rng = rp.StreetRouting(0, capacity=capacity, vehicles=vehicles), random.Random(0)
    for index, demand in enumerate(demands):
        near = problem.add_edge(rng.randint(0, 2 * index), 2 * index + 1, rng.randint(1, 20), demand - 1)
        problem.add_cluster([near, problem.add_edge(2 * index + 1, 2 * index + 2, 3, 1)])
    return problem


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("vehicles", [2, 3])
def test_a_fleet_that_cannot_pack_the_clusters_is_infeasible_and_the_fleet_needed_is_given(method, vehicles):
    result = rp.solve(spokes([6] * 5, 10, vehicles), method=method, **QUICK)
    assert (result.status, result.solution, result.bound) == ("infeasible", None, None)
    assert f"among {vehicles} vehicles, and need at least 5, which is enough" in result.messages[0]


@pytest.mark.parametrize("method", ["lns", "evolution"])
def test_a_fleet_that_is_full_to_the_last_unit_gets_a_plan(method):
    rng, demands = random.Random(1), []
    for _ in range(10):
        first, second = rng.randint(30, 55), rng.randint(30, 40)
        demands += [first, second, 120 - first - second]
    updates = rp.stream(spokes(rng.sample(demands, 30), 120, 10), method=method, **QUICK)
    plan = next(update.solution for update in updates if update.solution)
    updates.close()
    assert [route.load for route in plan.routes] == [120] * 10


@pytest.mark.parametrize(("method", "iterations"), [("auto", 20_000), ("lns", 5000), ("evolution", 5), ("exact", 3)])
def test_a_seed_fixes_the_result_and_a_warm_start_is_kept(method, iterations):
    problem = rp.make_clusters(rp.generate_town(70, oneway_share=0, capacity=1200), 30)
    settings = {"method": method, "iterations": iterations, **QUICK}
    first, again = (replace(rp.solve(problem, **settings), seconds=0) for _ in range(2))
    assert first == again
    start = rp.solve(problem, method="lns", iterations=30_000)
    assert rp.solve(problem, start=start, **settings).objective <= start.objective


def test_a_large_mixed_map_with_required_nodes_gets_a_plan_and_a_bound():
    problem = rp.make_clusters(rp.generate_town(1200, stops=20))
    with pytest.raises(rp.InputError, match="use auto"):
        rp.solve(problem, method="exact")
    result = rp.solve(problem, iterations=10_000, **QUICK)
    assert 0 < result.bound < result.objective
