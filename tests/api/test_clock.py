"""Times, shifts and windows on problems that are built in code: solving, checking, storing and showing."""

import csv
import json
import random
from dataclasses import replace

import pytest

import routeproof as rp
from routeproof.instances.streets.rules import FLEET_RULES, Rule
from routeproof.portfolios.streets import Portfolio
from tests.support.rules import solved


@pytest.fixture
def lane():
    """Out along two streets, the far one of which must be served first, and home along a third."""
    problem = rp.StreetRouting("yard", speed="36km/h", service_speed="18km/h", start_time="06:00", name="lane")
    problem.add_edge("yard", "mill", 600, 1, id="near", earliest="06:10")
    problem.add_edge("mill", "farm", 300, 1, id="far", latest="90s", service_cost=400)
    problem.add_edge("farm", "yard", 2000, id="home", reverse_cost=5000)
    problem.add_node("farm", 1, service_time="2min")
    return problem


def test_a_vehicle_waits_for_a_window_and_each_step_has_its_time(lane):
    result = rp.solve(lane)
    assert (result.status, result.objective) == ("optimal", 600 + 400 + 300 + 600)
    (route,) = result.solution.routes
    assert [(step.serve, step.time) for step in route.steps] == [
        (False, 0),
        (True, 60),
        (True, 120),
        (False, 240),
        (True, 600),
    ]
    assert route.duration == 720


def test_minimising_time_counts_waiting_and_longest_balances_hours(lane):
    lane.minimise = "time"
    assert rp.solve(lane, iterations=2000).objective == 720
    hub = rp.StreetRouting(0, vehicles=2, objective="longest", minimise="time")
    for spoke, (cost, time) in enumerate([(1, 30), (50, 10), (50, 10), (1, 10)], 1):
        hub.add_edge(0, spoke, cost, required=True, drive_time=time)
    result = rp.solve(hub)
    assert (result.status, [route.duration for route in result.solution.routes]) == ("optimal", [60, 60])


@pytest.mark.parametrize("method", ["auto", "lns", "cp-sat"])
def test_a_shift_that_only_a_dearer_road_can_keep_is_kept_by_that_road(method):
    problem = rp.StreetRouting("yard", shift=30)
    problem.add_edge("yard", "town", 10, drive_time=100, id="track")
    problem.add_edge("yard", "town", 25, drive_time=10, id="motorway")
    problem.add_edge("town", "square", 1, required=True, drive_time=1)
    assert rp.solve(problem, method=method, iterations=50_000, workers=1).objective == 52


@pytest.mark.parametrize("seed", range(12))
def test_auto_honours_any_mix_of_rules(seed):
    rng = random.Random(seed)
    rules = {rule for rule in Rule if rng.random() < 0.4} - {Rule.CLUSTERS, *FLEET_RULES}
    if Rule.TURNS in rules:  # windows run the code of a shift too, which saves compiling that
        rules.add(Rule.WINDOWS)
    problem, best = solved(frozenset(rules), seed)
    result = rp.solve(problem, iterations=20_000, workers=1, time_limit=None)
    assert result.objective == (None if best is None else pytest.approx(float(best)))
    assert best is None or result.bound <= best + 1e-9


@pytest.mark.parametrize("districts", [False, True])
def test_a_town_keeps_its_shift_and_its_deadlines(districts, monkeypatch):
    monkeypatch.setattr(Portfolio, "_in_districts", lambda self: districts)
    town = rp.generate_town(150, seed=1)
    problem = rp.StreetRouting(town.depot, speed=8, service_speed=3, shift="15min")
    for number, link in enumerate(town.links.values()):
        add = problem.add_arc if link.oneway else problem.add_edge
        add(link.start, link.end, link.cost, required=link.required, latest="8min" if number % 5 == 0 else None)
    result = rp.solve(problem, iterations=60_000, workers=1, time_limit=None)
    assert 800 < max(route.duration for route in result.solution.routes) <= 900
    assert result.gap < 0.25


def test_a_closed_road_does_not_coarsen_the_clock():
    problem = rp.StreetRouting("a", speed=1, vehicles=1)
    problem.add_edge("a", "b", 10, 1)
    problem.add_edge("b", "c", 10, 1, latest=15)
    problem.add_edge("c", "a", 1e15)
    assert rp.solve(problem, iterations=2000).objective == 40


def test_an_exact_bound_meets_an_objective_that_was_rounded_twice():
    problem = rp.StreetRouting(0, minimise="time", fixed_cost=7.411132821926141, objective="longest", vehicles=2)
    problem.add_edge(0, 1, 1, 1, drive_time=0.4748931807509942, service_time=7.578748420892259)
    result = rp.solve(problem, iterations=200, workers=1)
    assert (result.status, result.bound) == ("optimal", result.objective)


