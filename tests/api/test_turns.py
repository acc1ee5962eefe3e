"""Turn costs, bans and sides: stated, checked, stored and solved."""

import copy
import itertools
import pickle
import random

import pytest

import routeproof as rp
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.streets import tables
from routeproof.portfolios.parameters import STREETS
from tests.support.rules import optimum_under_rules, solved
from tests.support.turns import PlainTurns, arcs_of

QUICK = {"iterations": 3000, "workers": 1, "time_limit": None}


def crossing(**settings):
    """Four dead ends around the node "x", each 10 long. The depot is in the south, and only the west is served."""
    problem = rp.StreetRouting("s", **settings)
    for label, position in {"x": (0, 0), "s": (0, -10), "w": (-10, 0), "n": (0, 10), "e": (10, 0)}.items():
        problem.add_node(label, position=position)
    for label in "swne":
        problem.add_edge("x", label, 10, required=label == "w", id=label.upper())
    return problem


def walk(problem, nodes, served="W"):
    """The route through some nodes, which serves a street when it first drives it."""
    steps = []
    for start, end in itertools.pairwise(nodes):
        link = next(link.id for link in problem.links.values() if {link.start, link.end} == {start, end})
        steps.append(rp.LinkStep(link, start, end, link in served and all(step.link != link for step in steps)))
    return rp.StreetSolution((rp.StreetRoute(tuple(steps)),))


def test_each_kind_of_turn_counts_and_a_single_turn_replaces_its_kind():
    problem = crossing(turn_cost="left=1000, right=100, straight=10, u=1")
    assert rp.check(problem, walk(problem, "sxwxs")) == 40 + 1000 + 1 + 100
    assert rp.check(problem, walk(problem, "sxnxwxs")) == 60 + 10 + 1 + 100 + 1 + 100
    assert rp.solve(problem).objective == 80 + 10 + 1 + 100 + 1 + 100 - 20
    problem.add_turn("S", "W", cost=2.5)
    assert rp.solve(problem).objective == 40 + 2.5 + 1 + 100


def test_a_turns_time_moves_the_clock_and_its_cost_does_not():
    problem = crossing(speed=1, turn_cost={"left": 7}, turn_time={"left": "1min", "u": 5})
    result = rp.solve(problem)
    assert (result.objective, result.solution.routes[0].duration) == (47, 105)
    assert [step.time for step in result.solution.routes[0].steps] == [0, 70, 85, 95]
    problem.shift = 100
    assert rp.solve(problem).objective == 60


@pytest.mark.parametrize(("traffic", "kinds"), [("right", (1, 1000)), ("left", (100, 1))])
def test_a_hairpin_across_the_middle_of_the_road_is_a_u_turn(traffic, kinds):
    for east, expected in zip((-1, 1), kinds, strict=True):
        problem = rp.StreetRouting("a", traffic=traffic, turn_cost={"left": 100, "right": 1000, "u": 1})
        problem.add_arc("a", "b", 0, required=True, shape=[(0, 0), (0, 20)])
        problem.add_arc("b", "a", 0, shape=[(0, 20), (east, 10), (0, 0)])
        assert rp.solve(problem).objective == expected


def test_a_heading_is_taken_near_the_junction_on_the_earths_scale():
    problem = rp.StreetRouting("a", geographic=True, turn_cost={"left": 100, "right": 10, "straight": 1, "u": 0})
    problem.add_arc("a", "b", 0, required=True, shape=[(0, 59.999), (0, 60)])
    # At this latitude the street leaves at 37 degrees, although its longitude grows faster than its latitude.
    problem.add_arc("b", "a", 0, shape=[(0, 60), (0.0003, 60.0002), (-0.01, 60.001), (0, 59.999)])
    assert rp.solve(problem).objective == 1


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (
            lambda p: p.add_turn("S", "W", banned=True, name="a sign"),
            r"step 2 breaks .* 'S' into 'W' at 'x' \(a sign\)",
        ),
        (lambda p: p.add_turn("S", "W", via=["W"], banned=True), "step 3 breaks .* 'S' via 'W' into 'W'"),
        (lambda p: setattr(p, "turn_cost", {"left": "ban"}), "step 2 breaks the ban on left turns at 'x'"),
    ],
)
def test_the_checker_names_a_ban_and_the_solver_goes_round_it(rule, fault):
    rule(problem := crossing())
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(problem, walk(problem, "sxwxs"))
    result = rp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 60)


