"""Times, speeds and deadlines from tables, maps and options."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

import routeproof as rp
from routeproof.instances.times import seconds_of, since_start, speed_of
from tests.support.command import routeproof
from tests.support.maps import notes_of, osm_text, street, write_map


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return rp.read(tmp_path / "t.csv", **options)

    return read


def figures(problem, *names):
    return [tuple(getattr(link, name) for name in names) for link in problem.links.values()]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("8h", 28800), ("90min", 5400), ("1h30", 5400), ("1 h 30 min", 5400), ("0:45", 2700), ("1,5 hours", 5400), (7, 7)],
)
def test_durations(text, seconds):
    assert seconds_of(text, "it") == seconds


def test_speeds_and_times_of_day():
    assert [speed_of(text, "it") for text in ("36 km/h", "10mph", "3m/s", 2)] == pytest.approx([10, 4.4704, 3, 2])
    night = 22 * 3600
    assert [since_start(t, night, "it", opening=True) for t in ("01:00", "11 pm", "21:00", "2h")] == [
        10800,
        3600,
        0,
        7200,
    ]
    assert since_start("24:00", 0, "it", opening=False) == 86400
    with pytest.raises(rp.InputError, match="21:00, which is before the start at 22:00:00"):
        since_start("21:00", night, "it", opening=False)


def test_roles_come_from_names_only_under_an_option_for_the_clock(read):
    text = "from,to,cost,drive_time,service_time,service_cost,earliest,latest\na,b,5,2,3,9,1,8"
    names = "drive_time", "service_time", "service_cost", "earliest", "latest"
    assert figures(read(text), *names) == [(None,) * 5]
    assert figures(read(text, shift=100), *names) == [(2, 3, 9, 1, 8)]
    assert figures(read(text, columns={"service_cost": "latest"}), *names) == [(None, None, 8, None, None)]


@pytest.mark.parametrize(
    ("header", "row", "options", "seconds"),
    [
        ("length (km)", "1.5", {"speed": "30km/h"}, 180),
        ("length_mi", "2", {"speed": "20mph"}, 360),
        ("length", "500", {"speed": "30km/h"}, 60),
        ("length", "1.5", {"speed": "30km/h", "columns": {"cost": "length (km)"}}, 180),
        ("length", "500", {"speed": 4}, 125),
        ("length_m,speed", "500,60", {"shift": "1h"}, 30),
        ("length_mi,speed", "1,60", {"speed": "20mph"}, 60),
        ("length_km,speed_mph", "1.609344,30", {"shift": "1h"}, 120),
        ("length_m,speed", "500,5 m/s", {"shift": "1h"}, 100),
        ("length_m,speed", "500,", {"speed": "18km/h"}, 100),
        ("length,drive_time (min)", "500,1.5", {"shift": "1h"}, 90),
        ("length,drive_time", "500,1min 30s", {"shift": "1h"}, 90),
        ("length,drive_time", "500,1.5", {"shift": "1h", "columns": {"drive_time": "drive_time (min)"}}, 90),
        ("time (min)", "1.5", {"shift": "1h"}, 90),
        ("time", "7", {"shift": 99}, 7),
        ("length,drive_time_hours", "500,0.01", {"shift": "1h"}, 36),
        ("length (yd),speed (mi/h)", "1760,30", {"minimise": "time"}, 120),
        ("length,speed,latest", "1000,50,10min", {"minimise": "time"}, 72),
        ("length_m,speed,service_time_s", "1609.344,30,120", {"speed": "9mph", "service_speed": "5km/h"}, 120),
        ("length_mi,highway,maxspeed (mph)", "1,primary,30", {"shift": "1h"}, 120),
    ],
)
def test_units_come_from_cells_names_and_options(read, header, row, options, seconds):
    problem = read(f"from,to,{header}\na,b,{row}", depot="a", **options)
    there = rp.StreetRoute((rp.LinkStep(1, "a", "b", True), rp.LinkStep(1, "b", "a", False)))
    problem.minimise = "time"
    assert rp.check(problem, rp.StreetSolution((there,))) == pytest.approx(2 * seconds)


@pytest.mark.parametrize(
    ("header", "row", "options", "message"),
    [
        ("length_m", "500", {"speed": 30}, "the speed 30 has none.*30km/h"),
        ("length", "500", {"speed": 30, "shift": "8h"}, "the speed 30 has none"),
        ("time (min)", "5", {"speed": "30km/h"}, "a speed needs lengths, and 'time .min.' is a time"),
        ("time", "5", {"shift": "8h"}, "'time' is a number with no unit"),
        ("length,drive_time", "5,2", {"shift": "8h"}, "'drive_time' is 2 with no unit"),
        ("length,drive_time_min", "5,2", {"shift": 480}, "deadline 480 has none, unlike 'drive_time_min'"),
        ("length", "500", {"speed": 30, "start_time": "06:00"}, "the speed 30 has none"),
        ("length,service_time (min)", "500,1", {"speed": 30}, "the speed 30 has none"),
        ("length,highway", "500,primary", {"speed": 30}, "the speed 30 has none"),
        ("length,drive_time", "5,2min\nb,c,5,3", {"minimise": "time"}, "'drive_time' is 3 with no unit"),
        ("length,drive_time (min),k", "5,2,x", {"deadlines": "k=x@90"}, "deadline 90 has none"),
        ("length,k", "5,x", {"speed": 1, "deadlines": ["k=x@9", "k=x,y@20"]}, "k=x has two deadlines, 9 and 20"),
        ("length,speed (m/min)", "5,3", {"shift": "1h"}, "the unit of 'speed .m/min.' is none of m/s"),
        ("length,drive_time (mm:ss)", "5,02:30", {"shift": "1h"}, "the unit of 'drive_time .mm:ss.' is none of"),
        ("length (m),service_cost (km)", "5,2", {"minimise": "distance"}, "not in the unit of the cost"),
        ("length,drive_time", '5,"1,200 s"', {"shift": "1h"}, "1,200, with decimals or thousands"),
        ("length_m,latest", "5,07h30", {"speed": "9mph", "start_time": "05:00"}, "a time of day or a duration"),
        ("length_km", "5", {"speed": "1e-322km/h"}, "must be at least"),
        ("length,speed", "5,0", {"shift": 9}, "line 2: 'speed' must be above zero, not 0"),
        ("length,latest", "5,07:00", {"speed": 1}, "need a start time"),
        ("length,earliest,latest", "5,9,8", {"speed": 1}, "closes 8 s after the start, before it opens at 9"),
        ("length", "5", {"shift": "8h"}, "a shift needs a driving time for every street"),
        ("length", "5", {"speed": 1, "deadlines": "class=A@9"}, "no column 'class' for --deadline"),
        ("length", "5", {"deadlines": "class=A"}, "COLUMN=V1,V2@TIME"),
    ],
)
def test_what_does_not_fit_is_refused(read, header, row, options, message):
    with pytest.raises(rp.InputError, match=message):
        read(f"from,to,{header}\na,b,{row}", **options)


def test_lengths_that_look_like_kilometres_get_a_warning(read):
    with pytest.warns(rp.InputWarning, match="taken as metres, but half of them are at most 0.4"):
        read("from,to,length\na,b,0.4", speed="30km/h")


def test_a_workbook_gives_times_of_day_and_durations(tmp_path):
    cells = {"from": ["a"], "to": ["b"], "length_m": [9], "service_time": ["2min"], "latest": [datetime.time(7, 30)]}
    pd.DataFrame(cells).to_excel(tmp_path / "t.xlsx", index=False)
    for source in (tmp_path / "t.xlsx", pd.DataFrame(cells)):
        problem = rp.read(source, speed="30km/h", start_time=datetime.time(6), shift=datetime.timedelta(hours=8))
        assert (figures(problem, "service_time", "latest"), problem.shift) == ([(120, 5400)], 28800)


def test_a_reverse_cost_always_counts_and_follows_a_street_that_is_turned_or_split(read, tmp_path):
    text = "from,to,cost,reverse_cost\n1,2,10,50"
    assert rp.solve(read(text)).objective == 60
    assert figures(read(text, both_sides=True), "start", "cost", "reverse_cost") == [(1, 10, None), (2, 50, None)]
    lines = street((0, 0), (30, 0), (120, 0), cost=8, reverse_cost=40, drive_time="1min", latest="1h")
    path = write_map(tmp_path / "m", lines, street((30, 0), (30, 9), cost=1, drive_time="1s"))
    found = figures(rp.read(path, shift="8h"), "cost", "reverse_cost", "drive_time", "latest")
    assert found[:2] == [pytest.approx((2, 10, 15, 3600), rel=1e-4), pytest.approx((6, 30, 45, 3600), rel=1e-4)]


def test_the_two_rows_of_one_street_give_it_the_stricter_times(read):
    text = "u,v,oneway,length,drive_time,latest\n1,2,no,9,4,70\n2,1,no,9,5,60"
    with pytest.warns(rp.InputWarning, match="differ in their times, and the stricter count: 1"):
        assert figures(read(text, shift=99), "drive_time", "latest") == [(5, 60)]


def test_a_speed_of_its_own_gives_a_street_the_time_of_its_dearer_direction(read):
    with pytest.warns(rp.InputWarning, match="as long each way as in its dearer one: 1"):
        assert figures(read("from,to,cost,reverse_cost,speed\na,b,10,30,2", shift=99), "drive_time") == [(15,)]


@pytest.mark.parametrize(
    ("options", "speeds"),
    [
        ({"shift": "8h"}, [50, 32.18688, 30, 7, 80, 20]),
        ({"speed": "40km/h"}, [40, 32.18688, 40, 40, 40, 20]),
        ({"shift": "8h", "profile": "walk"}, [5] * 6),
    ],
)
def test_openstreetmap_gives_speed_limits_or_usual_speeds(tmp_path, options, speeds):
    tags = [("primary", None), ("primary", "20 mph"), ("residential", "signals"), ("living_street", None)]
    tags += [("tertiary", "DE:rural"), ("tertiary", "50;20")]
    ways = {
        way: ([way, way + 1], {"highway": kind} | ({"maxspeed": limit} if limit else {}))
        for way, (kind, limit) in enumerate(tags, 1)
    }
    (tmp_path / "m.osm").write_text(osm_text({node: (100 * node, 0) for node in range(1, 8)}, ways))
    links = rp.read(tmp_path / "m.osm", **options).links.values()
    assert [3.6 * link.cost / link.drive_time for link in links] == pytest.approx(speeds, rel=1e-5)
    assert "Speeds come from 'maxspeed'" in notes_of(tmp_path / "m.osm", **options)


def test_a_script_gives_deadlines_by_the_values_of_a_column_and_the_result_remembers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("from,to,length_m,class\nyard,a,600,B\nyard,b,600,A\nyard,c,600,C")
    Path("job.toml").write_text(
        'instance = "t.csv"\ndepot = "yard"\nspeed = "36km/h"\nstart_time = 06:00:00\nvehicles = 1\n'
        'output = ["plan.json", "plan.csv"]\n[deadlines.class]\nA = "30s"\nC = 06:02:00'
    )
    assert routeproof("solve", "--config", "job.toml").returncode == 0
    steps = rp.read_result("plan.json").solution.routes[0].steps
    assert [step.link for step in steps if step.serve] == [2, 3, 1]
    assert routeproof("check", "t.csv", "plan.json").returncode == 0
    late = routeproof("check", "t.csv", "plan.json", "--deadline", "class=B@1min")
    assert (late.returncode, "after its latest time 60" in late.stdout + late.stderr) == (1, True)
