"""The radial bounds, and the cuts of rings at any heights, against brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import routeproof as rp
from routeproof.bounds.streets import one_index, radial
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.directed_lp import DirectedBound
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.postman import Streets, least_t_join, t_join
from routeproof.bounds.streets.rings import Rings
from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from tests.support.streets import least_deadheading, optimum, random_clusters, random_problem


def deadheading_of(network, plan):
    driven = [step.link for route in plan.routes for step in route.steps if isinstance(step, rp.LinkStep)]
    return np.array([driven.count(link.id) - link.required for link in network.links])


def solved_lp(problem, kind, most_effort=np.inf):
    search, bounds = CutSearch(Network(problem), Budget(None, None), rp.BoundParameters()), []
    for _ in (bound := kind(search, bounds.append)).run():
        if search.effort > most_effort:
            break
    return bound, max(bounds)


def test_the_radial_bounds_stay_below_the_optimum():
    raised = 0
    for seed in range(400):
        network, best = Network(problem := random_problem(seed, fleet=False)), optimum(problem)
        plain, with_parity = radial.radial_bound(network), radial.radial_parity_bound(network)
        assert max(plain, with_parity) <= best, seed
        raised += with_parity > plain
    assert raised > 5


def test_plans_climb_as_far_as_any_heights_demand():
    rng, rows, binding = np.random.default_rng(0), 0, 0
    for seed in range(6):
        town = rp.generate_town(30, seed=seed, stops=3, capacity=200 * (1 + seed))
        network = Network(town)
        deadheading = deadheading_of(network, rp.solve(town, method="lns", iterations=3000, workers=1).solution)
        for noise in (0, 30, 300):
            height = np.rint(radial.remoteness(network, "either") + noise * rng.random(network.vertices))
            height[0] = 0
            rise = np.abs(height[network.tail] - height[network.head]) @ deadheading
            rings = Rings(network, height)
            assert max(rings.rise(), radial._rise_by_loads(network, height)) <= rise
            binding += rings.rise() > 0.6 * rise
            rings.flatten(rings.needed > 0)
            bands = rings.bands(4)
            assert (bands.violation(deadheading) <= 0).all()
            rows += len(bands)
    assert rows > 50
    assert binding > 5


def test_a_vehicle_is_half_full_on_average_while_it_serves():
    """One load serves a ring through the depot, and deadheads nowhere."""
    problem = rp.StreetRouting(0, capacity=20)
    for side, step in itertools.product((1, -1), range(10)):
        problem.add_edge(side * step, 10 if step == 9 else side * (step + 1), 1, 1)
    network = Network(problem)
    height = radial.remoteness(network, "either")
    assert radial._rise_by_loads(network, height) == pytest.approx(0)  # 2 x 5 on average, and half of the 20 served


def test_the_radial_bound_sees_the_way_round_of_one_way_streets():
    problem = rp.StreetRouting(0, capacity=1)
    for node in range(10):
        problem.add_arc(node, (node + 1) % 10, 1)
    problem.add_node(1, 1)
    problem.add_node(9, 1)
    assert float(radial.radial_bound(Network(problem))) == pytest.approx(2 * 10)


def test_the_least_t_join_is_that_of_trying_all_sets_of_links():
    rng = np.random.default_rng(0)
    for _ in range(60):
        tail, head, counts = *rng.integers(5, size=(2, 8)), rng.integers(2, size=8)
        weights, ends = rng.choice([0, 1e-9, 0.3, 1, 7.7], 8), np.eye(5, dtype=int)[tail] + np.eye(5, dtype=int)[head]
        chosen = np.array(list(itertools.product((0, 1), repeat=8)))
        least = (chosen @ weights)[((chosen + counts) @ ends % 2 == 0).all(axis=1)].min()
        found = least_t_join(Streets(5, tail, head, tail >= 0, weights), counts, weights)
        assert found <= least + 1e-12
        assert found == pytest.approx(least, abs=1e-4) or np.median(weights[weights > 0]) < 0.1


@pytest.mark.parametrize("kind", [one_index.OneIndexBound, DirectedBound])
def test_the_flow_of_loads_and_a_fresh_basis_keep_the_lp_below_the_optimum(kind, monkeypatch):
    monkeypatch.setattr(one_index, "_first_flow", lambda network: 0)
    for seed in range(40):
        if Network(problem := random_problem(seed, fleet=False)).services:
            bound, value = solved_lp(problem, kind)
            bound.program.find_basis(Budget(None, None))
            list(bound.program.solve())
            assert max(value, bound._report()) <= optimum(problem) + 1e-9, seed


def test_the_flow_raises_a_town_s_bound_sooner_and_cp_sat_gets_only_whole_cuts(monkeypatch):
    town = rp.generate_town(500, capacity=5000, required_share=0.5, oneway_share=0)
    bound, with_flow = solved_lp(town, one_index.OneIndexBound, 6)
    cuts = bound.optimum.binding_cuts
    assert (bound.program.rows.matrix.data % 1).any()
    assert not (np.append(cuts.matrix.data, cuts.lower) % 1).any()
    monkeypatch.setattr(one_index, "_LEAST_FLOW_LINKS", np.inf)
    assert with_flow > 1.005 * solved_lp(town, one_index.OneIndexBound, 6)[1]


@pytest.mark.parametrize(("served", "driven"), [(0, 0.1), (0.01, 10000000.05), (0.1, 100000000.4)])
def test_rounding_errors_in_the_potential_do_not_lift_the_bound(served, driven):
    problem = rp.StreetRouting(0, capacity=10)
    for arc in [(0, 1, served, 1), (1, 2, driven), (2, 0, served, 1)]:
        problem.add_arc(*arc)
    best = 2 * Fraction(str(served)) + Fraction(str(driven))
    assert 0.999 * best < radial.radial_bound(Network(problem)) <= best


def test_a_matching_over_thousands_of_links_does_not_overflow():
    tail, weights = np.arange(12_000), np.linspace(1, 1.001, 12_000)
    streets, counts = Streets(12_000, tail, np.roll(tail, -1), tail >= 0, weights), 1 * (tail < 7000)
    assert (t_join(streets, counts, weights) == 1 - counts).all()
    assert least_t_join(streets, counts, weights) == pytest.approx(weights[7000:].sum(), rel=1e-4)


def test_cuts_count_the_whole_of_each_cluster_that_they_touch():
    """Three clusters have a street each near the depot and one far out, and need two vehicles."""
    problem = rp.StreetRouting(0, capacity=10)
    problem.add_edge(0, "far", 100)
    for name in "abc":
        problem.add_edge(0, name, 1, 5, id=name)
        problem.add_edge("far", name * 2, 1, 1, id=name * 2)
        problem.add_cluster([name, name * 2])
    assert solved_lp(problem, one_index.OneIndexBound)[1] == pytest.approx(2 * 200 + 12)
    assert float(radial.radial_bound(Network(problem))) == pytest.approx(2 * 200 + 12)


def test_the_streets_of_one_cluster_spare_only_their_own_vehicle_its_passes():
    """Four parallel streets are one load. The load beyond them deadheads there and back all the same."""
    problem = rp.StreetRouting(0, capacity=4)
    for name in "abcd":
        problem.add_edge(0, 1, 100, 1, id=name)
    problem.add_cluster(list("abcd"))
    problem.add_node(1, 4)
    assert solved_lp(problem, one_index.OneIndexBound)[1] == pytest.approx(optimum(problem)) == 600
    assert float(radial.radial_bound(Network(problem))) == pytest.approx(600)


def test_no_plan_with_clusters_deadheads_over_a_border_less_often_than_its_cut_says():
    """The fewest passes of any plan are its least cost if only the border costs anything."""
    sharper = 0
    for seed in range(200):
        network = Network(problem := random_clusters(seed, fleet=False))
        sets = np.array(list(itertools.product((0,), *[(0, 1)] * (network.vertices - 1))))
        cuts = Inequalities(network).cuts(sparse.csr_array(sets))
        gain = cuts.rows().lower - cuts._replace(spared=cuts.required).rows().lower
        best = np.lexsort((cuts.required - cuts.spared, gain))[-1]  # the set on which clusters matter most
        price = dict(zip((link.id for link in network.links), cuts.links.toarray()[best].tolist(), strict=True))
        assert max(cuts.rows().lower[best], Rings(network, sets[best]).rise()) <= least_deadheading(problem, price), (
            seed
        )
        sharper += gain[best] > 0
    assert sharper >= 5
