"""Visits, opening hours and budgets of a table of sites, and the files with time windows."""

import csv
import datetime

import pandas as pd
import pytest
from openpyxl import Workbook

import routeproof as rp
from tests.support.command import routeproof

CLOCK = {"speed": "3.6km/h", "budget": "8h", "start_time": "09:00"}


@pytest.fixture
def read(tmp_path):
    def table(*rows, header="name,x,y,score,visit,opens,closes", **options):
        (tmp_path / "sites.csv").write_text("\n".join([header, "inn,0,0,0", *rows]))
        return rp.read(tmp_path / "sites.csv", **CLOCK | options)

    return table


@pytest.mark.parametrize(
    ("cells", "opens", "closes"),
    [
        ("09:30,17:00", "09:30:00", "17:00:00"),
        ("9:30,17:00:30", "09:30:00", "17:00:30"),
        ("9am,5:30 PM", "09:00:00", "17:30:00"),
        ("9.30 a.m.,noon", "09:30:00", "12:00:00"),
        ("18:00,midnight", "18:00:00", "00:00:00"),
        ("22:00,2:00", "22:00:00", "02:00:00"),
        ("11:00,01:00", "11:00:00", "01:00:00"),
        ("22:00,08:00+1", "22:00:00", "08:00:00 +1d"),
        ("0.375,0.75", "09:00:00", "18:00:00"),
        ("1899-12-30 09:00:00,1899-12-30 17:00:00", "09:00:00", "17:00:00"),
        ("2026-06-01 20:00,2026-06-02 08:00", "20:00:00", "08:00:00 +1d"),
        ("30min,", 1800, None),
        ("-,16:00", None, "16:00:00"),
    ],
)
def test_hours_are_read_as_people_write_them(read, cells, opens, closes):
    site = read(f"mill,600,0,1,10,{cells}").sites["mill"]
    assert (site.opens, site.closes, site.visit) == (opens, closes, 600)


def test_hours_are_read_as_a_workbook_holds_them(tmp_path):
    rows = {
        "x": [0, 100, 200],
        "y": 0,
        "score": 1,
        "Duration": [None, datetime.time(1, 30), datetime.timedelta(minutes=45)],
        "Opening time": [None, datetime.time(9, 30), datetime.time(18)],
        "Closing time": [None, datetime.time(17), datetime.timedelta(hours=24)],
    }
    book = Workbook()
    for row in (list(rows), *zip(rows["x"], [0] * 3, [1] * 3, *list(rows.values())[3:], strict=True)):
        book.active.append(row)
    book.save(tmp_path / "sites.xlsx")
    for source in (tmp_path / "sites.xlsx", pd.DataFrame(rows)):
        sites = list(rp.read(source, **CLOCK).sites.values())[1:]
        assert [(s.visit, s.opens, s.closes) for s in sites] == [
            (5400, "09:30:00", "17:00:00"),
            (2700, "18:00:00", "00:00:00"),
        ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("17:00,09:00", "it closes at 09:00, before it opens at 17:00"),
        ("14:00,10:00", "it closes at 10:00, before it opens at 14:00"),
        ("9:00,5:00", "'closes' is 5:00, which could be 05:00 or 17:00"),
        ("09:00,5:00", "'closes' is 5:00, which could be 05:00 or 17:00"),
        ("09:00,05:00", "'closes' is 05:00, which could be 05:00 or 17:00"),
        ("13:00,5:00", "'closes' is 5:00, which could be 05:00 or 17:00"),
        (",5:00", "'closes' is 5:00, which could be 05:00 or 17:00"),
        ("9:00,9:00", "'closes' is 9:00, which could be 09:00 or 21:00"),
        ("09:00,17 hrs", "'closes' is 17 hrs, a time of day or a duration"),
        ("10:00,8:00", "'closes' is 8:00, which could be 08:00 or 20:00"),
        ("1:00,5pm", "'opens' is 1:00, which could be 01:00 or 13:00"),
        ("9,17", "'opens' is 9, which could be read in several ways"),
        ("9.30,17:00", "'opens' is 9.30, which could be read in several ways"),
        ("9h30,17:00", "'opens' is 9h30, a time of day or a duration"),
        ("closed,", "'opens' must be a time of day such as 09:30, or blank, not 'closed'"),
        ("09:00,25:00", "'closes' must be a time of day"),
        ("2026-06-01 09:00,2026-06-03 09:00", "its hours are not on 2026-06-01"),
    ],
)
def test_hours_that_are_wrong_or_could_be_read_two_ways_are_named_with_their_row(read, cells, message):
    with pytest.raises(rp.InputError, match=f"line 3: {message}.*mill"):
        read(f"mill,600,0,1,10,{cells}")


@pytest.mark.parametrize(
    ("title", "cell", "seconds"),
    [
        ("visit", "90", 5400),
        ("visit (h)", "1.5", 5400),
        ("visit", "1:30", 5400),
        ("duration (s)", "90", 90),
        ("visit", "1h", 3600),
    ],
)
def test_visits_are_minutes_unless_they_say_otherwise(read, title, cell, seconds):
    assert read(f"mill,600,0,1,{cell}", header=f"name,x,y,score,{title}").sites["mill"].visit == seconds


