"""The bound from moats, against all tours and against a plain check of all pairs."""

import itertools
import random

import numpy as np
import pytest

import routeproof as rp
from routeproof.bounds.orienteering import moat_tree, moats
from routeproof.engine.workers import finish
from routeproof.kernels.orienteering.moat_check import layout_of, overlaps
from routeproof.kernels.orienteering.moats import NONE
from tests.bounds.test_provers_alone import session_of
from tests.support.orienteering import all_tours, optimum, random_problem, site_data_of


def bound_without_search(problem):
    site_data, incumbent = site_data_of(problem), session_of(problem).incumbent
    incumbent.offer_plan(site_data.solution(np.zeros(1, np.uint32)), "start")
    finish(moat_tree.moat_bound(site_data, np.ones(site_data.sites, np.bool_), incumbent))
    return incumbent.best.bound


def test_no_tour_scores_more_than_the_bound(monkeypatch):
    monkeypatch.setattr(moat_tree, "_LAST_ROUNDS", (3,))
    monkeypatch.setattr(moat_tree, "_MOST_NODES", 8)
    tight = 0
    for seed in range(90):
        problem = random_problem(seed, sites=3 + seed % 5)
        if (bound := bound_without_search(problem)) is not None:
            best = optimum(problem)
            assert bound >= best - 1e-9, seed
            tight += bound <= 1.1 * best
    assert tight > 40


def test_the_bound_holds_for_the_tours_that_enter_some_sets_even_from_too_few_edges(monkeypatch):
    monkeypatch.setattr(moats, "_NEIGHBOURS", 1)
    monkeypatch.setattr(moats, "_MOST_REGROWTHS", 1)
    rng, lowered = np.random.default_rng(0), 0
    for seed in range(150):
        site_data = site_data_of(problem := random_problem(seed, sites=6))
        masks = tuple(np.isin(range(6), rng.integers(1, 6, size)) for size in (1, 2)[: seed % 3])
        sets = [{site_data.labels[site] for site in np.flatnonzero(mask)} for mask in masks]
        scores = [score for tour, score in all_tours(problem) if tour[1:] and all(own & set(tour) for own in sets)]
        if scores and problem.budget and site_data.space.scores.any():
            ascent = (bound := moats.MoatBound(site_data)).start(site_data.space.scores)
            ascent.entered, ascent.head_start = masks, rng.normal(size=6) * problem.budget / 20
            found = finish(bound.improve(ascent, 1 + seed % 12)).bound
            assert found >= max(scores), seed
            lowered += found < site_data.space.scores.sum()
    assert lowered > 15


@pytest.mark.parametrize("metric", ["EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT", "GEO", "euclidean", "haversine"])
def test_overlaps_are_those_of_comparing_all_pairs(metric, monkeypatch):
    monkeypatch.setattr(moats, "_nearest_in_quadrants", lambda site_data: site_data.space.neighbours[:, :0])
    monkeypatch.setattr(moats, "_NEIGHBOURS", 2)
    rng, scale = random.Random(0), 0.3 if metric in ("GEO", "haversine") else 5
    centres = [(rng.uniform(0, 60), rng.uniform(0, 60)) for _ in range(5)]
    points = [tuple(scale * rng.gauss(own, 2) for own in rng.choice(centres)) for _ in range(70)]
    problem = rp.Orienteering([rng.randint(0, 9) for _ in points], 1, coordinates=points, metric=metric)
    problem.budget = 3 * max(problem.distance(0, site) for site in problem.sites)
    site_data = site_data_of(problem)
    bound = moats.MoatBound(site_data)
    components = finish(bound.improve(bound.start(site_data.space.scores), 9)).components
    components["width"] *= 1.2

    def around(index):
        return set() if index == NONE else {index} | around(int(components["parent"][index]))

    sets, expected = [around(site) for site in range(70)], np.zeros(70)
    widths = (layout := layout_of(components, 70)).around
    for one, other in itertools.permutations(range(70), 2):
        if widths[other] <= widths[one]:
            crossed = components["width"][list(sets[one] ^ sets[other])].sum()
            expected[one] = max(expected[one], crossed - problem.distance(one, other))
    assert finish(overlaps(site_data.space, site_data.tree, layout)).excess == pytest.approx(expected, abs=1e-6)
    assert (expected > 0).sum() > 10


def test_branching_sees_that_a_far_cluster_cannot_be_had_in_part(monkeypatch):
    """The budget reaches just short of the cluster."""
    points = [(x, y) for x in range(4) for y in range(4)] + [(1000 + x, y) for x in range(6) for y in range(6)]
    problem = rp.Orienteering([1] * len(points), 1900, coordinates=points)
    assert bound_without_search(problem) == 16
    monkeypatch.setattr(moat_tree, "_cluster", lambda *_: None)
    assert bound_without_search(problem) > 45


def test_scattered_sites_get_a_bound_within_a_few_percent_of_a_plan():
    problem = rp.generate_sites(500)
    score = rp.solve(problem, method="lns", iterations=60_000, time_limit=None, workers=1).objective
    assert score <= bound_without_search(problem) <= 1.06 * score
