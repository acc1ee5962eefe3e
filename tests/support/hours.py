"""Tiny tours with a clock, and their optimum by a plain enumeration that shares no code with the package."""

import itertools
import math
import random
from fractions import Fraction

import routeproof as rp

SLACK = 1 + Fraction(1, 10**12)


def with_hours(seed, sites=None):
    """With any of a speed, travel times, an end, mandatory sites and several vehicles."""
    rng = random.Random(seed)
    count, unit = sites or 2 + seed % 7, rng.choice([1, 1, 0.1])

    def matrix(most):
        return [[round(rng.randint(0, most) * unit, 1) for _ in range(count)] for _ in range(count)]

    points = [(rng.randint(0, 12) * unit, rng.randint(0, 12) * unit) for _ in range(count)]
    legs = rng.choice(
        [
            {"coordinates": points},
            {"coordinates": points, "speed": rng.choice([0.7, 2])},
            {"coordinates": points, "metric": "EUC_2D"},
            {"distances": matrix(12)},
            {"distances": matrix(24), "speed": 3},
            {"distances": matrix(99), "times": matrix(12)},
        ]
    )
    opens = [rng.choice([None, rng.randint(0, 30), rng.randint(0, 30)]) for _ in range(count)]
    closes = [rng.choice([None, (own or 5) + rng.randint(0, 8), (own or 0) + rng.randint(0, 25)]) for own in opens]
    return rp.Orienteering(
        [
            rng.choice([0, 1, rng.randint(1, 20), rng.randint(1, 20)]) / rng.choice([1, 1, 1 + seed % 2 * 6])
            for _ in points
        ],
        round(rng.randint(15, 50) * unit, 1),
        depot=rng.randrange(count),
        end=rng.choice([None, None, "free", rng.randrange(count)]),
        vehicles=rng.choice([1, 1, 2, 3]),
        visits=[round(rng.choice([0, 0, 1, 3]) * unit, 1) for _ in points],
        mandatory=rng.sample(range(count), rng.choice([0, 0, 0, 1, 2])),
        opens=[own and round(own * unit, 1) for own in opens],
        closes=[own and round(own * unit, 1) for own in closes],
        **legs,
    ), legs.get("times")


def all_tours(problem, times=None):
    """The stops of each valid tour, in order. `times` are those that the problem was given."""
    last = None if problem.end == "free" else problem.depot if problem.end is None else problem.end
    limit = Fraction(str(problem.budget)) * SLACK

    def leg(one, other):
        if times is not None:
            return Fraction(str(times[one][other])) * (one != other)
        return Fraction(str(problem.distance(one, other))) / Fraction(str(problem.speed or 1))

    legs = {pair: leg(*pair) for pair in itertools.product(problem.sites, repeat=2)}

    def extend(stops, at, now):
        if now + (0 if last is None else legs[at, last]) <= limit:
            yield stops
        for site in problem.sites.values():
            if site.id not in (problem.depot, last, *stops):
                done = max(now + legs[at, site.id], Fraction(str(site.opens or 0))) + Fraction(str(site.visit))
                if done <= limit and (site.closes is None or done <= Fraction(str(site.closes)) * SLACK):
                    yield from extend((*stops, site.id), site.id, done)

    return extend((), problem.depot, 0)


def optimum(problem, times=None):
    """None if there is no plan."""
    ends = {problem.depot} | ({problem.end} - {None, "free"})
    plans = tours = set(map(frozenset, all_tours(problem, times)))
    for _ in range(problem.vehicles - 1):
        plans = plans | {plan | tour for plan in plans for tour in tours if not plan & tour}
    visited = [plan | ends for plan in plans] + [{problem.depot}] * (problem.vehicles > 1)
    wanted = {site.id for site in problem.sites.values() if site.mandatory}
    return max((math.fsum(problem.sites[s].score for s in plan) for plan in visited if wanted <= plan), default=None)
