"""Large problems. The sizes at which the methods change are lowered, so that small ones take the same paths."""

import functools
import tracemalloc
from unittest import mock

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.streets.radial import radial_bound
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.orienteering import operators
from routeproof.kernels.streets import tables as street_tables
from routeproof.kernels.streets.path_scanning import scan_map
from routeproof.kernels.streets.state import SearchState
from routeproof.lns.districts import DistrictSearch
from routeproof.lns.shuttle import decomposition as seat_decomposition
from routeproof.lns.streets import decomposition
from routeproof.lns.weights import RuleWeights
from routeproof.portfolios import clusters, streets
from routeproof.portfolios.parameters import SHUTTLES
from tests.support.streets import optimum, random_clusters, random_problem, tables_of


@pytest.fixture(params=[0, 5000], ids=["local distances", "one table"])
def districts(request, monkeypatch):
    monkeypatch.setattr(streets.Portfolio, "_in_districts", lambda self: True)
    monkeypatch.setattr(street_tables, "MOST_PLACES", request.param)
    monkeypatch.setattr(decomposition, "_FREE", 50)
    for portfolio in (streets, clusters):
        monkeypatch.setattr(portfolio, "warm_ups", functools.partial(with_table, portfolio.warm_ups))


def with_table(warm_ups, *arguments):
    """Their tiny town needs it."""
    patched = mock.patch.object(street_tables, "MOST_PLACES", 5000)
    return {name: patched(warm_up) for name, warm_up in warm_ups(*arguments).items()}


def town_with(rule):
    town = rp.generate_town(200, seed=1, stops=10, oneway_share=0.3 * (rule != "two-way"), capacity=1500)
    if rule in ("postman", "longest", "shift"):
        town.capacity = None
    if rule == "fleet":
        town.vehicles = Network(town).fewest_vehicles
    if rule == "longest":
        town.objective, town.vehicles = "longest", 4
    town.max_route_cost = 4000 if rule == "shift" else None
    return rp.make_clusters(town, 60) if rule == "clusters" else town


@pytest.mark.parametrize("rule", ["two-way", "one-way", "fleet", "postman", "longest", "shift", "clusters"])
def test_districts_keep_every_rule_and_come_near_the_whole_search(rule, districts, monkeypatch):
    town, settings = town_with(rule), {"iterations": 120_000, "time_limit": None, "method": "lns"}
    assert rp.check(town, rp.solve(town, workers=2, **settings))
    parts = rp.solve(town, workers=1, **settings)  # with two, the quality of so short a search is a matter of chance
    monkeypatch.undo()
    assert parts.objective < 1.15 * rp.solve(town, workers=1, **settings).objective


def test_small_problems_with_loops_and_zero_costs_get_their_optimum(districts):
    for seed in range(30):
        problem = (random_clusters if seed % 3 == 0 else random_problem)(seed, fleet=False)
        assert rp.solve(problem, method="lns", iterations=4000, workers=1).objective == float(optimum(problem)), seed


@pytest.mark.parametrize("rule", ["two-way", "one-way", "postman"])
def test_two_workers_hold_different_routes_and_the_stated_cost_never_rises_or_flatters(rule, districts):
    town = town_with(rule)
    tables = tables_of(town)
    whole = decomposition.StreetDecomposition(tables, SearchState, finish(scan_map(tables)), 2, 10)
    searches = [DistrictSearch(whole, np.random.default_rng(seed)) for seed in range(2)]
    rules, costs = RuleWeights(whole.priors, adaptive=False).rules, [whole.best_objective]
    for step in range(300):
        searches[step % 2].run(rules, whole.temperatures[0], 0, 10**6)
        held = [key for search in searches if search._subproblem for key in search._subproblem._held]
        assert len(held) == len(set(held))
        if solution := whole.best_solution():
            cost = rp.check(town, solution)
            assert cost == whole.best_objective if tables.complete else cost <= whole.best_objective
            costs.append(whole.best_objective)
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.95 * costs[0]


def test_a_seed_fixes_the_result_and_a_warm_start_is_improved(districts, town):
    first, second = (rp.solve(town, iterations=20_000, workers=1, time_limit=None) for _ in range(2))
    assert first.solution == second.solution
    assert rp.solve(town, iterations=60_000, workers=1, start=first, time_limit=None).objective < first.objective


