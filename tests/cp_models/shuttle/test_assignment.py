import itertools

import numpy as np
import pytest
from ortools.sat.python import cp_model

import routeproof as rp
from routeproof.bounds.shuttle.simple import least_stops_at
from routeproof.bounds.shuttle.starts import first_fit
from routeproof.cp_models.runner import run_model
from routeproof.cp_models.shuttle.assignment import AssignmentModel
from routeproof.cp_models.symmetry import BinOrder
from routeproof.engine.budget import Budget
from routeproof.instances.shuttle.line import Line
from routeproof.lns.shuttle.repair import reseat
from tests.support.shuttle import optimum, random_problem, shuttle

SYMMETRIES = ["none", "inequalities", "orbitope"]


@pytest.mark.parametrize(("symmetry", "count"), [("none", 3**5), ("inequalities", 41), ("orbitope", 41)])
def test_symmetry_breaking_keeps_each_partition_once(symmetry, count):
    model, found = cp_model.CpModel(), []
    assigned = [[model.new_bool_var("") for _ in range(3)] for _ in range(5)]
    for literals in assigned:
        model.add_exactly_one(literals)
    BinOrder(model, assigned, [], symmetry)
    run_model(model, Budget(None, None), enumerate_all_solutions=True, on_solution=found.append)
    assert len(found) == count  # the Stirling numbers 1 + 15 + 25


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_a_relabelled_hint_is_complete_and_feasible(symmetry, seed):
    line = Line.of(random_problem(seed, 14))
    seating = 9 - first_fit(line)
    model = AssignmentModel(line, 14, least_stops_at(line), [], rp.CpSatParameters(symmetry=symmetry))
    model.hint(seating)
    assert len(model.model.proto.solution_hint.vars) == len(model.model.proto.variables)
    outcome = run_model(model.model, Budget(None, None), fix_variables_to_their_hinted_value=True)
    assert line.stops(model.seating(outcome.values)) == line.stops(seating)


@pytest.mark.parametrize(
    ("symmetry", "strong", "separation"), list(itertools.product(SYMMETRIES, [False, True], [False, True]))
)
def test_every_setting_keeps_an_optimum(symmetry, strong, separation):
    settings = rp.CpSatParameters(symmetry=symmetry, strong_capacity=strong, separation=separation)
    for seed in range(10):
        problem = random_problem(seed, 7)
        result = rp.solve(problem, method="cp-sat", cp_sat=settings, workers=1, time_limit=None)
        assert result.objective == result.bound == optimum(problem)


def test_a_few_vehicles_are_re_seated_exactly():
    for seed in range(0, 20, 2):
        problem = random_problem(seed, 12)
        line, seating = Line.of(problem), np.arange(12)
        better, solved = reseat(line, seating, np.arange(6), Budget(None, None), 10.0)
        few = shuttle(
            [(r.origin, r.destination, r.seats) for r in list(problem.requests.values())[:6]], problem.capacity
        )
        assert (solved, line.stops(better)) == (True, optimum(few) + 12)
        assert line.loads(better).max() <= line.capacity
