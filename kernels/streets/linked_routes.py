"""Routes as circular linked lists of services, with changes that can be undone.

With n services, visits 0 to n - 1 are the services, and visit n + r is the depot on route r. Each route holds the sums
of its segment. Cost, load and time without waiting are additive, so a change updates them at once. With windows,
`update` must follow changes.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.annealing import copy_changed
from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step
from routeproof.kernels.streets.problem_data import Clock, ProblemData, Windows
from routeproof.kernels.streets.segments import (
    Segment,
    Timing,
    arrival,
    departure,
    excess,
    follow,
    joined,
    rank,
    service_timing,
    serving,
    waiting_cost,
)
from routeproof.kernels.streets.timing_cache import forget_across, forget_around, forget_own, new_cache, prefix, suffix
from routeproof.kernels.streets.way_choice import best_way, extended, first_ways, new_choices, way_before

_VISIT = [("before", "u4"), ("after", "u4"), ("route", "u4"), ("start", "u4"), ("end", "u4"), ("gap", "i4")]
"""A service as it is driven. `gap` is the distance from its end to the start of the visit after it."""
_SUMS = ("cost", "overload", "overrun", "lateness")
"""Over all routes: their costs, their loads above the capacity, their costs above `limit`, and their lateness."""
TOTALS = np.dtype(
    [
        (name, "i8")
        for name in (
            *_SUMS,
            *(f"kept_{name}" for name in _SUMS),
            "limit",
            "best_cost",  # the objective of the best plan
            "open_routes",  # routes from this one on have never been used
            "changed_visits",
            "changed_routes",
            "removed",
            "work",  # a count of elementary steps, which unlike the clock is the same in each run
        )
    ]
    + [(f"{limit}{name}_penalty", "f8") for name in _SUMS[1:] for limit in ("", "lowest_", "highest_")]
)
UNROUTED = 2**32 - 1
NO_PLAN = 2**62
MOST_PENALTY = 1e10
"""At this price, one unit of overrun or of lateness outweighs a further route."""


class Plan(NamedTuple):
    """The plan being changed, the plan last kept, and the best feasible one."""

    visits: Records  # (n + routes,)
    routes: Records  # (routes,)
    kept_visits: Records
    kept_routes: Records
    best_visits: Records
    changed: Array  # (n + 2 routes,) flags for the visits, then the routes
    changed_visits: Array  # (n + routes + 1,) uint32
    changed_routes: Array  # (routes + 1,) uint32
    removed: Array  # (n,) uint32, the services that await insertion
    scratch: Array  # (n + routes,) float64
    totals: Records  # (1,) TOTALS
    timings: Records | None  # (n, 2), with windows: see `timing_cache`
    choices: Records | None  # (n + 1, most ways), where a service has more than two: see `way_choice`


def new_plan(data: ProblemData, routes: int) -> Plan:
    """A plan in which no service is routed. Its records have only the fields that the problem's rules need."""
    services, clock, windows = len(data.services), data.clock is not None, data.windows is not None
    visits = np.zeros(services + routes, [("gap_time", "i8")] * clock + _VISIT)
    visits["before"] = visits["after"] = np.arange(services + routes)
    visits["route"] = np.concatenate([np.full(services, UNROUTED), np.arange(routes)])
    # Those come first, since Numba takes a record that begins like another for that other.
    fields = (
        ["prize"] * (data.prizes is not None) + ["waiting_cost", "last_change"] * windows + ["time", "lateness"] * clock
    )
    records = np.zeros(routes, [(name, "i8") for name in (*fields, "load", "size", "cost")])
    if windows:
        records["last_change"] = services + np.arange(routes)
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["open_routes"], totals["limit"] = NO_PLAN, 1, data.route_limit
    totals["lowest_overrun_penalty"], totals["highest_overrun_penalty"] = 0.05, MOST_PENALTY
    return Plan(
        visits=visits,
        routes=records,
        kept_visits=visits.copy(),
        kept_routes=records.copy(),
        best_visits=visits.copy(),
        changed=np.zeros(services + 2 * routes, np.uint8),
        changed_visits=np.zeros(services + routes + 1, np.uint32),
        changed_routes=np.zeros(routes + 1, np.uint32),
        removed=np.zeros(services, np.uint32),
        scratch=np.zeros(services + routes),
        totals=totals,
        timings=new_cache(services) if windows else None,
        choices=new_choices(data),
    )


