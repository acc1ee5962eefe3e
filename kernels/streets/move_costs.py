"""What a move would add to the penalised cost of a plan, without making it.

Each is the concatenation of a prefix, the moved part and a suffix, less the route as it is. For the sums that are
additive that leaves only the gaps which change, and only windows need the cached timings.
"""

import numpy as np

from routeproof.kernels.jit import Index, Integer, Records, inline
from routeproof.kernels.streets.linked_routes import Plan, timing_between
from routeproof.kernels.streets.problem_data import Clock, ProblemData
from routeproof.kernels.streets.segments import Segment, Timing, drive_time, follow, serving, waiting_cost


@inline
def _added_excess(amount: Integer, added: Integer, limit: Integer) -> Integer:
    return max(0, min(amount + added - limit, added))


@inline
def overload_price(data: ProblemData, plan: Plan, route: Index, demand: Integer) -> float:
    return float(plan.totals[0].overload_penalty * _added_excess(plan.routes[route].load, demand, data.capacity))


@inline
def overrun_price(plan: Plan, route: Index, cost: Integer) -> float:
    totals = plan.totals[0]
    return float(totals.overrun_penalty * _added_excess(plan.routes[route].cost, cost, totals.limit))


@inline
def shift_price(clock: Clock | None, plan: Plan, route: Index, time: Integer) -> float:
    if clock is None:
        return 0.0
    return float(plan.totals[0].lateness_penalty * _added_excess(plan.routes[route].time, time, clock.shift))


@inline
def opening_cost(data: ProblemData, plan: Plan, route: Index) -> Integer:
    return data.fixed_cost * (plan.routes[route].size == 0)


@inline
def _paid_waiting(timings: Records | None, plan: Plan, route: Index) -> Integer:
    if timings is None:
        return np.int64(0)
    return plan.routes[route].waiting_cost


@inline
def route_price(data: ProblemData, plan: Plan, service: Index, route: Index) -> float:
    """What a service adds wherever on a route it goes, beside its own cost: overload, and opening the route."""
    return overload_price(data, plan, route, data.services[service].demand) + float(opening_cost(data, plan, route))


@inline
def most_saved(data: ProblemData, plan: Plan, service: Index, route: Index) -> Integer:
    """About the most by which `insertion_price` can be below `route_price`."""
    return data.services[service].cost + _paid_waiting(plan.timings, plan, route)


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
def _time_price(
    data: ProblemData, clock: Clock | None, plan: Plan, service: Index, before: Index, flipped: bool | np.bool_
) -> float:
    """For a clock without windows."""
    if clock is None:
        return 0.0
    left, own = plan.visits[before], serving(data, service, flipped)
    drives = clock.driving[left.end, own.start] + clock.driving[own.end, plan.visits[left.after].start]
    return shift_price(clock, plan, left.route, drives + own.timing.duration - left.gap_time)


@inline
def _window_price(
    data: ProblemData, sides: tuple[Timing, Timing], plan: Plan, own: Segment, before: Index, cost: int
) -> float:
    """With the price of the `cost` that it adds, since waiting may be a part of that."""
    left = plan.visits[before]
    route, start = plan.routes[left.route], plan.visits[left.after].start
    timing = follow(sides[0], drive_time(data.clock, left.end, own.start), own.timing)
    timing = follow(timing, drive_time(data.clock, own.end, start), sides[1])
    waiting = waiting_cost(data.windows, timing) - route.waiting_cost
    lateness = plan.totals[0].lateness_penalty * (timing.lateness - route.lateness)
    return float(waiting + lateness + overrun_price(plan, left.route, cost + waiting))


@inline
def _insertion_price(
    data: ProblemData, timings: Records | None, plan: Plan, service: Index, before: Index, base: float, ceiling: float
) -> tuple[float, bool]:
    (forward, backward), route = detours(data, plan, service, before), plan.visits[before].route
    value, flipped, own = base + min(forward, backward), backward < forward, data.services[service].cost
    if value - _paid_waiting(timings, plan, route) >= ceiling:
        return np.inf, flipped
    own += opening_cost(data, plan, route)
    if timings is None:
        late = _time_price(data, data.clock, plan, service, before, flipped)
        value += overrun_price(plan, route, min(forward, backward) + own) + late
        if late > 0:  # the dearer direction may be the quicker
            other = base + max(forward, backward) + overrun_price(plan, route, max(forward, backward) + own)
            other += _time_price(data, data.clock, plan, service, before, not flipped)
            return min(value, other), flipped != (other < value)
        return value, flipped
    sides = timing_between(data, plan, timings, before, plan.visits[before].after)
    plan.totals[0].work += 4
    ways = serving(data, service, np.bool_(False)), serving(data, service, np.bool_(True))
    value = base + forward + _window_price(data, sides, plan, ways[0], before, forward + own)
    other = base + backward + _window_price(data, sides, plan, ways[1], before, backward + own)
    return min(value, other), other < value


@inline
def insertion_price(
    data: ProblemData, plan: Plan, service: Index, before: Index, base: float, ceiling: float
) -> tuple[float, bool]:
    """The price of a service after the visit `before`, and whether it is then driven backward.

    `base` is its `route_price`. Its own cost is left out. A price of `ceiling` or more may be given as infinite.
    """
    return _insertion_price(data, plan.timings, plan, service, before, base, ceiling)


@inline
def _lateness_across(data: ProblemData, plan: Plan, timings: Records, head: Index, tail: Index) -> Integer:
    drive = drive_time(data.clock, plan.visits[head].end, plan.visits[tail].start)
    sides = timing_between(data, plan, timings, head, tail)
    return follow(sides[0], drive, sides[1]).lateness


@inline
def _tails_on_time(data: ProblemData, timings: Records | None, plan: Plan, one: Index, two: Index) -> bool:
    if timings is None:
        return True
    left, right = plan.visits[one], plan.visits[two]
    lateness = _lateness_across(data, plan, timings, one, right.after)
    lateness += _lateness_across(data, plan, timings, two, left.after)
    return bool(lateness <= plan.routes[left.route].lateness + plan.routes[right.route].lateness)


@inline
def _load_through(data: ProblemData, plan: Plan, visit: Index) -> int:
    """The load of a route from its start up to and including `visit`."""
    load = 0
    while visit < len(data.services):
        load += data.services[visit].demand
        visit = plan.visits[visit].before
        plan.totals[0].work += 1
    return load


@inline
def trades_fit(data: ProblemData, plan: Plan, one: Index, two: Index) -> tuple[bool, bool]:
    """Whether the tail after `one` can be traded for the tail after `two`, and whether for its head, turned round.

    A trade fits if neither route gets heavier than the capacity and both are now. Tails must not add lateness either.
    """
    load, other_load = plan.routes[plan.visits[one].route].load, plan.routes[plan.visits[two].route].load
    head, other_head = _load_through(data, plan, one), _load_through(data, plan, two)
    room = max(load, other_load, data.capacity)
    crossed = max(head + other_load - other_head, other_head + load - head) <= room
    turned = max(head + other_head, load - head + other_load - other_head) <= room
    return crossed and _tails_on_time(data, plan.timings, plan, one, two), turned
