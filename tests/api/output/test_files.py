import csv
import itertools
import json
from xml.etree import ElementTree

import gpxpy
import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import BEND, A, B, C, D, write_block

NAMES = ("<script>alert(1)</script>", "A & B\x07", "=1+1", "x;@SUM(1)")


@pytest.fixture
def block(tmp_path):
    problem = rp.read(write_block(tmp_path / "m.geojson", NAMES), depot="50,4", columns={"oneway": "Direction"})
    return problem, rp.solve(problem)


def rows_of(problem, plan, path):
    rp.export(problem, plan, path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_gpx_follows_the_shapes_in_driving_order_and_keeps_names_as_text(block, tmp_path):
    rp.export(*block, tmp_path / "r.gpx")
    points = gpxpy.parse((tmp_path / "r.gpx").read_text()).tracks[0].segments[0].points
    assert [at for at, _ in itertools.groupby((p.longitude, p.latitude) for p in points)] == [A, B, D, B, C, BEND, A]
    assert {point.name for point in points} == {None, NAMES[0], "A & B\ufffd", *NAMES[2:]}


def test_geojson_has_each_step_in_driving_order(block, tmp_path):
    rp.export(*block, tmp_path / "r.GeoJSON")
    features = json.loads((tmp_path / "r.GeoJSON").read_text())["features"]
    lines = [list(map(tuple, feature["geometry"]["coordinates"])) for feature in features]
    assert lines == [[A, B], [B, D], [D, B], [B, C], [C, BEND, A]]
    assert [feature["properties"]["action"] for feature in features].count("deadhead") == 1


def test_the_route_sheet_adds_up_and_holds_no_formula(block, tmp_path):
    rows = rows_of(*block, tmp_path / "r.csv")
    assert {row["street"] for row in rows} == {*NAMES[:2], "'=1+1", "x;'@SUM(1)"}
    for total, part in (("running_cost", "cost"), ("running_load", "load")):
        sums = itertools.accumulate(float(row[part]) for row in rows)
        assert [float(row[total]) for row in rows] == pytest.approx(list(sums))
    assert float(rows[-1]["running_cost"]) == block[1].objective


def test_sheets_of_tours_and_shuttles(tmp_path):
    walk = rp.Orienteering([1, 2, 4], 13, coordinates=[(0, 0), (3, 0), (3, 4)], visits=[0, 1, 0], names=["a", "b", "c"])
    rows = rows_of(walk, rp.OrienteeringSolution((rp.Tour((0, 1, 2, 0)),)), tmp_path / "r.csv")
    expected = [("a", "0", "1"), ("b", "4", "3"), ("c", "8", "7"), ("a", "13", "7")]
    assert [(row["site"], row["running_length"], row["running_score"]) for row in rows] == expected
    line = rp.Shuttle(["a", "b", "c"], 3)
    line.add_request("a", "c", 2)
    line.add_request("b", "c")
    rows = rows_of(line, rp.solve(line), tmp_path / "r.csv")
    assert [(row["boarding"], row["alighting"], row["running_load"]) for row in rows] == [
        ("1", "", "2"),
        ("2", "", "3"),
        ("", "1 2", "0"),
    ]


def test_a_tour_on_the_earth_has_waypoints(tmp_path):
    walk = rp.Orienteering([1, 2], 9000, coordinates=[(50, 4), (50.01, 4)], metric="haversine", names=["inn", "fort"])
    rp.export(walk, rp.solve(walk), tmp_path / "r.gpx")
    track = gpxpy.parse((tmp_path / "r.gpx").read_text())
    assert [point.latitude for point in track.tracks[0].segments[0].points] == [50, 50.01, 50]
    assert "fort: 2" in [point.name for point in track.waypoints]


def test_an_invalid_plan_is_not_exported(block, tmp_path):
    with pytest.raises(rp.CheckError, match="not served"):
        rp.export(block[0], rp.StreetSolution(()), tmp_path / "r.gpx")


def test_one_command_writes_every_format_and_plot_needs_no_flags_again(tmp_path):
    write_block(tmp_path / "m.geojson", ("$x^", *NAMES[:3]))
    outputs = [f"r.{suffix}" for suffix in ("json", "csv", "geojson", "gpx", "html", "png")]
    flags = ["--column=oneway=Direction", "--capacity=250", *(f"--output={name}" for name in outputs)]
    assert routeproof("solve", "m.geojson", *flags, cwd=tmp_path).returncode == 0
    assert all((tmp_path / name).stat().st_size > 100 for name in outputs)
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    for show, drawn in (("plan", "deadheading"), ("progress", "legend_1")):
        assert routeproof("plot", "m.geojson", "r.json", "--show", show, "--output=p.svg", cwd=tmp_path).returncode == 0
        assert ElementTree.parse(tmp_path / "p.svg").find(f".//*[@id='{drawn}']") is not None


@pytest.mark.parametrize(("name", "cause"), [("r.gpx", "needs latitudes"), ("r.docx", "must be one of .json")])
def test_a_format_that_cannot_hold_the_plan_is_refused_before_solving(samples, tmp_path, name, cause):
    done = routeproof("solve", samples / "hamlet-english.dat", "--output", tmp_path / name)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