@inline
def depot_of(data: ProblemData, route: Index) -> Index:
    return np.uint32(len(data.services) + route)


@inline
def penalised_cost(plan: Plan) -> float:
    totals = plan.totals[0]
    broken = totals.overload_penalty * totals.overload + totals.overrun_penalty * totals.overrun
    return float(totals.cost + broken + totals.lateness_penalty * totals.lateness)


@inline
def is_late(clock: Clock | None, route: Records) -> bool:
    if clock is None:
        return False
    return bool(route.lateness > 0)


@inline
def _touch(plan: Plan, visit: Index) -> None:
    totals = plan.totals[0]
    plan.changed_visits[totals.changed_visits] = visit
    totals.changed_visits += 1 - plan.changed[visit]
    plan.changed[visit] = 1


@inline
def _book(data: ProblemData, plan: Plan, route: Index, demand: Integer, cost: Integer) -> None:
    """Add to a route's load and cost."""
    totals, load, old = plan.totals[0], plan.routes[route].load, plan.routes[route].cost
    totals.overrun += excess(old + cost, totals.limit) - excess(old, totals.limit)
    totals.cost += cost
    plan.routes[route].cost += cost
    totals.overload += excess(load + demand, data.capacity) - excess(load, data.capacity)
    plan.routes[route].load += demand
    flag = len(plan.visits) + route
    plan.changed_routes[totals.changed_routes] = route
    totals.changed_routes += 1 - plan.changed[flag]
    plan.changed[flag] = 1


@inline
def _book_time(clock: Clock | None, windows: Windows | None, plan: Plan, route: Index, time: Integer) -> None:
    """Add to a route's time. Without windows it is late by what that passes the shift."""
    if clock is None:
        return
    own = plan.routes[route]
    own.time += time
    if windows is None:
        plan.totals[0].lateness += excess(own.time, clock.shift) - own.lateness
        own.lateness = excess(own.time, clock.shift)


@inline
def _book_prize(prizes: Array | None, plan: Plan, route: Index, service: Index, sign: Integer) -> None:
    if prizes is not None:
        plan.routes[route].prize += sign * prizes[service]


@inline
def _time_gap(clock: Clock | None, left: Records, start: Index, linked: bool | np.bool_) -> Integer:
    """Set the time from a visit to the place `start`, or to nowhere, and return what that adds."""
    if clock is None:
        return np.int64(0)
    old, left.gap_time = left.gap_time, clock.driving[left.end, start] * linked
    return left.gap_time - old


@inline
def _note_change(timings: Records | None, plan: Plan, visit: Index, after: Index) -> None:
    if timings is not None:
        forget_across(timings, plan.visits, visit, after)
        plan.routes[plan.visits[visit].route].last_change = visit


@inline
def _join(data: ProblemData, plan: Plan, visit: Index, after: Index) -> tuple[Integer, Integer]:
    """Make `after` follow `visit`, and return the cost and the time that this adds."""
    left, right = plan.visits[visit], plan.visits[after]
    gap = data.distance[left.end, right.start]
    added = np.int64(gap) - left.gap
    left.after, right.before, left.gap = after, visit, gap
    _touch(plan, visit)
    _touch(plan, after)
    _note_change(plan.timings, plan, visit, after)
    return added, _time_gap(data.clock, left, right.start, np.bool_(True))


@inline
def remove(data: ProblemData, plan: Plan, service: Index) -> None:
    """Take a service off its route, and add it to `plan.removed`. It keeps its direction and its links."""
    visit, task, totals = plan.visits[service], data.services[service], plan.totals[0]
    cost, time = _join(data, plan, visit.before, visit.after)
    plan.routes[visit.route].size -= 1
    cost -= visit.gap + task.cost + data.fixed_cost * (plan.routes[visit.route].size == 0)
    time += _time_gap(data.clock, visit, visit.end, np.bool_(False)) - service_timing(data.clock, service).duration
    _book(data, plan, visit.route, -task.demand, cost)
    _book_time(data.clock, data.windows, plan, visit.route, time)
    _book_prize(data.prizes, plan, visit.route, service, np.int64(-1))
    _touch(plan, service)
    forget_own(plan.timings, service)
    visit.route, visit.gap = UNROUTED, 0
    plan.removed[totals.removed] = service
    totals.removed += 1
    totals.work += 4


