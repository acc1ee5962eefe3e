"""The places for a service that only a fleet has: a load of its own, and a new route with any vehicle."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.streets.insertion import Insertion, try_gap
from routeproof.kernels.streets.linked_routes import Plan, assign, depot_of
from routeproof.kernels.streets.move_costs import overload_price, route_price
from routeproof.kernels.streets.problem_data import NO_TIP, Fleet, ProblemData
from routeproof.kernels.streets.tip_choice import best_tip
from routeproof.kernels.streets.vehicles import Tips, as_seen_from, is_available, tips_beside


@inline
def _last_tip(data: ProblemData, fleet: Fleet, service: Index) -> Integer:
    """After a service that ends a route."""
    if not fleet.home_empty or not data.services[service].demand:
        return np.int64(NO_TIP)
    return best_tip(data, fleet, np.int64(data.services[service].last), np.int64(data.end), 0.0)[1]


@step
def _try(
    whole: ProblemData, plan: Plan, rng: Array, service: Index, before: Index, host: Index, tips: Tips, best: Insertion
) -> Insertion:
    """After the visit `before`, on the trip of the visit `host`."""
    data = as_seen_from(whole, plan.visits[before])
    return try_gap(data, plan, rng, service, before, tips, route_price(data, plan, service, host), best)


@inline
def _overloads(data: ProblemData, plan: Plan, service: Index, best: Insertion) -> bool:
    before = plan.visits[best[1]]
    host = best[1] if best[3][0] == NO_TIP and best[1] < len(data.services) else before.after
    return (
        best[0] == np.inf or overload_price(as_seen_from(data, before), plan, host, data.services[service].demand) > 0
    )


@inline
def _try_own_load(
    whole: ProblemData, fleet: Fleet, plan: Plan, rng: Array, service: Index, depot: Index, best: Insertion
) -> Insertion:
    """As the last load of a route."""
    data, last = as_seen_from(whole, plan.visits[depot]), plan.visits[depot].before
    tip = best_tip(data, fleet, np.int64(plan.visits[last].end), np.int64(data.services[service].first), 0.0)[1]
    return _try(whole, plan, rng, service, last, depot, (tip, _last_tip(data, fleet, service)), best)


@inline
def _try_new_route(
    data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, service: Index, route: Index, best: Insertion
) -> Insertion:
    """The empty route is left with the best vehicle."""
    depot, chosen = depot_of(data, route), np.int64(0)
    for vehicle in range(len(fleet.vehicles)):
        assign(fleet, plan, route, np.int64(vehicle))
        tips = np.int64(NO_TIP), _last_tip(as_seen_from(data, plan.visits[depot]), fleet, service)
        option = _try(data, plan, rng, service, depot, depot, tips, best)
        if option[0] < best[0] and is_available(
            fleet, plan.visits, plan.routes[: plan.totals[0].open_routes], np.int64(vehicle)
        ):
            best, chosen = option, np.int64(vehicle)
    assign(fleet, plan, route, chosen)
    return best


@step
def try_fleet(whole: ProblemData, fleet: Fleet, plan: Plan, rng: Array, service: Index, best: Insertion) -> Insertion:
    """Return the better of `best`, both ends of each route, and a new route. If that overloads, try a new load too."""
    visits, routes, empty = plan.visits, plan.totals[0].open_routes, -1
    if not plan.totals[0].thorough and not _overloads(whole, plan, service, best):
        return best
    for route in range(routes):
        depot = depot_of(whole, np.uint32(route))
        if plan.routes[route].size == 0:
            empty = route
            continue
        data = as_seen_from(whole, visits[depot])
        for host, before in ((visits[depot].after, depot), (visits[depot].before, visits[depot].before)):
            base = route_price(data, plan, service, host)
            if base - data.services[service].cost < best[0]:
                tips = tips_beside(fleet, visits[before], before == host)
                best = try_gap(data, plan, rng, service, before, tips, base, best)
    if empty >= 0:
        best = _try_new_route(whole, fleet, plan, rng, service, np.uint32(empty), best)
    for route in range(routes if len(fleet.tips) and _overloads(whole, plan, service, best) else 0):
        if plan.routes[route].size:
            best = _try_own_load(whole, fleet, plan, rng, service, depot_of(whole, np.uint32(route)), best)
    return best
