"""Turns and sides in files: Vidal's format, a table of turns, and the flags."""

import itertools
import json

import pandas as pd
import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.maps import at, street, write_map

STREETS = "id,from,to,length,name,required\nA,s,x,10,High St,no\nB,x,n,10,High St,no\nC,x,w,10,Mill Lane,yes\n"


@pytest.fixture
def read(tmp_path):
    def with_turns(text, **options):
        (tmp_path / "streets.csv").write_text(STREETS)
        (tmp_path / "turns.csv").write_text(text)
        return rp.read(tmp_path / "streets.csv", depot="s", turns=tmp_path / "turns.csv", **options)

    return with_turns


def cost_by_the_raw_rows(path, plan):
    rows = [line.split() for line in path.read_text().splitlines()]
    turns = {tuple(map(int, row[:3])): int(row[3]) for row in rows if len(row) == 5 and row[4] in "LRFUO"}
    first = next(index for index, row in enumerate(rows) if row and "EDGES" in row[0])
    links = [row for row in rows[first:] if len(row) == 5 and row[4].isdigit()]
    routes = [[step for step in route.steps if isinstance(step, rp.LinkStep)] for route in plan.routes]
    driving = sum(int(links[step.link - 1][4]) for steps in routes for step in steps)
    return driving + sum(turns[a.start, a.end, b.end] for steps in routes for a, b in itertools.pairwise(steps))


def test_the_sample_is_read_and_its_plan_costs_what_its_rows_say(samples):
    problem = rp.read(samples / "corner-turns.dat")
    assert (problem.depot, problem.capacity, problem.vehicles, len(problem.turns)) == (1, 10, 2, 8)
    assert [(link.oneway, link.demand) for link in problem.links.values()] == [(False, 0), (False, 4), (True, 3)]
    assert (problem.nodes[2].demand, problem.nodes[3].demand, problem.nodes[3].position) == (2, 0, (10, 10.5))
    result = rp.solve(problem)
    assert result.objective == result.bound == cost_by_the_raw_rows(samples / "corner-turns.dat", result.solution) == 24


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1\t2\t3\t3\tL", "1\t3\t2\t3\tL", "line 29: no street leads from 1 to 3"),
        ("1\t2\t3\t3\tL", "1\t2\t3\t-3\tL", "line 29: .*must be zero or more"),
        ("1\t2\t3\t3\tL\n", "", "#Nb-Turns promises 8 turns, but the file has 7"),
        ("2\t3\t4\t1\t5", "2\t3\t4\t2\t5", "IS-REQUIRED must be 0 or 1"),
        ("2\t3\t4\t1\t5", "2\t3\t4\t0\t5", "promises 1 required edges"),
        ("2\t3\t4\t1\t5", "2\t3\t4\t1", "expected 'from to demand required cost'"),
    ],
)
def test_a_fault_in_a_benchmark_file_is_named(samples, tmp_path, old, new, message):
    (tmp_path / "t.dat").write_text((samples / "corner-turns.dat").read_text().replace(old, new))
    with pytest.raises(rp.InputError, match=message):
        rp.read(tmp_path / "t.dat")


def test_a_published_file_is_proved_at_its_reference_and_others_cost_what_their_rows_say(data):
    assert rp.solve(rp.read(data / "fleets" / "turns" / "BHW4-TP.dat"), time_limit=60).bound == 288
    for name in ("CBMix19", "DI-NEARP-n80-Q2k"):
        result = rp.solve(rp.read(path := data / "fleets" / "turns" / f"{name}-TP.dat"), iterations=20_000, workers=1)
        assert result.objective == cost_by_the_raw_rows(path, result.solution)


@pytest.mark.parametrize(
    ("table", "cost"),
    [
        ("from,to,cost\nA,C,7\n", 47),
        ("From street;To street;Penalty\nhigh st;Mill Lane;7,5\n", 47.5),
        ("from,via,to,cost\ns,x,w,7\nw,x,s,1\n", 48),
        ("from_node,at_node,to_node,cost\ns,x,w,7\n", 47),
        ("from_edge,via_node,to_edge,turn_penalty\nA,x,C,7\n", 47),
        ("from,to,banned\nA,C,\nA,B,yes\n", 40),
        ("from,to,note\nA,C,a sign\n", 60),
        ("from,to,cost\nA,C,ban\n", 60),
        ("from,to,at,cost,banned\nC,C,w,3,no\nA,C,,,yes\nB,C,,,no\n", 63),
        ("from,to,at,cost\nHigh St,High St,x,5\nA,C,x,99\n", 60),
    ],
)
def test_a_table_gives_turns_by_streets_names_or_nodes(read, table, cost):
    assert rp.solve(read(table)).objective == cost


