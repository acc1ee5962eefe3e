import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.cp_models.orienteering.circuit import CircuitModel
from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.lns.orienteering.repair import repair_region
from tests.support.orienteering import all_tours, random_problem, site_data_of

DEPOT = [np.zeros(1, np.uint32)]


def tours_of(problem, site_data):
    return [np.array([site_data.labels.index(site) for site in tour], np.uint32) for tour, _ in all_tours(problem)]


def edges(tour, symmetric):
    return {(frozenset if symmetric else tuple)(pair) for pair in itertools.pairwise([*tour.tolist(), 0])}


@pytest.mark.parametrize("seed", range(18))
def test_every_hint_is_complete_and_feasible(seed):
    problem = random_problem(seed, sites=6)
    site_data = site_data_of(problem)
    tours = tours_of(problem, site_data)
    for tour in tours[:: 1 + len(tours) // 6]:
        circuit = CircuitModel(site_data, DEPOT, np.arange(1, 6))
        circuit.hint(tour)
        unfixed = {i for i, variable in enumerate(circuit.model.proto.variables) if list(variable.domain) == [0, 1]}
        assert set(circuit.model.proto.solution_hint.vars) == unfixed
        outcome = run_model(circuit.model, Budget(None, None), fix_variables_to_their_hinted_value=True)
        assert edges(circuit.tour(outcome.values), True) == edges(tour, True)


@pytest.mark.parametrize("shape", ["symmetric", "asymmetric"])
def test_the_model_has_each_tour_once_up_to_its_direction(shape):
    problem = random_problem(2, shape, sites=5)
    problem.budget = 50
    site_data, found = site_data_of(problem), []
    circuit = CircuitModel(site_data, DEPOT, np.arange(1, 5))
    circuit.model.clear_objective()
    run_model(
        circuit.model,
        Budget(None, None),
        enumerate_all_solutions=True,
        on_solution=lambda v: found.append(circuit.tour(v)),
    )
    expected = {frozenset(edges(tour, shape == "symmetric")) for tour in tours_of(problem, site_data)}
    assert len(found) == len(expected) > 10
    assert {frozenset(edges(tour, shape == "symmetric")) for tour in found} == expected


def test_a_region_is_re_solved_exactly():
    improved = 0
    for seed in range(60):
        problem, rng = random_problem(seed, sites=7), np.random.default_rng(seed)
        site_data = site_data_of(problem)
        tours = tours_of(problem, site_data)
        tour, region = tours[rng.integers(len(tours))], rng.choice(np.arange(1, 7), 4, replace=False)
        if len(tour) < 3 or not np.isin(tour, region).any():
            continue
        symmetric, outside = site_data.space.symmetric, set(tour.tolist()) - set(region.tolist())
        fixed = {edge for edge in edges(tour, symmetric) if outside >= set(edge)}
        rivals = [
            t for t in tours if set(t.tolist()) - set(region.tolist()) == outside and fixed <= edges(t, symmetric)
        ]
        better, solved = repair_region(site_data, tour, region, Budget(None, None), 10.0)
        assert solved
        assert rp.check(problem, site_data.solution(better)) == pytest.approx(max(map(site_data.score, rivals)))
        improved += site_data.score(better) > site_data.score(tour)
    assert improved >= 8
