"""What follows from the order of a route's services: their ways, its tips, and for a new route its vehicle."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step
from routeproof.kernels.streets.linked_routes import (
    Plan,
    assign,
    book,
    depot_of,
    insert_between,
    join,
    remember_if_best,
    settle,
    update,
)
from routeproof.kernels.streets.problem_data import NO_TIP, NO_WAY, Clock, Fleet, ProblemData, Windows, driven_by
from routeproof.kernels.streets.segments import Segment, after_tip, arrival, departure, joined, rank, serving
from routeproof.kernels.streets.tip_choice import choose_tips
from routeproof.kernels.streets.vehicles import as_seen_from, has_tips, is_available, overload_of, tip_after
from routeproof.kernels.streets.way_choice import best_way, extended, first_ways, way_before

MEASURE = np.dtype([(name, "i8") for name in ("cost", "deadheading", "load", "overload", "lateness", "vehicle")])
"""Of a route. `deadheading` is all of its cost but the least that its services cost. A missing way is an overload."""
ANY_VEHICLE = -1


@inline
def _is_later(data: ProblemData, clock: Clock | None, plan: Plan, route: Index, way: Integer) -> bool:
    """Whether the ways that `reorient` has found for their cost would make a route later than it is."""
    if clock is None:
        return False
    rest, visit = arrival(data), plan.visits[depot_of(data, route)].before
    while True:
        rest = after_tip(data, data.fleet, tip_after(data.fleet, plan.visits[visit]), rest)
        if visit >= len(data.services):
            return bool(joined(data, departure(data), rest).timing.lateness > plan.routes[route].lateness)
        rest = joined(data, serving(data, visit, way), rest)
        way, visit = way_before(plan.choices, plan.scratch, visit, way), plan.visits[visit].before


@inline
def _improves(data: ProblemData, windows: Windows | None, plan: Plan, route: Index, new: Segment, way: Integer) -> bool:
    """Without windows, times are worked out only for ways that are cheaper, which few are."""
    own = plan.routes[route]
    if windows is None:
        return bool(new.cost < own.cost) and not _is_later(data, data.clock, plan, route, way)
    return bool(rank(data, new) < (own.lateness, own.cost))


@step
def reorient(whole: ProblemData, plan: Plan, route: Index) -> None:
    """Give every service of a route its best way, unless the route would be no better. `update` must come first."""
    visits, depot = plan.visits, depot_of(whole, route)
    data = as_seen_from(whole, visits[depot])
    ways, visit, tip = first_ways(data, plan.choices), visits[depot].after, tip_after(data.fleet, visits[depot])
    while visit != depot:
        ways, plan.scratch[visit] = extended(data, plan.choices, ways, visit, tip)
        visit, tip = visits[visit].after, tip_after(data.fleet, visits[visit])
    best, way = best_way(data, plan.choices, ways, after_tip(data, data.fleet, tip, arrival(data)))
    plan.totals[0].work += 2 * plan.routes[route].size
    if not _improves(data, data.windows, plan, route, best, way):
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
            added = join(data, plan, visit, after)
            cost, time = cost + added[0], time + added[1]
        after_turned = now_turned
        if visit == depot:
            break
    book(data, plan, route, cost, time)


@step
def improve_changed(data: ProblemData, plan: Plan) -> None:
    """Choose the tips of the changed routes, and then their ways."""
    update(data, plan)
    if has_tips(data.fleet):
        choose_tips(data, plan)
        update(data, plan)
    for route in plan.changed_routes[: plan.totals[0].changed_routes]:
        reorient(data, plan, route)
    update(data, plan)


@inline
def _choose_vehicle(
    data: ProblemData, fleet: Fleet | None, plan: Plan, route: Index, order: Array, ways: Array, wanted: Integer
) -> None:
    """The `wanted` one if there is one left. Otherwise that which breaks the least, and is then the cheapest."""
    if fleet is None:
        return
    best, least, busy = wanted, (np.inf, np.inf), plan.routes[: plan.totals[0].open_routes]
    settled = wanted != ANY_VEHICLE and is_available(fleet, plan.visits, busy, wanted)
    for vehicle in range(0 if settled else len(fleet.vehicles)):
        own = driven_by(data, fleet, np.int64(vehicle))
        stretch = departure(own)
        for index in range(len(order)):
            stretch = joined(own, stretch, serving(own, order[index], ways[index]))
        stretch = joined(own, stretch, arrival(own))
        broken = float(stretch.cost // NO_WAY + (stretch.load > own.capacity) + (rank(own, stretch)[0] > 0))
        price = broken + 1e9 * (not is_available(fleet, plan.visits, busy, np.int64(vehicle))), float(stretch.cost)
        if price < least:
            best, least = np.int64(vehicle), price
    assign(fleet, plan, route, best)


@step
def append_route(
    data: ProblemData, plan: Plan, route: Index, order: Array, ways: Array, tips: Array, vehicle: Integer
) -> None:
    """Fill an empty route. `ways` has the way of each service of `order`, and `tips` the tip after it."""
    _choose_vehicle(data, data.fleet, plan, route, order, ways, vehicle)
    depot, last = depot_of(data, route), np.int64(NO_TIP)
    for index in range(len(order)):
        insert_between(data, plan, np.uint32(order[index]), plan.visits[depot].before, ways[index], (last, tips[index]))
        last = tips[index]


@step
def append_routes(
    data: ProblemData, plan: Plan, order: Array, sizes: Array, ways: Array, vehicles: Array, tips: Array
) -> None:
    """The arrays are a `RouteList`'s."""
    at = 0
    for route in range(len(sizes)):
        own = slice(at, at + sizes[route])
        append_route(data, plan, np.uint32(route), order[own], ways[own], tips[own], vehicles[route])
        at += sizes[route]


