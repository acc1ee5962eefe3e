"""Tours with a clock: a speed, a start time, opening hours, and waiting."""

import itertools
import math

import pytest

import routeproof as rp
from routeproof.instances.orienteering.hours import hour_of, window_of
from routeproof.instances.times import time_of_day
from tests.support.hours import all_tours, optimum, with_hours
from tests.support.orienteering import solves_to

HOUR = 3600


@pytest.mark.parametrize("method", ["auto", "lns", "cp-sat", "exact"])
def test_each_method_against_brute_force(method):
    solved = 0
    for seed in range(120):
        problem, times = with_hours(seed)
        solved += solves_to(optimum(problem, times), problem, method, seed)
    assert solved > 70


def test_the_check_accepts_just_the_tours_that_keep_the_hours():
    refused = 0
    for seed in range(40):
        problem, times = with_hours(seed, sites=5)
        last = () if problem.end == "free" else (problem.depot if problem.end is None else problem.end,)
        others, valid = set(problem.sites) - {problem.depot, *last}, set(all_tours(problem, times))
        wanted = {label for label in others if problem.sites[label].mandatory}
        for stops in (own for size in range(4) for own in itertools.permutations(others, size) if wanted <= set(own)):
            try:
                rp.check(problem, rp.OrienteeringSolution((rp.Tour((problem.depot, *stops, *last)),)))
            except rp.CheckError:
                refused += 1
                assert stops not in valid, seed
            else:
                assert stops in valid, seed
    assert refused > 100


@pytest.fixture
def day():
    """At 1 m/s the legs take 10, 20 and 30 minutes."""
    return rp.Orienteering(
        [0, 5, 3],
        "4h",
        coordinates=[(0, 0), (600, 0), (1800, 0)],
        ids=["inn", "museum", "tower"],
        visits=[0, "1h", "30min"],
        speed="3.6km/h",
        start_time="09:00",
        opens=[None, "10:30", None],
        closes=[None, "11:30", "10:00"],
    )


def test_a_tour_waits_for_a_site_to_open_and_may_end_its_visit_at_closing_time(day):
    result = rp.solve(day)
    assert (result.status, result.objective) == ("optimal", 8)
    assert result.solution.routes == (rp.Tour(("inn", "tower", "museum", "inn"), 3600, 9600, (0, 1800, 5400, 9600)),)
    day.start_time = "09:01"
    assert rp.solve(day).objective == 5


@pytest.mark.parametrize(
    ("tour", "fault"),
    [
        (rp.Tour(("inn", "museum", "tower", "inn")), "visit to 'tower' at 12:20:00, after it closes at 10:00:00"),
        (rp.Tour(("inn", "museum", "inn"), duration=4800), "states duration 4800, but its visits give 9600"),
        (rp.Tour(("inn", "museum", "inn"), times=(0, 600, 9600)), "states time 600 at 'museum'"),
        (rp.Tour(("inn", "museum", "inn"), times=(0,)), "states 1 times for 3 visits"),
    ],
)
def test_the_check_names_what_is_late_or_misstated(day, tour, fault):
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(day, rp.OrienteeringSolution((tour,)))


def test_waiting_counts_toward_the_budget(day):
    day.budget = "2h39"
    with pytest.raises(rp.CheckError, match="takes 9600, above the budget 9540"):
        rp.check(day, rp.OrienteeringSolution((rp.Tour(("inn", "museum", "inn")),)))


