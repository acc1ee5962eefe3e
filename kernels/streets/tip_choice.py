"""The dynamic program that chooses where a route tips, and at which site.

With the ways of the services fixed, each gap has a price for tipping in it. The best cuts into loads are then a split
with a soft capacity, which takes linear time (Vidal 2016).
"""

import numpy as np

from routeproof.kernels.jit import Index, Integer, Records, inline, step
from routeproof.kernels.streets.linked_routes import Plan, book, depot_of, is_late, join, touch
from routeproof.kernels.streets.problem_data import NO_TIP, Fleet, ProblemData
from routeproof.kernels.streets.segments import (
    Penalties,
    Segment,
    arrival,
    before_tip,
    departure,
    excess,
    gap_between,
    joined,
    penalty_of,
    route_cost,
    service_timing,
)
from routeproof.kernels.streets.vehicles import as_seen_from

_LEAST_DETOUR = 1e-3  # of two choices that cost the same, the one with fewer tips is the better


@inline
def best_tip(data: ProblemData, fleet: Fleet, end: Integer, start: Integer, lateness: float) -> tuple[float, Integer]:
    """The least price of a drive between two places by way of a tip, and that tip. `lateness` is the price of time."""
    least, best = np.inf, np.int64(NO_TIP)
    for tip in range(len(fleet.tips)):
        cost, time = gap_between(data, fleet, end, np.int64(tip), start)
        if cost + lateness * time < least:
            least, best = cost + lateness * time, np.int64(tip)
    return least, best


@inline
def _list_gaps(data: ProblemData, fleet: Fleet, plan: Plan, gaps: Records, route: Index) -> int:
    """Fill the entries from 1 on, and return the last. Time has a price only on a route that is late."""
    totals, own, visit, count = plan.totals[0], plan.routes[route], depot_of(data, route), 0
    weight = 1.0 + totals.overrun_penalty * (own.cost > totals.limit)
    lateness = totals.lateness_penalty * is_late(data.clock, own) / weight
    gaps[0].load = gaps[0].least = load = 0
    while count <= own.size:
        left, count = plan.visits[visit], count + 1
        gap, end, start = gaps[count], np.int64(left.end), np.int64(plan.visits[left.after].start)
        load += data.services[visit].demand if count > 1 else 0
        cost, time = gap_between(data, fleet, end, np.int64(NO_TIP), start)
        price, gap.site = best_tip(data, fleet, end, start, lateness)
        gap.visit, gap.load, gap.chosen = visit, load, NO_TIP
        gap.detour, visit = weight * (price - cost - lateness * time) + _LEAST_DETOUR, left.after
    return count


@inline
def _choose_gaps(gaps: Records, count: int, capacity: Integer, penalty: float, home_empty: bool) -> None:
    """`least` is the best price up to a tip in each gap, and the entry after the last stands for the route's end.

    A queue holds the gaps from which the load still fits, cheapest first. Of the earlier ones, `beyond` is the best.
    """
    head = tail = fitting = 0
    beyond, end = -1, gaps[count + 1]
    gaps[0].queue, end.load, end.detour = 0, gaps[count].load, 0.0
    for index in range(1, count + 2):
        gap, last = gaps[index], index > count and home_empty
        while gap.load - gaps[fitting].load > (0 if last else capacity) and fitting < index:
            lighter = gaps[fitting].load - gaps[max(beyond, 0)].load
            beyond = fitting if beyond < 0 or gaps[fitting].least < gaps[beyond].least + penalty * lighter else beyond
            head, fitting = head + (head <= tail and gaps[head].queue == fitting), fitting + 1
        least = np.inf
        if head <= tail:
            least, gap.previous = gaps[gaps[head].queue].least, gaps[head].queue
        if beyond >= 0 and not last:
            price = gaps[beyond].least + penalty * (gap.load - gaps[beyond].load - capacity)
            if price < least:
                least, gap.previous = price, beyond
        gap.least = least + gap.detour
        while head <= tail and gaps[gaps[tail].queue].least >= gap.least:
            tail -= 1
        tail += 1
        gaps[tail].queue = index
    index = end.previous
    while index > 0:
        gaps[index].chosen, index = gaps[index].site, gaps[index].previous


