"""Overlap, changes and today's routes, through the public API."""

import copy
import json

import pytest

import routeproof as rp
from benchmarks.territories import with_present
from routeproof.instances.streets.rules import Rule
from tests.support.command import routeproof
from tests.support.rules import cheapest_routes, solved
from tests.support.streets import required_items
from tests.support.territories import charges_of, plain_overlap

SEARCH = {"iterations": 4000, "time_limit": None, "workers": 1}


def ladder(**settings):
    """Two roads of two streets each lead out from the yard, and a rung joins their ends. A vehicle serves two."""
    problem = rp.StreetRouting("yard", capacity=2, **settings)
    for side, today in (("a", "North"), ("b", "South")):
        problem.add_edge("yard", f"{side}1", 1, 1, id=f"{side} inner", current=today)
        problem.add_edge(f"{side}1", f"{side}2", 5, 1, id=f"{side} outer", current=today)
    problem.add_edge("a2", "b2", 1, id="rung")
    return problem


def route(*steps):
    return rp.StreetRoute(tuple(rp.LinkStep(*step) for step in steps))


RING = rp.StreetSolution(
    (
        route(
            ("a inner", "yard", "a1", False),
            ("a outer", "a1", "a2", True),
            ("rung", "a2", "b2", False),
            ("b outer", "b2", "b1", True),
            ("b inner", "b1", "yard", False),
        ),
        route(
            ("a inner", "yard", "a1", True),
            ("a inner", "a1", "yard", False),
            ("b inner", "yard", "b1", True),
            ("b inner", "b1", "yard", False),
        ),
    )
)


@pytest.mark.parametrize(
    ("settings", "objective"),
    [
        ({}, 17),
        ({"overlap_cost": 0.1}, 17.2),
        ({"change_cost": 10}, 37),
        ({"overlap_cost": 3, "change_cost": 1, "objective": "longest", "vehicles": 2}, 13 + 6 + 2),
        ({"compact": True}, 17 + 2 * 4.5),
        ({"compact": True, "overlap_cost": 1}, 19),
    ],
)
def test_check_adds_the_charges_to_the_objective(settings, objective):
    assert rp.check(ladder(**settings), RING) == objective


@pytest.mark.parametrize(("price", "objective", "shared"), [(1, 19, 2), (10, 24 + 10, 1)])
def test_the_price_of_overlap_decides_between_a_ring_and_an_area_each(price, objective, shared):
    result = rp.solve(ladder(overlap_cost=price), **SEARCH)
    assert (result.objective, result.measures["shared_junctions"]) == (objective, shared)
    assert result.measures["driving"] == sum(route.cost for route in result.solution.routes)
    assert result.bound <= 17
    assert result.measures["driving_above_bound"] == pytest.approx(result.measures["driving"] / result.bound - 1)


def test_the_measures_of_a_plan_are_those_counted_by_hand():
    problem = ladder(speed=1 / 3600)
    result = rp.solve(problem, start=RING, time_limit=0, method="lns")
    measures = result.measures
    assert (measures["pieces"], measures["shared_junctions"], measures["overlap"]) == (3, 2, 2)
    assert (measures["u_turns"], measures["dead_end_turns"]) == (2, 0)
    assert measures["deadheading_share"] == pytest.approx(5 / 17)
    assert measures["spread_of_hours"] == pytest.approx(9)


def test_a_result_compares_its_plan_with_todays_routes_in_their_best_order(tmp_path):
    result = rp.solve(ladder())
    present = result.measures["present"]
    assert (result.objective, present["driving"], present["saving"], present["faults"]) == (17, 24, 7, [])
    assert [route["current"] for route in present["routes"]] == ["North", "South"]
    assert [route["current"] for route in result.measures["routes"]] == ["North", "South"]
    assert len(result.measures["changes"]) == 2
    result.write(tmp_path / "r.json")
    assert rp.read_result(tmp_path / "r.json").measures == result.measures
    assert list(rp.stream(ladder()))[-1].measures["present"] == present


