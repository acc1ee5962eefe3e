"""Greedy reinsertion that keeps each cluster on one route."""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, assign, depot_of, insert, penalised_cost, update
from routeproof.kernels.streets.move_costs import (
    insertion_price,
    least_detour,
    opening_cost,
    overload_price,
    overrun_price,
    shift_price,
)
from routeproof.kernels.streets.problem_data import Clock, Fleet, ProblemData, driven_by
from routeproof.kernels.streets.recreate import sort_removed
from routeproof.kernels.streets.segments import drive_cost, service_timing
from routeproof.kernels.streets.tip_choice import choose_tips
from routeproof.kernels.streets.vehicles import as_seen_from, has_tips, is_available, tips_beside

_SAMPLED, _NEIGHBOURS = 3, 40  # so many of a cluster's services, beside so many neighbours, estimate its cost
_SHORT_ROUTE = 40
_BLINK_CHANCE = 0.02


class Clusters(NamedTuple):
    """The services of cluster c are `members[offsets[c]:offsets[c + 1]]`."""

    of: Array  # (services,) uint32
    members: Array  # (services,) uint32
    offsets: Array  # (clusters + 1,)
    demand: Array  # (clusters,)
    estimates: Array  # (2, the most routes) memory


@inline
def _home(clusters: Clusters, plan: Plan, cluster: Index) -> Index:
    """The route that holds any of a cluster."""
    for index in range(clusters.offsets[cluster], clusters.offsets[cluster + 1]):
        route = plan.visits[clusters.members[index]].route
        if route != UNROUTED:
            return route
    return np.uint32(UNROUTED)


@inline
def _is_plain(clock: Clock | None, fleet: Fleet | None) -> bool:
    return clock is None and fleet is None


@inline
def _price(whole: ProblemData, plan: Plan, service: Index, before: Index) -> tuple[float, Integer]:
    """Of a place within a route, with the way. Without a clock or a fleet, the least detour is the best."""
    left = plan.visits[before]
    data = as_seen_from(whole, left)
    if _is_plain(data.clock, data.fleet):
        detour, way = least_detour(data, plan, service, before)
        return float(detour), way
    base, tips = 0.0, tips_beside(data.fleet, left, np.bool_(True))
    if has_tips(data.fleet):
        base = overload_price(
            data, plan, before if before < len(data.services) else left.after, data.services[service].demand
        )
    return insertion_price(data, plan, service, before, tips, base, np.inf)


@inline
def _beside(data: ProblemData, plan: Plan, service: Index, visit: Index) -> tuple[float, Index]:
    """The least price on either side of a visit, and the visit before that gap."""
    before = plan.visits[visit].before
    after_it, before_it = (
        _price(data, plan, service, visit)[0],
        _price(data, plan, service, before)[0],
    )
    return min(after_it, before_it), np.uint32(visit if after_it <= before_it else before)


@step
def _insert_into(data: ProblemData, plan: Plan, rng: Array, service: Index, route: Index) -> None:
    """At its best place: anywhere on a short route, and beside a neighbour on a long one."""
    depot, near = depot_of(data, route), 0
    best = _beside(data, plan, service, depot)
    for neighbour in data.neighbours[service, : (plan.routes[route].size > _SHORT_ROUTE) * data.neighbours.shape[1]]:
        if plan.visits[neighbour].route == route and near < 12:
            option, near = _beside(data, plan, service, neighbour), near + 1
            best = option if option[0] < best[0] else best
    visit = plan.visits[depot].after
    while near < 4 and visit != depot:
        detour = _price(data, plan, service, visit)[0]
        if detour < best[0] and uniform(rng) >= _BLINK_CHANCE:
            best = (detour, visit)
        visit = plan.visits[visit].after
    plan.totals[0].work += 4 + (plan.routes[route].size if near < 4 else 40)
    insert(data, plan, service, best[1], _price(data, plan, service, best[1])[1])
    update(data, plan)


@inline
def _work_of(data: ProblemData, clusters: Clusters, cluster: Index) -> tuple[Integer, Integer]:
    """The cost and the time of serving it."""
    cost = time = np.int64(0)
    for member in clusters.members[clusters.offsets[cluster] : clusters.offsets[cluster + 1]]:
        cost, time = cost + data.services[member].cost, time + service_timing(data.clock, member).duration
    return cost, time


