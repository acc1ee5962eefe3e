"""Fleets from flags, tables, scripts and benchmark files."""

import json

import pandas as pd
import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import at, street, write_map

STREETS = (
    "from,to,length_m,demand,class,vehicles\nyard,a,1000,4,road,\na,b,1000,4,lane,\nb,works,1000,4,road,Van; truck\n"
)


@pytest.fixture
def streets(tmp_path):
    (path := tmp_path / "streets.csv").write_text(STREETS)
    return path


def with_fleet(streets, text, **options):
    (path := streets.with_name("fleet.csv")).write_text(text)
    return rp.read(streets, fleet=path, **{"depot": "yard"} | options)


def test_a_table_gives_each_figure_of_a_kind_in_its_columns_unit(streets):
    header = "Vehicle;Count;Capacity (t);Depot;End;Shift (h);Speed (mph);Service speed;Fixed cost;Avoid;Notes\n"
    problem = with_fleet(
        streets,
        header + "van;2;7,5;works;free;7,5;20;5km/h;100;;old\ntruck;;12;;yard;90min;;;;class=lane;\n",
        speed="30km/h",
    )
    van, truck = problem.vehicle_kinds.values()
    speeds = {"speed": van.speed, "service_speed": van.service_speed}
    assert van == rp.VehicleKind(
        name="van", count=2, capacity=7.5, depot="works", end="free", shift=27000, fixed_cost=100, **speeds
    )
    assert list(speeds.values()) == pytest.approx([20 * 0.44704, 5 / 3.6])
    assert truck == rp.VehicleKind(name="truck", capacity=12, end="yard", shift=5400)
    assert [link.vehicles for link in problem.links.values()] == [None, ("van",), None]


def test_a_list_and_a_data_frame_are_fleets_too_and_a_kind_without_vehicles_is_left_out(streets):
    rows = [{"name": "van", "capacity": 12, "count": 1}, {"name": "truck", "capacity": 20, "count": 0}]
    for fleet in (rows, pd.DataFrame(rows)):
        problem = rp.read(streets, depot="yard", fleet=fleet)
        assert list(problem.vehicle_kinds.values()) == [rp.VehicleKind(name="van", count=1, capacity=12)]


def test_without_a_fleet_a_column_of_vehicles_is_named_as_unused(streets):
    assert "vehicles" in rp.inspect(streets).ignored
    with pytest.raises(rp.InputError, match=r"there are no kinds of vehicle \(--fleet\)"):
        rp.read(streets, columns={"vehicles": "vehicles"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,capacity\nvan,lots\ntruck,5\n", "line 2 of the fleet: 'capacity' must be a number"),
        ("name,count\nvan,1.5\ntruck,1\n", "line 2 of the fleet: 'count'"),
        ("name,count\nvan,1\nvan,2\n", "the id 'van' is that of line 2"),
        ("name,count\nvan,0\ntruck,0\n", "every count is 0"),
        ("name,count\nvan,1\nlorry,1\n", "line 4: unknown vehicle 'truck'"),
        ("name,depot\nvan,yrad\ntruck,\n", "line 2 of the fleet: unknown depot 'yrad'"),
        ("name,shift,speed\nvan,8,30km/h\ntruck,8,30km/h\n", "the shift 8 has none"),
        ("name,speed\nvan,30\ntruck,30\n", "the speed 30 has none"),
        ("name,shift (days)\nvan,1\ntruck,1\n", "the unit of 'shift \\(days\\)'"),
        ("name,avoid\nvan,width=2\ntruck,\n", "there is no column 'width' for --fleet"),
        ("colour,age\nred,2\n", "a fleet needs columns such as"),
        ("name,count\n", "has no rows"),
    ],
)
def test_a_fault_in_the_table_is_named(streets, text, cause):
    with pytest.raises(rp.InputError, match=cause):
        with_fleet(streets, text)


def test_an_unknown_column_is_warned_of_and_an_unknown_key_refused(streets):
    with pytest.warns(rp.InputWarning, match="'capacty'"):
        with_fleet(streets, "name,capacty\nvan,3\ntruck,4\n")
    with pytest.raises(rp.InputError, match=r"unknown key 'capacty'.*'capacity'"):
        rp.read(streets, fleet=[{"name": "van", "capacty": 3}])


