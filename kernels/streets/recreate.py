"""Greedy reinsertion with blinks."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.ranking import insert_sorted
from routeproof.kernels.rng import uniform
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, depot_of, insert, penalised_cost, update
from routeproof.kernels.streets.move_costs import insertion_price, most_saved, route_price
from routeproof.kernels.streets.problem_data import ProblemData, Windows

_NEIGHBOURS = 20
_BLINK_CHANCE = 0.01

Insertion = tuple[float, Index, Integer]
"""A price, the visit after which a service goes, and its way."""


@inline
def no_insertion() -> Insertion:
    return np.inf, np.uint32(0), np.int64(0)


@inline
def try_beside(data: ProblemData, plan: Plan, rng: Array, service: Index, visit: Index, best: Insertion) -> Insertion:
    """Return the better of `best` and the gaps on both sides of `visit`."""
    base = route_price(data, plan, service, plan.visits[visit].route)
    if base - most_saved(data, plan, service, plan.visits[visit].route) < best[0]:
        plan.totals[0].work += 2
        for before in (visit, plan.visits[visit].before):
            value, way = insertion_price(data, plan, service, before, base, best[0])
            if value < best[0] and (best[0] == np.inf or uniform(rng) >= _BLINK_CHANCE):
                best = (value, before, way)
    return best


@inline
def _neighbours_tried(windows: Windows | None, known: int) -> int:
    """With windows, the nearest services are often served at the wrong time."""
    return min(_NEIGHBOURS, known) if windows is None else known


@inline
def cheapest_insertion(data: ProblemData, plan: Plan, rng: Array, service: Index) -> None:
    """Insert beside a neighbour, or at an end of any route: a route may pass by on its way from the depot."""
    best = no_insertion()
    for rank in range(_neighbours_tried(data.windows, data.neighbours.shape[1])):
        neighbour = data.neighbours[service, rank]
        if plan.visits[neighbour].route != UNROUTED:
            best = try_beside(data, plan, rng, service, neighbour, best)
    for route in range(plan.totals[0].open_routes):
        best = try_beside(data, plan, rng, service, depot_of(data, np.uint32(route)), best)
    plan.totals[0].work += _NEIGHBOURS + plan.totals[0].open_routes // 2
    insert(data, plan, service, best[1], best[2])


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
