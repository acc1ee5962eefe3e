"""Tiny shuttle problems, and a plain exact solver."""

import math
import random

import routeproof as rp


def shuttle(pairs, capacity, vehicles=None):
    problem = rp.Shuttle(max(pair[1] for pair in pairs) + 1, capacity, vehicles=vehicles)
    for pair in pairs:
        problem.add_request(*pair)
    return problem


def random_problem(seed, requests=8):
    """Every third has parties, and every other one the smallest fleet that has the seats."""
    rng = random.Random(seed)
    capacity = rng.randint(2, 4)
    options = {"stations": rng.randint(3, 7), "capacity": capacity, "largest_party": 1 if seed % 3 else capacity}
    problem = rp.generate_rides(requests, seed=seed, **options)
    if seed % 2:
        problem.vehicles = math.ceil(peak(problem.requests.values()) / capacity)
    return problem


def peak(requests):
    return max((sum(r.seats for r in requests if r.origin <= s.origin < r.destination) for s in requests), default=0)


def stops_of(requests):
    return {station for request in requests for station in (request.origin, request.destination)}


def all_loads(problem):
    """Each set of requests that one vehicle can carry, as a bit mask and as a list."""
    requests = list(problem.requests.values())
    subsets = {mask: [r for bit, r in enumerate(requests) if mask >> bit & 1] for mask in range(1, 1 << len(requests))}
    return {mask: load for mask, load in subsets.items() if peak(load) <= problem.capacity}


def optimum(problem):
    """The fewest stops, by a dynamic program over subsets; None if the fleet cannot carry the requests."""
    count, cost = len(problem.requests), {mask: len(stops_of(load)) for mask, load in all_loads(problem).items()}
    best = [0] + [math.inf] * ((1 << count) - 1)
    for _ in range(problem.vehicles or 1):
        earlier = best.copy() if problem.vehicles else best
        for mask in range(1, 1 << count):
            part = mask
            while part:
                if part & mask & -mask and part in cost:
                    best[mask] = min(best[mask], cost[part] + earlier[mask ^ part])
                part = (part - 1) & mask
    return None if best[-1] == math.inf else best[-1]