def test_a_tables_times_may_carry_their_unit(read, tmp_path):
    for table in ("from,to,time\nA,C,90\n", "from,to,time (min)\nA,C,1.5\n", "from,to,delay\nA,C,1.5min\n"):
        assert read(table, speed=1).turns[0].time == 90
    frame = pd.DataFrame({"from": ["A"], "to": ["C"], "cost": [2]})
    assert rp.read(tmp_path / "streets.csv", turns=frame).turns[0].cost == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to,at\nA,C,n\n", "line 2 of the table of turns: the streets 'A' and 'C' do not meet at 'n'"),
        ("from,via,to\ns,n,w\n", "no streets lead from 's' by 'n' to 'w'"),
        ("from,to,cost\nA,C,-1\n", "line 2 of the table of turns: .*zero or more"),
        ("from,to\nA,Mil Lane\n", "did you mean 'Mill Lane'"),
        ("from,to\nC,C\n", "meet at .*; say which in a column 'at'"),
        ("from,to,allowed\nA,C,yes\n", "so each row would be a ban. The columns are .*'allowed'"),
        ("from,to,cost\nA,C,\n", "neither a cost nor a time"),
        ("from_node,to_node\ns,w\n", "a turn between nodes needs three"),
        ("from,to\n", "the table of turns has no rows"),
        ("street,cost\nA,1\n", "a table of turns needs the columns 'from' and 'to'"),
    ],
)
def test_a_fault_in_a_table_of_turns_is_named(read, table, message):
    with pytest.raises(rp.InputError, match=message):
        read(table)


def test_sides_count_under_a_flag_for_turns_or_when_the_column_is_named(tmp_path):
    (path := tmp_path / "s.csv").write_text("from,to,length,sides\na,b,1,Both\nb,c,2,left\nc,a,4,\n")

    def served(**options):
        return [
            (link.start, link.end, link.oneway) for link in rp.read(path, **options).links.values() if link.required
        ]

    assert len(served()) == 3
    assert served(columns={"sides": "sides"}) == [
        ("a", "b", True),
        ("b", "a", True),
        ("c", "b", True),
        ("c", "a", False),
    ]
    assert served(traffic="left", both_sides=True)[2:] == [("b", "c", True), ("c", "a", True), ("a", "c", True)]
    path.write_text("from,to,length,sides\na,b,1,north\n")
    with pytest.raises(rp.InputError, match="line 2: 'sides' must be once, both, left or right, not 'north'"):
        served(u_turns="needed")


def test_flags_are_stored_with_the_result_and_a_script_has_the_same_keys(tmp_path):
    lines = street((0, 0), (100, 0)), street((100, 0), (100, 50)), street((100, 50), (100, 90), required="no")
    path, place = write_map(tmp_path / "m.geojson", *lines), "{1},{0}".format(*at(100, 50))
    flags = ["--depot", "50,4", "--turn-cost", "left=20,right=5,u=1min", "--speed", "18km/h", "--u-turns-at", place]
    assert routeproof("solve", path, *flags, "--output", tmp_path / "r.json").returncode == 0
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["objective"] == pytest.approx(325, abs=0.1)
    assert result["solution"]["routes"][0]["duration"] == pytest.approx(120, abs=0.1)
    assert "valid" in routeproof("check", path, tmp_path / "r.json").stdout
    keys = 'instance = "m.geojson"\ndepot = "50,4"\nu_turns = "needed"\nturn_cost = {left = 20}\ndirections = "d.csv"\n'
    (tmp_path / "s.toml").write_text(keys)
    assert "objective 400" in routeproof("solve", "--config", tmp_path / "s.toml").stdout
    assert "Turn left" in (tmp_path / "d.csv").read_text()
