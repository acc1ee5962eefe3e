import itertools

import pytest

from routeproof.engine.budget import Budget
from routeproof.lns.schedule import Schedule
from routeproof.lns.weights import RuleWeights


@pytest.mark.parametrize("iterations", [3_000, 200_000, 30_000_000])
def test_any_budget_ends_with_a_long_cycle_that_cools_fully(iterations):
    budget = Budget(None, iterations)
    schedule, cycles = Schedule(budget, 300, repeatable=True, warm=False), [[]]
    while granted := budget.claim(schedule.slice):
        cycles[-1].append((schedule.cooled, granted))
        budget.spend(granted, granted)
        if schedule.advance(granted):
            cycles.append([])
    last = [cooled for cooled, _ in cycles[-1]]
    assert all(a < b for a, b in itertools.pairwise(last))
    assert (last[0], last[-1]) == (0, pytest.approx(1, abs=0.03))
    assert sum(count for _, count in cycles[-1]) > 0.8 * iterations
    assert sum(count for _, count in cycles[0]) < 0.1 * iterations


@pytest.mark.parametrize(("adaptive", "ratio"), [(True, 3.75), (False, 1)])
def test_effort_moves_to_the_rule_that_gains_but_no_rule_starves(adaptive, ratio):
    weights = RuleWeights([0.5, 0.5], adaptive=adaptive)
    weights.rules["uses"], weights.rules["work"], weights.rules["reward"] = 10_000, (1e6, 4e6), (0, 50)
    weights.update()
    effort = weights.rules["share"] * (100, 400)
    assert effort[1] / effort[0] == pytest.approx(ratio, rel=0.01)
    assert weights.rules["share"].sum() == pytest.approx(1)
