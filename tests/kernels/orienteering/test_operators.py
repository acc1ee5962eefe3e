import itertools
import math

import numpy as np
import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.instances.orienteering.metrics import METRICS, dimensions
from routeproof.kernels.annealing import RULE
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.search import anneal
from routeproof.kernels.orienteering.tours import list_tour, load_tour, new_walk
from routeproof.kernels.rng import new_rng
from tests.support.orienteering import SHAPES, random_problem, site_data_of


def scattered(seed, sites, budget=3.0, **options):
    rng = np.random.default_rng(seed)
    return rp.Orienteering(rng.integers(1, 99, sites), budget, coordinates=rng.random((sites, 2)), **options)


def as_matrix(problem):
    matrix = [[problem.distance(a, b) for b in problem.sites] for a in problem.sites]
    return rp.Orienteering([site.score for site in problem.sites.values()], problem.budget, distances=matrix)


def length(problem, tour):
    return sum(problem.distance(a, b) for a, b in itertools.pairwise([*tour, tour[0]]))


def detour(problem, before, site, after):
    return problem.distance(before, site) + problem.distance(site, after) - problem.distance(before, after)


@pytest.mark.parametrize("metric", METRICS)
def test_compiled_distances_equal_the_checkers_and_neighbours_are_the_nearest(metric):
    points = np.random.default_rng(0).normal(0, 40, (450, dimensions(metric)[-1])).round(2)
    points = points / 2 if metric == "haversine" else points
    problem = rp.Orienteering(np.ones(450), 1, coordinates=points, metric=metric)
    site_data = site_data_of(problem)
    for site in range(0, 450, 30):
        plain = [problem.distance(site, other) for other in range(450)]
        assert site_data.distances(site, np.arange(450)).tolist() == plain
        row = site_data.space.neighbours[site].tolist()
        assert len({site, *row}) == 33
        assert [plain[other] for other in row[:24]] == sorted(plain)[1:25]


def test_neighbours_tie_one_cluster_to_the_next():
    points = np.random.default_rng(0).random((200, 2)) + np.repeat([[0, 0], [50, 0]], 100, axis=0)
    site_data = site_data_of(rp.Orienteering(np.ones(200), 1, coordinates=points))
    assert (site_data.space.neighbours[np.argmax(points[:100, 0])] >= 100).any()


@pytest.mark.parametrize("seed", range(12))
def test_lin_kernighan_with_kicks_finds_the_shortest_order(seed):
    problem = random_problem(seed, ["exact", "symmetric"][seed % 2], sites=9)
    site_data = site_data_of(problem)
    sites = np.arange(9, dtype=np.uint32)
    tour = finish(TourOperators(site_data, new_rng(seed)).shortened(sites, kicks=50))
    table = site_data.distances(sites[:, None], sites)
    orders = np.array([(0, *order) for order in itertools.permutations(range(1, 9))])
    assert (tour[0], sorted(tour)) == (0, list(range(9)))
    assert site_data.length(tour) == pytest.approx(table[orders, np.roll(orders, -1, axis=1)].sum(axis=1).min())


def test_lin_kernighan_comes_near_the_optimum_of_a_grid_from_a_random_order():
    site_data = site_data_of(rp.Orienteering(np.ones(400), 1, coordinates=list(itertools.product(range(20), repeat=2))))
    start = np.append(0, np.random.default_rng(0).permutation(np.arange(1, 400))).astype(np.uint32)
    operators = TourOperators(site_data, new_rng(0))
    assert site_data.length(finish(operators.shortened(start))) <= 408
    assert site_data.length(finish(operators.shortened(start, kicks=2000))) <= 402


@pytest.mark.parametrize("seed", range(8))
def test_drop_matches_the_thesis(seed):
    problem = scattered(seed, 40)
    site_data, tour = site_data_of(problem), list(range(40))
    ours = finish(TourOperators(site_data, new_rng(0)).dropped(np.array(tour, np.uint32)))
    while length(problem, tour) > problem.budget:
        ratio = {
            s: problem.sites[s].score / detour(problem, a, s, b)
            for a, s, b in zip(tour, tour[1:], [*tour[2:], 0], strict=False)
        }
        tour.remove(min(ratio, key=ratio.get))
    assert ours.tolist() == tour


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("form", [lambda problem: problem, as_matrix])
def test_add_matches_the_thesis_with_a_tree_and_with_a_matrix(seed, form):
    problem, tour = form(scattered(seed, 60, budget=5)), [0, 1, 2, 3]
    ours = finish(TourOperators(site_data_of(problem), new_rng(0)).filled(np.array(tour, np.uint32)))
    while True:
        options, legs = [], list(itertools.pairwise([*tour, 0]))
        for site in set(range(60)) - set(tour):
            near = set(sorted(tour, key=lambda other, site=site: problem.distance(site, other))[:3])
            places = [leg for leg in legs if near >= set(leg)] or [leg for leg in legs if near & set(leg)]
            cost, before = min((detour(problem, a, site, b), a) for a, b in places)
            if length(problem, tour) + cost <= problem.budget:
                options.append((problem.sites[site].score / cost, site, before))
        if not options:
            break
        _, site, before = max(options)
        tour.insert(tour.index(before) + 1, site)
    assert ours.tolist() == tour
    assert 10 < len(tour) < 60


@pytest.mark.parametrize("rule", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_each_rule_keeps_a_simple_tour_and_true_totals(rule, shape):
    seen = set()
    for sites in (3, 7, 45):
        site_data = site_data_of(random_problem(sites, shape, sites))
        walk, rules, rng = new_walk(sites), np.zeros(3, RULE), new_rng(sites)
        guide, listed = np.arange(sites, dtype=np.uint32), np.zeros(sites, np.uint32)
        rules["share"][rule], totals = 1, walk.totals[0]
        load_tour(site_data.space, walk, guide)
        totals["price"] = totals["lowest_price"] = totals["highest_price"] = 0.3
        totals["width"] = 100
        for _ in range(60):
            anneal(site_data.space, walk, rng, rules, guide, 8.0, 20.0, 3, 10**9)
            running = totals["score"], totals["length"]
            tour = listed[: list_tour(site_data.space, walk, listed)]
            assert sorted(tour) == np.flatnonzero(walk.links[:, 0] < sites).tolist()
            assert (walk.links[tour] == np.column_stack([np.roll(tour, 1), np.roll(tour, -1)])).all()
            assert running == pytest.approx((site_data.score(tour), site_data.length(tour)), abs=1e-9)
            seen.add(tuple(tour))
        best = walk.best[: totals["best_size"]]
        assert not len(best) or (site_data.fits(best) and math.isclose(site_data.score(best), totals["best_score"]))
    assert len(seen) > 10
