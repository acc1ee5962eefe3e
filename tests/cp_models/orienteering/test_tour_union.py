"""Tour merging, against all tours."""

import itertools
import random

import numpy as np
import pytest

import routeproof as rp
from routeproof.cp_models.orienteering.tour_union import TourUnionModel
from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.lns.orienteering import merging
from routeproof.portfolios.parameters import TOURS
from tests.support.orienteering import all_tours, random_problem, site_data_of


def edges(tour):
    return set(map(frozenset, itertools.pairwise([*tour.tolist(), 0])))


@pytest.mark.parametrize("shape", ["rounded", "exact", "crowded", "symmetric"])
def test_it_finds_the_best_tour_in_the_union_that_keeps_the_shared_edges(shape):
    improved = 0
    for seed in range(40):
        problem, rng = random_problem(seed, shape, sites=7), random.Random(seed)
        site_data = site_data_of(problem)
        tours = [np.array(list(map(site_data.labels.index, tour)), np.uint32) for tour, _ in all_tours(problem)]
        proper = [tour for tour in tours if len(tour) > 2]
        if len(proper) < 4:
            continue
        parents = rng.sample(proper, rng.randint(2, 4))
        shared, union = set.intersection(*map(edges, parents)), set.union(*map(edges, parents))
        best = max(site_data.score(tour) for tour in proper if shared <= edges(tour) <= union)
        model = TourUnionModel(site_data, parents)
        outcome = run_model(model.model, Budget(None, None))
        if best == site_data.score(parents[0]):
            assert outcome.status == "infeasible"
        else:
            child = model.tour(outcome.values)
            assert rp.check(problem, site_data.solution(child)) == best
            improved += best > max(map(site_data.score, parents))
    assert improved


@pytest.mark.parametrize("tours", [[[0], [0]], [[0, 1], [0]], [[0], [0, 1], [0, 2]], [[0, 1, 2], [0, 2, 1]]])
def test_parents_without_a_proper_circuit_give_no_invalid_tour(tours):
    site_data = site_data_of(rp.Orienteering([0, 1, 2], 99, coordinates=[(0, 0), (1, 0), (0, 1)]))
    model = TourUnionModel(site_data, [np.array(tour, np.uint32) for tour in tours])
    assert run_model(model.model, Budget(None, None)).status == "infeasible"


def test_in_auto_merging_improves_on_short_coolings(monkeypatch):
    monkeypatch.setattr(merging, "_FIRST_STEP", 1)
    monkeypatch.setattr(TOURS, "short_cycle", 50)
    results = rp.stream(rp.generate_sites(700, seed=1), iterations=200_000, workers=1, time_limit=None)
    assert any(result.plan_method == "merging" for result in results)
