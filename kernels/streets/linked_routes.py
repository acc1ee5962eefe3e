"""Routes as circular linked lists of services, with changes that can be undone.

With n services, visits 0 to n - 1 are the services, and visit n + r is the depot on route r. Each route holds the sums
of its segment. Cost, load and time without waiting are additive, so a change updates them at once. With windows,
`update` must follow changes. Where a function takes the `whole` problem's data, it finds those of the route's vehicle.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.annealing import copy_changed
from routeproof.kernels.jit import Array, Index, Integer, Records, inline, step
from routeproof.kernels.streets.charges import charge
from routeproof.kernels.streets.problem_data import NO_TIP, NO_WAY, Clock, Fleet, ProblemData, Windows
from routeproof.kernels.streets.segments import (
    Timing,
    excess,
    follow,
    gap_between,
    service_timing,
    serving,
    waiting_cost,
)
from routeproof.kernels.streets.timing_cache import forget_across, forget_around, forget_own, new_cache, prefix, suffix
from routeproof.kernels.streets.vehicles import (
    FLEET_FIELDS,
    Tips,
    as_seen_from,
    enter_trip,
    leave_trip,
    tip_after,
    tips_beside,
)
from routeproof.kernels.streets.way_choice import new_choices

_VISIT = [("before", "u4"), ("after", "u4"), ("route", "u4"), ("start", "u4"), ("end", "u4")]
"""A service as it is driven. It also has a `gap`: the cost from its end to the start of the visit after it."""
_GAP = [(name, "i8") for name in ("visit", "load", "site", "chosen", "previous", "queue")]
_GAP += [("detour", "f8"), ("least", "f8")]
"""A gap of a route, as `tip_choice` works on it."""
_SUMS = ("cost", "overload", "overrun", "lateness")
"""Over all routes: their costs, their loads above the capacity, their costs above `limit`, and their lateness."""
TOTALS = np.dtype(
    [
        (name, "i8")
        for name in (
            *_SUMS,
            *(f"kept_{name}" for name in _SUMS),
            "charges",  # for overlap and for changes, which are in no route's cost
            "kept_charges",
            "best_charges",
            "limit",
            "best_cost",  # the objective of the best plan
            "open_routes",  # routes from this one on have never been used
            "changed_visits",
            "changed_routes",
            "removed",
            "thorough",  # whether this move is to go over whole routes, and over all of them
            "work",  # a count of elementary steps, which unlike the clock is the same in each run
        )
    ]
    + [("thorough_share", "f8"), ("charge_weight", "f8")]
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
    gaps: Records | None  # (n + 3,), with a fleet
    names: Array  # (routes,) the present route that each takes over, or -1


def new_plan(data: ProblemData, routes: int) -> Plan:
    """A plan in which no service is routed. Its records have only the fields that the problem's rules need."""
    services, clock, windows = len(data.services), data.clock is not None, data.windows is not None
    fleet = data.fleet is not None
    gap = ("gap", "i8" if fleet else "i4")
    visits = np.zeros(services + routes, [*[("gap_time", "i8")] * clock, *FLEET_FIELDS * fleet, *_VISIT, gap])
    visits["before"] = visits["after"] = np.arange(services + routes)
    visits["route"] = np.concatenate([np.full(services, UNROUTED), np.arange(routes)])
    # Those come first, since Numba takes a record that begins like another for that other.
    fields = (
        ["prize"] * (data.prizes is not None) + ["waiting_cost", "last_change"] * windows + ["time", "lateness"] * clock
    )
    records = np.zeros(routes, [(name, "i8") for name in (*fields, *["overload"] * fleet, "load", "size", "cost")])
    if windows:
        records["last_change"] = services + np.arange(routes)
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["open_routes"], totals["limit"] = NO_PLAN, 1, data.route_limit
    totals["thorough"] = totals["thorough_share"] = totals["charge_weight"] = 1
    if data.territories is not None:
        totals["charges"] = totals["kept_charges"] = -data.territories.overlap_cost * (len(data.territories.starts) - 1)
    totals["lowest_overrun_penalty"], totals["highest_overrun_penalty"] = 0.05, MOST_PENALTY
    if fleet:  # so that the tips of the first routes break a rule only where they must
        visits["tip"], visits["trip"] = NO_TIP, 2 * np.arange(services + routes)
        totals["overload_penalty"], totals["overrun_penalty"] = 1000 * MOST_PENALTY, 1000
        totals["lateness_penalty"] = 1000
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
        gaps=np.empty(services + 3, _GAP) if fleet else None,
        names=np.full(routes, -1),
    )


@inline
def depot_of(data: ProblemData, route: Index) -> Index:
    return np.uint32(len(data.services) + route)


