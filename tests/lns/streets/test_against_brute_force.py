import math
import random

import pytest

import routeproof as rp
from tests.support.streets import exact, optimum, random_problem


@pytest.mark.parametrize("seed", range(150))
def test_the_search_finds_the_optimum_and_no_bound_passes_it(seed):
    problem = random_problem(seed)
    best, updates = (
        optimum(problem),
        list(rp.stream(problem, iterations=20_000, workers=1, seed=seed, time_limit=None)),
    )
    if best is None:
        assert (updates[-1].status, updates[-1].objective, updates[-1].bound) == ("infeasible", None, None)
    else:
        assert max(exact(update.bound) for update in updates) <= best == exact(updates[-1].objective)


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, math.pi * 1e6, 10**13])
@pytest.mark.parametrize("seed", range(8))
def test_any_unit_of_cost_and_demand_gives_the_same_plan_value(seed, scale):
    plain = random_problem(seed, decimals=False, fleet=False)
    problem = rp.StreetRouting(0, capacity=plain.capacity and plain.capacity * scale)
    for link in plain.links.values():
        add = problem.add_arc if link.oneway else problem.add_edge
        add(link.start, link.end, link.cost * scale, link.demand * scale, required=link.required)
    for node in plain.nodes.values():
        problem.add_node(node.id, node.demand * scale, required=node.required)
    result = rp.solve(problem, iterations=5000, workers=1)
    assert result.objective == pytest.approx(optimum(plain) * scale, rel=1e-12, abs=0)
    assert result.bound <= result.objective


def loops(demands, capacity, vehicles):
    problem = rp.StreetRouting(0, capacity=capacity, vehicles=vehicles)
    rng = random.Random(0)
    for index, demand in enumerate(demands):
        problem.add_edge(rng.randint(0, index), index + 1, rng.randint(1, 20), demand)
    return problem


@pytest.mark.parametrize("seed", range(4))
def test_a_fleet_that_is_full_to_the_last_unit_is_respected(seed):
    rng, demands = random.Random(seed), []
    for _ in range(8):  # three items fill each vehicle exactly
        first, second = rng.randint(251, 480), rng.randint(251, 260)
        demands += [first, second, 1000 - first - second]
    rng.shuffle(demands)
    updates = rp.stream(loops(demands, 1000, 8), time_limit=None, workers=1)
    plan = next(update.solution for update in updates if update.solution)
    updates.close()
    assert [route.load for route in plan.routes] == [1000] * 8


@pytest.mark.parametrize("demands", [(6, 6, 6), (7, 4, 4, 4, 1)])
def test_a_fleet_that_cannot_pack_the_demands_is_proved_infeasible(demands):
    result = rp.solve(loops(demands, 10, 2), time_limit=None)
    assert (result.status, result.solution, result.bound, result.gap) == ("infeasible", None, None, None)
    assert "need at least 3" in result.messages[0]


def test_the_fleet_limit_can_make_the_best_plan_dearer():
    problem = rp.StreetRouting(0, capacity=10)
    for node, cost, demand in ((1, 1, 6), (2, 1, 6), (3, 50, 4)):
        problem.add_edge(0, node, cost, demand)
    problem.add_node(3, 4)
    values = []
    for problem.vehicles in (None, 2):
        values.append(rp.solve(problem, iterations=3000, workers=1).objective)
    assert values == [104, 204]
