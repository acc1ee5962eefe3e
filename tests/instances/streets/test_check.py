from dataclasses import replace

import pytest

import routeproof as rp
from routeproof import LinkStep, NodeStep, StreetRoute, StreetSolution

FIRST = (
    LinkStep("Mill Lane", "yard", "mill", False),
    LinkStep("Church Street", "mill", "church", True),
    LinkStep("Hill Road", "church", "yard", True),
)
SECOND = (
    LinkStep("Mill Lane", "yard", "mill", True),
    LinkStep(4, "mill", "farm", False),
    NodeStep("farm"),
    LinkStep(4, "farm", "mill", False),
    LinkStep("Mill Lane", "mill", "yard", False),
)
BACKWARD = tuple(replace(step, start=step.end, end=step.start) for step in reversed(FIRST))


def plan(*routes):
    return StreetSolution(tuple(StreetRoute(steps) for steps in routes))


def test_every_traversal_is_paid_for(village):
    assert rp.check(village, plan(FIRST, SECOND)) == 15
    assert rp.check(village, plan(FIRST, SECOND).to_dict()) == 15


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ((FIRST,), "'Mill Lane'.* is not served; node 'farm' is not served"),
        ((FIRST, FIRST, SECOND), "'Hill Road'.* is served 2 times"),
        ((FIRST + SECOND,), "load 10, above the capacity 5"),
        ((BACKWARD, SECOND), "'Hill Road'.* wrong way"),
        ((FIRST, SECOND[:-1]), "route 2 ends at 'mill'"),
        ((FIRST[1:], SECOND), "route 1, step 1 begins at 'mill', but the vehicle is at 'yard'"),
        ((FIRST, (SECOND[0], SECOND[2], SECOND[4])), "route 2, step 2 begins at 'farm'"),
        ((FIRST, SECOND, (LinkStep(9, "yard", "yard", False),)), "there is no street 9"),
        ((FIRST, SECOND, (LinkStep(4, "yard", "yard", False),)), "does not lead from 'yard' to 'yard'"),
        ((FIRST, SECOND, (NodeStep("yard"),)), "node 'yard' is served but not required"),
        ((FIRST, SECOND, (NodeStep("moon"),)), "there is no node 'moon'"),
    ],
)
def test_each_broken_rule_is_named(village, routes, fault):
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(village, plan(*routes))


def test_the_fleet_limit_counts_routes_that_drive(village):
    village.vehicles = 2
    assert rp.check(village, plan(FIRST, (), SECOND)) == 15
    with pytest.raises(rp.CheckError, match="3 routes, above the limit of 2"):
        rp.check(village, plan(FIRST, SECOND, (replace(SECOND[0], serve=False), SECOND[-1])))


def test_stated_costs_and_loads_are_verified(village):
    with pytest.raises(rp.CheckError) as caught:
        rp.check(village, StreetSolution((StreetRoute(FIRST, 8, 5), StreetRoute(SECOND, 6, 4))))
    assert caught.value.violations == (
        "route 1 states cost 8, but its steps give 9",
        "route 2 states load 4, but its steps give 5",
    )


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"objective": 14}, "states objective 14"),
        ({"bound": 16}, "the bound 16 crosses"),
        ({"status": "optimal", "bound": 14}, "the status is 'optimal'"),
        ({"status": "optimal"}, "the status is 'optimal'"),
        ({"bound": 12, "gap": 0.1}, "states gap 0.1"),
        ({"solution": None}, "there is no plan"),
    ],
)
def test_a_results_claims_are_verified(village, claims, fault):
    honest = rp.Result(problem="street-routing", status="feasible", objective=15, solution=plan(FIRST, SECOND))
    assert rp.check(village, honest) == 15
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(village, replace(honest, **claims))


@pytest.mark.parametrize(("demands", "fits"), [((0.1, 0.2), True), ((0.1 * 3, 0), True), ((0.1, 0.200001), False)])
def test_decimals_add_up_as_people_expect(demands, fits):
    problem = rp.StreetRouting(0, capacity=0.3)
    steps = tuple(
        LinkStep(problem.add_edge(0, 0, cost, demand, required=True), 0, 0, True)
        for cost, demand in zip((0.1, 0.2), demands, strict=True)
    )
    if fits:
        assert rp.check(problem, plan(steps)) == 0.3
    else:
        with pytest.raises(rp.CheckError, match=r"load 0\.300001"):
            rp.check(problem, plan(steps))