@inline
def insert(data: ProblemData, plan: Plan, service: Index, before: Index, way: Integer) -> None:
    """Put an unrouted service after the visit `before`."""
    visit, own, totals = plan.visits[service], serving(data, service, way), plan.totals[0]
    visit.start, visit.end, visit.route = own.start, own.end, plan.visits[before].route
    onward, inward = _join(data, plan, service, plan.visits[before].after), _join(data, plan, before, service)
    opening = data.fixed_cost * (plan.routes[visit.route].size == 0)
    _book(data, plan, visit.route, own.load, inward[0] + own.cost + onward[0] + opening)
    _book_time(data.clock, data.windows, plan, visit.route, inward[1] + own.timing.duration + onward[1])
    _book_prize(data.prizes, plan, visit.route, service, np.int64(1))
    plan.routes[visit.route].size += 1
    totals.open_routes = min(max(totals.open_routes, visit.route + 2), len(plan.routes))
    totals.work += 4


@inline
def timing_between(data: ProblemData, plan: Plan, timings: Records, left: Index, right: Index) -> tuple[Timing, Timing]:
    """Up to the end of one visit, and from the start of another on."""
    totals = plan.totals[0]
    return prefix(data, timings, plan.visits, totals, left), suffix(data, timings, plan.visits, totals, right)


@inline
def _update(data: ProblemData, plan: Plan, timings: Records | None) -> None:
    if timings is None:
        return
    for route in plan.changed_routes[: plan.totals[0].changed_routes]:
        own = plan.routes[route]
        left = plan.visits[own.last_change]
        head, tail = timing_between(data, plan, timings, np.uint32(own.last_change), left.after)
        timing = follow(head, left.gap_time, tail)
        _book(data, plan, route, np.int64(0), waiting_cost(data.windows, timing) - own.waiting_cost)
        plan.totals[0].lateness += timing.lateness - own.lateness
        own.lateness, own.waiting_cost = timing.lateness, waiting_cost(data.windows, timing)


@inline
def update(data: ProblemData, plan: Plan) -> None:
    """Bring the lateness and the waiting of the changed routes into the totals. Only windows need this."""
    _update(data, plan, plan.timings)


@inline
def _is_later(data: ProblemData, clock: Clock | None, plan: Plan, route: Index, way: Integer) -> bool:
    """Whether the ways that `reorient` has found for their cost would make a route later than it is."""
    if clock is None:
        return False
    rest, visit = arrival(data), plan.visits[depot_of(data, route)].before
    while visit < len(data.services):
        rest = joined(data, serving(data, visit, way), rest)
        way, visit = way_before(plan.choices, plan.scratch, visit, way), plan.visits[visit].before
    return bool(joined(data, departure(data), rest).timing.lateness > plan.routes[route].lateness)


@inline
def _improves(data: ProblemData, windows: Windows | None, plan: Plan, route: Index, new: Segment, way: Integer) -> bool:
    """Without windows, times are worked out only for ways that are cheaper, which few are."""
    own = plan.routes[route]
    if windows is None:
        return bool(new.cost < own.cost) and not _is_later(data, data.clock, plan, route, way)
    return bool(rank(data, new) < (own.lateness, own.cost))


@step
def reorient(data: ProblemData, plan: Plan, route: Index) -> None:
    """Give every service of a route its best way, unless the route would be no better. `update` must come first."""
    visits, depot = plan.visits, depot_of(data, route)
    ways, visit = first_ways(data, plan.choices), visits[depot].after
    while visit != depot:
        ways, plan.scratch[visit] = extended(data, plan.choices, ways, visit)
        visit = visits[visit].after
    whole, way = best_way(data, plan.choices, ways, arrival(data))
    plan.totals[0].work += 2 * plan.routes[route].size
    if not _improves(data, data.windows, plan, route, whole, way):
        return
    cost = time = np.int64(0)
    after_turned = False
    while True:
        after, visit, now_turned = visit, visits[visit].before, False
        if visit != depot:
            own = serving(data, visit, way)
            now_turned, way = own.start != visits[visit].start, way_before(plan.choices, plan.scratch, visit, way)
            visits[visit].start, visits[visit].end = own.start, own.end
        if now_turned or after_turned:
            added = _join(data, plan, visit, after)
            cost, time = cost + added[0], time + added[1]
        after_turned = now_turned
        if visit == depot:
            break
    _book(data, plan, route, np.int64(0), cost)
    _book_time(data.clock, data.windows, plan, route, time)


