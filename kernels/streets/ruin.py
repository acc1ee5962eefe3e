"""The removal rules. Each takes services off their routes and lists them in `plan.removed`."""

import numpy as np

from routeproof.kernels.jit import Array, Index, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, depot_of, remove
from routeproof.kernels.streets.problem_data import ProblemData

_SPLIT_CHANCE = 0.5
_MOST_SPARED = 10
_MOST_FROM_A_ROUTE = 200


@step
def _remove_string(data: ProblemData, plan: Plan, rng: Array, around: Index, length: int, spared: int) -> None:
    """Remove `length` services in a row near `around`, skipping a run of `spared` among them."""
    visits, services = plan.visits, len(data.services)
    span = length + spared
    first = last = around
    lead = below(rng, float(span))
    for grown in range(1, span):
        leftward = grown <= lead or visits[last].after >= services
        if leftward and visits[first].before < services:
            first = visits[first].before
        else:
            last = visits[last].after
    hole = 1 + below(rng, length - 1.0)
    for index in range(span):
        after = visits[first].after
        if not hole <= index < hole + spared:
            remove(data, plan, first)
        first = after


@step
def remove_strings(data: ProblemData, plan: Plan, rng: Array, seed: Index, mean: float) -> None:
    """Remove one string each from a few routes near `seed`, about `mean` services in all.

    This is slack induction by string removals (Christiaens and Vanden Berghe 2020).
    """
    longest = min(max(mean, 1.0), len(data.services) / max(1, plan.totals[0].open_routes - 1))
    strings = 1 + below(rng, max(1.0, 4 * mean / (1 + longest) - 1))
    for rank in range(-1, data.neighbours.shape[1]):
        service = seed if rank < 0 else data.neighbours[seed, rank]
        route = plan.visits[service].route
        if route == UNROUTED or plan.changed[len(plan.visits) + route]:
            continue
        size = plan.routes[route].size
        length = 1 + below(rng, min(size, longest))
        spared = 0
        if 1 < length < size and uniform(rng) < _SPLIT_CHANCE:
            spared = 1 + below(rng, float(min(size - length, _MOST_SPARED)))
        _remove_string(data, plan, rng, service, length, spared)
        strings -= 1
        if strings == 0:
            return


@step
def remove_nearby(data: ProblemData, plan: Plan, rng: Array, seed: Index, mean: float) -> None:
    """Remove `seed` and most of the services nearest to it, about `mean` in all."""
    count = 1 + below(rng, 2 * mean)
    remove(data, plan, seed)
    for rank in range(data.neighbours.shape[1]):
        if plan.totals[0].removed < count and uniform(rng) < 0.8:
            remove(data, plan, data.neighbours[seed, rank])


@step
def remove_route(data: ProblemData, plan: Plan, rng: Array, seed: Index) -> None:
    """Empty the lightest of a few routes, so that the others may take over its work."""
    route = plan.visits[seed].route
    for _ in range(3):
        other = below(rng, float(plan.totals[0].open_routes))
        if plan.routes[other].size > 0 and plan.routes[other].load < plan.routes[route].load:
            route = np.uint32(other)
    depot = depot_of(data, route)
    while plan.visits[depot].after != depot and plan.totals[0].removed < _MOST_FROM_A_ROUTE:
        remove(data, plan, plan.visits[depot].after)
