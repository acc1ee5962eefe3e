from fractions import Fraction

import pytest

from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal, Incumbent


def incumbent(step=Fraction(1), gap=0.0, maximise=False):
    """Its plans are their own objectives."""
    updates, budget = [], Budget(None, None)
    return (
        Incumbent(Goal("test", "", lambda plan: plan, step, maximise), budget, gap, updates.append),
        updates,
        budget,
    )


@pytest.mark.parametrize(
    ("step", "maximise", "offered", "kept"),
    [
        (1, False, 7.001, 8),
        (1, False, 7, 7),
        (5, False, 11, 15),
        ("0.01", False, 1.111, 1.12),
        (1, True, 7.9, 7),
    ],
)
def test_a_bound_is_rounded_to_the_next_possible_objective(step, maximise, offered, kept):
    shared, _, _ = incumbent(Fraction(step), maximise=maximise)
    shared.offer_bound(offered, "lp")
    assert shared.best.bound == kept


def test_only_improvements_are_announced_and_the_methods_are_named():
    shared, updates, budget = incumbent()
    for plan, bound, method in ((20, 5, "a"), (25, 4, "b"), (10, 4.5, "c"), (10, 10, "d")):
        shared.offer_plan(plan, method)
        shared.offer_bound(bound, method)
    assert [(u.status, u.objective, u.bound, u.gap) for u in updates] == [
        ("feasible", 20, None, None),
        ("feasible", 20, 5, 0.75),
        ("feasible", 10, 5, 0.5),
        ("optimal", 10, 10, 0.0),
    ]
    assert (updates[-1].plan_method, updates[-1].bound_method, budget.reason) == ("c", "d", "proof")


def test_a_reached_gap_stops_the_solve_but_is_not_optimal():
    shared, _, budget = incumbent(gap=0.1)
    shared.offer_plan(100, "a")
    shared.offer_bound(90, "b")
    assert (shared.best.status, budget.reason) == ("feasible", "gap")


def test_whole_numbers_must_meet_exactly_however_large():
    shared, _, _ = incumbent()
    shared.offer_plan(10**14, "a")
    shared.offer_bound(10**14 - 1, "b")
    assert shared.best.status == "feasible"


def test_a_bound_that_crosses_a_plan_is_never_shown():
    shared, _, _ = incumbent()
    shared.offer_bound(12, "faulty")
    shared.offer_plan(10, "a")
    assert (shared.best.objective, shared.best.bound) == (10, None)
    assert "faulty gave a false bound" in shared.best.errors[0]
    with pytest.raises(AssertionError, match="crosses"):
        shared.offer_bound(11, "faulty")


@pytest.mark.parametrize(("maximise", "best"), [(False, 11 * 10**15 - 1), (True, 11 * 10**15 + 1)])
def test_a_bound_too_large_for_a_float_is_not_rounded_past_the_optimum(maximise, best):
    shared, _, _ = incumbent(None, maximise=maximise)
    shared.offer_bound(Fraction(best), "radial")
    shared.offer_plan(best, "search")
    assert (shared.best.status, shared.best.bound, shared.best.errors) == ("optimal", best, ())
