"""Plans that are rounded from the postman relaxation."""

from itertools import pairwise

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.streets.remoteness import remoteness
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets import euler_tours
from routeproof.kernels.streets.euler_tours import Usage, cut_into_routes
from routeproof.lns.streets.relaxed_plans import drives_from_depot, relaxed_plan, rounded, tight_fleet
from routeproof.portfolios.long_routes import with_fewest_routes
from tests.support.streets import pool_of, random_problem


def by_load(network):
    return Usage(0 * network.cost, network.demand / network.capacity)


def spelled_out(problem, seed=0):
    pool = pool_of(problem)
    return pool.search_state().itinerary.spell_out(finish(relaxed_plan(pool.network, new_rng(seed))))


@pytest.fixture(scope="module")
def borough():
    town = rp.generate_town(600, seed=1, stops=10)
    town.capacity = sum(link.demand for link in town.links.values()) // 4
    return town


def test_a_trunk_road_is_deadheaded_twice_by_each_route_but_for_the_drive_that_serves_it():
    problem = rp.StreetRouting(0)
    problem.add_edge(0, 1, 10, required=True)
    problem.add_edge(1, 2, 10)
    problem.add_node(2, 1)
    assert drives_from_depot(Network(problem), Usage(np.zeros(2), np.array([0.0, 3.0])), 3) == pytest.approx([5, 6])


def test_free_trades_keep_closed_walks_over_the_same_traversals_and_mend_the_loads(borough, monkeypatch):
    network, states, mend = Network(borough), [], euler_tours.mend_loads
    monkeypatch.setattr(euler_tours, "mend_loads", lambda plan, *more: (states.append(plan), mend(plan, *more)))
    usage = by_load(network)
    tour = finish(rounded(network, drives_from_depot(network, usage, 5)))
    served = finish(cut_into_routes(network, *tour, usage, 5, remoteness(network, "either"), new_rng(0)))
    traversals = states[-1].traversals
    assert (traversals["route"] >= 0).sum() == tour.counts.sum() + 10 + 5
    for route in range(5):
        walk = np.sort(traversals[traversals["route"] == route], order="position")
        assert all(one["head"] == other["tail"] for one, other in pairwise([*walk, walk[0]]))
    assert sorted(served["service"]) == list(range(610))
    loads = np.bincount(served["route"], network.demand[served["service"]], 5)
    assert loads / network.capacity == pytest.approx(states[-1].loads)
    assert loads.max() <= network.capacity


def test_without_a_fleet_limit_every_rounded_plan_is_valid():
    for seed in range(150):
        problem = random_problem(seed, services=8, fleet=False, decimals=False)
        assert rp.check(problem, spelled_out(problem, seed)) >= 0


def test_what_does_not_fit_goes_on_further_routes():
    town = rp.generate_town(300, capacity=900)
    assert rp.check(town, spelled_out(town)) > 0


@pytest.mark.parametrize("limit", ["max_route_cost", "shift"])
def test_a_limit_on_cost_or_time_sets_the_number_of_routes(limit):
    town = rp.generate_town(300)
    town.capacity, town.speed = None, 2
    one = rp.check(town, spelled_out(town))
    setattr(town, limit, one // 3 if limit == "max_route_cost" else one // 6)
    assert rp.check(town, spelled_out(town)) < 1.5 * one


def test_auto_starts_from_a_rounded_plan_that_is_near_the_bound_unless_told_not_to(borough):
    settings = {"iterations": 3000, "time_limit": None, "workers": 1}
    updates = list(rp.stream(borough, **settings))
    first = next(update for update in updates if update.plan_method == "rounding")
    plain = list(rp.stream(borough, lns={"rounding": False}, **settings))
    assert "rounding" not in {update.plan_method for update in plain}
    assert updates[-1].objective <= first.objective < 0.97 * plain[-1].objective
    assert rp.solve(borough, **settings).objective == updates[-1].objective


@pytest.mark.parametrize(("fill", "vehicles", "other"), [(0.998, None, 4), (0.9, None, None), (0.998, 4, None)])
def test_a_tight_fleet_is_also_searched_from_a_start_without_the_spare_route(fill, vehicles, other):
    town = rp.generate_town(150, seed=1)
    town.capacity, town.vehicles = round(sum(link.demand for link in town.links.values()) / 4 / fill), vehicles
    pool = pool_of(town)
    assert tight_fleet(pool.network) == other
    finish(with_fewest_routes(pool))
    plan = pool.session.incumbent.best.solution
    assert (plan is None) if other is None else rp.check(town, plan) < 1.05 * rp.solve(town, time_limit=0.5).objective