@step
def settle(data: ProblemData, plan: Plan, keep: bool | np.bool_) -> None:
    """Keep the changes made since the last call, or undo them."""
    totals, flags = plan.totals[0], plan.changed[len(plan.visits) :]
    copy_changed(plan.visits, plan.kept_visits, plan.changed_visits[: totals.changed_visits], plan.changed, keep)
    copy_changed(plan.routes, plan.kept_routes, plan.changed_routes[: totals.changed_routes], flags, keep)
    forget_around(plan.timings, plan.visits, plan.changed_visits[: 0 if keep else totals.changed_visits])
    totals.changed_visits = totals.changed_routes = totals.removed = 0
    if keep:
        totals.kept_cost, totals.kept_overload = totals.cost, totals.overload
        totals.kept_overrun, totals.kept_lateness = totals.overrun, totals.lateness
    else:
        totals.cost, totals.overload = totals.kept_cost, totals.kept_overload
        totals.overrun, totals.lateness = totals.kept_overrun, totals.kept_lateness


@step
def longest_route(plan: Plan) -> Integer:
    longest = np.int64(0)
    for route in range(plan.totals[0].open_routes):
        longest = max(longest, plan.routes[route].cost)
    return longest


@step
def aim_at(plan: Plan, limit: Integer) -> None:
    """Count overrun from another limit on. No change may be pending."""
    totals = plan.totals[0]
    totals.limit, totals.overrun = limit, 0
    for route in range(totals.open_routes):
        totals.overrun += excess(plan.routes[route].cost, limit)
    totals.kept_overrun = totals.overrun


@inline
def remember(plan: Plan, objective: Integer) -> None:
    """Make this the best plan, if its objective is the least so far. The caller knows that it is feasible."""
    if objective < plan.totals[0].best_cost:
        plan.totals[0].best_cost = objective
        for visit in range(len(plan.visits)):
            plan.best_visits[visit] = plan.visits[visit]


@step
def remember_if_best(data: ProblemData, plan: Plan) -> None:
    totals = plan.totals[0]
    objective = longest_route(plan) if data.balanced else totals.cost
    within_limit = objective <= data.route_limit if data.balanced else totals.overrun == 0
    if totals.overload == 0 and totals.lateness == 0 and within_limit:
        remember(plan, objective)


@step
def append_routes(data: ProblemData, plan: Plan, order: Array, sizes: Array, ways: Array) -> None:
    """`order` lists services route by route, `ways` has the way of each, and `sizes` is by route."""
    at = 0
    for route in range(len(sizes)):
        depot = depot_of(data, np.uint32(route))
        for index in range(at, at + sizes[route]):
            insert(data, plan, np.uint32(order[index]), plan.visits[depot].before, ways[index])
        at += sizes[route]


@step
def reorient_changed(data: ProblemData, plan: Plan) -> None:
    update(data, plan)
    for route in plan.changed_routes[: plan.totals[0].changed_routes]:
        reorient(data, plan, route)
    update(data, plan)


@kernel
def load_routes(data: ProblemData, plan: Plan, order: Array, sizes: Array, ways: Array) -> None:
    """Fill a new plan, as `append_routes` does, and improve its ways."""
    append_routes(data, plan, order, sizes, ways)
    reorient_changed(data, plan)
    settle(data, plan, np.bool_(True))
    remember_if_best(data, plan)


@kernel
def list_routes(visits: Records, order: Array, sizes: Array) -> None:
    """The inverse of `load_routes`. `sizes` has an entry for each route, even if empty."""
    at = 0
    for route in range(len(sizes)):
        visit, sizes[route] = visits[len(order) + route].after, 0
        while visit < len(order):
            order[at] = visit
            at += 1
            sizes[route] += 1
            visit = visits[visit].after
