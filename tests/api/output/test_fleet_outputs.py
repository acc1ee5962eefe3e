"""Loads, tips, depots and vehicles in sheets, directions, pictures and the report."""

import csv
import json

import gpxpy
import pytest
from matplotlib.figure import Figure

import routeproof as rp


@pytest.fixture
def planned():
    """One van that tips twice and ends at the tip, and a depot that it does not use."""
    problem = rp.StreetRouting("yard", geographic=True, speed=1, start_time="06:00", end="free")
    for index, label in enumerate(("yard", "mill", "works", "shed")):
        problem.add_node(label, position=(4 + index / 700, 50))
    problem.add_edge("yard", "mill", 100, 3, name="Mill Lane")
    problem.add_edge("mill", "works", 100, 4, name="Works Road")
    problem.add_edge("works", "shed", 900, name="Far Way")
    problem.add_depot("shed")
    problem.add_tip("works", time="10min", cost=50)
    problem.add_vehicle_kind("van <1>", count=1, capacity=5, fixed_cost=7)
    steps = [(1, "yard", "mill", True), (2, "mill", "works", False), None, (2, "works", "mill", True)]
    steps = [rp.LinkStep(*own) if own else rp.TipStep("works") for own in (*steps, (2, "mill", "works", False), None)]
    return problem, rp.StreetSolution((rp.StreetRoute(tuple(steps)),))


def saved(planned, path):
    rp.export(*planned, path)
    return path.read_text("utf-8-sig")


def test_the_sheet_numbers_the_trips_and_a_tip_takes_the_load_off(planned, tmp_path):
    rows = list(csv.DictReader(saved(planned, tmp_path / "sheet.csv").splitlines()))
    assert {(row["vehicle"], row["depot"]) for row in rows} == {("van <1>", "yard")}
    assert [(row["trip"], row["action"], row["load"], row["running_load"]) for row in rows[1:4]] == [
        ("1", "deadhead", "0", "3"),
        ("1", "tip", "-3", "0"),
        ("2", "serve", "4", "4"),
    ]
    assert (rows[2]["time"], rows[3]["time"], rows[-1]["running_cost"]) == ("06:03:20", "06:13:20", "507")


def test_the_directions_say_where_to_tip_and_where_the_route_ends(planned):
    lines = rp.directions(*planned)
    tips = [index for index, line in enumerate(lines) if line.instruction.startswith("Tip or refill at Works Road")]
    assert [(lines[index].running_load, lines[index + 1].running_load) for index in tips] == [(3, 0), (4, 0)]
    assert lines[tips[0] + 1].instruction.startswith("Head west on Works Road")
    assert (lines[-1].instruction, lines[-1].node) == ("Finish at Works Road and Far Way", "works")


def test_maps_mark_the_depots_and_the_tips_and_name_the_vehicle(planned, tmp_path):
    gpx, title = gpxpy.parse(saved(planned, tmp_path / "plan.gpx")), "Route 1 (van <1>, from yard, 2 loads)"
    assert [point.name for point in gpx.waypoints] == ["Depot yard", "Depot shed", "Tip works: 2 visits"]
    assert gpx.tracks[0].name == title
    features = json.loads(saved(planned, tmp_path / "plan.geojson"))["features"]
    assert [f["geometry"]["type"] for f in features if f["properties"]["action"] == "tip"] == ["Point"] * 2
    ax = rp.plot(*planned, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [title]
    assert [text.get_text() for text in ax.texts] == ["Depot yard", "Depot shed", "Tip works: 2 visits"]
    assert [len(own.get_segments()) for own in ax.collections if own.get_gid() == "even-loads"] == [1]
    report = saved(planned, tmp_path / "plan.html")
    for text in ("<th>Vehicle</th>", "<th>Tips</th>", "<td>van &lt;1&gt;</td>", "Tip works: 2 visits", '"trips":[1,'):
        assert text in report
    assert "van <1>" not in report
