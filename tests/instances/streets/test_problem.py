import copy
import math
from decimal import Decimal

import numpy as np
import pytest

import routeproof as rp
from routeproof.instances.streets.network import Network


def test_streets_are_numbered_from_one_unless_named(village):
    assert list(village.links) == ["Mill Lane", "Church Street", "Hill Road", 4]


def test_a_demand_makes_a_street_required_unless_told_otherwise():
    problem = rp.StreetRouting(0)
    for demand, required in ((2, None), (0, None), (0, True), (2, False)):
        problem.add_edge(0, 1, 1, demand, required=required)
    assert [link.required for link in problem.links.values()] == [True, False, True, False]


def test_numbers_of_other_libraries_become_plain_ones():
    problem = rp.StreetRouting(0, capacity=np.int32(4))
    link = problem.links[problem.add_edge(0, 1, Decimal("1.25"), np.float64(2))]
    assert [(type(v), v) for v in (problem.capacity, link.cost, link.demand)] == [
        (int, 4),
        (float, 1.25),
        (float, 2),
    ]


@pytest.mark.parametrize(
    ("cost", "demand", "cause"),
    [
        (-1, 0, "the cost must be zero or more, not -1"),
        (math.nan, 0, "the cost must be a finite number, not nan"),
        (math.inf, 0, "the cost must be a finite number, not inf"),
        ("3", 0, "the cost must be a number, not '3'"),
        (1, -2.5, "the demand must be zero or more, not -2.5"),
        (10**16, 0, "the cost must be at most 1e"),
    ],
)
def test_a_bad_number_is_refused_with_the_streets_name(village, cost, demand, cause):
    with pytest.raises(rp.InputError, match=rf"street 'Back Lane' \('mill' to 'pond'\): {cause}"):
        village.add_edge("mill", "pond", cost, demand, id="Back Lane")
    assert "pond" not in village.nodes
    assert len(village.links) == 4


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda p: p.add_edge(1, 2, 1, id="Mill Lane"), "its id is taken"),
        (lambda p: p.add_edge([1], 2, 1), "hashable"),
        (lambda p: p.add_arc(1, None, 1), "its end needs a label"),
        (lambda p: p.add_node("farm"), "described twice"),
        (lambda p: p.add_node("x", position=3), "pair"),
        (lambda p: p.add_node("x", required="no"), "true or false"),
        (lambda p: setattr(p, "capacity", 0), "above zero"),
        (lambda p: setattr(p, "vehicles", 1.5), "whole number"),
    ],
)
def test_a_bad_edit_is_refused(village, edit, cause):
    with pytest.raises(rp.InputError, match=cause):
        edit(village)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (
            lambda p: p.add_edge("mill", "farm", 1, 6, id="Wide"),
            "'Wide'.* has demand 6, above the capacity 5",
        ),
        (lambda p: p.add_arc("island", "mill", 1, 1, id="Ford"), "'Ford'.* cannot be reached from the depot"),
        (lambda p: p.add_arc("mill", "pit", 1, 1, id="Chute"), "'Chute'.* cannot be left"),
        (lambda p: p.add_node("hut", 1), "node 'hut' cannot be reached"),
        (
            lambda p: setattr(p, "vehicles", 1),
            "demand of 10 needs at least 2 vehicles of capacity 5.* limit is 1",
        ),
    ],
)
def test_a_problem_without_a_plan_is_refused_before_solving(village, edit, cause):
    edit(village)
    with pytest.raises(rp.InputError, match=cause):
        rp.stream(village)


def test_a_dead_end_that_is_not_required_does_no_harm(village):
    village.add_arc("mill", "pit", 0)
    village.add_edge("north", "south", 1)
    assert rp.solve(village, iterations=500, workers=1).objective == 15


def test_a_copy_is_edited_apart(village):
    twin = copy.copy(village)
    twin.add_edge("a", "b", 1)
    assert (len(village.links), len(twin.links)) == (4, 5)


def test_demands_on_no_grid_are_rounded_to_the_safe_side_for_plans_and_for_bounds():
    problem = rp.StreetRouting(0, capacity=1)
    for demand in (1 / 3, 1 / 3, 1 / 3, math.pi / 4, 1e-19):
        problem.add_edge(0, 1, 1, demand)
    network = Network(problem)
    assert (network.relaxed_demand[-1], network.demand[-1]) == (0, 1)
    assert network.demand[:3].sum() <= network.capacity < network.relaxed_demand[2:4].sum()