def test_tips_take_the_common_figures_unless_they_have_their_own(streets):
    tips = ["a", {"place": "works", "time": "20min"}]
    problem = rp.read(streets, speed="30km/h", tip=tips, tip_time="5min", tip_cost=7, home_empty=False)
    assert list(problem.tips.values()) == [rp.Tip(node="a", time=300, cost=7), rp.Tip(node="works", time=1200, cost=7)]
    assert not problem.home_empty
    for options, cause in (
        ({"tip_time": "5min", "speed": "30km/h"}, "there are none"),
        ({"tip": "a", "tip_time": 5, "speed": "30km/h"}, "the tip's time 5 has none"),
        ({"tip": ["a", "a"]}, "given twice"),
        ({"tip": "dump"}, "unknown tip 'dump'"),
        ({"tip": [{"place": "a", "fee": 3}]}, "unknown key 'fee'"),
        ({"end": ["a", "b"]}, "only one end"),
    ):
        with pytest.raises(rp.InputError, match=cause):
            rp.read(streets, **options)


def test_a_pair_of_numbers_is_a_position_unless_both_are_labels(tmp_path):
    path = write_map(tmp_path / "m.geojson", street((0, 0), (100, 0)), street((100, 0), (100, 50)))
    near, far = at(0, 0)[::-1], at(100, 50)[::-1]
    one, both = rp.read(path, depot=far, tip=near), rp.read(path, depot=[near, far], tip=[near, far])
    assert (one.depots, list(one.tips)) == (both.depots[1:], [both.depot])
    assert list(both.tips) == list(both.depots)
    assert rp.read(path, depot=list(both.depots)).depots == both.depots


def test_flags_are_stored_with_the_result_and_a_script_has_the_same_keys(streets, tmp_path):
    (tmp_path / "fleet.csv").write_text("name,capacity,fixed_cost\nvan,4,100\ntruck,8,9000\n")
    flags = ["--depot", "yard", "--depot", "b", "--tip", "a", "--tip", "works", "--tip-cost", "5", "--home-loaded"]
    flags += ["--end", "free", "--fleet", tmp_path / "fleet.csv", "--output", tmp_path / "r.json"]
    assert "2 routes (2 van) with 1 visit to tips" in routeproof("solve", streets, *flags).stdout
    assert json.loads((tmp_path / "r.json").read_text())["objective"] == 3205
    assert "valid" in routeproof("check", streets, tmp_path / "r.json").stdout
    keys = (
        'instance = "streets.csv"\ndepot = ["yard", "b"]\ntip = ["a", {place = "works", cost = 5}]\noutput = "s.json"\n'
    )
    kinds = '[[fleet]]\nname = "van"\ncapacity = 4\n[[fleet]]\nname = "truck"\ncapacity = 12\nfixed_cost = 1\n'
    (tmp_path / "s.toml").write_text(keys + kinds)
    assert routeproof("solve", "--config", tmp_path / "s.toml").returncode == 0
    assert "valid" in routeproof("check", streets, tmp_path / "s.json").stdout


def test_a_file_with_tips_is_read_in_seconds(samples):
    problem = rp.read(samples / "estate-tipping.dat")
    assert (problem.depot, problem.capacity, problem.shift, problem.minimise) == (-1, 10, 500, "time")
    assert list(problem.tips.values()) == [rp.Tip(node=0, time=30), rp.Tip(node=3, time=30)]
    result = rp.solve(problem)
    assert (result.objective, result.solution.routes[0].duration) == (189, 189)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("SITES : 0,3", "SITES : 0,9", "line 18: the tip 9 is not one of the nodes"),
        ("SITES : 0,3", "SITES : 0,x", "line 18: a tip must be a number"),
        ("MAX_TRIP : 500\n", "", "MAX_TRIP"),
        ("REQ_EDGES : 2", "REQ_EDGES : 4", "promises 4"),
        ("NODES : 4", "NODES : 3", "NODES is 3, but the streets have 4"),
    ],
)
def test_a_fault_in_a_file_with_tips_is_named(samples, tmp_path, old, new, cause):
    (path := tmp_path / "bad.dat").write_text((samples / "estate-tipping.dat").read_text().replace(old, new, 1))
    with pytest.raises(rp.InputError, match=cause):
        rp.read(path)


def test_every_published_file_with_tips_is_read_and_a_count_one_too_high_is_warned_of(data):
    for path in sorted((data / "fleets" / "tipping").glob("Lpr*-01.*")):
        assert len(rp.read(path).tips) == 2
    with pytest.warns(rp.InputWarning, match="REQ_ARCS promises 267, but the file has 266"):
        assert sum(link.required for link in rp.read(data / "fleets/tipping/Cen-IF-c.dat").links.values()) == 2518
    result = rp.solve(rp.read(data / "fleets/tipping/Lpr_IF-c-01.txt"), iterations=50_000, workers=1)
    assert result.bound <= result.objective <= 18761