@pytest.mark.parametrize(("price", "changes"), [(3, 2), (4, 0)])
def test_streets_change_hands_only_if_that_saves_more_than_it_costs(price, changes):
    assert len(rp.solve(ladder(change_cost=price), **SEARCH).measures["changes"]) == changes


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"capacity": 1}, "the present route 'North' has load 2, above the capacity 1"),
        ({"capacity": 4, "vehicles": 1}, "today there are 2 routes, above the limit of 1 vehicles"),
    ],
)
def test_present_routes_that_break_a_rule_are_named_reported_and_repaired(settings, fault):
    problem = ladder(change_cost=100)
    for name, value in settings.items():
        setattr(problem, name, value)
    result = rp.solve(problem, **SEARCH)
    assert rp.check(problem, result) == result.objective
    assert fault in result.measures["present"]["faults"]
    assert any(fault[1:] in message for message in result.messages)
    assert (result.measures["present"]["driving"], len(result.measures["changes"])) == (24, 2)


@pytest.mark.parametrize("seed", range(8))
def test_todays_routes_cost_what_brute_force_finds_for_each(seed):
    problem, _ = solved(frozenset({Rule.CHANGES}), seed)
    relaxed, items = copy.copy(problem), required_items(problem)
    relaxed.capacity = None
    costs = cheapest_routes(relaxed)
    for route in rp.solve(problem, **SEARCH).measures["present"]["routes"]:
        subset = sum(1 << index for index, item in enumerate(items) if item.current == route["current"])
        assert route["cost"] == pytest.approx(float(costs[subset]))


@pytest.mark.parametrize("seed", range(12))
def test_the_charges_are_those_of_trying_every_pairing(seed):
    problem, _ = solved(frozenset({Rule.OVERLAP, Rule.CHANGES}), seed, 6)
    for result in rp.stream(problem, method="lns", **SEARCH | {"iterations": 200}):
        served = [
            [
                problem.links[s.link] if isinstance(s, rp.LinkStep) else problem.nodes[s.node]
                for s in route.steps
                if s.serve
            ]
            for route in result.solution.routes
        ]
        driving = sum(route.cost for route in result.solution.routes)
        assert result.objective == pytest.approx(driving + float(charges_of(problem, served)))
        assert result.measures["overlap"] == plain_overlap(served)


@pytest.mark.parametrize("in_districts", [False, True])
def test_compact_gives_a_town_an_area_for_each_route(in_districts, monkeypatch):
    monkeypatch.setattr("routeproof.portfolios.streets.Portfolio._in_districts", lambda self: in_districts)
    town, settings = rp.generate_town(500, seed=2, capacity=9000), SEARCH | {"method": "lns", "iterations": 60_000}
    plain = rp.solve(town, **settings).measures
    town.compact = True
    result = rp.solve(town, **settings)
    assert result.measures["shared_junctions"] < 0.5 * plain["shared_junctions"]
    assert result.measures["pieces"] <= 2 * len(result.solution.routes)
    assert result.measures["driving"] < 1.15 * plain["driving"]
    assert any("For compact routes" in message for message in result.messages)


@pytest.mark.parametrize("capacity", [9000, 8500])
def test_a_huge_price_moves_only_what_must_move_and_still_drives_well(capacity):
    town, settings = rp.generate_town(300, seed=2, capacity=9000), SEARCH | {"method": "lns", "iterations": 60_000}
    plain = rp.solve(town, **settings)
    today = with_present(town, plain)
    today.change_cost, today.capacity = 1e15, capacity
    measures = rp.solve(today, **settings).measures
    assert bool(measures["changes"]) == bool(measures["present"]["faults"]) == (capacity < 9000)
    assert len(measures["changes"]) < 30
    assert measures["present"]["driving"] < 1.02 * plain.objective
    assert measures["driving"] < 1.15 * plain.objective


def test_a_solve_that_ends_early_is_no_worse_than_todays_valid_routes():
    town = rp.generate_town(150, seed=2, capacity=4000)
    result = rp.solve(with_present(town, rp.solve(town, **SEARCH | {"iterations": 30_000})), iterations=1, method="lns")
    assert result.measures["present"]["saving"] >= 0