def test_the_check_enforces_the_clock(lane):
    plan = rp.solve(lane).solution
    lane.shift = 719
    with pytest.raises(rp.CheckError, match="takes 720, above the shift of 719"):
        rp.check(lane, plan)
    lane.shift, lane.speed = None, "20km/h"
    bare = rp.StreetSolution((rp.StreetRoute(tuple(replace(step, time=None) for step in plan.routes[0].steps)),))
    with pytest.raises(rp.CheckError, match=r"begins street 'far'.* at 108, after its latest time 90"):
        rp.check(lane, bare)
    lane.speed = "30km/h"
    with pytest.raises(rp.CheckError, match="step 2 states time 60, but it is 72"):
        rp.check(lane, plan)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shift": "10min"}, r"shift of 600 s .* can serve street 'near'.* at least 720 s"),
        ({"speed": "20km/h"}, r"street 'far'.* must be begun by 90, and no vehicle is there before 108"),
        ({"speed": "0km/h"}, "the speed must be above zero, not 0"),
        ({"speed": "8h"}, "must be a speed such as 30km/h or 20mph, not '8h'"),
        ({"shift": "30km/h"}, "must be a duration such as 8h or 90min, not '30km/h'"),
        ({"speed": None}, "needs a driving time for every street"),
        ({"minimise": "tim"}, "did you mean 'time'"),
    ],
)
def test_what_cannot_be_is_named_with_its_numbers_before_solving(lane, change, message):
    def solve():
        for name, value in change.items():
            setattr(lane, name, value)
        rp.solve(lane)

    with pytest.raises(rp.InputError, match=message):
        solve()


@pytest.mark.parametrize("districts", [False, True])
@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"shift": 50}, "the shift. In the nearest plan, a route's duration is 60, which is 10 over 50."),
        ({"latest": 35}, "is begun 5 too late."),
        ({"max_route_cost": 45}, "a route's cost is 60, which is 15 over 45."),
    ],
)
def test_without_a_plan_the_hardest_rule_is_named_with_how_far_it_was_missed(rules, words, districts, monkeypatch):
    monkeypatch.setattr(Portfolio, "_in_districts", lambda self: districts)
    problem = rp.StreetRouting(0, vehicles=1, speed=1, **{k: v for k, v in rules.items() if k != "latest"})
    for spoke in (1, 2, 3):
        problem.add_edge(0, spoke, 10, required=True, latest=rules.get("latest"))
    result = rp.solve(problem, method="lns", iterations=3000, workers=1)
    assert result.status == "unknown"
    assert result.messages[-1].startswith("The hardest rule to meet was")
    assert result.messages[-1].endswith(words)


def test_sheets_and_reports_show_clock_times(lane, tmp_path):
    result = rp.solve(lane)
    for name in ("plan.csv", "plan.html"):
        rp.export(lane, result, tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["time"], row["wait"], row["due"], row["running_cost"]) for row in rows] == [
        ("06:00:00", "", "", "600"),
        ("06:01:00", "", "06:01:30", "1000"),
        ("06:02:00", "", "", "1000"),
        ("06:04:00", "", "", "1300"),
        ("06:10:00", "00:05:30", "", "1900"),
    ]
    report = (tmp_path / "plan.html").read_text("utf-8")
    assert all(text in report for text in ("<th>Returns</th>", "<td>06:12:00</td>", '"06:04:00","06:10:00"]'))
    lane.minimise, lane.fixed_cost = "time", 5
    rp.export(lane, rp.solve(lane, iterations=2000), tmp_path / "plan.csv")
    assert (
        list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))[-1]["running_cost"] == "725"
    )


def test_format_2_opens_whole_and_is_written_only_where_it_is_needed(lane, village, samples, tmp_path):
    lane.shift, lane.fixed_cost = "1h", 7
    stored, result = (
        rp.read(samples / "streets-format-2.json"),
        rp.read_result(samples / "streets-result-format-2.json"),
    )
    assert (dict(stored.links), dict(stored.nodes)) == (dict(lane.links), dict(lane.nodes))
    assert (stored.speed, stored.shift, stored.start_time) == (10, 3600, "06:00:00")
    assert (rp.check(stored, result), result.solution.routes[0].duration) == (1907, 720)
    checkpoint = tmp_path / "c.json"
    checkpoint.write_bytes((samples / "streets-checkpoint-format-2.json").read_bytes())
    assert rp.solve(lane, checkpoint=checkpoint, method="lns").status == "optimal"
    lane.shift = "2h"
    with pytest.raises(rp.InputError, match="problem"):
        rp.solve(lane, checkpoint=checkpoint)
    for problem, format in ((lane, 2), (village, 1)):
        rp.write(problem, tmp_path / "p.json")
        assert json.loads((tmp_path / "p.json").read_text())["format"] == format
        assert rp.solve(problem).to_dict()["format"] == format


@pytest.mark.parametrize(
    ("name", "best"),
    [("mixed/Lpr-a-01.txt", 13484), ("mixed/mval1A.txt", 230), ("mixed/mval3C.txt", 166)]
    + [(f"windows/TW-{letter}10A.dat", best) for letter, best in zip("ABC", (107, 87, 73), strict=True)],
)
def test_reference_values_are_proved(data, name, best):
    result = rp.solve(rp.read(data / "fleets" / name), time_limit=120)
    assert (result.status, result.objective) == ("optimal", best)
