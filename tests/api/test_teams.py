"""Orienteering with several vehicles, another end, mandatory sites and time spent at sites."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import routeproof as rp
from routeproof.instances.orienteering.problem import is_plain
from tests.support.orienteering import random_problem, solves_to


def with_rules(seed):
    rng, plain = random.Random(seed), random_problem(seed, sites=2 + seed % 6)
    labels = list(plain.sites)
    given = {"coordinates": [site.position for site in plain.sites.values()], "metric": plain.metric}
    if plain.metric is None:
        given = {"distances": [[plain.distance(a, b) for b in labels] for a in labels]}
    unit = 0.1 if isinstance(plain.budget, float) else 1
    return rp.Orienteering(
        [site.score for site in plain.sites.values()],
        plain.budget,
        depot=plain.depot,
        end=rng.choice([None, "free", rng.choice(labels), rng.choice(labels)]),
        vehicles=rng.choice([1, 1, 2, 3]),
        visits=[round(rng.choice([0, 0, 1, 3]) * unit, 1) for _ in labels],
        mandatory=rng.sample(labels, rng.choice([0, 0, 1, 2])),
        **given,
    )


def optimum(problem):
    """Try every order of every set of stops, and every choice of such sets. None if there is no plan."""
    sites, depot = problem.sites, problem.depot
    last = () if problem.end == "free" else (depot if problem.end is None else problem.end,)
    others, limit = set(sites) - {depot, *last}, Fraction(str(problem.budget)) * (1 + Fraction(1, 10**12))

    def fits(stops):
        parts = [problem.distance(*leg) for leg in itertools.pairwise((depot, *stops, *last))]
        return sum(Fraction(str(part)) for part in parts + [sites[stop].visit for stop in stops]) <= limit

    orders = (order for size in range(len(others) + 1) for order in itertools.permutations(others, size))
    plans = tours = {frozenset(order) for order in orders if fits(order)}
    for _ in range(problem.vehicles - 1):
        plans = plans | {plan | tour for plan in plans for tour in tours if not plan & tour}
    visited = [plan | {depot, *last} for plan in plans] + [{depot}] * (problem.vehicles > 1)
    wanted = {label for label, site in sites.items() if site.mandatory}
    return max((math.fsum(sites[s].score for s in plan) for plan in visited if wanted <= plan), default=None)


@pytest.mark.parametrize("method", ["auto", "lns", "cp-sat", "exact"])
def test_each_method_against_brute_force(method):
    solved = 0
    for seed in range(150):
        problem = with_rules(seed)
        if is_plain(problem):
            continue
        solved += solves_to(optimum(problem), problem, method, seed)
    assert solved > 30


@pytest.fixture
def walk():
    points = {"inn": (0, 0), "mill": (3, 0), "hill": (3, 4), "bus": (0, 4)}
    return rp.Orienteering(
        [1, 2, 4, 8],
        12,
        coordinates=points.values(),
        ids=list(points),
        end="bus",
        visits=[9, 1, 1, 9],
        mandatory=["mill"],
    )


def plan(*tours):
    return rp.OrienteeringSolution(tuple(rp.Tour(tuple(tour.split())) for tour in tours))


@pytest.mark.parametrize(
    ("tours", "vehicles", "fault"),
    [
        (["inn mill inn"], 1, "must begin at the depot 'inn' and end at 'bus'"),
        (["inn hill bus"], 1, "'mill' is mandatory"),
        (["inn hill mill bus"], 1, "has length 16.0, above the budget"),
        (["inn mill bus", "inn hill bus"], 1, "one tour, not 2"),
        (["inn mill bus", "inn mill bus"], 2, "'mill' is visited 2 times"),
        (["inn mill bus bus"], 1, "'bus' is visited 2 times"),
    ],
)
def test_the_check_enforces_each_rule(walk, tours, vehicles, fault):
    walk.vehicles = vehicles
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(walk, plan(*tours))


def test_time_is_spent_at_stops_alone(walk):
    assert rp.solve(walk).solution.routes == (rp.Tour(("inn", "mill", "hill", "bus"), 12),)
    walk.end = "free"
    assert rp.solve(walk).solution.routes == (rp.Tour(("inn", "mill", "hill"), 9),)


def test_what_cannot_be_done_is_said(walk):
    with pytest.raises(rp.InputError, match="'evolution' cannot handle"):
        rp.solve(walk, method="evolution")
    walk.budget = 8
    with pytest.raises(rp.InputError, match="can visit the mandatory 'mill'"):
        rp.solve(walk)
    walk.budget = 3
    with pytest.raises(rp.InputError, match="the end 'bus' is out of reach"):
        rp.solve(walk)


def test_the_rules_survive_json(walk, tmp_path):
    walk.vehicles = 2
    rp.write(walk, tmp_path / "walk.json")
    read = rp.read(tmp_path / "walk.json")
    assert (dict(read.sites), read.end, read.vehicles) == (dict(walk.sites), "bus", 2)


def test_degrees_give_metres():
    """A degree along a meridian is 111.195 km on this sphere. Lyon to Paris is about 392.2 km."""
    points = [(10, 20), (11, 20), (45.7597, 4.8422), (48.8567, 2.3508)]
    problem = rp.Orienteering([1] * 4, 222_391, coordinates=points, metric="haversine")
    assert problem.distance(0, 1) == pytest.approx(111_195, abs=1)
    assert problem.distance(2, 3) == pytest.approx(392_217, abs=50)
    assert rp.solve(problem).solution.routes[0].visits == (0, 1, 0)
    with pytest.raises(rp.InputError, match="not degrees"):
        rp.Orienteering([1], 1, coordinates=[(100, 0)], metric="haversine")


@pytest.mark.parametrize(
    ("text", "end", "vehicles"),
    [("9\t1\n0 0 0\n4 0 0\n2 1 5\n", 2, 1), ("n 3\nm 2\ntmax 9\n0 0 0\n2 1 5\n4 0 0\n", 3, 2)],
)
def test_path_and_team_files_are_read(tmp_path, text, end, vehicles):
    (tmp_path / "a.txt").write_text(text)
    problem = rp.read(tmp_path / "a.txt")
    assert (problem.depot, problem.end, problem.vehicles, problem.budget) == (1, end, vehicles, 9)
    assert rp.solve(problem).objective == 5


@pytest.mark.parametrize(("name", "best"), [("1_budget_50", 190), ("2_budget_40", 395), ("3_budget_070", 640)])
def test_published_optima_of_paths_are_proved(data, name, best):
    result = rp.solve(rp.read(data / "orienteering" / "paths" / f"tsiligirides_problem_{name}.txt"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", best)


def test_a_site_half_way_round_the_earth_is_not_ruled_out_by_rounding():
    points = [(75, 115), (90, 0), (-74.9999991, -65)]
    problem = rp.Orienteering([0, 1, 5], 20015114.341960344, metric="haversine", end="free", coordinates=points)
    assert rp.solve(problem).bound == rp.check(problem, rp.OrienteeringSolution((rp.Tour((0, 1, 2)),)))