@pytest.mark.parametrize(
    ("opens", "closes", "start", "budget", "window"),
    [
        ("10:00", "17:00", "09:00", 8, (1, 8)),
        ("08:00", "17:00", "09:00", 8, (0, 8)),
        ("22:00", "02:00", "20:00", 8, (2, 6)),
        ("22:00", "02:00", "01:00", 4, (0, 1)),
        ("01:00", "03:00", "20:00", 8, (5, 7)),
        ("18:00", "00:00", "17:00", 8, (1, 7)),
        ("18:00", "24:00", "17:00", 8, (1, 7)),
        ("22:00", "08:00", "20:00", 8, (2, 12)),
        ("22:00", "10:00+1", "09:00", 4, (0, 1)),
        ("14:00", "17:00+1", "09:00", 8, (5, 32)),
        ("00:00", "23:59", "22:00", 8, (0, math.inf)),
        ("00:00", "24:00", "22:00", 8, (0, math.inf)),
        ("09:00", "17:00", "20:00", 8, (0, -3)),
        (None, "13:00", "20:00", 8, (0, -7)),
        (None, "02:00", "20:00", 4, (0, 6)),
        ("08:00", None, "09:00", 24, (0, math.inf)),
        ("02:00", None, "20:00", 8, (6, math.inf)),
        ("1h", "12:00", "09:00", 8, (1, 3)),
    ],
)
def test_hours_are_placed_in_the_tour(opens, closes, start, budget, window):
    hours = hour_of(opens, "", closing=False), hour_of(closes, "", closing=True)
    found = window_of(*hours, time_of_day(start, ""), budget * HOUR)
    assert (found.opens / HOUR, found.closes / HOUR) == window


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"opens": [0, 5], "closes": [9, 4]}, "site 1: it closes at 4, before it opens at 5"),
        ({"opens": [None, "09:00"], "speed": 1}, "site 1: its hours are times of day, so the tours need a start time"),
        ({"opens": [None, "17:00"], "closes": [None, "09:00"], "speed": 1, "start_time": "08:00"}, "write 09:00\\+1"),
        ({"start_time": "08:00"}, "there is a start time, so the legs need a speed"),
        ({"budget": "8h"}, "the budget is a time, so the legs need a speed"),
        ({"times": [[0, 1], [1, 0]], "speed": 1}, "their own times"),
        ({"times": [[0, -1], [1, 0]]}, "the time from site 0 to site 1 must be zero or more"),
        ({"closes": [None, 2], "mandatory": [1]}, "the opening hours and the budget can visit the mandatory 1"),
    ],
)
def test_a_clock_that_does_not_fit_is_refused(keywords, message):
    with pytest.raises(rp.InputError, match=message):
        rp.solve(rp.Orienteering([1, 1], **{"budget": 100, "coordinates": [(0, 0), (3, 0)]} | keywords))


@pytest.mark.parametrize("metric", ["EUC_2D", "euclidean"])
def test_a_speed_alone_keeps_the_methods_of_one_closed_tour(metric):
    points = [site.position for site in rp.generate_sites(14).sites.values()]
    plain = rp.Orienteering(range(14), 700, coordinates=points, metric=metric)
    timed = rp.Orienteering(range(14), 280, coordinates=points, metric=metric, speed=2.5)
    result = rp.solve(timed, method="exact")
    assert (result.status, result.objective) == ("optimal", rp.solve(plain).objective)
    assert result.solution.routes[0].duration == pytest.approx(result.solution.routes[0].length / 2.5)


@pytest.mark.filterwarnings("ignore:.*tours begin and end at any hour")
def test_the_clock_survives_json(day, tmp_path):
    for problem in (
        day,
        *(with_hours(seed)[0] for seed in range(12)),
        rp.Orienteering([1, 2], 9, times=[[0, 3], [4, 0]]),
    ):
        rp.write(problem, tmp_path / "one.json")
        rp.write(read := rp.read(tmp_path / "one.json"), tmp_path / "two.json")
        assert (dict(read.sites), read.speed, read.start_time) == (
            dict(problem.sites),
            problem.speed,
            problem.start_time,
        )
        assert (tmp_path / "one.json").read_text() == (tmp_path / "two.json").read_text()


def test_format_2_of_a_problem_with_hours_and_of_its_result_open_whole(samples, day):
    problem, result = rp.read(samples / "hours-format-2.json"), rp.read_result(samples / "hours-result-format-2.json")
    assert (dict(problem.sites), problem.start_time, rp.check(problem, result)) == (dict(day.sites), "09:00:00", 8)
    assert result.solution.routes[0].times == (0, 1800, 5400, 9600)
    assert result.to_dict()["format"] == 2


@pytest.mark.parametrize(("name", "best"), [("c101", 320), ("r101", 198), ("rc101", 219)])
def test_published_optima_with_windows_are_proved(data, name, best):
    """Righini and Salani (2009)."""
    result = rp.solve(rp.read(data / "orienteering" / "windows" / f"{name}.txt"), time_limit=120)
    assert (result.status, result.objective) == ("optimal", best)