def test_u_turns_are_needed_at_dead_ends_and_where_a_street_could_not_else_be_left():
    problem = crossing(u_turns="needed")
    problem.add_edge("w", "far", 5, id="F")
    with pytest.raises(rp.CheckError, match="step 3 breaks the ban on U-turns that are not needed, at 'w'"):
        rp.check(problem, walk(problem, "sxwxs"))
    assert rp.solve(problem).objective == 50
    problem.u_turns_at = ["w"]
    assert rp.solve(problem).objective == 40
    trapped = crossing(u_turns="needed")
    trapped.add_arc("w", "off the map", 5)
    assert rp.solve(trapped).objective == 40


def test_serving_a_stop_gives_no_free_u_turn():
    problem = rp.StreetRouting(0, turn_cost={"u": 100})
    for start, end in ((0, 1), (1, 2), (2, 3), (3, 1)):
        problem.add_edge(start, end, 1)
    problem.add_node(1, required=True)
    assert rp.solve(problem).objective == 5


def test_a_ban_at_the_depot_can_call_for_a_second_vehicle():
    problem = rp.StreetRouting("x", u_turns="needed")
    for label in "ab":
        problem.add_edge("x", label, 1, required=True, id=label)
    for first, second in ("ab", "ba"):
        problem.add_turn(first, second, banned=True)
    assert len(rp.solve(problem).solution.routes) == 2
    problem.vehicles = 1
    result = rp.solve(problem, **QUICK)
    assert result.solution is None
    assert "The hardest rule to meet was a ban on a turn" in result.messages[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.add_turn("S", "F", banned=True), "from 'S' into 'F': street 'S' .* and street 'F' .* do not meet"),
        (lambda p: p.add_turn("S", "W", at="s", cost=1), "do not meet at 's'"),
        (lambda p: p.add_turn("F", "W", cost=1), "a one-way street may point the other way"),
        (lambda p: p.add_turn("S", "S", cost=1), "meet at 's' and 'x'; say with 'at'"),
        (lambda p: p.add_turn("S", "Q", cost=1), "there is no street 'Q'"),
        (lambda p: p.add_turn("S", "W", cost=-1), "the cost must be zero or more, not -1"),
        (lambda p: p.add_turn("S", "W"), "needs a cost, a time or a ban"),
        (lambda p: p.add_turn("S", "F", via=["W"], cost=1), "can only be banned"),
        (lambda p: [p.add_turn("S", "W", cost=cost) for cost in (1, 2)], "given twice"),
        (lambda p: setattr(p, "turn_cost", "left=-2"), "the turn 'left' must be zero or more"),
        (lambda p: setattr(p, "turn_cost", "lft=2"), "did you mean 'left'"),
        (lambda p: setattr(p, "turn_cost", 5), "must be given by kind"),
        (lambda p: setattr(p, "turn_cost", "right=1"), "told by the positions of the nodes, and 'far' have none"),
        (lambda p: setattr(p, "turn_time", "u=1"), "a turn's time needs a driving time"),
        (lambda p: setattr(p, "u_turns_at", ["y"]), "'y' is not one of the nodes"),
        (lambda p: setattr(p, "u_turns_at", ["x"]), "U-turns are allowed anywhere"),
        (
            lambda p: setattr(p, "u_turns", "listed"),
            "street 'W' .* cut off from the depot 's' by the ban on U-turns at",
        ),
        (
            lambda p: [p.add_turn(street, "W", at="x", banned=True, name=f"sign {street}") for street in "SNE"],
            r"street 'W' .* is cut off from the depot 's' by the ban on the turn .* into 'W' at 'x' \(sign .\)",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    problem = crossing()
    problem.add_arc("w", "far", 5, id="F")
    with pytest.raises(rp.InputError, match=message):
        (change(problem), rp.solve(problem))


def test_a_change_after_a_solve_counts_and_leaves_a_copy_alone():
    problem = crossing(turn_cost={"u": 1})
    assert rp.solve(problem).objective == 41
    twin = copy.copy(problem)
    problem.add_turn("S", "W", cost=3)
    problem.turn_cost["u"] = 2
    assert [rp.solve(own).objective for own in (problem, pickle.loads(pickle.dumps(problem)))] == [45, 45]
    assert not twin.turns


@pytest.mark.parametrize(
    ("sides", "traffic", "served", "cost"),
    [
        ("once", "right", {(1, "b")}, 6),
        ("both", "right", {((1, "forward"), "a"), ((1, "backward"), "b")}, 7),
        ("right", "right", {((1, "forward"), "a")}, 7),
        ("right", "left", {((1, "backward"), "b")}, 6),
        ("left", "right", {((1, "backward"), "b")}, 6),
    ],
)
def test_a_street_is_served_on_the_sides_that_it_asks_for(sides, traffic, served, cost):
    problem = rp.StreetRouting("a", traffic=traffic)
    street = problem.add_edge("a", "b", 2, 3, reverse_cost=5, service_cost=None if sides != "once" else 5, sides=sides)
    problem.add_arc("a", "b", 1, required=sides == "once")
    problem.add_cluster([street])
    problem.add_turn(street, street, at="b", cost=0)
    result = rp.solve(problem, **QUICK)
    steps = [step for step in result.solution.routes[0].steps if step.serve]
    assert {(step.link, step.start) for step in steps if step.link not in (2, 3)} == served
    assert (result.objective, result.solution.routes[0].load) == (cost, 3 * len(served))


def test_going_back_on_the_other_side_is_a_u_turn():
    problem = rp.StreetRouting("a", turn_cost={"u": 10})
    problem.add_edge("a", "b", 1, required=True, sides="both")
    assert rp.solve(problem).objective == 12


def test_a_problem_with_turns_comes_back_whole_from_json(tmp_path):
    for seed in range(20):
        problem = solved(frozenset({Rule.TURNS, Rule.SHIFT}), seed)[0]
        rp.write(problem, tmp_path / "p.json")
        again = rp.read(tmp_path / "p.json")
        for name in ("turns", "turn_cost", "turn_time", "u_turns", "u_turns_at", "traffic"):
            assert getattr(again, name) == getattr(problem, name)


def test_the_checker_agrees_with_the_plain_rules_on_random_walks():
    outcomes = set()
    for seed in range(60):
        problem, rng = solved(frozenset({Rule.TURNS}), seed)[0], random.Random(seed)
        plain, arcs = PlainTurns(problem), arcs_of(problem)
        for _ in range(10):
            past, prices, steps = (), [], []
            while not steps or steps[-1].end != problem.depot or rng.random() < 0.4:
                arc = rng.choice([arc for arc in arcs if arc[1] == (steps[-1].end if steps else problem.depot)])
                prices.append(plain.price(past, arc))
                past = plain.after(past, arc)
                steps.append(rp.LinkStep(*arc, False))
            cost = sum(problem.links[step.link].cost for step in steps) + sum(price[0] for price in prices if price)
            with pytest.raises(rp.CheckError) as error:
                rp.check(problem, rp.StreetSolution((rp.StreetRoute(tuple(steps), cost=cost),)))
            banned = [fault for fault in error.value.violations if "breaks" in fault]
            assert len(banned) == prices.count(None)
            assert banned or not any("states cost" in fault for fault in error.value.violations)
            outcomes.add(bool(banned))
    assert outcomes == {True, False}


@pytest.mark.parametrize("further", [(), (Rule.REVERSE_COST, Rule.SERVICE_COST), (Rule.FIXED_COST,)], ids=str)
def test_small_problems_are_proved_at_the_optimum_of_brute_force(further):
    for seed in range(25):
        problem, best = solved(frozenset({Rule.TURNS, *further}), seed)
        result = rp.solve(problem, time_limit=5 if best is not None else 0.2, workers=1)
        assert (result.status == "optimal", result.objective) == (best is not None, best and pytest.approx(float(best)))


def test_the_bound_for_the_longest_of_several_routes_counts_turns():
    problem = crossing(turn_cost={"u": 100}, objective="longest", vehicles=2)
    problem.add_edge("x", "n", 10, required=True)
    result = rp.solve(problem, **QUICK)
    assert 40 < result.bound <= result.objective == optimum_under_rules(problem) == 140


@pytest.mark.parametrize("one_table", [True, False])
def test_districts_keep_the_turns_with_and_without_a_table_of_all_pairs(monkeypatch, one_table):
    town = rp.generate_town(150, stops=15, capacity=2500)
    town.turn_cost, town.u_turns = {"left": 30, "right": 5}, "needed"
    settings = {"method": "lns", "iterations": 60_000, "workers": 1, "time_limit": None}
    whole = rp.solve(town, **settings)
    monkeypatch.setattr(STREETS, "most_whole", 0)
    monkeypatch.setattr("routeproof.lns.streets.decomposition._FREE", 60)
    monkeypatch.setattr(tables, "MOST_PLACES", 5000 * one_table)
    assert rp.solve(town, **settings).objective < 1.06 * whole.objective


def test_methods_that_cannot_count_turns_say_so():
    with pytest.raises(rp.InputError, match="'cp-sat' cannot handle turn costs or bans"):
        rp.solve(crossing(u_turns="needed"), method="cp-sat")
    assert rp.solve(crossing(turn_cost={"left": 3}), method="exact").bound == 43


@pytest.mark.parametrize("rule", [{"left": 100}, {"left": "ban"}])
def test_a_two_way_loop_is_driven_either_way_round_however_it_is_drawn(rule, tmp_path):
    ring, plans = [(0, 0), (10, 0), (10, 10), (1, 10), (0, 0)], []
    for shape in (ring, ring[::-1]):
        problem = rp.StreetRouting("a", turn_cost=rule)
        problem.add_edge("a", "b", 1, shape=[(-10, 0), (0, 0)])
        problem.add_edge("b", "b", 5, required=True, shape=shape)
        (result := rp.solve(problem)).write(tmp_path / "r.json")
        assert rp.check(problem, rp.read_result(tmp_path / "r.json")) == result.bound == 7
        plans.append((result.solution.routes[0].steps[1].backward, result.to_dict()["format"]))
        assert "turn right" in rp.directions(problem, result)[2].instruction.lower()
    assert plans == [(False, 1), (True, 2)]


def test_a_high_fixed_cost_does_not_tempt_the_search_across_a_ban_at_the_depot():
    problem = rp.StreetRouting("x", fixed_cost=10**4)
    for label in "ab":
        problem.add_edge("x", label, 1, id=label)
        for start, end in itertools.pairwise([label, *(f"{label}{index}" for index in range(6)), label]):
            problem.add_edge(start, end, 1, required=True)
    for first, second in ("ab", "ba"):
        problem.add_turn(first, second, banned=True)
    graph = Network(problem).graph.connected
    assert graph.cost[-1] > problem.fixed_cost
    assert rp.solve(problem, method="lns", **QUICK).objective == 2 * (10**4 + 9)
