"""Directions for drivers: their words, their figures, and the files that hold them."""

import csv
import itertools
from xml.etree import ElementTree

import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import at

PLACES = {"a": (0, 0), "b": (0, 200), "c": (0, 420), "d": (-300, 420), "e": (-300, 1500), "f": (90, 200)}
PLACES |= {"g": (-30, 600), "h": (40, 600)}
STREETS = {
    "ab": "High St",
    "bc": "High St",
    "cd": "Mill Lane",
    "de": "Mill Lane",
    "bf": "Cross St",
    "cg": "",
    "ch": "Hill",
}


def planned(nodes, served, stops="", **settings):
    """The route through some nodes. `served` has the positions of the steps that serve."""
    problem, steps = rp.StreetRouting("a", geographic=True, **settings), []
    pairs = ["".join(sorted(pair)) for pair in itertools.pairwise(nodes)]
    for label, place in PLACES.items():
        problem.add_node(label, 5 * (label in stops), position=at(*place))
    for (start, end), name in STREETS.items():
        problem.add_edge(
            start, end, 100, 10 * (start + end in [pairs[index] for index in served]), id=start + end, name=name
        )
    for index, (start, end) in enumerate(itertools.pairwise(nodes)):
        steps += [rp.LinkStep(pairs[index], start, end, index in served), *[rp.NodeStep(end)] * (end in stops)]
    return problem, rp.StreetSolution((rp.StreetRoute(tuple(steps)),))


def test_a_line_for_each_manoeuvre_and_none_where_the_road_goes_on():
    lines = rp.directions(*planned("abcdedcba", {0, 1, 2, 3}, speed=1, start_time="06:00"))
    assert [(line.instruction, line.running_distance, line.time, line.running_load) for line in lines] == [
        ("Head north on High St, and serve it for 420 m", 0, "06:00:00", 0),
        ("Turn left into Mill Lane, and serve it for 1.4 km", 420, "06:03:20", 20),
        ("At the dead end, make a U-turn back along Mill Lane, and drive 1.4 km", 1800, "06:06:40", 40),
        ("Turn right into High St, and drive 420 m", 3180, "06:10:00", 40),
        ("Arrive at the depot", 3600, "06:13:20", 40),
    ]
    assert [(line.node, line.steps) for line in lines[1:3]] == [("c", range(2, 4)), ("e", range(4, 6))]


def test_forks_stops_and_changes_of_service_are_told_with_a_landmark():
    assert [line.instruction for line in rp.directions(*planned("abcgchcba", {1}, stops="h"))] == [
        "Head north on High St, and drive 200 m",
        "At Cross St, continue on High St, and serve it for 220 m",
        "Bear left into an unnamed street, and drive 180 m",
        "At the dead end, make a U-turn back along an unnamed street, and drive 180 m",
        "Turn sharp left into Hill, and drive 180 m",
        "Stop at h, and serve it",
        "At the dead end, make a U-turn back along Hill, and drive 180 m",
        "Continue into High St, and drive 420 m",
        "Arrive at the depot",
    ]


def test_a_map_without_positions_is_followed_by_its_labels(village):
    steps = [("Mill Lane", "yard", "mill", True), (4, "mill", "farm", False)]
    first = [rp.LinkStep(*step) for step in steps] + [rp.NodeStep("farm"), rp.LinkStep(4, "farm", "mill", False)]
    second = [
        ("Mill Lane", "yard", "mill", False),
        ("Church Street", "mill", "church", True),
        ("Hill Road", "church", "yard", True),
    ]
    routes = (*first, rp.LinkStep("Mill Lane", "mill", "yard", False)), tuple(rp.LinkStep(*step) for step in second)
    lines = rp.directions(village, rp.StreetSolution(tuple(map(rp.StreetRoute, routes))))
    assert [(line.route, line.instruction) for line in lines[6:]] == [
        (2, "Leave the depot on Mill Lane, and drive 2"),
        (2, "At mill, take Church Street, and serve it for 3"),
        (2, "At church, take Hill Road, and serve it for 4"),
        (2, "Arrive at the depot"),
    ]


def test_the_lines_cover_every_step_and_the_sheet_adds_up_with_its_turns(tmp_path):
    town = rp.generate_town(60, stops=5, capacity=2000)
    town.turn_cost = {"left": 20, "u": 60}
    result = rp.solve(town, method="lns", iterations=2000, workers=1)
    lines = rp.directions(town, result)
    for number, route in enumerate(result.solution.routes, 1):
        own = [line for line in lines if line.route == number]
        assert [index for line in own for index in line.steps] == list(range(len(route.steps)))
        assert all(route.steps[index].serve == line.serve for line in own for index in line.steps)
        assert (own[-1].running_distance, own[-1].running_load) == (sum(line.distance for line in own), route.load)
    rp.export(town, result, tmp_path / "sheet.csv")
    rows = list(csv.DictReader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    assert sum(float(row["cost"]) + float(row["turn_cost"]) for row in rows) == result.objective
    assert float(rows[-1]["running_cost"]) == result.solution.routes[-1].cost
    lefts = sum("turn left" in line.instruction.lower() for line in lines)
    assert 0 < lefts <= sum(row["turn_cost"] == "20" for row in rows)


def test_the_csv_and_the_gpx_hold_the_same_lines(tmp_path):
    problem, plan = planned("abcdedcba", {0, 1, 2, 3}, speed=1)
    lines = rp.directions(problem, plan)
    rp.write_directions(problem, plan, tmp_path / "d.csv")
    rows = list(csv.DictReader((tmp_path / "d.csv").read_text("utf-8-sig").splitlines()))
    assert [row["instruction"] for row in rows] == [line.instruction for line in lines]
    assert (rows[1]["distance_m"], rows[1]["time"], float(rows[1]["lat"])) == (
        "1380",
        "00:03:20",
        pytest.approx(at(0, 420)[1]),
    )
    rp.export(problem, plan, tmp_path / "r.gpx")
    root = ElementTree.parse(tmp_path / "r.gpx").getroot()
    assert [child.tag.partition("}")[2] for child in root] == ["metadata", "wpt", "rte", "trk"]
    points = root.findall(".//{*}rtept")
    assert [point.findtext("{*}name") for point in points] == [line.instruction for line in lines]
    assert (points[1].get("lat"), points[1].findtext("{*}desc")) == (
        f"{at(0, 420)[1]:.7f}",
        "0.42 km, 00:03:20, load 20",
    )


def test_the_command_writes_directions_from_a_stored_result_and_refuses_what_cannot_have_them(tmp_path):
    problem, plan = planned("aba", {0})
    rp.write(problem, path := tmp_path / "p.json")
    rp.export(problem, plan, result := tmp_path / "r.json")
    assert routeproof("plot", path, result, "--directions", tmp_path / "d.csv").returncode == 0
    assert "Arrive at the depot" in (tmp_path / "d.csv").read_text()
    twice = routeproof("solve", path, "--output", tmp_path / "d.csv", "--directions", tmp_path / "d.csv")
    assert "would replace another output" in twice.stderr
    with pytest.raises(rp.InputError, match=r"saved as \.csv"):
        rp.write_directions(problem, plan, tmp_path / "d.txt")
    with pytest.raises(rp.InputError, match="only street routes have directions"):
        rp.directions(rp.generate_rides(3), plan)
