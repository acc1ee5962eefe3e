"""Plans from the one-index LP, and the exact repair of their deadheading."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import sparse

import routeproof as rp
from routeproof.bounds.lp import Rows
from routeproof.bounds.streets.postman import Traversals
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.streets import postman_repair
from routeproof.lns.streets.lp_rounding import LpRounding, crossover, rounded_down
from routeproof.lns.streets.multigraphs import is_connected
from routeproof.lns.streets.postman_repair import PostmanRepair
from routeproof.portfolios.parameters import STREETS
from tests.support.streets import optimum, pool_of, random_problem, with_optimum


def in_random_order(problem):
    pool = pool_of(problem)
    pool.offer(RouteList.of([np.random.default_rng(0).permutation(len(pool.network.services))]), "start")
    return with_optimum(pool)


def postman(problem):
    problem.capacity, problem.vehicles = None, 1
    return problem


def traversals(pool):
    return Traversals(*pool.search_state().itinerary.traversals(pool.session.incumbent.best.solution))


def test_a_plan_as_a_multigraph_has_the_same_steps():
    for seed in range(20):
        pool = in_random_order(postman(random_problem(seed, services=7)))
        network, tour = pool.network, traversals(pool)
        steps = [step for step in pool.session.incumbent.best.solution.routes[0].steps if isinstance(step, rp.LinkStep)]
        driven = Counter((step.link, step.start) for step in steps)
        for link, forward, backward in zip(network.links, *tour, strict=True):
            assert (forward, backward) == (
                driven[link.id, link.start],
                driven[link.id, link.end] * (link.start != link.end),
            )
        assert is_connected(network, tour)


def test_a_loop_that_no_route_reaches_is_not_connected():
    problem = rp.StreetRouting(0)
    problem.add_edge(1, 2, 1, required=True)
    problem.add_edge(0, 1, 1)
    network = pool_of(problem).network
    assert [is_connected(network, Traversals(*[np.array([1, road])] * 2)) for road in (0, 1)] == [False, True]


def test_repair_alone_takes_a_random_tour_to_the_optimum():
    reached = []
    for seed in range(30):
        pool = in_random_order(problem := postman(random_problem(seed, services=7)))
        if pool.objective > (best := optimum(problem)) + 1e-9:
            list(itertools.islice(PostmanRepair(pool).steps(), 6))
            reached.append(pool.objective == pytest.approx(float(best)))
    assert len(reached) >= 15
    assert np.mean(reached) >= 0.9


def test_on_a_town_rounding_and_small_regions_each_gain_and_end_near_the_bound(monkeypatch):
    monkeypatch.setattr(postman_repair, "_FIRST_SIZE", 40)
    town = postman(rp.generate_town(300, seed=1, oneway_share=0.4))
    repaired, rounded = in_random_order(town), in_random_order(town)
    repaired.offer_unordered([np.arange(300)], "construction")
    assert repaired.session.incumbent.best.gap > 0.05
    repair, tour = PostmanRepair(repaired), traversals(repaired)
    changed = repair.improved(tour)
    assert 0 < np.count_nonzero(changed.counts != tour.counts) <= 40
    list(itertools.islice(repair.steps(), 40))
    finish(LpRounding(rounded).steps(rounded.optimum))
    for pool, method, gap in ((repaired, "postman-repair", 0.005), (rounded, "rounding", 0.02)):
        assert pool.session.incumbent.best.plan_method == method
        assert pool.session.incumbent.best.gap < gap


@pytest.mark.parametrize("off", [None, "rounding", "cp_sat_repair"])
def test_auto_runs_both_on_an_optimum_that_stays_unless_one_is_switched_off(off, monkeypatch):
    used = set()
    monkeypatch.setattr(STREETS, "first_rounded_optimum", 10**6)
    monkeypatch.setattr(STREETS, "first_repaired_optimum", 10**6)
    monkeypatch.setattr(STREETS, "settled_optimum", 0)
    monkeypatch.setattr(STREETS, "postman_gap", 1)
    monkeypatch.setattr(LpRounding, "steps", lambda *_: (used.add("rounding") for _ in range(1)))
    monkeypatch.setattr(PostmanRepair, "steps", lambda _: (used.add("cp_sat_repair") for _ in range(1)))
    town = postman(rp.generate_town(600, seed=1))
    rp.solve(town, iterations=30_000, workers=1, time_limit=None, lns={off: False} if off else {})
    assert used == {"rounding", "cp_sat_repair"} - {off}


def test_a_crossover_takes_the_cheaper_way_at_each_of_two_places_unless_a_cut_forbids_it():
    problem = rp.StreetRouting("yard")
    for side in "ab":  # links 0 and 1 are required, and each has two ways back
        problem.add_arc(f"{side}1", f"{side}2", 1, required=True)
    for side in "ab":
        problem.add_arc(f"{side}2", f"{side}1", 2)
        problem.add_arc(f"{side}2", f"{side}1", 5)
        problem.add_edge("yard", f"{side}1", 1)
    network, none = Network(problem), np.zeros(8, np.int64)
    roads = np.array([0, 0, 0, 0, 1, 0, 0, 1])
    one, other = (
        Traversals(np.array(own) + roads, roads) for own in ([1, 1, 1, 0, 0, 0, 1, 0], [1, 1, 0, 1, 0, 1, 0, 0])
    )
    free = finish(crossover(network, one, other, Rows(sparse.csr_array([none]), np.zeros(1))))
    assert (one.counts @ network.cost, other.counts @ network.cost, free.counts @ network.cost) == (13, 13, 10)
    dear_way = Rows(sparse.csr_array([np.arange(8) == 3], dtype=float), np.ones(1))
    for parents in ((one, other), (other, one), (free, other)):
        assert finish(crossover(network, *parents, dear_way)).counts.tolist() == other.counts.tolist()


def test_on_a_town_the_crossover_of_roundings_is_balanced_and_cheaper_than_each():
    pool = in_random_order(postman(rp.generate_town(600, seed=2, oneway_share=0.5)))
    network, noise = pool.network, np.random.default_rng(0).random
    tours = [rounded_down(network, 0.99 * noise(len(network.links))) for _ in range(6)]
    child = tours[0]
    for tour in tours[1:]:
        child = finish(crossover(network, child, tour, pool.optimum.binding_cuts))
    net = child.forward - child.backward
    assert np.array_equal(*(np.bincount(end, net, network.vertices) for end in (network.tail, network.head)))
    assert not child.backward[~network.two_way].any()
    assert (
        pool.session.incumbent.best.bound <= child.counts @ network.cost < min(t.counts @ network.cost for t in tours)
    )
