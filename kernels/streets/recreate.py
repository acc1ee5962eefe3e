"""Greedy reinsertion."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.ranking import insert_sorted
from routeproof.kernels.rng import uniform
from routeproof.kernels.streets.fleet_insertion import try_fleet
from routeproof.kernels.streets.insertion import Insertion, no_insertion, try_beside
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, depot_of, insert_between, penalised_cost, update
from routeproof.kernels.streets.problem_data import Fleet, ProblemData, Windows

_NEIGHBOURS = 20


@inline
def _neighbours_tried(windows: Windows | None, known: int) -> int:
    """With windows, the nearest services are often served at the wrong time."""
    return min(_NEIGHBOURS, known) if windows is None else known


@inline
def _try_routes(
    data: ProblemData, fleet: Fleet | None, plan: Plan, rng: Array, service: Index, best: Insertion
) -> Insertion:
    if fleet is not None:
        return try_fleet(data, fleet, plan, rng, service, best)
    for route in range(plan.totals[0].open_routes):
        best = try_beside(data, plan, rng, service, depot_of(data, np.uint32(route)), best)
    return best


@inline
def cheapest_insertion(data: ProblemData, plan: Plan, rng: Array, service: Index) -> None:
    """Insert beside a neighbour, or at an end of any route: a route may pass by on its way from the depot."""
    best = no_insertion()
    for rank in range(_neighbours_tried(data.windows, data.neighbours.shape[1])):
        neighbour = data.neighbours[service, rank]
        if plan.visits[neighbour].route != UNROUTED:
            best = try_beside(data, plan, rng, service, neighbour, best)
    best = _try_routes(data, data.fleet, plan, rng, service, best)
    plan.totals[0].work += _NEIGHBOURS + plan.totals[0].open_routes // 2
    insert_between(data, plan, service, best[1], best[2], best[3])


@inline
def _weight(data: ProblemData, prizes: Array | None, service: Index) -> Integer:
    if prizes is None:
        return data.services[service].demand
    return prizes[service]


@inline
def sort_removed(data: ProblemData, plan: Plan, rng: Array) -> None:
    """Order at random, by demand or prize, from far to near, from near to far, or as removed or the reverse."""
    draw = 14 * uniform(rng)
    keys, removed = plan.scratch, plan.removed
    for index in range(plan.totals[0].removed):
        service = removed[index]
        task, key = data.services[service], uniform(rng)
        if draw < 4:
            key -= _weight(data, data.prizes, service)
        elif draw < 7:
            key += -task.remoteness if draw < 6 else task.remoteness
        elif draw < 10:
            key += index if draw < 8.5 else -index
        insert_sorted(removed, keys, index, service, key)


@step
def recreate(data: ProblemData, plan: Plan, rng: Array, ceiling: float) -> bool:
    """Insert the removed services. Give up once the cost, which only grows, passes `ceiling`."""
    sort_removed(data, plan, rng)
    update(data, plan)
    for index in range(plan.totals[0].removed):
        cheapest_insertion(data, plan, rng, plan.removed[index])
        update(data, plan)
        if penalised_cost(plan) > ceiling:
            return False
    return True