@step
def _price(data: ProblemData, fleet: Fleet, plan: Plan, gaps: Records, count: int, chosen: bool | np.bool_) -> float:
    """The penalised cost of a route with the `chosen` tips, or else with those that it has."""
    totals, stretch, overload = plan.totals[0], departure(data), 0
    for index in range(1, count + 1):
        visit = plan.visits[gaps[index].visit]
        if index > 1:
            task, timing = data.services[gaps[index].visit], service_timing(data.clock, gaps[index].visit)
            stretch = joined(
                data, stretch, Segment(np.int64(visit.start), np.int64(visit.end), task.cost, task.demand, timing)
            )
        tip = gaps[index].chosen if chosen else np.int64(visit.tip)
        if tip != NO_TIP:
            overload += excess(stretch.load, data.capacity)
            stretch = before_tip(data, fleet, stretch, tip)
            stretch = Segment(stretch.start, stretch.end, stretch.cost, np.int64(0), stretch.timing)
    if fleet.home_empty and stretch.load:
        return np.inf
    route = joined(data, stretch, arrival(data))
    penalties = Penalties(totals.overload_penalty, totals.overrun_penalty, totals.lateness_penalty, totals.limit)
    return float(route_cost(data, route) + penalty_of(data, penalties, route) + penalties.overload * overload)


@inline
def _count_loads(data: ProblemData, plan: Plan, gaps: Records, count: int, route: Index) -> None:
    """Name each trip after its first service, and weigh it."""
    overload, first = 0, 2
    for index in range(2, count + 1):
        visit, holder = plan.visits[gaps[index].visit], np.uint32(gaps[first].visit)
        if visit.trip != 2 * holder:
            visit.trip = 2 * holder
            touch(plan, np.uint32(gaps[index].visit))
        if visit.tip != NO_TIP or index == count:
            plan.visits[holder].loads[0] = load = gaps[index].load - gaps[first - 1].load
            overload, first = overload + excess(load, data.capacity), index + 1
            touch(plan, holder)
    plan.totals[0].overload += overload - plan.routes[route].overload
    plan.routes[route].overload = overload


@step
def _choose_tips(whole: ProblemData, fleet: Fleet, plan: Plan, gaps: Records, route: Index) -> None:
    data, count = as_seen_from(whole, plan.visits[depot_of(whole, route)]), 0
    if plan.routes[route].size:
        count = _list_gaps(data, fleet, plan, gaps, route)
        _choose_gaps(gaps, count, data.capacity, plan.totals[0].overload_penalty, fleet.home_empty)
    plan.totals[0].work += (2 + len(fleet.tips)) * count
    same = True
    for gap in gaps[1 : count + 1]:
        same = same and gap.chosen == plan.visits[gap.visit].tip
    if not same and (
        _price(data, fleet, plan, gaps, count, np.bool_(True))
        <= _price(data, fleet, plan, gaps, count, np.bool_(False))
    ):
        for gap in gaps[1 : count + 1]:
            if gap.chosen != plan.visits[gap.visit].tip:
                set_tip(data, plan, np.uint32(gap.visit), gap.chosen)
    _count_loads(data, plan, gaps, count, route)


@step
def set_tip(data: ProblemData, plan: Plan, visit: Index, tip: Integer) -> None:
    """`data` is the route's own. Its loads are wrong until `choose_tips` has run."""
    plan.visits[visit].tip = tip
    cost, time = join(data, plan, visit, plan.visits[visit].after)
    book(data, plan, plan.visits[visit].route, cost, time)


@inline
def _choose_changed(data: ProblemData, fleet: Fleet | None, plan: Plan) -> None:
    if fleet is None:
        return
    for route in plan.changed_routes[: plan.totals[0].changed_routes if len(fleet.tips) else 0]:
        _choose_tips(data, fleet, plan, plan.gaps, route)


@inline
def choose_tips(data: ProblemData, plan: Plan) -> None:
    """Give each changed route its best tips, unless it would be worse. `update` must come before and after."""
    _choose_changed(data, data.fleet, plan)
