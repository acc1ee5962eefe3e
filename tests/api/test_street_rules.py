"""A limit on each route's cost, and the objective `longest`."""

import math
import random

import numpy as np
import pytest
from scipy import sparse

import routeproof as rp
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.round_trips import round_trips
from tests.support.rules import optimum_under_rules
from tests.support.streets import random_clusters, random_problem, route_deadheading


def with_rules(seed):
    rng = random.Random(seed)
    problem = (random_clusters if seed % 4 == 3 else random_problem)(seed, services=6, fleet=False)
    if seed % 3:
        longest_trip = max(round_trips(problem).values())
        problem.max_route_cost = round(float(longest_trip) + rng.choice([0, 0, 1, 3, 8]), 1)
    if seed % 3 != 1:
        problem.objective = "longest"
    if seed % 3 != 1 or rng.random() < 0.5:
        problem.vehicles = max(Network(problem).fewest_vehicles, rng.randint(1, 4))
    return problem


@pytest.mark.parametrize("method", ["auto", "lns", "cp-sat"])
def test_each_method_against_brute_force(method):
    outcomes = set()
    for seed in range(60):
        problem = with_rules(seed)
        best = optimum_under_rules(problem)
        limits = {"iterations": 5000} if method == "lns" else {"time_limit": 60}
        result = rp.solve(problem, method=method, workers=1, seed=seed, **limits)
        assert result.objective == (None if best is None else pytest.approx(float(best))), seed
        if method != "lns":
            assert result.status == ("infeasible" if best is None else "optimal"), seed
        outcomes.add((best is None, problem.objective))
    assert len(outcomes) == 4


def test_a_round_trip_is_the_cheapest_route_for_one_service():
    for seed in range(30):
        problem = random_problem(seed)
        alone = route_deadheading(problem)
        for index, (item, trip) in enumerate(round_trips(problem).items()):
            assert float(trip) == pytest.approx(float(alone[1 << index]) + getattr(item, "cost", 0))


def test_no_plan_within_the_limit_uses_fewer_vehicles_in_a_set_than_its_cut_claims():
    raised = 0
    for seed in range(1, 90, 3):
        problem = with_rules(seed)
        problem.vehicles = None
        network, result = Network(problem), rp.solve(problem, method="lns", iterations=2000, workers=1)
        masks = (np.arange(1, 2**network.vertices - 1)[:, None] >> np.arange(network.vertices)) & 1
        claimed = Inequalities(network).cuts(sparse.csr_array(masks)).vehicles
        for mask, vehicles in zip(masks, claimed, strict=True):
            inside = {label for label, bit in zip(network.labels, mask ^ mask[0], strict=True) if bit}
            served = [
                {getattr(step, end, None) for step in route.steps if step.serve for end in ("start", "end", "node")}
                for route in (result.solution.routes if result.solution else ())
            ]
            assert not served or sum(bool(ends & inside) for ends in served) >= vehicles
        problem.max_route_cost = None
        raised += (claimed > Inequalities(Network(problem)).cuts(sparse.csr_array(masks)).vehicles).any()
    assert raised


def test_the_check_enforces_both_rules(village):
    plan = rp.solve(village).solution
    longest = max(route.cost for route in plan.routes)
    village.objective, village.vehicles = "longest", 2
    assert rp.check(village, plan) == longest
    village.max_route_cost = longest - 0.5
    with pytest.raises(rp.CheckError, match=f"costs {longest}, above the limit of {longest - 0.5}"):
        rp.check(village, plan)


def test_a_method_that_cannot_keep_a_rule_says_so(village):
    village.objective, village.vehicles = "longest", 2
    with pytest.raises(rp.InputError, match="'exact' cannot handle the objective 'longest'"):
        rp.solve(village, method="exact")


def test_rules_that_plainly_cannot_be_kept_are_refused(village):
    village.max_route_cost = 8
    with pytest.raises(rp.InputError, match=r"'Hill Road'.* at least 9"):
        rp.solve(village)
    village.max_route_cost, village.objective = None, "longest"
    with pytest.raises(rp.InputError, match="needs a number of vehicles"):
        rp.solve(village)
    with pytest.raises(rp.InputError, match="did you mean 'longest'"):
        village.objective = "long"


def test_a_town_is_balanced_and_kept_within_a_shift():
    town = rp.generate_town(150, capacity=10**6, vehicles=4)
    town.objective = "longest"
    balanced = rp.solve(town, iterations=150_000, workers=1, time_limit=None)
    assert len(balanced.solution.routes) == 4
    assert balanced.gap < 0.08
    town.objective, town.vehicles, town.max_route_cost = "total", None, 3000
    shifts = rp.solve(town, iterations=150_000, workers=1, time_limit=None)
    assert len(shifts.solution.routes) >= math.ceil(shifts.bound / 3000)
    assert shifts.gap < 0.15


def test_the_rules_and_the_map_survive_json(village, tmp_path):
    village.max_route_cost, village.objective, village.vehicles, village.geographic = 40, "longest", 2, True
    village.add_edge("farm", "barn", 1, name="Barn Way", shape=[(0, 1), (2, 3.5)], id="b")
    rp.write(village, tmp_path / "v.json")
    read = rp.read(tmp_path / "v.json")
    assert (read.max_route_cost, read.objective, read.geographic) == (40, "longest", True)
    assert (read.links["b"].name, read.links["b"].shape) == ("Barn Way", ((0, 1), (2, 3.5)))


@pytest.mark.parametrize("method", ["lns", "cp-sat"])
@pytest.mark.parametrize(
    ("cost", "spare", "routes"), [(math.sqrt(2), 0, 1), (1234.567891, 0, 1), (1234.567891, -1e-6, 2)]
)
def test_a_limit_is_kept_to_the_last_digit_when_the_search_rounds_costs(method, cost, spare, routes):
    problem = rp.StreetRouting(0, max_route_cost=2 * cost + 3 + spare)
    for start, end, price in ((0, 1, cost), (1, 2, 1), (2, 3, 1), (3, 1, 1)):
        problem.add_edge(start, end, price, required=start > 0)
    problem.add_edge(0, 2, cost)
    result = rp.solve(problem, method=method, workers=1, iterations=20_000)
    assert len(result.solution.routes) == routes


def test_a_closed_road_does_not_block_a_proof_under_a_limit():
    problem = with_rules(1)
    best = optimum_under_rules(problem)
    problem.add_edge(0, 1, 10**15)
    assert rp.solve(problem, method="cp-sat").bound == pytest.approx(float(best))