@inline
def penalised_cost(plan: Plan) -> float:
    totals = plan.totals[0]
    broken = totals.overload_penalty * totals.overload + totals.overrun_penalty * totals.overrun
    return float(
        totals.cost + totals.charge_weight * totals.charges + broken + totals.lateness_penalty * totals.lateness
    )


@inline
def is_late(clock: Clock | None, route: Records) -> bool:
    if clock is None:
        return False
    return bool(route.lateness > 0)


@inline
def touch(plan: Plan, visit: Index) -> None:
    totals = plan.totals[0]
    plan.changed_visits[totals.changed_visits] = visit
    totals.changed_visits += 1 - plan.changed[visit]
    plan.changed[visit] = 1


@inline
def book(data: ProblemData, plan: Plan, route: Index, cost: Integer, time: Integer) -> None:
    """Add to a route's cost and time."""
    totals, old = plan.totals[0], plan.routes[route].cost
    totals.overrun += excess(old + cost, totals.limit) - excess(old, totals.limit)
    totals.cost += cost
    plan.routes[route].cost += cost
    flag = len(plan.visits) + route
    plan.changed_routes[totals.changed_routes] = route
    totals.changed_routes += 1 - plan.changed[flag]
    plan.changed[flag] = 1
    _book_time(data.clock, data.windows, plan, route, time)


@inline
def _book_load(data: ProblemData, fleet: Fleet | None, plan: Plan, visit: Records, demand: Integer) -> None:
    """Add to the load of a visit's route, and to that of its trip."""
    route = plan.routes[visit.route]
    load, route.load = route.load, route.load + demand
    if fleet is not None:
        loads = plan.visits[visit.trip >> 1].loads
        load = loads[visit.trip & 1]
        loads[visit.trip & 1] += demand
        route.overload += excess(load + demand, data.capacity) - excess(load, data.capacity)
        touch(plan, np.uint32(visit.trip >> 1))
    plan.totals[0].overload += excess(load + demand, data.capacity) - excess(load, data.capacity)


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
def _time_gap(clock: Clock | None, left: Records, time: Integer) -> Integer:
    """Set the time from a visit to the next, and return what that adds."""
    if clock is None:
        return np.int64(0)
    old, left.gap_time = left.gap_time, time
    return time - old


@inline
def _is_driven(fleet: Fleet | None, visit: Index, after: Index) -> bool:
    """A vehicle that serves nothing does not drive from its depot to its end."""
    return fleet is None or visit != after


@inline
def _note_change(timings: Records | None, plan: Plan, visit: Index, after: Index) -> None:
    if timings is not None:
        forget_across(timings, plan.visits, visit, after)
        plan.routes[plan.visits[visit].route].last_change = visit


@inline
def join(data: ProblemData, plan: Plan, visit: Index, after: Index) -> tuple[Integer, Integer]:
    """Make `after` follow `visit`, and return the cost and the time that this adds."""
    left, right = plan.visits[visit], plan.visits[after]
    gap, time = gap_between(data, data.fleet, left.end, tip_after(data.fleet, left), right.start)
    gap, time = (gap, time) if _is_driven(data.fleet, visit, after) else (np.int64(0), np.int64(0))
    added = gap - left.gap
    left.after, right.before, left.gap = after, visit, gap
    touch(plan, visit)
    touch(plan, after)
    _note_change(plan.timings, plan, visit, after)
    return added, _time_gap(data.clock, left, time)


@inline
def assign(fleet: Fleet, plan: Plan, route: Index, vehicle: Integer) -> None:
    """Give an empty route a vehicle."""
    depot, own = np.uint32(fleet.services.shape[1] + route), fleet.vehicles[vehicle]
    plan.visits[depot].vehicle, plan.visits[depot].start, plan.visits[depot].end = vehicle, own.end, own.depot
    touch(plan, depot)


@inline
def remove(whole: ProblemData, plan: Plan, service: Index) -> None:
    """Take a service off its route, and add it to `plan.removed`. It keeps its direction and its links."""
    visit, totals = plan.visits[service], plan.totals[0]
    data = as_seen_from(whole, visit)
    task = data.services[service]
    totals.thorough |= leave_trip(data.fleet, plan.visits, service)
    cost, time = join(data, plan, visit.before, visit.after)
    plan.routes[visit.route].size -= 1
    cost -= visit.gap + task.cost + data.fixed_cost * (plan.routes[visit.route].size == 0)
    time += _time_gap(data.clock, visit, np.int64(0)) - service_timing(data.clock, service).duration
    book(data, plan, visit.route, cost, time)
    _book_load(data, data.fleet, plan, visit, -task.demand)
    _book_prize(data.prizes, plan, visit.route, service, np.int64(-1))
    totals.charges -= charge(whole.territories, plan.visits, plan.names, service, visit.route)
    touch(plan, service)
    forget_own(plan.timings, service)
    visit.route, visit.gap = UNROUTED, 0
    plan.removed[totals.removed] = service
    totals.removed += 1
    totals.work += 4


