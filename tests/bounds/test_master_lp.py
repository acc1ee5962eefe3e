"""Our simplex method against HiGHS, as SciPy has it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from routeproof.bounds.master_lp import MasterLp
from routeproof.engine.workers import finish


class Twins:
    """A program with many ties, and the same in plain arrays."""

    def __init__(self, seed, resources):
        self.rng, self.program = np.random.default_rng(seed), MasterLp(resources, 2.0 ** (seed % 5 - 2))
        self.rows, self.uses, self.cost = np.zeros((0, resources)), np.zeros((0, resources)), np.zeros(0)
        self.add_rows(np.eye(resources)[::2], 1, 1)
        self.add_columns(np.eye(resources), 9)

    def add_rows(self, rows, lower, upper):
        self.rows = np.vstack([self.rows, rows])
        self.program.add_rows(sparse.csr_array(rows), np.full(len(rows), lower), np.full(len(rows), upper))

    def add_columns(self, uses, cost):
        cost = cost * np.ones(len(uses))
        self.uses, self.cost = np.vstack([self.uses, uses]), np.append(self.cost, cost)
        self.program.add_columns(cost, self.rng.choice([1.0, 2.0, np.inf], len(uses)), uses)

    def change(self):
        rng, program, resources = self.rng, self.program, self.uses.shape[1]
        match rng.integers(7):
            case 0 | 1:
                self.add_columns(
                    1.0 * (rng.random((resources, resources)) < 4 / resources), rng.integers(1, 8, resources)
                )
            case 2:
                self.add_rows(1.0 * (rng.random((2, resources)) < 0.3), *((1, np.inf), (-np.inf, 3))[rng.integers(2)])
            case 3:
                column = program.rows + rng.integers(len(self.cost), size=3)
                program.upper[column] = rng.choice([0, 0.5, 2], 3)
            case 4:
                self.cost[column := rng.choice(len(self.cost), 3, replace=False)] = rng.integers(0, 9, 3)
                program.set_costs(column, self.cost[column])
            case 5:
                rows, columns = rng.random(program.rows) < 0.05, rng.random(len(self.cost)) < 0.2
                columns[:resources] = False
                program.drop(np.append(rows, columns))
                self.rows, self.uses, self.cost = self.rows[~rows], self.uses[~columns], self.cost[~columns]
            case 6:
                program.add_resources(uses := rng.integers(0, 2, (len(self.cost), 1)) * 1.0)
                self.uses, self.rows = np.hstack([self.uses, uses]), np.pad(self.rows, ((0, 0), (0, 1)))
                self.add_rows(np.eye(resources + 1)[-1:], -np.inf, resources // 4)

    def optimum(self, upper=None):
        lower, upper, rows = self.program.lower, self.program.upper if upper is None else upper, self.program.rows
        limits = LinearConstraint(self.rows @ self.uses.T, lower[:rows], upper[:rows])
        return milp(self.cost, constraints=limits, bounds=Bounds(lower[rows:], upper[rows:])).fun

    def dual_value(self, duals, cost):
        """Finite only if no reduced cost has the wrong sign for an endless side."""
        rates = np.append(duals, cost - self.uses @ self.rows.T @ duals)
        own = np.abs(rates) > 1e-6
        return rates[own] @ np.where(rates > 0, self.program.lower, self.program.upper)[own]


def test_after_any_changes_it_finds_the_optimum_with_its_duals_or_a_proof_that_there_is_none():
    ends = {True: 0, False: 0}
    for seed in range(40):
        twins = Twins(seed, resources=(6, 14, 30, 180)[seed % 3 if seed else 3])
        for _ in range(15):
            twins.change()
            finish((program := twins.program).solve())
            expected = twins.optimum()
            assert program.optimal == (expected is not None), seed
            ends[program.optimal] += 1
            if program.optimal:
                rows, columns = np.split(program.values, [program.rows])
                assert rows == pytest.approx(twins.rows @ twins.uses.T @ columns, abs=1e-6)
                assert (program.value, twins.dual_value(program.duals, twins.cost)) == pytest.approx((expected,) * 2)
                assert program.reduced_costs() == pytest.approx(twins.cost - twins.uses @ twins.rows.T @ program.duals)
            else:
                assert twins.dual_value(program.ray, 0) > 1e-6
    assert min(ends.values()) > 30


def test_estimates_with_enough_pivots_are_no_lower_than_the_optima_and_leave_the_basis_alone():
    exact = 0
    for seed in range(20):
        twins = Twins(seed, 20)
        twins.add_columns(1.0 * (twins.rng.random((60, 20)) < 0.2), twins.rng.integers(1, 8, 60))
        finish((program := twins.program).solve())
        values, upper = program.values, program.upper.copy()
        upper[program.rows + values[program.rows :].argmax()] = 0
        (estimate,) = program.estimates([(program.lower.copy(), upper)], 1000)
        expected = twins.optimum(upper)
        assert estimate >= (np.inf if expected is None else expected - 1e-5)
        exact += estimate == pytest.approx(expected, abs=1e-4)
        finish(program.solve())
        assert program.values == pytest.approx(values)
    assert exact >= 12
