"""What a move would add to the penalised cost of a plan, without making it.

Each is the concatenation of a prefix, the moved part and a suffix, less the route as it is. For the sums that are
additive that leaves only the gaps which change, and only windows need the cached timings. The data are
those of the route's own vehicle.
"""

import numpy as np

from routeproof.kernels.jit import Index, Integer, Records, inline
from routeproof.kernels.streets.charges import charge
from routeproof.kernels.streets.linked_routes import Plan, timing_between
from routeproof.kernels.streets.problem_data import NO_TIP, Clock, Fleet, ProblemData, Territories
from routeproof.kernels.streets.segments import (
    Segment,
    Timing,
    after_tip,
    before_tip,
    drive_cost,
    drive_cost_to,
    drive_time,
    follow,
    serving,
    waiting_cost,
)
from routeproof.kernels.streets.timing_cache import prefix, suffix
from routeproof.kernels.streets.vehicles import Tips, as_seen_from, has_tips, load_at


@inline
def _added_excess(amount: Integer, added: Integer, limit: Integer) -> Integer:
    return max(0, min(amount + added - limit, added))


@inline
def overload_price(data: ProblemData, plan: Plan, visit: Index, demand: Integer) -> float:
    """On the trip of a visit."""
    load = load_at(data.fleet, plan.visits, plan.routes, visit)
    return float(plan.totals[0].overload_penalty * _added_excess(load, demand, data.capacity))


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
def _own_cost(fleet: Fleet | None, task: Records) -> Integer:
    """Where that depends on the vehicle."""
    return np.int64(0) if fleet is None else task.cost


@inline
def _charge_price(territories: Territories | None, plan: Plan, service: Index, route: Index) -> float:
    if territories is None:
        return 0.0
    return float(plan.totals[0].charge_weight * charge(territories, plan.visits, plan.names, service, route))


@inline
def route_price(data: ProblemData, plan: Plan, service: Index, visit: Index) -> float:
    """What a service adds anywhere on a visit's trip.

    That is overload, opening the route, overlap, a change of hands, and its own cost if that varies.
    """
    task, route = data.services[service], plan.visits[visit].route
    price = overload_price(data, plan, visit, task.demand) + _charge_price(data.territories, plan, service, route)
    return price + float(opening_cost(data, plan, route) + _own_cost(data.fleet, task))


@inline
def most_saved(data: ProblemData, plan: Plan, service: Index, route: Index) -> Integer:
    """About the most by which `insertion_price` can be below `route_price`."""
    return data.services[service].cost + _paid_waiting(plan.timings, plan, route)


@inline
def _detour(data: ProblemData, plan: Plan, start: Index, end: Index, before: Index) -> Integer:
    """The deadheading that a service between two places adds after the visit `before`."""
    left = plan.visits[before]
    # Both look-ups are in a row of the service's own ends, which stays in the processor's cache.
    return drive_cost_to(data, start, left.end) + drive_cost(data, end, plan.visits[left.after].start) - left.gap


@inline
def _least_detour(
    data: ProblemData, most_ways: int | None, plan: Plan, task: Records, before: Index
) -> tuple[Integer, Integer]:
    forward = _detour(data, plan, task.first, task.last, before)
    backward = _detour(data, plan, task.last, task.first, before)
    backward = backward if task.other_ways else forward
    least, chosen = min(forward, backward), np.int64(task.other_ways if backward < forward else 0)
    if most_ways is not None:
        for way in range(1, task.other_ways):
            detour = _detour(data, plan, np.uint32(task.first + way), np.uint32(task.last - way), before)
            if detour < least:
                least, chosen = detour, np.int64(way)
    return least, chosen


@inline
def least_detour(data: ProblemData, plan: Plan, service: Index, before: Index) -> tuple[Integer, Integer]:
    """The least deadheading that a service adds after the visit `before`, and the way in which it does."""
    return _least_detour(data, data.most_ways, plan, data.services[service], before)


@inline
def _time_price(data: ProblemData, clock: Clock | None, plan: Plan, own: Segment, before: Index) -> float:
    """For a clock without windows."""
    if clock is None:
        return 0.0
    left = plan.visits[before]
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
def _is_tipping(fleet: Fleet | None, tips: Tips) -> bool:
    return fleet is not None and (tips[0] != NO_TIP or tips[1] != NO_TIP)


@inline
def _insertion_price(
    data: ProblemData,
    timings: Records | None,
    plan: Plan,
    service: Index,
    before: Index,
    tips: Tips,
    base: float,
    ceiling: float,
) -> tuple[float, Integer]:
    (detour, way), route = least_detour(data, plan, service, before), plan.visits[before].route
    tipping = _is_tipping(data.fleet, tips)  # then the detour is longer
    if base + detour - _paid_waiting(timings, plan, route) >= ceiling and not tipping:
        return np.inf, way
    task, least = data.services[service], np.inf
    cost = task.cost + opening_cost(data, plan, route)
    if timings is None:
        late = _time_price(data, data.clock, plan, serving(data, service, way), before)
        if late == 0 and not tipping:  # otherwise a dearer way may be the quicker
            return base + detour + overrun_price(plan, route, detour + cost), way
    else:
        sides = timing_between(data, plan, timings, before, plan.visits[before].after)
        plan.totals[0].work += 4
    for other in range(task.other_ways + 1):
        own = before_tip(data, data.fleet, after_tip(data, data.fleet, tips[0], serving(data, service, other)), tips[1])
        detour = _detour(data, plan, own.start, own.end, before) + own.cost - task.cost
        if timings is None:
            price = overrun_price(plan, route, detour + cost) + _time_price(data, data.clock, plan, own, before)
        else:
            price = _window_price(data, sides, plan, own, before, detour + cost)
        if base + detour + price < least:
            least, way = base + detour + price, np.int64(other)
    return least, way


@inline
def insertion_price(
    data: ProblemData, plan: Plan, service: Index, before: Index, tips: Tips, base: float, ceiling: float
) -> tuple[float, Integer]:
    """The price of a service with its `tips` after the visit `before`, and the way in which it is then served.

    `base` is its `route_price`. A price of `ceiling` or more may be given as infinite.
    """
    return _insertion_price(data, plan.timings, plan, service, before, tips, base, ceiling)


@inline
def _lateness_across(whole: ProblemData, plan: Plan, timings: Records, head: Index, tail: Index) -> Integer:
    """Between two vehicles, or at a tip, this is only an estimate."""
    visits, totals = plan.visits, plan.totals[0]
    data, other = as_seen_from(whole, visits[head]), as_seen_from(whole, visits[tail])
    drive = drive_time(data.clock, visits[head].end, visits[tail].start)
    return follow(
        prefix(data, timings, visits, totals, head), drive, suffix(other, timings, visits, totals, tail)
    ).lateness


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

    A trade fits if neither route gets heavier than its capacity and both are now, or if they can tip. Tails must not
    add lateness either. The data are the whole problem's.
    """
    crossed = turned = True
    if not has_tips(data.fleet):
        load, other_load = plan.routes[plan.visits[one].route].load, plan.routes[plan.visits[two].route].load
        head, other_head = _load_through(data, plan, one), _load_through(data, plan, two)
        room = max(load, other_load, as_seen_from(data, plan.visits[one]).capacity)
        other_room = max(load, other_load, as_seen_from(data, plan.visits[two]).capacity)
        crossed = head + other_load - other_head <= room and other_head + load - head <= other_room
        turned = head + other_head <= room and load - head + other_load - other_head <= other_room
    return crossed and _tails_on_time(data, plan.timings, plan, one, two), turned