@inline
def _route_price(
    data: ProblemData, clusters: Clusters, plan: Plan, cluster: Index, route: Index, work: tuple[Integer, Integer]
) -> float:
    """What a cluster adds wherever on a route it goes. The data and the `work` are those of the route's vehicle."""
    cost, time = work
    load = 0.0 if has_tips(data.fleet) else overload_price(data, plan, depot_of(data, route), clusters.demand[cluster])
    price = cost + load + opening_cost(data, plan, route)
    return float(price + overrun_price(plan, route, cost) + shift_price(data.clock, plan, route, time))


@inline
def _can_open(
    data: ProblemData, fleet: Fleet | None, clusters: Clusters, plan: Plan, rng: Array, cluster: Index, route: Index
) -> bool:
    """Give an empty route about the best vehicle for a cluster, if any is left."""
    if fleet is None:
        return True
    best, least, busy = np.int64(0), np.inf, plan.routes[: plan.totals[0].open_routes]
    member = data.services[clusters.members[clusters.offsets[cluster]]]
    for vehicle in range(len(fleet.vehicles)):
        own = driven_by(data, fleet, np.int64(vehicle))
        trip = drive_cost(own, own.depot, member.first) + drive_cost(own, member.last, own.end)
        price = (_route_price(own, clusters, plan, cluster, route, _work_of(own, clusters, cluster)) + trip) * (
            1 + uniform(rng)
        )
        if price < least and is_available(fleet, plan.visits, busy, np.int64(vehicle)):
            best, least = np.int64(vehicle), price
    assign(fleet, plan, route, best)
    return least < np.inf


@step
def _best_route(data: ProblemData, clusters: Clusters, plan: Plan, rng: Array, cluster: Index) -> Index:
    """The fast estimate of what a cluster adds to each route: the mean detour of a few of its services."""
    routes, first = plan.totals[0].open_routes, clusters.offsets[cluster]
    total, least, size = clusters.estimates[0], clusters.estimates[1], clusters.offsets[cluster + 1] - first
    work = _work_of(data, clusters, cluster)
    for number in range(routes):
        own, total[number] = np.uint32(number), np.inf
        if plan.routes[own].size or _can_open(data, data.fleet, clusters, plan, rng, cluster, own):
            seen = as_seen_from(data, plan.visits[depot_of(data, own)])
            work = work if data.fleet is None else _work_of(seen, clusters, cluster)
            total[own] = _route_price(seen, clusters, plan, cluster, own, work)
    samples, start = min(size, _SAMPLED), below(rng, float(size))
    for sample in range(samples):
        service = clusters.members[first + (start + sample * size // samples) % size]
        for route in range(routes):
            least[route] = _beside(data, plan, service, depot_of(data, np.uint32(route)))[0]
        for neighbour in data.neighbours[service, :_NEIGHBOURS]:
            holder = plan.visits[neighbour].route
            if holder != UNROUTED:
                least[holder] = min(least[holder], _beside(data, plan, service, neighbour)[0])
        for route in range(routes):
            total[route] += least[route] / samples
    plan.totals[0].work += 2 * samples * (routes + _NEIGHBOURS)
    best = below(rng, float(routes))
    for route in range(routes):
        if total[route] < total[best] and (uniform(rng) >= _BLINK_CHANCE or total[best] == np.inf):
            best = route
    return np.uint32(best)


@step
def recreate(data: ProblemData, clusters: Clusters, plan: Plan, rng: Array, ceiling: float) -> bool:
    """Put back the services whose clusters still have a route, then whole clusters. Give up above `ceiling`."""
    sort_removed(data, plan, rng)
    update(data, plan)
    removed, loose = plan.removed, 0
    for index in range(plan.totals[0].removed):
        service = removed[index]
        route = _home(clusters, plan, clusters.of[service])
        if route == UNROUTED:
            removed[loose] = service
            loose += 1
        else:
            _insert_into(data, plan, rng, service, route)
    heaviest_first = uniform(rng) < 0.6
    for index in range(loose):
        while plan.visits[removed[index]].route == UNROUTED:
            if penalised_cost(plan) > ceiling:
                return False
            cluster = clusters.of[removed[index]]
            for later in removed[index : loose if heaviest_first else index]:
                if (
                    plan.visits[later].route == UNROUTED
                    and clusters.demand[clusters.of[later]] > clusters.demand[cluster]
                ):
                    cluster = clusters.of[later]
            route = _best_route(data, clusters, plan, rng, cluster)
            for later in removed[index:loose]:
                if clusters.of[later] == cluster:
                    _insert_into(data, plan, rng, later, route)
            if has_tips(data.fleet):  # a cluster may take several loads
                choose_tips(data, plan)
                update(data, plan)
    return penalised_cost(plan) <= ceiling
