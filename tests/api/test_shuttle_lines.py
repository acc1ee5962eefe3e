"""Shuttles that run both directions, round a loop, or several laps."""

import csv
import itertools
import random

import pytest

import routeproof as rp
from tests.support.command import routeproof

RULES = [
    {"both_directions": True},
    {"loop": True},
    {"waiting_laps": 1},
    {"waiting_laps": 2, "both_directions": True},
]


def random_line(seed, rules):
    rng = random.Random(seed)
    problem = rp.Shuttle(stations := rng.randint(3, 5), rng.randint(2, 3), vehicles=rng.choice([None, 1, 2]), **rules)
    for _ in range(5):
        ends = rng.sample(range(stations), 2)
        problem.add_request(*(ends if problem.loop or problem.both_directions else sorted(ends)), rng.choice([1, 1, 2]))
    return problem


def optimum(problem):
    """Give each request every vehicle and lap, and drive each vehicle past the stations one by one."""
    stations, requests = list(problem.stations), list(problem.requests.values())
    lap = stations + (stations[::-1] if problem.both_directions else stations if problem.loop else [])
    drive, best = lap * (problem.waiting_laps + 1), None

    def span(request, waited):
        back = problem.both_directions and request.origin > request.destination
        boards = drive.index(request.origin, waited * len(lap) + back * len(stations))
        return boards, drive.index(request.destination, boards)

    waits = problem.waiting_laps + 1 if problem.vehicles else 1  # a further vehicle does as well as a later lap
    choices = list(itertools.product(range(problem.vehicles or len(requests)), range(waits)))
    for plan in itertools.product(choices, repeat=len(requests)):
        rides = [(vehicle, *span(r, waited), r.seats) for r, (vehicle, waited) in zip(requests, plan, strict=True)]
        loads = (sum(n for w, a, b, n in rides if w == v and a <= at < b) for v, at, _, _ in rides)
        if max(loads) <= problem.capacity:
            stops = len({(vehicle, at) for vehicle, *ends, _ in rides for at in ends})
            best = min(stops, best or stops)
    return best


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_each_method_against_brute_force(rules):
    solved = 0
    for seed in range(14):
        best = optimum(problem := random_line(seed, rules))
        for method in ("auto", "exact", "cp-sat", "lns"):
            try:
                result = rp.solve(problem, method=method, workers=1, **{"iterations": 3000} if method == "lns" else {})
            except rp.InputError:
                assert best is None, seed
                continue
            assert result.objective == best, (seed, method)
            assert method == "lns" or result.status == ("infeasible" if best is None else "optimal")
        solved += best is not None
    assert solved >= 6


@pytest.fixture
def crowd():
    problem = rp.Shuttle(["gate", "labs", "halls"], 2, vehicles=1, waiting_laps=1, both_directions=True)
    for ride in ("gate halls", "gate halls", "gate labs", "halls gate"):
        problem.add_request(*ride.split())
    return problem


@pytest.mark.parametrize(
    ("stops", "laps", "fault"),
    [
        ("gate labs halls halls gate", (1, 1, 1, 1), "leaves station 'gate' with 3 riders"),
        ("gate halls halls gate gate labs", (1, 1, 3, 1), "carries 3 in lap 3, and a rider may wait 1 laps"),
        ("gate halls gate gate labs", (1, 1, 2, 1), "lists the stops"),
        ("gate halls halls gate gate labs", (1, 1), "has 2 laps for 4 requests"),
    ],
)
def test_the_check_follows_laps_and_directions(crowd, stops, laps, fault):
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(crowd, rp.ShuttleSolution((rp.Vehicle((1, 2, 3, 4), tuple(stops.split()), laps),)))


def test_mixes_that_are_not_supported_are_refused_by_name():
    with pytest.raises(rp.InputError, match="--both-directions and --loop cannot be combined"):
        rp.Shuttle(3, 1, both_directions=True, loop=True)
    (problem := rp.Shuttle(3, 1, loop=True, waiting_laps=1)).add_request(2, 1)
    with pytest.raises(rp.InputError, match="--waiting-laps cannot be combined with rides that pass the depot"):
        rp.solve(problem)


def test_format_2_of_a_shuttle_and_of_its_result_open_whole(samples, crowd, tmp_path):
    problem, result = (
        rp.read(samples / "shuttle-format-2.json"),
        rp.read_result(samples / "shuttle-result-format-2.json"),
    )
    assert (rp.check(problem, result), sorted(result.solution.vehicles[0].laps)) == (6, [1, 1, 1, 2])
    rp.write(crowd, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (samples / "shuttle-format-2.json").read_text()


def test_a_file_of_colares_keeps_its_waiting_laps(tmp_path):
    (tmp_path / "a.txt").write_text("3 1 1 3 2\n0 2 1\n0 2 1\n0 1 1\n")
    rp.write(rp.read(tmp_path / "a.txt"), tmp_path / "b.txt", format="colares")
    assert rp.solve(rp.read(tmp_path / "b.txt")).objective == 4
    with pytest.raises(rp.InputError, match="the fleet is too small"):
        rp.read(tmp_path / "a.txt", waiting_laps=0)


def test_the_sheets_say_which_vehicle_and_lap_each_rider_takes(tmp_path):
    (tmp_path / "rides.csv").write_text("rider,origin,destination\nAda,1,3\nBen,1,3\nCy,1,2\nDee,3,1\n")
    flags = "--capacity", 2, "--vehicles", 1, "--both-directions", "--waiting-laps", 1, "--column", "id=rider"
    outputs = "--output", "stops.csv", "--output", "loads.html", "--write-back", "riders.csv"
    assert routeproof("solve", "rides.csv", *flags, *outputs, cwd=tmp_path).returncode == 0
    riders, stops = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("riders.csv", "stops.csv")
    )
    taken = {row["rider"]: (row["vehicle"], row["lap"], row["direction"]) for row in riders}
    assert taken == {
        "Ada": ("1", "1", "out"),
        "Ben": ("1", "1", "out"),
        "Cy": ("1", "2", "out"),
        "Dee": ("1", "1", "back"),
    }
    assert {
        name: (row["route"], row["lap"], row["direction"]) for row in stops for name in row["boarding"].split()
    } == taken
