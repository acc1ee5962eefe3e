import itertools

import pytest

from routeproof.engine.budget import Budget
from routeproof.lns.schedule import PATIENT, Schedule
from routeproof.lns.weights import RuleWeights


@pytest.mark.parametrize("iterations", [3_000, 200_000, 30_000_000])
def test_any_budget_ends_with_a_long_cycle_that_cools_fully_and_no_earlier_moment_waits_long_for_one(iterations):
    budget = Budget(None, iterations)
    schedule, cycles = Schedule(budget, 300, repeatable=True, warm=False), [[]]
    while granted := budget.claim(schedule.slice):
        cycles[-1].append((schedule.cooled, granted))
        budget.spend(granted, granted)
        if schedule.advance(granted):
            cycles.append([])
    last = [cooled for cooled, _ in cycles[-1]]
    assert all(a < b for a, b in itertools.pairwise(last))
    assert (last[0], last[-1]) == (0, pytest.approx(1, abs=0.05))
    assert sum(count for _, count in cycles[-1]) > 0.45 * iterations
    assert sum(count for _, count in cycles[0]) < 0.1 * iterations
    ends = list(itertools.accumulate(sum(count for _, count in cycle) for cycle in cycles))
    assert all(later < 3 * end for end, later in itertools.pairwise(ends[1:]))


def test_a_deadline_that_moves_back_leaves_the_cycles_their_lengths():
    budget = Budget(None, None)
    budget.end_in(0)
    schedule = Schedule(budget, 300, repeatable=False, warm=False)
    budget.end_in(10**6)  # as an island's does with its first orders
    assert schedule.advance(20 * 300)
    assert (schedule.advance(199 * 300), schedule.advance(300), schedule.last) == (False, True, False)


@pytest.mark.parametrize(("adaptive", "ratio"), [(True, 3.75), (False, 1)])
def test_effort_moves_to_the_rule_that_gains_but_no_rule_starves(adaptive, ratio):
    weights = RuleWeights([0.5, 0.5], adaptive=adaptive)
    weights.rules["uses"], weights.rules["work"], weights.rules["reward"] = 10_000, (1e6, 4e6), (0, 50)
    weights.update()
    effort = weights.rules["share"] * (100, 400)
    assert effort[1] / effort[0] == pytest.approx(ratio, rel=0.01)
    assert weights.rules["share"].sum() == pytest.approx(1)


def test_a_patient_search_gives_nearly_all_its_budget_to_its_last_cycle():
    budget = Budget(None, 3_000_000)
    schedule = Schedule(budget, 100, repeatable=True, warm=False, cycles=PATIENT)
    while not schedule.last:
        budget.count(moves := schedule.slice)
        schedule.advance(moves)
    assert budget.iterations_done < 0.1 * budget.iterations
