"""Each separation routine against all subsets of the vertices, and each inequality against all plans."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import sparse

import routeproof as rp
from routeproof.bounds.streets.capacity import CapacitySeparator
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.disjoint_paths import PathSeparator
from routeproof.bounds.streets.inequalities import Inequalities
from routeproof.bounds.streets.one_index import OneIndexBound
from routeproof.bounds.streets.separation import odd_sets, unbalanced_rows
from routeproof.engine.budget import Budget
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from tests.support.streets import exact, least_deadheading, optimum, random_problem, required_items, ways


def from_masks(masks):
    return sparse.csr_array(masks).astype(np.int64)


def case(seed, **options):
    problem = random_problem(seed, services=9, **options)
    network = Network(problem)
    rng = np.random.default_rng(seed)
    point = rng.integers(0, 12, len(network.links)) / 8 * (rng.random(len(network.links)) < 0.7)
    return problem, network, Inequalities(network), point


def all_masks(network):
    return np.array(list(itertools.product([False, True], repeat=network.vertices)))


def plain_violations(problem, network, point, mask):
    """How far (5b), (5c) and (5d) are violated, straight from the paper."""
    inside = {label for label, chosen in zip(network.labels, mask, strict=True) if chosen}
    cut = [(s, y) for s, y in zip(network.links, point, strict=True) if (s.start in inside) != (s.end in inside)]
    required, driven = sum(s.required for s, _ in cut), sum(y for _, y in cut)
    balance = sum((y + s.required) * (1 if s.oneway and s.end in inside else -1) for s, y in cut)
    if problem.depot in inside:
        inside = set(problem.nodes) - inside
    served = [item for item in required_items(problem) if inside & set(ways(item)[0])]
    loads = math.ceil(sum(exact(item.demand) for item in served) / (problem.capacity or math.inf))
    return required % 2 - driven, 2 * max(loads, bool(served)) - required - driven, balance


def worst(problem, network, point, family, masks):
    return max([0, *(plain_violations(problem, network, point, mask)[family] for mask in masks)])


@pytest.mark.parametrize("seed", range(40))
def test_rows_are_those_of_the_paper(seed):
    problem, network, inequalities, point = case(seed)
    masks = all_masks(network)
    odd, capacity, balance = np.array([plain_violations(problem, network, point, mask) for mask in masks]).T
    sets = from_masks(masks)
    assert inequalities.cuts(sets).rows().violation(point) == pytest.approx(np.maximum(odd, capacity))
    assert inequalities.balance(sets, 1).violation(point) == pytest.approx(balance)
    assert inequalities.balance(sets, -1).violation(point) == pytest.approx(balance[::-1])


def test_odd_cut_separation_finds_the_most_violated_cut():
    violated = 0
    for seed in range(150):
        problem, network, _, point = case(seed)
        found = finish(odd_sets(Inequalities(network), point)).toarray()
        expected = worst(problem, network, point, 0, all_masks(network))
        assert worst(problem, network, point, 0, found) == expected
        violated += expected > 0
    assert violated > 30


def test_balance_separation_finds_the_most_violated_set_in_pieces():
    violated = 0
    for seed in range(150):
        problem, network, inequalities, point = case(seed, arcs=0.7)
        expected = worst(problem, network, point, 2, all_masks(network))
        # The set and its complement each give all of the violation, split over their pieces.
        assert unbalanced_rows(inequalities, point).violation(point).sum() == pytest.approx(2 * expected)
        violated += expected > 0
    assert violated > 30


def test_capacity_separation_is_exact_and_its_heuristics_miss_little():
    violated = heuristic = 0
    for seed in range(150):
        problem, network, inequalities, point = case(seed)
        separator, expected = (
            CapacitySeparator(inequalities, seed),
            worst(problem, network, point, 1, all_masks(network)),
        )
        found = separator.exact_sets(point, Budget(None, None)).toarray()
        assert (worst(problem, network, point, 1, found) > 0) == (expected > 0)
        found = separator.heuristic_sets(point, separator.connected_sets(point), 40).toarray()
        heuristic += worst(problem, network, point, 1, found) > 0
        violated += expected > 0
    assert 30 < 0.95 * violated <= heuristic


def crowded_problem(seed):
    """A ring with chords from the depot and a heavy far node, so that vehicles fill up on their way."""
    rng = random.Random(seed)
    problem = rp.StreetRouting(0, capacity=rng.randint(7, 10))
    for pair in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, rng.choice([1, 4])), (rng.choice([1, 4]), 0)]:
        add = problem.add_arc if seed % 2 and rng.random() < 0.3 else problem.add_edge
        add(*pair, rng.randint(1, 9), rng.randint(0, 4))
    problem.add_node(rng.choice([2, 3]), rng.randint(1, 5))
    return problem


def bound_of(problem, **parameters):
    bounds = []
    lp = OneIndexBound(CutSearch(Network(problem), Budget(None, None), rp.BoundParameters(**parameters)), bounds.append)
    finish(lp.run())
    return max(bounds), lp.program


def test_disjoint_path_inequalities_hold_for_every_plan():
    proofs = tolled = 0
    for seed in range(30):
        problem, rng = crowded_problem(seed), np.random.default_rng(seed)
        network = Network(problem)
        inequalities, masks = Inequalities(network), all_masks(network)
        rows = inequalities.cuts(from_masks(masks[~masks[:, 0]])).rows()
        point = (rng.random(len(network.links)) < 0.4).astype(float)
        separator = PathSeparator(inequalities, point, rows[rng.random(len(rows)) < 0.3])
        for mask in masks:
            found, own = separator.separate(mask), inequalities.cuts(from_masks(mask[None, :])).rows()
            for row, lower in zip(found.matrix.toarray(), found.lower, strict=True):
                price = {link.id: int(value) for link, value in zip(network.links, row, strict=True)}
                assert least_deadheading(problem, price) >= lower
                proofs += 1
                tolled += lower > own.lower[0] + 2
    assert proofs > tolled >= 5


def test_disjoint_paths_see_that_a_nearly_full_vehicle_cannot_serve_its_way_out_and_back():
    problem = rp.StreetRouting(0, capacity=10)
    for _ in range(4):
        problem.add_edge(0, 1, 3, 2)
    problem.add_edge(1, 2, 5)
    problem.add_node(2, 8)
    without, full = (bound_of(problem, disjoint_paths=choice)[0] for choice in (False, True))
    assert (math.ceil(without), math.ceil(full), optimum(problem)) == (22, 25, 28)


@pytest.mark.parametrize("seed", range(30))
def test_the_converged_lp_violates_no_enumerated_cut(seed):
    problem = random_problem(seed, services=9)
    network, point = Network(problem), bound_of(problem)[1].values
    assert max(worst(problem, network, point, family, all_masks(network)) for family in range(3)) < 2e-3
