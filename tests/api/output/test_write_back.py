"""The input with the plan's routes added, as independent readers see it."""

import json

import geopandas
import openpyxl
import pandas
import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import street, write_map

CLOCK = {"speed": "36km/h", "start_time": "06:00"}


@pytest.fixture
def cross(tmp_path):
    """A long line that a short one meets in its middle, and one that is not to be served."""
    features = (
        street((0, 0), (100, 0), (200, 0), name="Long", Route="007", plow=1, width=5.5),
        street((100, 0), (100, 100), name="=Short", Route="007", plow=1, width=None),
        street((100, 100), (0, 0), name="Back", Route=None, plow=0, width=3),
    )
    return write_map(tmp_path / "cross.geojson", *features)


def served(problem, result):
    """(name, route, order) of the first service of each name by each route."""
    found = {}
    for number, route in enumerate(result.solution.routes, 1):
        for order, step in enumerate((step for step in route.steps if step.serve), 1):
            found.setdefault((problem.links[step.link].name, number), order)
    return {(*key, order) for key, order in found.items()}


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".xlsx", ".csv"])
@pytest.mark.parametrize("capacity", [None, 120])
def test_each_row_keeps_its_cells_and_gets_its_route_order_and_time(cross, tmp_path, suffix, capacity):
    problem = rp.read(cross, serve="plow=1", capacity=capacity, **CLOCK)
    rp.write_back(problem, result := rp.solve(problem), path := tmp_path / f"out{suffix}")
    read = {".xlsx": pandas.read_excel, ".csv": pandas.read_csv}.get(suffix, geopandas.read_file)
    frame = read(path, **({"dtype": {"Route": str}} if suffix in (".xlsx", ".csv") else {}))
    frame["name"] = frame["name"].str.removeprefix("'")
    assert list(frame.columns[:7]) == ["name", "Route", "plow", "width", "new_route", "order", "time"]
    assert list(frame["name"]) == ["Long"] * (1 + bool(capacity)) + ["=Short", "Back"]
    assert (frame["Route"][0], frame["width"][0]) == ("007", 5.5)
    done = frame.dropna(subset="new_route")
    assert set(zip(done["name"], done["new_route"], done["order"], strict=True)) == served(problem, result)
    assert all(str(time).startswith("06:00") for time in done["time"])
    if suffix in (".gpkg", ".geojson"):
        lengths = frame.to_crs(frame.estimate_utm_crs()).length.groupby(frame["name"]).sum()
        assert lengths.to_dict() == pytest.approx({"Long": 200, "=Short": 100, "Back": 141.4}, rel=0.01)


def test_a_geopackage_keeps_the_coordinate_system_of_its_input(cross, tmp_path):
    (layer := geopandas.read_file(cross).to_crs(32631)).to_file(source := tmp_path / "in.gpkg")
    problem = rp.read(source, capacity=150)
    result = rp.solve(problem)
    rp.export(problem, result, tmp_path / "out.gpkg")
    rp.write_back(problem, result, tmp_path / "out.geojson")
    written, degrees = geopandas.read_file(tmp_path / "out.gpkg"), geopandas.read_file(tmp_path / "out.geojson")
    assert (written.crs, degrees.crs) == (layer.crs, "EPSG:4326")
    assert written.total_bounds == pytest.approx(layer.total_bounds, abs=0.01)
    assert degrees.to_crs(32631).total_bounds == pytest.approx(layer.total_bounds, abs=0.01)


def test_a_data_frame_and_a_problem_from_code_go_into_a_workbook(village, tmp_path):
    frame = pandas.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "cost": [1, 2], "note": ["=1+1", None]})
    for problem, first in ((rp.read(frame), ("a", "b", 1, "=1+1")), (village, ("Mill Lane", "yard", "mill", None))):
        rp.export(problem, rp.solve(problem), path := tmp_path / "out.xlsx")
        header, *rows = openpyxl.load_workbook(path, data_only=True).active.values
        assert (header[-3:], rows[0][:4], len(rows)) == (("route", "order", "time"), first, len(problem.links))


def test_an_input_that_has_changed_or_would_be_replaced_is_refused(cross, tmp_path):
    problem = rp.read(cross)
    result, before = rp.solve(problem), cross.read_text()
    with pytest.raises(rp.InputError, match="would replace the input"):
        rp.write_back(problem, result, cross)
    assert cross.read_text() == before
    write_map(cross, street((0, 0), (50, 0)))
    with pytest.raises(rp.InputError, match="has changed since it was read"):
        rp.write_back(problem, result, tmp_path / "out.csv")


def test_the_commands_write_back_and_refuse_a_wrong_format_before_solving(cross, tmp_path):
    first, second, result = tmp_path / "a.geojson", tmp_path / "b.geojson", tmp_path / "r.json"
    assert routeproof("solve", cross, "--write-back", first, "--output", result).returncode == 0
    assert routeproof("plot", cross, result, "--write-back", second).returncode == 0
    assert json.loads(first.read_text()) == json.loads(second.read_text())
    refused = routeproof("solve", cross, "--write-back", tmp_path / "a.shp")
    assert (refused.returncode, "written back as one of .gpkg" in refused.stderr) == (2, True)