def test_a_fleet_that_only_packing_fills_gets_a_plan(districts):
    problem = rp.StreetRouting(0, capacity=10, vehicles=2)
    for node, demand in enumerate([5, 4, 3, 3, 3, 2]):
        problem.add_edge(node, node + 1, 1, demand)
    assert rp.solve(problem, iterations=20_000).solution is not None


def test_the_radial_bound_is_valid_and_tight_on_a_line():
    for seed in range(400):
        problem = random_problem(seed, fleet=False)
        assert radial_bound(Network(problem)) <= optimum(problem)
    line = rp.StreetRouting(0, capacity=2)
    for node in range(6):
        line.add_edge(node, node + 1, 1.5, 1)
    assert float(radial_bound(Network(line))) == pytest.approx(1.5 * 2 * (6 + 4 + 2))
    for leaf in "abc":  # each dead end is a piece of its own
        line.add_edge(0, leaf, 1, required=True)
    assert float(radial_bound(Network(line))) == pytest.approx(1.5 * 2 * (6 + 4 + 2) + 3 * 2)


@pytest.mark.parametrize(("party", "vehicles"), [(1, None), (3, None), (3, "tight")])
def test_shuttle_districts_keep_the_fleet_and_come_near_the_whole_search(monkeypatch, party, vehicles):
    problem = rp.generate_rides(300, stations=25, capacity=4, largest_party=party)
    settings = {"iterations": 100_000, "time_limit": None, "method": "lns"}
    whole = rp.solve(problem, workers=1, **settings)
    problem.vehicles = vehicles and len(whole.solution.vehicles) - 2
    monkeypatch.setattr(SHUTTLES, "most_whole", 0)
    monkeypatch.setattr(seat_decomposition, "_REQUESTS", 60)
    monkeypatch.setattr(seat_decomposition, "_VEHICLES", 20)
    assert rp.solve(problem, workers=2, **settings).objective < 1.07 * whole.objective


def test_a_very_long_tour_is_cut_down_in_bulk(monkeypatch):
    problem = rp.generate_sites(600)
    plain = rp.solve(problem, method="lns", iterations=100_000, workers=1)
    monkeypatch.setattr(operators, "_MOST_SCANNED", 0)
    assert rp.solve(problem, method="lns", iterations=100_000, workers=1).objective > 0.95 * plain.objective


@pytest.mark.parametrize(
    "make",
    [
        lambda n: rp.generate_town(n, capacity=20_000),
        lambda n: rp.generate_sites(n),
        lambda n: rp.generate_rides(n, stations=n // 3),
    ],
)
def test_memory_does_not_grow_with_the_square(make):
    rp.solve(make(30), method="lns", iterations=1)
    peaks = []
    for problem in (make(7000), make(14_000)):
        tracemalloc.start()
        assert rp.solve(problem, method="lns", iterations=1000, workers=1, time_limit=None).solution
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2.8 * peaks[0]


def test_a_problem_beyond_the_limit_is_refused_with_the_numbers(tmp_path):
    rows = "0,1\n" * 1_000_001
    (tmp_path / "rides.csv").write_text("origin,destination\n" + rows)
    for refused in (
        lambda: rp.read(tmp_path / "rides.csv", capacity=2),
        lambda: rp.Orienteering([1] * 1_000_001, 1, coordinates=[]),
        lambda: rp.generate_town(1_000_001, required_share=1),
        lambda: rp.generate_rides(1_000_001),
    ):
        with pytest.raises(rp.InputError, match=r"it has 1000001 \w+, and the limit is 1000000"):
            refused()
    with pytest.raises(rp.InputError, match="'evolution' handles up to 5000 served junctions"):
        rp.solve(rp.generate_town(9000), method="evolution")


def test_the_last_iterations_are_spent_when_one_worker_holds_the_only_route(districts):
    town = town_with("postman")
    for iterations in range(10, 30):
        assert rp.solve(town, method="lns", iterations=iterations, workers=2, time_limit=60).stopped_by == "iterations"


def test_a_round_trip_exactly_at_the_limit_is_allowed_when_distances_are_rounded(districts):
    star = rp.StreetRouting(0, max_route_cost=2 * 2.1234567)
    for leaf in range(1, 30):
        star.add_edge(0, leaf, 2.1234567 if leaf == 1 else 1.1234567, 1)
    assert len(rp.solve(star, method="lns", iterations=2000).solution.routes) == 29
