"""Tiny random orienteering problems, and all their tours."""

import itertools
import random
from fractions import Fraction

import pytest

import routeproof as rp
from routeproof.engine.workers import finish
from routeproof.kernels.orienteering.site_data import SiteData

SHAPES = ("rounded", "exact", "crowded", "symmetric", "asymmetric", "decimal")


def random_problem(seed, shape=None, sites=None):
    """With zero scores, equal coordinates, and matrices that break the triangle inequality."""
    rng = random.Random(seed)
    shape, count = shape or SHAPES[seed % len(SHAPES)], sites or rng.randint(1, 8)
    scores = [rng.choice([0, 1, rng.randint(1, 20), rng.randint(1, 20)]) for _ in range(count)]
    options = {"depot": rng.randrange(count)}
    if shape in ("rounded", "exact", "crowded"):
        side = 3 if shape == "crowded" else 30
        options["coordinates"] = [(rng.randint(0, side), rng.randint(0, side)) for _ in range(count)]
        options["metric"] = "euclidean" if shape == "exact" else rng.choice(["EUC_2D", "MAN_2D", "ATT", "maximum"])
        budget = rng.randint(0, 3 * side)
    else:
        matrix = [[rng.randint(0, 20) for _ in range(count)] for _ in range(count)]
        if shape != "asymmetric":
            matrix = [[matrix[min(a, b)][max(a, b)] for a in range(count)] for b in range(count)]
        budget = rng.randint(0, 45)
        if shape == "decimal":
            matrix, budget = [[value / 10 for value in row] for row in matrix], budget / 10
            scores = [score / rng.choice([10, 7]) if seed % 4 == 1 else score / 10 for score in scores]
        options["distances"] = matrix
    return rp.Orienteering(scores, budget, **options)


def all_tours(problem):
    """Each tour within the budget, as labels from the depot on, with its score."""
    limit = Fraction(str(problem.budget)) * (1 + Fraction(1, 10**12))
    leg = {pair: Fraction(str(problem.distance(*pair))) for pair in itertools.product(problem.sites, repeat=2)}

    def extend(tour, length):
        if length + leg[tour[-1], tour[0]] <= limit:
            yield tour, sum(Fraction(str(problem.sites[site].score)) for site in tour)
        for site in problem.sites:
            if site not in tour and length + leg[tour[-1], site] <= limit:
                yield from extend((*tour, site), length + leg[tour[-1], site])

    return extend((problem.depot,), 0)


def optimum(problem):
    return float(max(score for _, score in all_tours(problem)))


def site_data_of(problem):
    site_data = SiteData(problem)
    finish(site_data.fill())
    return site_data


def solves_to(best, problem, method, seed):
    """Assert that a method reaches `best`, where None is no plan. Return whether there is a plan."""
    limits = {"iterations": 3000} if method == "lns" else {"time_limit": 60}
    try:
        result = rp.solve(problem, method=method, workers=1, seed=seed, **limits)
    except rp.InputError:
        assert best is None, seed
        return False
    assert result.objective == (None if best is None else pytest.approx(best)), seed
    if method != "lns":
        assert result.status == ("infeasible" if best is None else "optimal"), seed
    return best is not None