def test_a_spreadsheet_s_parts_of_a_day_are_visits_too(read):
    assert read("mill,600,0,1,0.0625,0.375,0.75").sites["mill"].visit == 5400


def test_likely_slips_give_a_warning(read):
    with pytest.warns(rp.InputWarning, match="no site is over 0.02 from the depot"):
        read("mill,0.02,0,1,5,10:00,17:00")
    with pytest.warns(rp.InputWarning, match="the column 'Opening hours' is not used"):
        assert read("mill,600,0,1,2,9-5", header="name,x,y,score,visit_hours,Opening hours").sites["mill"].visit == 7200


def test_a_mandatory_site_that_closes_too_early_is_named_with_its_row(read):
    problem = read("mill,600,0,1,10,09:15,yes", header="name,x,y,score,visit,closes,mandatory")
    with pytest.raises(rp.InputError, match=r"the mandatory 'mill' \(line 3\)"):
        rp.solve(problem)


def test_hours_count_only_with_a_clock(read):
    problem = read("mill,600,0,1,10,09:00,09:01", speed=None, start_time=None, budget="2km")
    result = rp.solve(problem)
    assert (problem.budget, result.objective, result.to_dict()["format"]) == (2000, 1, 1)
    assert "Unused, and so ignored: opens, closes" in result.messages[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 480}, "the budget 480 has none"),
        ({"budget": "5km"}, "with a clock the budget is a time"),
        ({"speed": 4}, "the speed 4 has none"),
        ({"speed": None}, "so the legs need a speed"),
        ({"start_time": None}, "need a start time"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(rp.InputError, match=message):
        read("mill,600,0,1,10,09:00,17:00", **options)


def test_hours_that_do_not_count_are_announced(read):
    with pytest.warns(rp.InputWarning, match="the hours of 'mill' do not count"):
        read("mill,600,0,1,10,10:00,12:00", end="mill")
    with pytest.warns(rp.InputWarning, match="more than one day's hours of 'mill'"):
        read("mill,600,0,1,10,10:00,12:00", budget="30h")


def test_a_table_of_travel_times_names_its_unit(read, tmp_path):
    def legs(corner, **options):
        (tmp_path / "legs.csv").write_text(f"{corner},inn,mill\ninn,0,10\nmill,20,0")
        problem = read("mill,0,0,1,5", distances=tmp_path / "legs.csv", **{"speed": None} | options)
        return rp.solve(problem).solution.routes[0].duration

    assert legs("minutes") == 35 * 60
    assert legs("Kilometres by road", speed="60km/h") == 35 * 60
    assert legs("", columns={"visit": "visit (min)"}) == 35 * 60
    with pytest.raises(rp.InputError, match="in no known unit"):
        legs("")
    with pytest.raises(rp.InputError, match="a speed needs lengths"):
        legs("min", speed="4km/h")


def test_the_sheet_the_report_and_the_terminal_give_the_itinerary(read, tmp_path):
    read("mill,600,0,1,45,10:00,17:00")
    flags = "--speed", "3.6km/h", "--budget", "8h", "--start-time", "09:00"
    done = routeproof("solve", "sites.csv", *flags, "--output", "day.csv", "--output", "day.html", cwd=tmp_path)
    assert "1 mill 600 09:10 50 min 45 min 10:45 17:00 1" in " ".join(done.stdout.split())
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text("utf-8-sig").splitlines()))
    times = [[row[name] for name in ("arrive", "wait", "time", "leave")] for row in rows[1:]]
    assert times == [["09:10:00", "00:50:00", "10:00:00", "10:45:00"], ["10:55:00", "00:00:00", "10:55:00", "10:55:00"]]
    assert "<td>09:10</td><td>50 min</td><td>45 min</td><td>10:45</td>" in (tmp_path / "day.html").read_text()


WINDOWS = "4 1 2 1\n{} 200\n0 0.0 0.0 0 0 0 0 0 100\n1 0.3 0.4 10 5 1 1 1 20 30\n2 1.0 1.0 10 7 1 2 1 2 0 20\n"


@pytest.mark.parametrize(("limit", "diagonal"), [(0, 1.4), (500, 1.41)])
def test_a_file_with_windows_bounds_the_start_and_truncates_distances(tmp_path, limit, diagonal):
    (tmp_path / "a.txt").write_text(WINDOWS.format(limit))
    problem = rp.read(tmp_path / "a.txt")
    assert (problem.budget, problem.distance(0, 1), problem.distance(0, 2)) == (100, 0.5, diagonal)
    assert rp.check(problem, rp.OrienteeringSolution((rp.Tour((0, 2, 1, 0)),))) == 12
    assert (problem.sites[1].opens, problem.sites[1].closes, problem.sites[2].closes) == (20, 40, 30)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 0 20\n", "2 0\n", "line 5: expected"),
        ("20 30", "30 20", "line 4: site 1 closes at 20, before it opens at 30"),
        ("4 1 2", "4 1 3", "with 3 sites where it promises 4"),
        ("\n2 1.0", "\n3 1.0", "line 5: expected site 2"),
    ],
)
def test_a_damaged_file_with_windows_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.txt").write_text(WINDOWS.format(0).replace(old, new))
    with pytest.raises(rp.InputError, match=message):
        rp.read(tmp_path / "a.txt")
