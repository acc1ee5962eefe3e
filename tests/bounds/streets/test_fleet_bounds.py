"""The bounds for fleets, beside those of `test_declared_rules`."""

import itertools
import math
import operator
import random
import re
from fractions import Fraction

import pytest

import routeproof as rp
from routeproof.bounds.streets import fleet_lp, one_index, separation
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.fleet_choice import cheapest_cover
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.radial import radial_bound
from routeproof.bounds.streets.resources import Resources
from routeproof.bounds.streets.units import CostUnits
from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.reach import able_vehicles
from routeproof.instances.streets.rules import FLEET_RULES, Rule
from routeproof.instances.streets.validation import validate
from routeproof.kernels.streets.itinerary import VisitList
from tests.support.fleets import plain_vehicles
from tests.support.rules import cheapest_routes, optimum_under_rules, random_candidate, solved
from tests.support.streets import required_items


def lp_bound(problem, most_effort=math.inf):
    search, bounds = CutSearch(Network(problem), Budget(None, None), rp.BoundParameters()), []
    bound = fleet_lp.FleetBound(search, bounds.append)
    for _ in bound.run():
        if search.effort > most_effort:
            break
    return math.inf if bound.infeasible else max(bounds)


def test_the_cheapest_cover_is_that_of_trying_all_counts():
    rng = random.Random(0)
    for _ in range(300):
        kinds = [
            (Fraction(rng.randint(0, 9)), Fraction(rng.randint(1, 9)), rng.choice([1, 2, math.inf]))
            for _ in range(rng.randint(1, 3))
        ]
        need = Fraction(rng.randint(1, 20))
        counts = itertools.product(*(range(min(21, kind[2] + 1)) for kind in kinds))
        sums = ([sum(n * kind[part] for n, kind in zip(own, kinds, strict=True)) for part in (0, 1)] for own in counts)
        assert cheapest_cover(kinds, need) == min((cost for cost, size in sums if size >= need), default=None)


def test_the_radial_bound_is_toward_the_nearest_tip_and_counts_loads_and_fixed_costs():
    problem = rp.StreetRouting("yard", capacity=1, home_empty=False, vehicles=1, fixed_cost=7)
    problem.add_edge("yard", "works", 100)
    problem.add_edge("works", "gate", 5)
    problem.add_tip("works", cost=2)
    for leaf in range(3):
        problem.add_edge("gate", leaf, 1, 1)
    assert float(radial_bound(Network(problem))) == pytest.approx(3 * (2 + 10) + 7 + 2 * 2)
    assert lp_bound(problem) == pytest.approx(rp.solve(problem).objective) == 247


@pytest.mark.parametrize("more", [set(), {Rule.SHIFT}, {Rule.ROUTE_LIMIT, Rule.DEPOTS}, {Rule.KINDS, Rule.ENDS}])
def test_the_cuts_from_the_flow_of_loads_cut_off_no_best_plan(monkeypatch, more):
    monkeypatch.setattr(one_index, "_LEAST_FLOW_LINKS", 0)
    monkeypatch.setattr(one_index, "_FIRST_FLOW", 0)
    monkeypatch.setattr("routeproof.bounds.streets.cut_search._BANDS", 1)
    means, bands = [], separation.ring_bands

    def recorded(*arguments):
        means.append((yield from bands(*arguments)))
        return means[-1]

    monkeypatch.setattr("routeproof.bounds.streets.cut_search.ring_bands", recorded)
    for seed in range(15):
        problem, best = solved(frozenset({Rule.TIPS, *more}), seed)
        assert best is None or lp_bound(problem) <= best + 1e-9, seed
    assert sum(map(len, means)) > 0


def test_the_flow_of_loads_raises_the_bound_of_a_town_sooner(monkeypatch):
    town = rp.generate_town(600, capacity=2000)
    town.add_tip(list(town.nodes)[-1])
    with_flow = lp_bound(town, 6)
    monkeypatch.setattr(one_index, "_LEAST_FLOW_LINKS", math.inf)
    assert with_flow > 1.005 * lp_bound(town, 6)


def test_the_lp_run_to_its_end_stays_below_the_optimum_under_random_rules():
    tight = 0
    for seed in range(150):
        rng = random.Random(seed)
        rules = {rule for rule in Rule if rng.random() < (0.6 if rule in FLEET_RULES else 0.15)} - {Rule.LONGEST}
        problem, best = solved(frozenset({Rule.ENDS if seed % 2 else Rule.TIPS, *rules}), seed)
        if best is not None:
            bound = lp_bound(problem)
            assert bound <= best + 1e-9, seed
            tight += bound > best - 1e-3
    assert tight > 30


@pytest.mark.parametrize("add", ["add_edge", "add_arc"])
def test_a_route_may_reach_its_end_empty_by_serving_a_street_without_demand(add):
    problem = rp.StreetRouting("yard", capacity=5, end="end")
    problem.add_tip("tip")
    problem.add_edge("yard", "tip", 1)
    problem.add_edge("tip", "x", 1)
    for node, demand in zip("abc", (3, 3, 4), strict=True):
        problem.add_edge("x", node, 0)
        problem.add_node(node, demand)
    getattr(problem, add)("tip", "end", 5, required=True)
    assert lp_bound(problem) <= optimum_under_rules(problem) == 12


@pytest.mark.parametrize("more", [set(), {Rule.KINDS}, {Rule.ENDS}, {Rule.DEPOTS, Rule.KINDS, Rule.SHIFT}])
def test_nothing_that_a_route_can_do_is_taken_for_cut_off(more):
    refused = []
    for seed in range(40):
        problem = random_candidate({Rule.TIPS, Rule.TURNS, *more}, seed, 5)
        for able, vehicle in zip(able_vehicles(problem), plain_vehicles(problem), strict=True):
            possible = [subset for subset, cost in enumerate(cheapest_routes(problem, vehicle)) if cost < math.inf]
            served = [any(subset >> bit & 1 for subset in possible) for bit in range(len(required_items(problem)))]
            assert all(map(operator.ge, able, served)), seed
        try:
            validate(problem)
        except rp.InputError as error:
            if not re.search("^the tip|can serve none", str(error)):  # there, other tips or vehicles may do
                refused.append(problem)
    assert len(refused) > 1
    assert all(optimum_under_rules(problem) is None for problem in refused)


def test_a_short_route_keeps_its_limits_beside_a_longer_one():
    problem = rp.StreetRouting(0, speed=1, shift=1000)
    problem.add_edge(0, 1, 1, 1)
    problem.add_edge(1, 2, 1, 1)
    problem.add_vehicle_kind("van")
    network = Network(problem)
    paths, visits = Paths(network, CostUnits(network)), [(0, 0, 1), (1, 1, 2)]
    assert Resources(paths).allow(paths.of([VisitList(visits[:1]), VisitList(visits)])).all()
