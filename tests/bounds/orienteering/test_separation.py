"""Each separation routine against enumerated sets, and each cut against enumerated tours."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.lp import Rows
from routeproof.bounds.orienteering import blossoms, covers
from routeproof.bounds.orienteering.cuts import Edges, Support
from routeproof.bounds.orienteering.knapsack import knapsack_bound, reach_from_depot
from routeproof.bounds.orienteering.model import TourModel
from routeproof.bounds.orienteering.rounding import build_paths
from routeproof.bounds.orienteering.subtours import SHRINKING, SubtourSeparator, logical_cuts, shrunk_groups
from routeproof.engine.workers import finish
from tests.support.orienteering import all_tours, optimum, random_problem, site_data_of


def complete(sites):
    return Edges(sites, *np.triu_indices(sites, 1))


def vector(sites, cycles):
    """The y and then the x over the complete graph, of some cycles."""
    y, x = np.zeros(sites), np.zeros((sites, sites))
    for cycle in cycles:
        y[list(cycle)] += 1
        for pair in itertools.pairwise([*cycle, cycle[0]]):
            x[min(pair), max(pair)] += 1
    return np.append(y, x[np.triu_indices(sites, 1)])


def support_of(sites, point):
    y, x = np.split(point, [sites])
    return Support(complete(sites)[x > 1e-9], x[x > 1e-9], y)


def mixture(seed, sites):
    """A mean of sets of disjoint cycles. They are variations on one order, so that paths can be shrunk."""
    rng, points = np.random.default_rng(seed), []
    order = [0, *rng.permutation(np.arange(1, sites)).tolist()]
    for _ in range(rng.integers(1, 4)):
        kept = [site for site in order if site == 0 or rng.random() < 0.85]
        kept = order if len(kept) < 3 else kept
        if rng.random() < 0.5:
            low = rng.integers(1, len(kept) - 1)
            kept = kept[:low] + kept[low : low + 3][::-1] + kept[low + 3 :]
        cut = rng.integers(3, len(kept) + 1)
        points.append(vector(sites, [cycle for cycle in (kept[:cut], kept[cut:]) if len(cycle) >= 3]))
    return support_of(sites, np.mean(points, axis=0))


def blossom_point(seed, sites):
    """Two triangles of halves, joined by three paths."""
    order = np.random.default_rng(seed).permutation(sites).tolist()
    x = np.zeros((sites, sites))
    for a, b in [*itertools.combinations(order[:3], 2), *itertools.combinations(order[3:6], 2)]:
        x[min(a, b), max(a, b)] = 0.5
    for path in ([order[0], *order[6:], order[3]], order[1:5:3], order[2:6:3]):
        for a, b in itertools.pairwise(path):
            x[min(a, b), max(a, b)] = 1
    return support_of(sites, np.append(np.ones(sites), x[np.triu_indices(sites, 1)]))


def all_sets(sites):
    return np.array([(False, *rest) for rest in itertools.product([False, True], repeat=sites - 1)])


def crossing(support, sets):
    return sets[:, support.edges.tail] != sets[:, support.edges.head]


@pytest.mark.parametrize("rules", SHRINKING)
@pytest.mark.parametrize("method", [SubtourSeparator.by_hong, SubtourSeparator.by_gomory_hu])
def test_shrinking_never_loses_the_most_violated_subtour_cut(rules, method):
    site_data, sets = site_data_of(rp.generate_sites(10)), all_sets(10)
    violated = merged = 0
    for seed in range(120):
        support = mixture(seed, 10)
        expected = (2 * (sets * support.y).max(axis=1) - crossing(support, sets) @ support.x).max()
        separator = SubtourSeparator(support, site_data.space.scores, site_data.space.neighbours, 0.0, SHRINKING[rules])
        assert support.violation(finish(method(separator))).max(initial=0) == pytest.approx(expected, abs=1e-9)
        violated += expected > 1e-6
        merged += (support.y > 0).sum() - separator.group.max() - 1
    assert violated > 30
    assert merged == 0 if rules == "none" else merged > 100


def test_each_further_rule_shrinks_further():
    supports = [mixture(seed, 10) for seed in range(200)]
    sizes = [sum(shrunk_groups(support, rules).max() for support in supports) for rules in SHRINKING.values()]
    assert all(a > b for a, b in itertools.pairwise(sizes))


def test_blossom_separation_is_exact_and_both_heuristics_find_the_classic_one():
    for seed in range(40):
        support = mixture(seed, 8) if seed % 2 else blossom_point(seed, 8)
        expected = 0
        for cut in crossing(support, all_sets(8)):
            x = support.x[cut]
            if 0 < len(x) <= 8:
                teeth = all_sets(len(x) + 1)[:, 1:]
                expected = max(expected, 1 - np.where(teeth, 1 - x, x).sum(axis=1)[teeth.sum(axis=1) % 2 == 1].min())
        routines = [lambda s: finish(blossoms.exact_handles(s))]
        routines += [blossoms.padberg_hong_handles, blossoms.grotschel_holland_handles] * (seed % 2 == 0)
        for handles in routines:
            found = support.violation(blossoms.blossom_cuts(support, handles(support))).max(initial=0)
            assert found == pytest.approx(expected, abs=1e-9)
        assert expected == 1 or seed % 2


def test_every_cut_holds_for_every_tour_that_it_claims_in_both_of_its_forms():
    counts = Counter()
    for seed in range(90):
        problem = random_problem(seed, sites=7)
        site_data, rng = site_data_of(problem), np.random.default_rng(seed)
        tours = [
            (vector(7, [[site_data.labels.index(s) for s in t]]), score)
            for t, score in all_tours(problem)
            if len(t) >= 3
        ]
        if not tours:
            continue
        points, scores = (
            np.array([point for point, _ in tours]),
            np.array([float(score) for _, score in tours]),
        )
        target, reach = float(rng.choice(scores)), finish(reach_from_depot(site_data))
        for support in (mixture(seed, 7), mixture(seed + 100, 7), blossom_point(seed, 7)):
            subtours = SubtourSeparator(
                support, site_data.space.scores, site_data.space.neighbours, target, SHRINKING["S1"]
            )
            faint = Support(support.edges, support.x, support.y * 0.9)  # only here is an edge used more than its end
            families = {
                "logical": logical_cuts(faint),
                "components": subtours.by_components(),
                "hong": finish(subtours.by_hong()),
                "gomory-hu": finish(subtours.by_gomory_hu()),
                "growth": subtours.by_growth(),
                "padberg-hong": blossoms.blossom_cuts(support, blossoms.padberg_hong_handles(support)),
                "grotschel-holland": blossoms.blossom_cuts(support, blossoms.grotschel_holland_handles(support)),
                "exact blossoms": blossoms.blossom_cuts(support, finish(blossoms.exact_handles(support))),
                "edge cover": covers.edge_cover(support, site_data),
                "cycle cover": covers.cycle_cover(support, site_data),
                "vertex cover": covers.vertex_cover(support, site_data.space.scores, scores.max()),
                "path": covers.path_cuts(support, site_data, reach, rng),
            }
            for name, cuts in families.items():
                claimed = points[scores >= target] if name in ("components", "hong", "gomory-hu", "growth") else points
                for choose in (False, True):
                    rows = complete(7).write(cuts, choose=choose)
                    assert (rows.matrix @ claimed.T >= rows.lower[:, None] - 1e-9).all(), (seed, name)
                counts[name] += ((faint if name == "logical" else support).violation(cuts) > 1e-6).sum()
    assert len(counts) == 12
    assert min(counts.values()) >= 10, counts


@pytest.mark.parametrize("seed", range(6))
def test_the_priced_bound_holds_for_the_complete_graph_at_every_stage(seed):
    from scipy import optimize

    site_data = site_data_of(rp.generate_sites(30, seed=seed, generation=1 + seed % 3))
    model, everything = TourModel(site_data, np.zeros(30)), complete(30)
    model.add_edges(everything[(everything.head - everything.tail == 1) | (everything.head == 2)])
    lengths = np.append(np.zeros(30), site_data.distances(everything.tail, everything.head))
    degrees = np.hstack([-2 * np.eye(30), everything.incidence.toarray()])
    for _ in range(25):
        finish(model.solve(math.inf))
        pricing, cuts = finish(model.price()), everything.write(model.pool.active)
        dense = optimize.linprog(
            np.append(-site_data.space.scores, np.zeros(435)),
            np.vstack([lengths, -cuts.matrix.toarray()]),
            np.append(site_data.space.budget, -cuts.lower),
            degrees,
            np.zeros(30),
            [(1, 1)] + [(0, 1)] * 464,
        )
        # The bound may use that a tour has two edges at a site, which the dense program also says.
        assert pricing.bound <= dense.fun + 1e-7
        if len(pricing.wanted.tail):
            model.add_edges(pricing.wanted)
            continue
        assert pricing.bound == pytest.approx(dense.fun)
        separator = SubtourSeparator(model.support, site_data.space.scores, site_data.space.neighbours, 0.0, 0)
        model.pool.add(Rows.stack([logical_cuts(model.support), finish(separator.by_hong())]), 99)
    assert len(model.pool.active) > 5
    assert len(model.edges.tail) < 300


@pytest.mark.parametrize("seed", range(120))
def test_the_knapsack_bound_is_never_below_the_optimum(seed):
    problem = random_problem(seed)
    site_data = site_data_of(problem)
    sharper = knapsack_bound(site_data, finish(reach_from_depot(site_data)))
    assert knapsack_bound(site_data) * (1 + 1e-12) >= float(sharper) >= optimum(problem)


def test_path_building_follows_the_heavy_edges():
    site_data, rng = site_data_of(rp.generate_sites(9)), np.random.default_rng(0)
    point = 0.8 * vector(9, [[0, 4, 2, 7, 5]]) + 0.2 * vector(9, [[0, 1, 3, 2]])
    assert build_paths(support_of(9, point), site_data, rng).tolist() in ([0, 4, 2, 7, 5], [0, 5, 7, 2, 4])
    two = build_paths(support_of(9, vector(9, [[0, 4, 2], [1, 3, 8]])), site_data, rng).tolist()
    assert (two[0], sorted(two)) == (0, [0, 1, 2, 3, 4, 8])
