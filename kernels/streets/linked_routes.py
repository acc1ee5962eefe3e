"""Routes as circular linked lists of services, with changes that can be undone.

With n services, visits 0 to n - 1 are the services, and visit n + r is the depot on route r. Places are the
vertices where a service begins or ends, and place 0 is the depot.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step

SERVICE = np.dtype(
    [
        ("first", "u4"),
        ("last", "u4"),
        ("two_way", "u4"),
        ("remoteness", "i4"),
        ("cost", "i8"),
        ("demand", "i8"),
    ]
)
VISIT = np.dtype([("before", "u4"), ("after", "u4"), ("route", "u4"), ("start", "u4"), ("end", "u4"), ("gap", "i4")])
"""A service as it is driven. `gap` is the distance from its end to the start of the visit after it."""
ROUTE = np.dtype([("load", "i8"), ("size", "i8"), ("cost", "i8")])
TOTALS = np.dtype(
    [
        (name, "i8")
        for name in (
            "cost",
            "overload",  # the sum of all loads above the capacity
            "overtime",  # the sum of all route costs above `limit`
            "kept_cost",
            "kept_overload",
            "kept_overtime",
            "limit",
            "best_cost",  # the objective of the best plan
            "open_routes",  # routes from this one on have never been used
            "changed_visits",
            "changed_routes",
            "removed",
            "work",  # a count of elementary steps, which unlike the clock is the same in each run
        )
    ]
    + [(name, "f8") for name in ("penalty", "lowest_penalty", "highest_penalty")]  # for a unit of overload
    + [("time_penalty", "f8"), ("lowest_time_penalty", "f8")]  # for a unit of overtime
)
UNROUTED = 2**32 - 1
NO_PLAN, NO_LIMIT = 2**62, 2**60


class ProblemData(NamedTuple):
    """The problem."""

    services: Records  # (n,) SERVICE
    distance: Array  # (places, places) int32
    distance_to: Array  # its transpose; the same array if every street is two-way
    neighbours: Array  # (n, k) uint32, nearest first
    capacity: int
    route_limit: int  # the most that a route may cost, or NO_LIMIT
    balanced: bool  # the objective is the cost of the longest route


class Plan(NamedTuple):
    """The plan being changed, the plan last kept, and the best feasible one."""

    visits: Records  # (n + routes,) VISIT
    routes: Records  # (routes,) ROUTE
    kept_visits: Records
    kept_routes: Records
    best_visits: Records
    changed: Array  # (n + 2 routes,) flags for the visits, then the routes
    changed_visits: Array  # (n + routes + 1,) uint32
    changed_routes: Array  # (routes + 1,) uint32
    removed: Array  # (n,) uint32, the services that await insertion
    scratch: Array  # (n + routes,) float64
    totals: Records  # (1,) TOTALS


def new_plan(data: ProblemData, routes: int) -> Plan:
    """A plan in which no service is routed."""
    services = len(data.services)
    visits = np.zeros(services + routes, VISIT)
    visits["before"] = visits["after"] = np.arange(services + routes)
    visits["route"] = np.concatenate([np.full(services, UNROUTED), np.arange(routes)])
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["open_routes"], totals["limit"] = NO_PLAN, 1, data.route_limit
    totals["lowest_time_penalty"] = 0.05
    return Plan(
        visits=visits,
        routes=np.zeros(routes, ROUTE),
        kept_visits=visits.copy(),
        kept_routes=np.zeros(routes, ROUTE),
        best_visits=visits.copy(),
        changed=np.zeros(services + 2 * routes, np.uint8),
        changed_visits=np.zeros(services + routes + 1, np.uint32),
        changed_routes=np.zeros(routes + 1, np.uint32),
        removed=np.zeros(services, np.uint32),
        scratch=np.zeros(services + routes),
        totals=totals,
    )


@inline
def depot_of(data: ProblemData, route: Index) -> Index:
    return np.uint32(len(data.services) + route)


@inline
def penalised_cost(plan: Plan) -> float:
    totals = plan.totals[0]
    return float(totals.cost + totals.penalty * totals.overload + totals.time_penalty * totals.overtime)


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
    totals.overtime += max(0, old + cost - totals.limit) - max(0, old - totals.limit)
    totals.cost += cost
    plan.routes[route].cost += cost
    totals.overload += max(0, load + demand - data.capacity) - max(0, load - data.capacity)
    plan.routes[route].load += demand
    flag = len(plan.visits) + route
    plan.changed_routes[totals.changed_routes] = route
    totals.changed_routes += 1 - plan.changed[flag]
    plan.changed[flag] = 1


@inline
def _join(data: ProblemData, plan: Plan, visit: Index, after: Index) -> Integer:
    """Make `after` follow `visit`, and return the cost that this adds."""
    left, right = plan.visits[visit], plan.visits[after]
    gap = data.distance[left.end, right.start]
    added = np.int64(gap) - left.gap
    left.after, right.before, left.gap = after, visit, gap
    _touch(plan, visit)
    _touch(plan, after)
    return added


@inline
def remove(data: ProblemData, plan: Plan, service: Index) -> None:
    """Take a service off its route, and add it to `plan.removed`. It keeps its direction and its links."""
    visit, task, totals = plan.visits[service], data.services[service], plan.totals[0]
    added = _join(data, plan, visit.before, visit.after)
    _book(data, plan, visit.route, -task.demand, added - visit.gap - task.cost)
    _touch(plan, service)
    plan.routes[visit.route].size -= 1
    visit.route, visit.gap = UNROUTED, 0
    plan.removed[totals.removed] = service
    totals.removed += 1
    totals.work += 4


@inline
def insert(data: ProblemData, plan: Plan, service: Index, before: Index, flipped: bool | np.bool_) -> None:
    """Put an unrouted service after the visit `before`."""
    visit, task, totals = plan.visits[service], data.services[service], plan.totals[0]
    visit.start, visit.end = (task.last, task.first) if flipped else (task.first, task.last)
    visit.route = plan.visits[before].route
    added = _join(data, plan, service, plan.visits[before].after) + _join(data, plan, before, service)
    _book(data, plan, visit.route, task.demand, added + task.cost)
    plan.routes[visit.route].size += 1
    totals.open_routes = min(max(totals.open_routes, visit.route + 2), len(plan.routes))
    totals.work += 4


@step
def reorient(data: ProblemData, plan: Plan, route: Index) -> None:
    """Give every edge of a route its best direction, by a shortest path with two states a service."""
    visits, distance, depot = plan.visits, data.distance, depot_of(data, route)
    as_is = turned = now = 0  # the cheapest way to the end of the last visit, driven either way
    end = other_end = visits[depot].end
    visit = visits[depot].after
    while True:
        start = visits[visit].start
        two_way = visit != depot and data.services[visit].two_way
        other_start = visits[visit].end if two_way else start
        straight, bent = as_is + distance[end, start], turned + distance[other_end, start]
        other_straight, other_bent = (
            as_is + distance[end, other_start],
            turned + distance[other_end, other_start],
        )
        plan.scratch[visit] = (bent < straight) + 2 * (other_bent < other_straight)
        as_is, turned = min(straight, bent), min(other_straight, other_bent)
        now += visits[visit].gap
        if visit == depot:
            break
        end = visits[visit].end
        other_end = start if two_way else end
        visit = visits[visit].after
    plan.totals[0].work += 2 * plan.routes[route].size
    if as_is == now:
        return
    _book(data, plan, route, np.int64(0), np.int64(as_is - now))
    turn = 0
    while True:
        after, visit = visit, visits[visit].before
        after_turned, turn = turn, (int(plan.scratch[after]) >> turn) & 1
        if turn and visit != depot and data.services[visit].two_way:
            visits[visit].start, visits[visit].end = visits[visit].end, visits[visit].start
        if turn or after_turned:
            _join(data, plan, visit, after)
        if visit == depot:
            return


@step
def settle(plan: Plan, keep: bool | np.bool_) -> None:
    """Keep the changes made since the last call, or undo them."""
    totals = plan.totals[0]
    source, target = (plan.visits, plan.kept_visits) if keep else (plan.kept_visits, plan.visits)
    for index in range(totals.changed_visits):
        visit = plan.changed_visits[index]
        target[visit] = source[visit]
        plan.changed[visit] = 0
    old, new = (plan.routes, plan.kept_routes) if keep else (plan.kept_routes, plan.routes)
    for index in range(totals.changed_routes):
        route = plan.changed_routes[index]
        new[route] = old[route]
        plan.changed[len(plan.visits) + route] = 0
    totals.changed_visits = totals.changed_routes = totals.removed = 0
    if keep:
        totals.kept_cost, totals.kept_overload, totals.kept_overtime = totals.cost, totals.overload, totals.overtime
    else:
        totals.cost, totals.overload, totals.overtime = totals.kept_cost, totals.kept_overload, totals.kept_overtime


@step
def longest_route(plan: Plan) -> Integer:
    longest = np.int64(0)
    for route in range(plan.totals[0].open_routes):
        longest = max(longest, plan.routes[route].cost)
    return longest


@step
def aim_at(plan: Plan, limit: Integer) -> None:
    """Count overtime from another limit on. No change may be pending."""
    totals = plan.totals[0]
    totals.limit, totals.overtime = limit, 0
    for route in range(totals.open_routes):
        totals.overtime += max(0, plan.routes[route].cost - limit)
    totals.kept_overtime = totals.overtime


@step
def remember_if_best(data: ProblemData, plan: Plan) -> None:
    totals = plan.totals[0]
    objective = longest_route(plan) if data.balanced else totals.cost
    in_time = objective <= data.route_limit if data.balanced else totals.overtime == 0
    if totals.overload == 0 and in_time and objective < totals.best_cost:
        totals.best_cost = objective
        for visit in range(len(plan.visits)):
            plan.best_visits[visit] = plan.visits[visit]


@kernel
def load_routes(data: ProblemData, plan: Plan, order: Array, sizes: Array) -> None:
    """Fill a new plan. `order`, shape (n,), lists the services route by route, `sizes` a route."""
    at = 0
    for route in range(len(sizes)):
        depot = depot_of(data, np.uint32(route))
        for _ in range(sizes[route]):
            insert(data, plan, np.uint32(order[at]), plan.visits[depot].before, np.bool_(False))
            at += 1
        reorient(data, plan, np.uint32(route))
    settle(plan, np.bool_(True))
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
