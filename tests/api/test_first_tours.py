"""Problems whose only plans are hard to come by: through a matrix of roads, or with a budget that just fits."""

import itertools
import math

import pytest

import routeproof as rp

NO_ROAD = 10**6


def grid(side, budget, **keywords):
    places = list(itertools.product(range(side), repeat=2))
    roads = [[1 if math.dist(one, other) == 1 else NO_ROAD for other in places] for one in places]
    return rp.Orienteering([1] * side**2, budget, distances=roads, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"end": 195},
        {"end": 195, "mandatory": [13, 100, 182]},
        {"mandatory": [195]},
        {"end": "free", "mandatory": [195, 13]},
        {"end": 195, "mandatory": [13, 182], "vehicles": 2, "budget": 26},
        {"end": 195, "mandatory": [13, 182], "closes": [15 if site == 182 else None for site in range(196)]},
    ],
)
def test_a_first_tour_leads_through_other_sites_to_the_end_and_the_mandatory_ones(keywords):
    problem = grid(14, **{"budget": 80} | keywords)
    assert rp.solve(problem, method="lns", workers=1, iterations=60_000).solution is not None


def test_the_way_out_leaves_room_for_the_way_home():
    """The shortest way to the mandatory site 5 is by 1 and 4, and every way home needs one of those."""
    roads = {(0, 1): 1, (1, 4): 1, (4, 5): 1, (1, 2): 2, (2, 5): 2, (0, 3): 2, (3, 4): 2}
    matrix = [[roads.get((a, b)) or roads.get((b, a), NO_ROAD) for b in range(6)] for a in range(6)]
    problem = rp.Orienteering([1] * 6, 10, distances=matrix, mandatory=[5])
    assert rp.solve(problem, method="lns", workers=1, iterations=20_000).objective == 6


@pytest.mark.parametrize("count", [2, 3, 120])
@pytest.mark.parametrize("hours", [False, True])
def test_a_tour_that_just_fits_is_found(count, hours):
    points = [(100 * math.cos(math.tau * i / count + 1), 99 * math.sin(math.tau * i / count + 1)) for i in range(count)]
    length = math.fsum(map(math.dist, points, points[1:] + points[:1]))
    closes = [length] * count if hours else None
    problem = rp.Orienteering([1] * count, length, coordinates=points, mandatory=range(count), closes=closes)
    assert rp.solve(problem, method="lns", workers=1, iterations=30_000).objective == count


@pytest.mark.parametrize("method", ["auto", "lns", "exact", "cp-sat"])
def test_a_tour_that_just_fails_to_fit_does_not_hide_the_best(method):
    points = [(0, 0), (1, 0), (1, 1), (0.5, 0)]
    problem = rp.Orienteering([0, 5, 4, 1], 2 + math.sqrt(2) - 1e-10, coordinates=points, closes=[9] * 4)
    limits = {"iterations": 30_000} if method == "lns" else {}
    result = rp.solve(problem, method=method, workers=1, **limits)
    assert (result.objective, result.status) == (6, "feasible" if method == "lns" else "optimal")
