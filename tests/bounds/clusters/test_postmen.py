import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.clusters import postmen as postmen_module
from routeproof.bounds.clusters.postmen import Postmen
from routeproof.bounds.clusters.pricing import ClusterPricer
from routeproof.bounds.groups import Duals, Pair
from routeproof.bounds.streets.units import CostUnits
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.clusters.postman import UNKNOWN, deadheading
from routeproof.kernels.streets.route_lists import RouteList
from tests.support.streets import random_clusters, route_deadheading, tables_of

FREE = Budget(None, None)


def all_sets(network):
    return np.array(list(itertools.product([False, True], repeat=network.clusters)))[1:]


def by_brute_force(problem, network, sets):
    """The network lists the services in the order of the brute force."""
    routes = route_deadheading(problem)
    return np.array(
        [
            routes[bits] / network.cost_step
            for bits in sets[:, network.cluster] @ (1 << np.arange(len(network.cluster)))
        ],
        float,
    )


@pytest.mark.parametrize("arcs", [0, 0.4])
def test_each_set_gets_its_best_route(arcs):
    for seed in range(8 if arcs else 60):
        problem = random_clusters(seed, arcs=arcs, services=6 if arcs else 8)
        tables = tables_of(problem)
        postmen, sets = Postmen(tables.network, CostUnits(tables.network).cost, FREE), all_sets(tables.network)
        for members, expected in zip(sets, by_brute_force(problem, tables.network, sets), strict=True):
            route = postmen.route(members)
            assert sorted(route) == np.flatnonzero(members[tables.network.cluster]).tolist()
            assert (
                postmen.deadheading(members) == RouteList.of([route]).measure(tables.data)["deadheading"][0] == expected
            ), seed


def test_the_compiled_search_agrees_with_the_general_methods_and_is_a_bound_when_cut_short(monkeypatch):
    problem, rng = rp.make_clusters(rp.generate_town(60, oneway_share=0), 15), np.random.default_rng(0)
    network = Network(problem)
    postmen = Postmen(network, CostUnits(network).cost, FREE)
    monkeypatch.setattr(postmen_module, "_STEPS", 0)
    for share in np.linspace(0.1, 1, 25):
        members = rng.random(network.clusters) < share
        expected, bits = postmen._solve(members)[0], np.packbits(members, bitorder="little")
        assert deadheading(postmen.cache.town, postmen.cache.scratch, bits, 10**9, UNKNOWN) == (expected, expected)
        for steps in (30, 300):
            lower, upper = deadheading(postmen.cache.town, postmen.cache.scratch, bits, steps, UNKNOWN)
            assert lower <= expected <= upper


@pytest.mark.parametrize("seed", range(50))
def test_enumeration_finds_the_least_reduced_cost_of_all_sets(seed):
    check_pricing(seed, rp.BoundParameters(), arcs=0.4 * (seed % 10 == 0))


def check_pricing(seed, parameters, arcs=0):
    problem, rng = random_clusters(seed, arcs=arcs, services=9), np.random.default_rng(seed)
    network = Network(problem)
    cost, count = CostUnits(network).cost, network.clusters
    pricer, sets, size = ClusterPricer(network, cost, FREE, parameters), all_sets(network), max(1, cost.mean())
    weights = [(1, 1, 1, 0, 0, 2), (2, 2, 2, 1, 1, 3), (3, 2, 2, 1, 1, 5)][: 3 * (count >= 5)]
    cuts = np.array([(*rng.choice(count, 5, replace=False), *w) for w in weights], int).reshape(-1, 11)
    duals = Duals(rng.normal(0.5, 2, count) * size, rng.normal(0, 2, 1) * size, cuts, rng.random(len(cuts)) * size)
    pairs = [Pair(*rng.choice(count, 2, replace=False), rng.random() < 0.5) for _ in range(seed % 3 * (count > 1))]
    rules = [sets[:, a] == sets[:, b] if together else ~(sets[:, a] & sets[:, b]) for a, b, together in pairs]
    sets = sets[np.all([sets[:, network.cluster] @ network.demand <= network.capacity, *rules], axis=0)]
    reduced = by_brute_force(problem, network, sets) - sets @ duals.item - duals.feature[0]
    for cut, penalty in zip(cuts, duals.penalty, strict=True):
        reduced += penalty * (sets[:, cut[:5]] @ cut[5:10] // cut[10])
    expected, priced = reduced.min(initial=0), finish(pricer.price(duals, pairs, 1))
    assert min(priced.least, 0) <= expected
    assert {row.tobytes() for row in priced.columns.members} <= {row.tobytes() for row in sets}
    found = pricer.reduced_costs(priced.columns, duals).min(initial=0)
    assert (found < 0) == (expected < 0)
    if not arcs:
        assert (found, min(priced.least, 0)) == pytest.approx((expected, expected), abs=0.05)
    heuristic = finish(pricer.price(duals, pairs, 0))
    assert heuristic.least is None
    assert (pricer.reduced_costs(heuristic.columns, duals) < 0).any() == (expected < 0)


@pytest.mark.parametrize("oneway", [False, True])
@pytest.mark.parametrize("room", [16, 32, 64])
def test_pricing_ends_and_its_bound_holds_however_small_the_table(room, oneway, monkeypatch):
    monkeypatch.setattr(postmen_module, "_ROOM", room)
    problem = rp.StreetRouting(0, capacity=3)
    for node in range(1, 7):
        (problem.add_arc if oneway else problem.add_edge)(0, node, 1, 1)
        problem.add_arc(node, 0, 10) if oneway else None
    network, dual = Network(problem), 10.0 if oneway else 1.0  # so that every route breaks even
    pricer = ClusterPricer(network, network.cost, FREE, rp.BoundParameters())
    priced = finish(pricer.price(Duals(np.full(6, dual), np.zeros(1), pricer.no_cuts(6), np.zeros(0)), (), 1))
    assert (oneway and room < 64) if priced.least is None else -0.01 < min(priced.least, 0) <= 0
