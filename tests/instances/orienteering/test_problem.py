import math

import numpy as np
import pytest

import routeproof as rp
from routeproof.instances.orienteering.sites import generation_scores

TRIANGLE = {"scores": [1, 2, 4, 50], "budget": 12, "coordinates": [(0, 0), (3, 0), (3, 4), (20, 20)]}


def plan(*visits, length=None):
    return rp.OrienteeringSolution((rp.Tour(visits, length),))


@pytest.mark.parametrize(
    ("metric", "far", "expected"),
    [
        ("euclidean", (1.5, 2), 2.5),
        ("manhattan", (1.5, -2, 1), 4.5),
        ("maximum", (1.5, -2.25), 2.25),
        ("EUC_2D", (1.5, 2), 3),
        ("EUC_3D", (1, 2, 2.1), 3),
        ("CEIL_2D", (3, 4.01), 6),
        ("MAN_2D", (1.25, 2.25), 4),
        ("MAX_2D", (1.5, 2.4), 2),
        ("ATT", (10, 0), 4),
        ("ATT", (30, 10), 10),
        ("GEO", (0, 1), 112),  # a degree is 111.3 km
        ("GEO", (-0.59, 0), 110),  # 59 minutes, which rounding would take for a degree less 41
    ],
)
def test_each_metric(metric, far, expected):
    problem = rp.Orienteering([0, 0], 1, coordinates=[(0,) * len(far), far], metric=metric)
    assert (problem.distance(0, 1), problem.distance(1, 0), problem.distance(1, 1)) == (expected, expected, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scores": []}, "at least one site"),
        ({"scores": [1, -2, 4, 5]}, "site 1: the score must be zero or more"),
        ({"scores": [1, 2]}, "2 scores, but 4 coordinates"),
        ({"scores": {"a": 1}}, "scores must be a sequence"),
        ({"budget": math.nan}, "the budget must be a finite number"),
        ({"coordinates": None}, "give the sites' coordinates"),
        ({"coordinates": [(0, 0), (1, math.inf), (0, 0), (0, 0)]}, "site 1: a coordinate must be a finite"),
        ({"coordinates": [(0, 0), (1, 1, 1), (0, 0), (0, 0)]}, "same number of coordinates"),
        ({"metric": "EUC_3D"}, "EUC_3D needs 3 coordinates, not 2"),
        ({"metric": "euclid"}, "did you mean 'euclidean'"),
        ({"ids": ["a", "b", "a", "c"]}, "2 sites have the id 'a'"),
        ({"depot": 9}, "the depot 9 is not one of the sites"),
        ({"distances": np.ones((3, 3))}, r"shape \(3, 3\)"),
        ({"distances": [[0, 1], [2]]}, "square matrix"),
        ({"distances": -np.eye(4, k=1)}, "from site 0 to site 1 must be zero or more"),
        ({"distances": np.full((4, 4), np.nan)}, "from site 0 to site 1 must be a finite"),
    ],
)
def test_a_bad_problem_is_refused(change, message):
    with pytest.raises(rp.InputError, match=message):
        rp.Orienteering(**TRIANGLE | change)


@pytest.mark.parametrize(("visits", "score"), [((0, 1, 2, 0), 7), ((0, 2, 0), 5), ((0, 0), 1), ((0,), 1)])
def test_the_score_counts_the_depot_once(visits, score):
    assert rp.check(rp.Orienteering(**TRIANGLE), plan(*visits)) == score


@pytest.mark.parametrize(
    ("solution", "fault"),
    [
        (plan(0, 3, 0), "above the budget 12"),
        (plan(0, 1, 1, 0), "site 1 is visited 2 times"),
        (plan(0, 1, 0, 0), "site 0 is visited 2 times"),
        (plan(0, 1), "begin and end at the depot 0"),
        (plan(), "begin and end at the depot 0"),
        (plan(0, 7, 0), "there is no site 7"),
        (plan(0, 1, 0, length=5), "states length 5, but its visits give 6"),
        (rp.OrienteeringSolution(()), "one tour, not 0"),
    ],
)
def test_each_broken_rule_is_named(solution, fault):
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(rp.Orienteering(**TRIANGLE), solution)


def test_a_bound_below_the_score_is_a_false_claim():
    result = rp.Result(problem="orienteering", status="feasible", objective=7, bound=6, solution=plan(0, 1, 2, 0))
    with pytest.raises(rp.CheckError, match="the bound 6 crosses"):
        rp.check(rp.Orienteering(**TRIANGLE), result)


def test_the_seed_fixes_generated_sites():
    first, again, other = (rp.generate_sites(30, seed=seed).sites for seed in (1, 1, 2))
    assert first == again != other
    with pytest.raises(rp.InputError, match="1, 2 or 3"):
        rp.generate_sites(generation=4)


@pytest.mark.parametrize("generation", [1, 2, 3])
def test_generated_scores_are_those_of_oplib(data, generation):
    problem = rp.read(data / "orienteering" / "oplib" / f"kroA100-gen{generation}-50.oplib")
    scores = generation_scores(generation, [problem.distance(1, site) for site in problem.sites])
    assert scores == [site.score for site in problem.sites.values()]
