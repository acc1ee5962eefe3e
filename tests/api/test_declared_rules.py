"""Each part against brute force, under each rule that it is declared valid for, alone and with the others."""

import copy
import functools
import itertools
import math
import random
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.clusters.proofs import branch_price_and_cut
from routeproof.bounds.streets.concentration import concentrate
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.directed_lp import DirectedBound
from routeproof.bounds.streets.fleet_lp import FleetBound
from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.bounds.streets.line_graph_lp import LineGraphBound
from routeproof.bounds.streets.one_index import OneIndexBound
from routeproof.bounds.streets.proofs import branch_cut_and_price, solve_two_index
from routeproof.bounds.streets.radial import radial_bound, radial_parity_bound
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.workers import finish
from routeproof.instances.streets import rules as declarations
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.round_trips import round_trips
from routeproof.instances.streets.rules import FLEET_RULES, TERRITORY_RULES, VALID_FOR, Part, Rule, rules_of
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import route_list
from routeproof.lns.streets.lp_rounding import LpRounding
from routeproof.lns.streets.postman_repair import PostmanRepair
from routeproof.lns.streets.relaxed_plans import relaxed_plan
from routeproof.lns.streets.repair import RouteRepair
from routeproof.portfolios import streets as portfolio
from tests.support.rules import optimum_under_rules, solved
from tests.support.streets import exact, pool_of, with_optimum

PAIRS = [(part, rule) for part in Part for rule in Rule if rule in VALID_FOR[part]]


def cases(part, rule, count):
    """Half have the rule alone, and half further ones that the part allows."""
    own = {Part.CLUSTER_PRICING: Rule.CLUSTERS, Part.FORCED_TURNS: Rule.TURNS, Part.LINE_GRAPH_LP: Rule.TURNS}
    own |= {Part.FLEET_CUTS: Rule.KINDS, Part.CLUSTER_CUTS: Rule.CLUSTERS}
    needed = {rule, own.get(part, rule)}
    for seed in range(count):
        rng = random.Random(seed)
        others = {other for other in Rule if other in VALID_FOR[part] and rng.random() < 0.3 * (seed % 2)}
        if Rule.CLUSTERS not in needed:
            others.discard(Rule.CLUSTERS)
        problem, best = solved(with_few_kernels(part, needed, others), seed)
        if rules_of(problem) <= VALID_FOR[part]:
            yield problem, best


def with_few_kernels(part, needed, others):
    """Clusters, turns, fleets and each kind of clock have kernels of their own, and each mix is slow to compile."""
    if needed & TERRITORY_RULES:  # see the last test for those with the other kernels
        others = others - {Rule.SHIFT, Rule.WINDOWS, Rule.PAID_WAITING, Rule.TURNS, Rule.CLUSTERS}
    else:
        others = others - TERRITORY_RULES
    if not needed & FLEET_RULES:
        others = others - FLEET_RULES
    if Rule.CLUSTERS in needed and Rule.TURNS not in needed:
        others = others - {Rule.TURNS}
    rules = needed | others
    if Rule.SHIFT in rules and rules & {Rule.CLUSTERS, Rule.TURNS} and Rule.WINDOWS in VALID_FOR[part]:
        rules.add(Rule.WINDOWS)
    if rules & FLEET_RULES and rules & {Rule.SHIFT, Rule.PAID_WAITING, Rule.CLUSTERS, Rule.TURNS}:
        rules.add(Rule.WINDOWS)
    return frozenset(rules)


def poor_pool(problem):
    """With the dearest of a few plans that are not searched for, if any is feasible."""
    pool, plans = pool_of(problem), []
    network, rng = pool.network, np.random.default_rng(0)
    for _ in range(30):
        owner = rng.permutation(network.clusters) % rng.integers(1, network.clusters + 1)
        order = rng.permutation(len(network.services))
        routes = RouteList.of(order[owner[network.cluster[order]] == route] for route in range(network.clusters))
        plans.append(pool.search_state().solution(routes))
    if feasible := [plan for plan in plans if plan is not None]:
        pool.session.incumbent.offer_plan(max(feasible, key=functools.partial(rp.check, problem)), "start")
    return pool


def first_phase(pool, kind=OneIndexBound, **parameters):
    network, incumbent = pool.network, pool.session.incumbent
    longest = incumbent.best.objective if network.balanced else None
    search = CutSearch(network, pool.session.budget, rp.BoundParameters(**parameters), longest=longest)
    bound = (FleetBound if network.hub else kind)(
        search, functools.partial(offer_total, incumbent, network, method="lp")
    )
    finish(bound.run())
    if network.hub and bound.infeasible:
        incumbent.prove_infeasible("", "lp")
    return bound


def searched(method, problem, iterations=2500, **lns):
    settings = {"iterations": iterations, "time_limit": None, "workers": 1, "lns": rp.LnsParameters(**lns)}
    return rp.solve(problem, method=method, **settings)


def with_lp(problem, **parameters):
    pool = poor_pool(problem)
    first_phase(pool, **parameters)
    return pool.session.incumbent.best


