"""The choice of tips, and the sums that the search keeps for a fleet, against plain versions."""

import itertools
import math
import random

import numpy as np
import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.path_scanning import scan_map
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import SearchState, route_list
from routeproof.lns.weights import RuleWeights
from tests.support.rules import solved
from tests.support.streets import distances, random_problem, required_items, tables_of, ways


def cheapest_tips(problem, order):
    """Try every choice of a tip or none in each gap. The services have one way each."""
    table, least = distances(problem), math.inf
    for choice in itertools.product([None, *problem.tips], repeat=len(order)):
        here, cost, load, heaviest = problem.depot, 0, 0, 0
        for item, tip in zip(order, choice, strict=True):
            ((start, end),) = ways(item)
            cost, load, here = cost + table[here, start] + getattr(item, "cost", 0), load + item.demand, end
            heaviest = max(heaviest, load)
            if tip is not None:
                cost, load, here = cost + table[here, tip] + problem.tips[tip].cost, 0, tip
        if heaviest <= problem.capacity and not (load and problem.home_empty):
            least = min(least, cost + table[here, problem.depot])
    return least


def test_the_dynamic_program_finds_the_cheapest_tips():
    for seed in range(60):
        problem, rng = random_problem(seed, services=7, decimals=False, fleet=False, arcs=1), random.Random(seed)
        problem.capacity, problem.home_empty = rng.randint(5, 9), seed % 3 > 0
        for node in rng.sample(list(problem.nodes), 2):
            problem.add_tip(node, cost=rng.randint(0, 6))
        items, tables = required_items(problem), tables_of(problem)
        order = rng.sample(range(len(items)), len(items))
        (measure,) = RouteList.of([order]).measure(tables.data)
        assert (measure["overload"], measure["cost"] / tables.scale) == (
            0,
            cheapest_tips(problem, [items[i] for i in order]),
        )


@pytest.mark.parametrize("more", [set(), {Rule.WINDOWS, Rule.SHIFT}, {Rule.WINDOWS, Rule.PAID_WAITING, Rule.TURNS}])
def test_the_sums_of_a_searched_plan_are_those_of_its_steps(more):
    compared = 0
    for seed in range(12):
        problem = solved(frozenset({Rule.TIPS, Rule.KINDS, Rule.DEPOTS, Rule.FIXED_COST, *more}), seed)[0]
        tables = tables_of(problem)
        state = SearchState(tables, new_rng(seed))
        state.load(route_list(tables, finish(scan_map(tables))))
        rules = RuleWeights(state.priors, adaptive=False).rules
        for _ in range(15):
            state._plan.totals["thorough_share"], state._plan.totals["best_cost"] = 0.2, 2**62
            state.search(rules, 3.0, 5 * state.mean_cost, 7)
            if state.best_objective is not None:
                compared += 1
                assert rp.check(problem, state.best_solution()) == pytest.approx(state.best_objective, abs=1e-3)
            routes, totals = state._plan.routes, state._plan.totals[0]
            assert (routes["overload"].sum(), routes["cost"].sum()) == (totals["overload"], totals["cost"])
            assert np.all(routes["overload"] >= 0)
    assert compared > 60