@inline
def insert_between(whole: ProblemData, plan: Plan, service: Index, before: Index, way: Integer, tips: Tips) -> None:
    """Put an unrouted service after the visit `before`. Its `tips` take the place of any in that gap."""
    data = as_seen_from(whole, plan.visits[before])
    visit, own, totals = plan.visits[service], serving(data, service, way), plan.totals[0]
    visit.start, visit.end, visit.route = own.start, own.end, plan.visits[before].route
    totals.thorough |= enter_trip(data.fleet, plan.visits, service, before, tips)
    onward, inward = join(data, plan, service, plan.visits[before].after), join(data, plan, before, service)
    cost = inward[0] + own.cost + onward[0] + data.fixed_cost * (plan.routes[visit.route].size == 0)
    book(data, plan, visit.route, cost, inward[1] + own.timing.duration + onward[1])
    _book_load(data, data.fleet, plan, visit, own.load)
    _book_prize(data.prizes, plan, visit.route, service, np.int64(1))
    totals.charges += charge(whole.territories, plan.visits, plan.names, service, visit.route)
    plan.routes[visit.route].size += 1
    totals.open_routes = min(max(totals.open_routes, visit.route + 2), len(plan.routes))
    totals.work += 4


@inline
def insert(whole: ProblemData, plan: Plan, service: Index, before: Index, way: Integer) -> None:
    """Put an unrouted service after the visit `before`, and before any tip."""
    insert_between(whole, plan, service, before, way, tips_beside(whole.fleet, plan.visits[before], np.bool_(True)))


@inline
def timing_between(data: ProblemData, plan: Plan, timings: Records, left: Index, right: Index) -> tuple[Timing, Timing]:
    """Up to the end of one visit, and from the start of another on."""
    totals = plan.totals[0]
    return prefix(data, timings, plan.visits, totals, left), suffix(data, timings, plan.visits, totals, right)


@inline
def _update(whole: ProblemData, plan: Plan, timings: Records | None) -> None:
    if timings is None:
        return
    for route in plan.changed_routes[: plan.totals[0].changed_routes]:
        own = plan.routes[route]
        left = plan.visits[own.last_change]
        data = as_seen_from(whole, left)
        head, tail = timing_between(data, plan, timings, np.uint32(own.last_change), left.after)
        timing = follow(head, left.gap_time, tail)
        book(data, plan, route, waiting_cost(data.windows, timing) - own.waiting_cost, np.int64(0))
        plan.totals[0].lateness += timing.lateness - own.lateness
        own.lateness, own.waiting_cost = timing.lateness, waiting_cost(data.windows, timing)


@inline
def update(data: ProblemData, plan: Plan) -> None:
    """Bring the lateness and the waiting of the changed routes into the totals. Only windows need this."""
    _update(data, plan, plan.timings)


@step
def settle(data: ProblemData, plan: Plan, keep: bool | np.bool_) -> None:
    """Keep the changes made since the last call, or undo them."""
    totals, flags = plan.totals[0], plan.changed[len(plan.visits) :]
    copy_changed(plan.visits, plan.kept_visits, plan.changed_visits[: totals.changed_visits], plan.changed, keep)
    copy_changed(plan.routes, plan.kept_routes, plan.changed_routes[: totals.changed_routes], flags, keep)
    forget_around(plan.timings, plan.visits, plan.changed_visits[: 0 if keep else totals.changed_visits])
    totals.changed_visits = totals.changed_routes = totals.removed = 0
    if keep:
        totals.kept_cost, totals.kept_charges, totals.kept_overload = totals.cost, totals.charges, totals.overload
        totals.kept_overrun, totals.kept_lateness = totals.overrun, totals.lateness
    else:
        totals.cost, totals.charges, totals.overload = totals.kept_cost, totals.kept_charges, totals.kept_overload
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
        plan.totals[0].best_cost, plan.totals[0].best_charges = objective, plan.totals[0].charges
        for visit in range(len(plan.visits)):
            plan.best_visits[visit] = plan.visits[visit]


@inline
def _lacks_a_way(fleet: Fleet | None, cost: Integer) -> bool:
    return fleet is not None and cost >= NO_WAY


@step
def remember_if_best(data: ProblemData, plan: Plan) -> None:
    totals = plan.totals[0]
    objective = longest_route(plan) if data.balanced else totals.cost
    within_limit = objective <= data.route_limit if data.balanced else totals.overrun == 0
    if totals.overload == 0 and totals.lateness == 0 and within_limit and not _lacks_a_way(data.fleet, totals.cost):
        remember(plan, objective + totals.charges)
