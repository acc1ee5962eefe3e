import itertools
import random
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.evolution.loop import select_parents
from routeproof.evolution.orienteering.ea4op import THESIS, Ea4op
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.rng import new_rng
from tests.support.orienteering import site_data_of


def species(sites=17, ratio=0.25, tour_pool=None):
    site_data = site_data_of(rp.generate_sites(sites))
    return Ea4op(TourOperators(site_data, new_rng(0)), site_data.space.budget / ratio, tour_pool or TourPool())


def edges(tour):
    return {frozenset(pair) for pair in itertools.pairwise([*tour, tour[0]])}


def test_the_defaults_are_the_thesis_parameters():
    assert THESIS.overridden(rp.EvolutionParameters()) == (100, 10, 50, 0.01, 10)
    assert THESIS.overridden(rp.EvolutionParameters(period=20)) == (100, 10, 20, 0.01, 10)


def test_a_new_individual_takes_each_site_with_the_root_of_the_ratio_or_its_lp_value():
    tour_pool = TourPool()
    breeder = species(2000, tour_pool=tour_pool)
    assert len(finish(breeder.spawn())) == pytest.approx(1000, abs=80)
    tour_pool.values = (np.arange(2000) % 4 == 0).astype(float)
    assert sorted(finish(breeder.spawn())) == list(range(0, 2000, 4))


def test_parents_are_drawn_by_how_far_they_are_above_the_worst():
    population = [SimpleNamespace(fitness=SimpleNamespace(wvalues=(value,))) for value in (10, 11, 16)]
    rng = random.Random(0)
    draws = Counter(parent.fitness.wvalues[0] for _ in range(5000) for parent in select_parents(population, 10, rng, 1))
    assert [draws[value] / 10_000 for value in (10, 11, 16)] == pytest.approx([0.1, 0.2, 0.7], abs=0.02)


def test_children_of_the_thesis_example_keep_its_common_sites_and_its_paths():
    mother = np.array([1, 2, 4, 5, 6, 3, 7, 13, 12, 11, 14, 10, 9], np.uint32) - 1
    father = np.array([1, 4, 10, 11, 6, 7, 12, 16, 15, 9, 8], np.uint32) - 1
    breeder = species()
    children = {tuple(breeder.mate(mother, father).tolist()) for _ in range(300)}
    assert len(children) > 20
    for child in children:
        assert (child[0], len(set(child))) == (0, len(child))
        assert set(mother) & set(father) <= set(child) <= set(mother) | set(father)
        assert (14 in child) == (15 in child)
        assert len(edges(child) - edges(mother) - edges(father)) <= 2


def test_any_two_tours_have_a_simple_child():
    breeder, rng = species(9), np.random.default_rng(0)
    for _ in range(2000):
        mother, father = (np.append(0, rng.permutation(8)[: rng.integers(9)] + 1).astype(np.uint32) for _ in range(2))
        child = breeder.mate(mother, father).tolist()
        assert (child[0], len(set(child))) == (0, len(child))
        assert set(mother) & set(father) <= set(child) <= set(mother) | set(father)


def test_a_mutation_drops_or_adds_one_site():
    breeder, tour = species(), np.arange(8, dtype=np.uint32)
    changes = [set(breeder.mutate(tour).tolist()) ^ set(range(8)) for _ in range(300)]
    assert {len(change) for change in changes} == {1}
    assert set().union(*changes) == set(range(1, 17))


def test_tours_on_the_tour_pool_immigrate_once_and_records_are_posted():
    tour_pool = TourPool()
    breeder = species(tour_pool=tour_pool)
    tour_pool.post(np.zeros(1, np.uint32))
    assert [len(list(breeder.immigrants())) for _ in range(2)] == [1, 0]
    refined = finish(breeder.refine(np.arange(17, dtype=np.uint32)))
    assert tour_pool.tours()[-1][1] is refined


def test_the_method_stops_by_itself_when_its_populations_have_converged():
    state = random.getstate()
    small = rp.EvolutionParameters(population=20, period=10, runs=2)
    result = rp.solve(rp.generate_sites(60), method="evolution", evolution=small, time_limit=None)
    assert (result.stopped_by, result.plan_method, result.bound) == ("exhausted", "evolution", None)
    assert random.getstate() == state
