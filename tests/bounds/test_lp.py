from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse

from routeproof.bounds.cut_pool import CutPool
from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.engine.workers import finish


def rows(matrix, lower):
    return Rows(sparse.csr_array(np.array(matrix, float)), np.array(lower, float))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_the_bound_is_tight_at_the_optimum_and_safe_for_any_duals(seed, scale):
    rng = np.random.default_rng(seed)
    cost, matrix = rng.random(8) - 0.2, rng.integers(-1, 3, (10, 8))
    lower = matrix @ rng.integers(0, 4, 8) - 1
    optimum = optimize.linprog(cost, -matrix, -lower, bounds=(0, 5)).fun
    program = LinearProgram(cost * scale, np.zeros(8), np.full(8, 5.0))
    program.add_rows(rows(matrix, lower))
    finish(program.solve())
    assert program.optimal
    assert program.bound() / scale == pytest.approx(optimum, abs=1e-9)
    for _ in range(20):
        program.duals = program.duals + rng.normal(size=10) * 0.01 * scale
        assert program.bound() / scale <= optimum + 1e-12


def test_rounding_never_lifts_the_bound_above_the_exact_optimum():
    for count in range(1, 60):
        program = LinearProgram(np.full(count, 0.1), np.zeros(count), np.full(count, 9.0))
        program.add_rows(rows(3 * np.eye(count), [1] * count))
        finish(program.solve())
        assert 0 < Fraction(count, 30) - Fraction(program.bound()) < 1e-11


def test_an_infeasible_program_is_not_called_optimal():
    program = LinearProgram(np.ones(1), np.zeros(1), np.ones(1))
    program.add_rows(rows([[1]], [2]))
    finish(program.solve())
    assert not program.optimal


def test_the_pool_takes_the_deepest_violated_rows_once_each():
    pool = CutPool(LinearProgram(np.ones(2), np.zeros(2), np.full(2, 9.0)))
    assert pool.add(rows([[1, 0], [1, 0], [0, 1], [1, 1], [0, 1]], [1, 3, 2, 0.1, 0]), most=2) == 2
    assert pool.program.rows.lower.tolist() == [3, 2]


def test_a_slack_row_leaves_the_program_and_returns_when_it_is_violated():
    program = LinearProgram(np.array([1.0, 2.0]), np.zeros(2), np.full(2, 9.0))
    pool = CutPool(program, patience=2)
    pool.add(rows([[0, 1], [1, 1], [-1, 1]], [1, 1.5, 2]), most=9)
    for expected in (3, 1):
        finish(program.solve())
        pool.age()
        assert len(program.rows) == expected
    program.values = np.array([1.5, 0])
    assert pool.add(Rows.empty(2), most=9) == 1
    assert (program.rows.lower.tolist(), pool.resting.lower.tolist()) == ([2, 1], [1.5])