@inline
def _improve_new(data: ProblemData, plan: Plan) -> None:
    """The first tips may have been chosen for poor ways."""
    for _ in range(1 + has_tips(data.fleet)):
        improve_changed(data, plan)


@kernel
def load_routes(
    data: ProblemData, plan: Plan, order: Array, sizes: Array, ways: Array, vehicles: Array, tips: Array
) -> None:
    """Fill a new plan, as `append_routes` does, and improve its tips and its ways."""
    append_routes(data, plan, order, sizes, ways, vehicles, tips)
    _improve_new(data, plan)
    settle(data, plan, np.bool_(True))
    remember_if_best(data, plan)


@inline
def _measure(data: ProblemData, clock: Clock | None, fleet: Fleet | None, plan: Plan, measure: Records) -> None:
    route = plan.routes[0]
    measure.cost, measure.load, measure.overload = route.cost, route.load, overload_of(data, fleet, route)
    if clock is not None:
        measure.lateness = route.lateness
    if fleet is not None:
        measure.overload += route.cost // NO_WAY
        measure.vehicle = plan.visits[len(data.services)].vehicle


@kernel
def measure_routes(
    data: ProblemData,
    plan: Plan,
    measures: Records,
    order: Array,
    sizes: Array,
    ways: Array,
    vehicles: Array,
    tips: Array,
) -> None:
    """Fill an entry for each route, as `load_routes` would drive it alone. `plan` is a new one with one route."""
    at = 0
    for route in range(len(sizes)):
        own = slice(at, at + sizes[route])
        append_route(data, plan, np.uint32(0), order[own], ways[own], tips[own], vehicles[route])
        _improve_new(data, plan)
        _measure(data, data.clock, data.fleet, plan, measures[route])
        measures[route].deadheading = measures[route].cost
        for service in order[own]:
            measures[route].deadheading -= data.services[service].cost
        settle(data, plan, np.bool_(False))
        at += sizes[route]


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
