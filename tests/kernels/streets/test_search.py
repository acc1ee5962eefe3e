import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.annealing import RULE
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.linked_routes import new_plan
from routeproof.kernels.streets.path_scanning import scan_map
from routeproof.kernels.streets.route_choices import load_routes
from routeproof.kernels.streets.search import anneal
from routeproof.kernels.streets.state import route_list
from tests.support.rules import problem_under
from tests.support.streets import cost_with_best_directions, distances, random_problem, tables_of


def loaded(tables, spare=2):
    routing = route_list(tables, finish(scan_map(tables)))
    plan = new_plan(tables.data, len(routing.sizes) + spare)
    load_routes(tables.data, plan, *routing.arrays())
    for name in ("overload_penalty", "lateness_penalty"):
        plan.totals[name] = plan.totals[f"lowest_{name}"] = plan.totals[f"highest_{name}"] = 0.5
    return plan


def routes_of(plan, services):
    routes = [[] for _ in plan.routes]
    for index, route in enumerate(routes):
        visit = services + index
        while (after := int(plan.visits["after"][visit])) < services:
            assert (plan.visits["before"][after], plan.visits["route"][after]) == (visit, index)
            route.append(visit := after)
    return routes


@pytest.mark.parametrize("rule", range(5))
def test_each_rule_keeps_the_plan_whole_its_totals_true_and_its_directions_best(rule):
    changed = 0
    for seed in range(25):
        problem = random_problem(seed, services=8, decimals=False)
        tables, table = tables_of(problem), distances(problem)
        network, rules, rng = tables.network, np.zeros(5, RULE), new_rng(seed)
        rules["share"][rule] = 1
        count = len(network.services)
        plan = loaded(tables)
        before = routes_of(plan, count)
        for _ in range(8):
            anneal(tables.data, plan, rng, rules, np.zeros(seed % 2, np.uint32), 4.0, 5.0, 7, 10**9)
            routes = routes_of(plan, count)
            assert sorted(itertools.chain(*routes)) == list(range(count))
            cost = sum(cost_with_best_directions(problem, table, [network.services[s] for s in r]) for r in routes)
            assert plan.totals["cost"][0] == pytest.approx(cost * tables.scale)
            loads = np.array([network.demand[route].sum() for route in routes])
            assert plan.routes["load"].tolist() == loads.tolist()
            assert plan.totals["overload"][0] == np.maximum(loads - network.capacity, 0).sum()
        assert rules["uses"].tolist() == [56 * (index == rule) for index in range(5)]
        changed += routes != before
    assert changed >= 10


@pytest.mark.parametrize("rules", [{Rule.SHIFT, Rule.FIXED_COST}, {Rule.PAID_WAITING, Rule.SHIFT}])
def test_with_a_clock_the_totals_are_those_of_driving_each_route_step_by_step(rules):
    late = 0
    for seed in range(20):
        tables, shares, rng = tables_of(problem_under(rules, seed, 8)), np.zeros(5, RULE), new_rng(seed)
        data, plan, shares["share"] = tables.data, loaded(tables), 0.2
        for _ in range(10):
            anneal(data, plan, rng, shares, np.zeros(0, np.uint32), 4.0, 5.0 * tables.scale, 7, 10**9)
            cost = lateness = 0
            for route in filter(None, routes_of(plan, len(data.services))):
                here = now = waited = 0
                for service in route:
                    visit, own = plan.visits[service], data.clock.services[service]
                    now += data.clock.driving[here, visit["start"]]
                    waited, lateness = waited + max(0, own["earliest"] - now), lateness + max(0, now - own["latest"])
                    now = min(max(now, own["earliest"]), own["latest"]) + own["duration"]
                    cost += data.distance[here, visit["start"]] + data.services["cost"][service]
                    here = visit["end"]
                lateness += max(0, now + data.clock.driving[here, 0] - data.clock.shift)
                cost += data.distance[here, 0] + data.fixed_cost + waited * getattr(data.windows, "waiting_cost", 0)
            assert (plan.totals["cost"][0], plan.totals["lateness"][0]) == (pytest.approx(cost), lateness)
            late += lateness > 0
    assert late >= 10


def test_a_cold_search_never_accepts_a_worse_plan(town):
    tables, rules, rng = tables_of(town), np.zeros(5, RULE), new_rng(0)
    rules["share"] = 0.2
    plan, values = loaded(tables), []
    for _ in range(300):
        anneal(tables.data, plan, rng, rules, np.zeros(0, np.uint32), 10.0, 1e-9, 3, 10**9)
        values.append(plan.totals["cost"][0] + 0.5 * plan.totals["overload"][0])
    assert values == sorted(values, reverse=True)
    assert values[-1] < 0.9 * values[0]


def test_neighbour_lists_hold_the_services_that_touch_first():
    problem = rp.generate_town(120, oneway_share=0)
    tables = tables_of(problem)
    ends = [{item.start, item.end} for item in tables.network.services]
    for service, row in enumerate(tables.data.neighbours.tolist()):
        touching = {other for other in range(120) if other != service and ends[other] & ends[service]}
        assert set(row[: len(touching)]) == touching
        assert len({service, *row}) == len(row) + 1