def with_bound(bound_of, problem):
    pool = poor_pool(problem)
    bound_of(pool)
    return pool.session.incumbent.best


def from_poor_plan(step, problem):
    pool = poor_pool(problem)
    if pool.planned:
        step(pool)
    return pool.session.incumbent.best


def by_two_index_model(problem):
    pool = poor_pool(problem)
    if pool.planned:
        pool.network.known_total = exact(pool.objective)
    lp = first_phase(pool)
    for _ in range(2):
        finish(solve_two_index(pool, lp, rp.CpSatParameters(), 1, math.inf))
    return pool.session.incumbent.best


def price_routes(pool):
    pool.network.known_total = exact(pool.objective)
    lp = first_phase(pool, LineGraphBound if Rule.TURNS in pool.network.rules else OneIndexBound)
    finish(branch_cut_and_price(pool, lp, rp.BoundParameters(), None))


def recombine(pool):
    for service in range(len(pool.network.services)):
        cluster = pool.network.cluster
        for other in range(pool.network.clusters):
            pool.remember(RouteList.of([np.flatnonzero((cluster == cluster[service]) | (cluster == other))]))
    pool.recombine()


def in_districts(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(portfolio.Portfolio, "_in_districts", lambda self: True)
        return searched("lns", problem)


def by_rounding(problem):
    pool = pool_of(problem)
    pool.offer(route_list(pool.tables, finish(relaxed_plan(pool.network, new_rng(0)))), "rounding")
    return pool.session.incumbent.best


def repair_as_postman(pool):
    finish(LpRounding(with_optimum(pool)).steps(pool.optimum))
    list(itertools.islice(PostmanRepair(pool).steps(), 3))


def by_joined_routes(problem):
    """The optimum with no more vehicles than are said to be enough."""
    network, fewer = Network(problem), copy.copy(problem)
    network.known_total = optimum_under_rules(problem)
    fewer.vehicles = network.enough_vehicles
    joined = optimum_under_rules(fewer)
    status = "infeasible" if joined is None else "optimal"
    return rp.Result(problem="", name="", status=status, objective=joined, bound=joined)


def offer_radial(pool):
    for bound in (radial_bound, radial_parity_bound):
        offer_total(pool.session.incumbent, pool.network, bound(pool.network), "radial")


def offer_forced_turns(pool):
    offer_total(pool.session.incumbent, pool.network, pool.network.least_cost + forced_turns(pool.network), "turns")


def offer_round_trip(pool):
    pool.session.incumbent.offer_bound(Fraction(max(round_trips(pool.network.problem).values())), "round-trip")


# How to run each part, and the least share of the cases in which its plan, and its bound, must be the optimum.
RUNS = {
    Part.SEARCH: (functools.partial(searched, "lns"), 0.8, 0),
    Part.DISTRICTS: (in_districts, 0.6, 0),
    Part.EVOLUTION: (functools.partial(searched, "evolution", iterations=12), 0.6, 0),
    Part.ROUNDING: (by_rounding, 0.1, 0),
    Part.POSTMAN_REPAIR: (functools.partial(from_poor_plan, repair_as_postman), 0.1, 0),
    Part.SET_PARTITIONING: (functools.partial(from_poor_plan, recombine), 0.1, 0),
    Part.CP_SAT_REPAIR: (
        functools.partial(from_poor_plan, lambda pool: RouteRepair(pool, rp.LnsParameters()).re_solve()),
        0.1,
        0,
    ),
    Part.CONCENTRATORS: (
        functools.partial(from_poor_plan, lambda pool: finish(concentrate(pool, np.random.default_rng(0)))),
        0.5,
        0,
    ),
    Part.RADIAL_BOUND: (functools.partial(with_bound, offer_radial), 0, 0),
    Part.ROUND_TRIP_BOUND: (functools.partial(with_bound, offer_round_trip), 0, 0),
    Part.ONE_INDEX_LP: (functools.partial(with_lp, disjoint_paths=False, exact_separation=False), 0, 0),
    Part.DISJOINT_PATHS: (functools.partial(with_lp, exact_separation=False), 0, 0),
    Part.LIMIT_CUTS: (with_lp, 0, 0),
    Part.CLUSTER_CUTS: (with_lp, 0, 0),
    Part.FLEET_CUTS: (with_lp, 0, 0),
    Part.FORCED_TURNS: (functools.partial(with_bound, offer_forced_turns), 0, 0),
    Part.LINE_GRAPH_LP: (functools.partial(with_lp, kind=LineGraphBound, exact_separation=False), 0, 0),
    Part.JOINING_ROUTES: (by_joined_routes, 1, 1),
    Part.TWO_INDEX_MODEL: (by_two_index_model, 1, 1),
    Part.ROUTE_PRICING: (functools.partial(from_poor_plan, price_routes), 1, 1),
    Part.CLUSTER_PRICING: (
        functools.partial(from_poor_plan, lambda pool: finish(branch_price_and_cut(pool, rp.BoundParameters(), None))),
        0.5,
        0.5,
    ),
}


@pytest.mark.parametrize(("part", "rule"), PAIRS, ids=lambda member: member.name)
def test_a_part_is_right_under_each_rule_that_it_declares(part, rule):
    run, plans, bounds = RUNS[part]
    found, proved = [], []
    for problem, best in cases(part, rule, 8):
        result = run(problem)
        if best is None:
            assert result.objective is None
            continue
        assert result.status != "infeasible"
        assert result.bound is None or result.bound <= best + 1e-9
        assert result.objective is None or result.objective >= best - 1e-9
        # Pricing needs a plan to beat, and with quicker paths, paid waiting or tips it is only a relaxation.
        relaxed = Network(problem).has_quicker_paths or bool(rules_of(problem) & {Rule.PAID_WAITING, Rule.TIPS})
        loose = result.objective is None or relaxed
        excused = part == Part.ROUTE_PRICING and loose
        found.append(excused or result.objective == pytest.approx(float(best)))
        proved.append(excused or result.bound == pytest.approx(float(best)))
    assert len(found) >= 3
    assert np.mean(found) >= plans
    assert np.mean(proved) >= bounds


@pytest.mark.parametrize(
    "rule",
    [
        Rule.SERVICE_COST,
        Rule.FIXED_COST,
        Rule.ROUTE_LIMIT,
        Rule.SHIFT,
        Rule.WINDOWS,
        Rule.TURNS,
        Rule.DEPOTS,
        Rule.ENDS,
        Rule.KINDS,
    ],
)
def test_pricing_alone_proves_the_optimum_from_a_poor_plan_where_the_cheapest_paths_are_the_fastest(rule):
    improved = 0
    for seed in range(25):
        problem, best = solved(frozenset({rule}), seed, 7)
        pool = poor_pool(problem)
        if pool.planned and not pool.network.has_quicker_paths:
            improved += pool.objective > best + 1e-9
            price_routes(pool)
            result = pool.session.incumbent.best
            assert (result.status, result.objective) == ("optimal", pytest.approx(float(best))), seed
    assert improved >= 3


@pytest.mark.parametrize("rule", [rule for rule in Rule if rule in VALID_FOR[Part.ONE_INDEX_LP] - FLEET_RULES])
def test_the_lp_with_directions_has_the_bound_of_that_with_balanced_sets(rule):
    for problem, best in cases(Part.ONE_INDEX_LP, rule, 8):
        plain, directed = (with_lp(problem, kind=kind, disjoint_paths=False) for kind in (OneIndexBound, DirectedBound))
        assert best is None or directed.bound <= best + 1e-9
        assert directed.bound == pytest.approx(plain.bound)


def test_a_part_is_left_out_under_a_rule_that_it_does_not_declare(monkeypatch, village):
    village.fixed_cost = 1
    for part in set(Part) - {Part.SEARCH}:
        monkeypatch.setitem(declarations.VALID_FOR, part, VALID_FOR[part] - {Rule.FIXED_COST})
    result = rp.solve(village, iterations=5000, workers=1)
    assert (result.objective, result.bound) == (17, None)
    for method in ("evolution", "exact", "cp-sat"):
        with pytest.raises(rp.InputError, match=f"'{method}' cannot handle a fixed cost"):
            rp.solve(village, method=method)


def test_the_manual_lists_what_is_declared():
    text = (Path(__file__).parents[2] / "docs" / "streets.md").read_text("utf-8")
    rows = dict(re.findall(r"(?m)^\| ([^|]+) \| ([^|]+) \|$", text.partition("## Methods and rules")[2]))
    for part in Part:
        lacking = [rule.value for rule in Rule if rule not in VALID_FOR[part]]
        assert rows[part.value].lower() == ("; ".join(lacking) or "none")


@pytest.mark.parametrize("trips", [1, 2, 5])
def test_the_lp_with_directions_lets_every_trip_cross_a_bridge(trips):
    problem = rp.StreetRouting("yard", capacity=1)
    problem.add_edge("yard", "far", 3)
    for stop in range(trips):
        problem.add_arc("far", stop, 1)
        problem.add_arc(stop, "far", 1)
        problem.add_node(stop, demand=1)
    assert with_lp(problem, kind=DirectedBound).bound == 8 * trips


@pytest.mark.parametrize(
    "others", [FLEET_RULES | {Rule.WINDOWS, Rule.SHIFT, Rule.TURNS}, {Rule.CLUSTERS}], ids=["fleet", "clusters"]
)
def test_territories_combine_with_the_rules_that_have_kernels_of_their_own(others):
    found = []
    for seed in range(8):
        problem, best = solved(frozenset(TERRITORY_RULES | others | ({Rule.LONGEST} if seed % 2 else set())), seed)
        result = searched("auto", problem)
        if best is not None:
            assert result.bound <= best + 1e-9 <= result.objective + 2e-9
            found.append(result.objective == pytest.approx(float(best)))
    assert len(found) >= 3
    assert np.mean(found) >= 0.7
