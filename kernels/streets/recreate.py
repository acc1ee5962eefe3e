"""Greedy reinsertion with blinks."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.ranking import insert_sorted
from routeproof.kernels.rng import uniform
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, ProblemData, depot_of, insert, penalised_cost

_NEIGHBOURS = 20
_BLINK_CHANCE = 0.01


@inline
def overload_price(data: ProblemData, plan: Plan, route: Index, demand: Integer) -> float:
    excess = plan.routes[route].load + demand - data.capacity
    return float(plan.totals[0].penalty * max(0, min(excess, demand)))


@inline
def overtime_price(plan: Plan, route: Index, cost: Integer) -> float:
    excess = plan.routes[route].cost + cost - plan.totals[0].limit
    return float(plan.totals[0].time_penalty * max(0, min(excess, cost)))


@inline
def detours(data: ProblemData, plan: Plan, service: Index, before: Index) -> tuple[int, int]:
    """The deadheading that a service adds after the visit `before`, driven forward and backward."""
    task, left = data.services[service], plan.visits[before]
    start = plan.visits[left.after].start
    # Every look-up is in a row of the service's own ends, which stays in the processor's cache.
    forward = data.distance_to[task.first, left.end] + data.distance[task.last, start]
    backward = data.distance_to[task.last, left.end] + data.distance[task.first, start]
    return forward - left.gap, (backward if task.two_way else forward) - left.gap


@inline
def try_beside(
    data: ProblemData, plan: Plan, rng: Array, service: Index, visit: Index, best: tuple[float, Index]
) -> tuple[float, Index]:
    """Return the better of `best`, a cost and a position, and the gaps on both sides of `visit`."""
    task = data.services[service]
    price = overload_price(data, plan, plan.visits[visit].route, task.demand)
    if price - task.cost < best[0]:  # a detour saves at most the street itself
        plan.totals[0].work += 2
        for before in (visit, plan.visits[visit].before):
            forward, backward = detours(data, plan, service, before)
            value = price + min(forward, backward)
            if value < best[0]:
                value += overtime_price(plan, plan.visits[visit].route, min(forward, backward) + task.cost)
            if value < best[0] and (best[0] == np.inf or uniform(rng) >= _BLINK_CHANCE):
                best = (value, before)
    return best


@inline
def cheapest_insertion(data: ProblemData, plan: Plan, rng: Array, service: Index) -> None:
    """Insert beside a neighbour, or at an end of any route: a route may pass by on its way from the depot."""
    best = (np.inf, np.uint32(0))
    for rank in range(min(_NEIGHBOURS, data.neighbours.shape[1])):
        neighbour = data.neighbours[service, rank]
        if plan.visits[neighbour].route != UNROUTED:
            best = try_beside(data, plan, rng, service, neighbour, best)
    for route in range(plan.totals[0].open_routes):
        best = try_beside(data, plan, rng, service, depot_of(data, np.uint32(route)), best)
    plan.totals[0].work += _NEIGHBOURS + plan.totals[0].open_routes // 2
    forward, backward = detours(data, plan, service, best[1])
    insert(data, plan, service, best[1], backward < forward)


@inline
def sort_removed(data: ProblemData, plan: Plan, rng: Array) -> None:
    """Order at random, by demand, from far to near, from near to far, or as removed or the reverse."""
    draw = 14 * uniform(rng)
    keys, removed = plan.scratch, plan.removed
    for index in range(plan.totals[0].removed):
        service = removed[index]
        task, key = data.services[service], uniform(rng)
        if draw < 4:
            key -= task.demand
        elif draw < 7:
            key += -task.remoteness if draw < 6 else task.remoteness
        elif draw < 10:
            key += index if draw < 8.5 else -index
        insert_sorted(removed, keys, index, service, key)


@step
def recreate(data: ProblemData, plan: Plan, rng: Array, ceiling: float) -> bool:
    """Insert the removed services. Give up once the cost, which only grows, passes `ceiling`."""
    sort_removed(data, plan, rng)
    for index in range(plan.totals[0].removed):
        cheapest_insertion(data, plan, rng, plan.removed[index])
        if penalised_cost(plan) > ceiling:
            return False
    return True