def test_a_finished_checkpoint_still_gives_the_comparison(tmp_path):
    first, again = (rp.solve(ladder(), checkpoint=tmp_path / "c.json") for _ in range(2))
    assert (again.status, again.measures) == ("optimal", first.measures)


def test_a_bound_of_ones_own_that_counts_the_charges_is_not_taken_for_one_on_driving():
    def counts_charges(context):
        yield context.offer_bound(30)

    result = rp.solve(ladder(overlap_cost=10), methods=[counts_charges], **SEARCH)
    assert (result.bound, "driving_above_bound" in result.measures) == (30, False)


def test_format_2_of_a_problem_with_territories_and_of_its_result_open_whole(samples, tmp_path):
    problem = rp.read(samples / "territories-format-2.json")
    result = rp.read_result(samples / "territories-result-format-2.json")
    assert (problem.links, rp.check(problem, result)) == (ladder().links, 17 + 2 * 0.5 + 2 * 1)
    assert (result.measures["present"]["saving"], result.measures["changes"][0]["route"]) == (7, 1)
    rp.write(problem, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (samples / "territories-format-2.json").read_text()


@pytest.mark.parametrize("method", ["exact", "cp-sat"])
def test_a_method_that_knows_nothing_of_overlap_refuses_it(method):
    with pytest.raises(rp.InputError, match="cannot handle a cost for overlap"):
        rp.solve(ladder(overlap_cost=1), method=method)


def test_a_stored_problem_keeps_its_prices_and_its_present_routes(tmp_path):
    problem = ladder(compact=True, change_cost=2)
    problem.add_node("a1", demand=1, current=7)
    rp.write(problem, path := tmp_path / "p.json")
    stored = rp.read(path)
    assert (stored.overlap_cost, stored.change_cost, json.loads(path.read_text())["format"]) == (4.5, 2, 2)
    assert (stored.links, stored.nodes) == (problem.links, problem.nodes)


@pytest.fixture
def table(tmp_path):
    rows = ["from,to,length (km),demand (kg),Route", "yard,a1,1,900,North", "a1,a2,5,900,North", "yard,b1,1,900,2"]
    (path := tmp_path / "t.csv").write_text("\n".join([*rows, "b1,b2,5,900,", "a2,b2,1,900,2"]))
    return path


def test_a_column_names_the_present_routes_only_when_that_is_asked_for(table):
    def present(**options):
        return [link.current for link in rp.read(table, **options).links.values()]

    assert present() == [None] * 5
    assert present(columns={"current": "Route"}) == ["North", "North", 2, None, 2]
    assert rp.read(table, change_cost="250m").change_cost == 0.25
    assert present(change_cost="250m") == ["North", "North", 2, None, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"overlap_cost": -1}, "the overlap cost must"),
        ({"change_cost": "-5"}, "the change cost must"),
        ({"overlap_cost": "much"}, "the overlap cost must be a number, a length"),
        ({"overlap_cost": "30s"}, "since distance is minimised"),
        ({"change_cost": 1, "columns": {"current": ""}}, "a change cost needs today's routes"),
    ],
)
def test_a_price_that_cannot_be_used_is_named(table, options, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.read(table, **options)


def test_the_command_announces_its_price_and_sums_up_in_km_and_tonnes(table, tmp_path):
    flags = "--capacity", 2700, "--compact", "--change-cost", "100m", "--iterations", 2000
    done = routeproof("solve", table, *flags, "--output", result := tmp_path / "r.json")
    assert "serves at a junction costs 3.9" in done.stderr
    rows = [line for line in done.stdout.splitlines() if " km " in line and line.split()[0].isdigit()]
    assert len(rows) == len(rp.read_result(result).solution.routes)
    assert all(words in done.stdout for words in ("Load: 4.5 t", "however untidy", "1 street that no route has today"))
    assert routeproof("check", table, result).returncode == 0
