"""Moves for a fleet: another vehicle for a route, another place for a whole load, and another tip in a gap."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.linked_routes import Plan, assign, depot_of, update
from routeproof.kernels.streets.problem_data import NO_TIP, Fleet, ProblemData
from routeproof.kernels.streets.reconnect import lift, place
from routeproof.kernels.streets.segments import drive_cost
from routeproof.kernels.streets.tip_choice import choose_tips, set_tip
from routeproof.kernels.streets.vehicles import as_seen_from, is_available

_ROTATION_CHANCE, _TURN_CHANCE, _TRADE_CHANCE, _NEW_ROUTE_CHANCE, _TIP_CHANCE = 0.6, 0.3, 0.4, 0.15, 0.1


@inline
def _best_rotation(data: ProblemData, plan: Plan, services: Array) -> int:
    """With which of some removed services a route begins, if it serves them in a circle from the data's depot."""
    best, least = 0, np.inf
    for index in range(len(services)):
        end, start = plan.visits[services[index - 1]].end, plan.visits[services[index]].start
        cost = drive_cost(data, data.depot, start) + drive_cost(data, end, data.end) - drive_cost(data, end, start)
        if cost < least:
            best, least = index, float(cost)
    return best


@step
def _give_to(data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, route: Index, vehicle: Integer) -> None:
    depot = depot_of(data, route)
    services = plan.removed[: lift(data, plan, depot, depot)]
    assign(fleet, plan, route, vehicle)
    rotating = uniform(rng) < _ROTATION_CHANCE
    first = _best_rotation(as_seen_from(data, plan.visits[depot]), plan, services) if rotating else 0
    place(data, plan, services[:first], depot, np.bool_(False))
    place(data, plan, services[first:], depot, np.bool_(False))
    plan.totals[0].removed = 0


@inline
def _change_vehicle(data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, seed: Index) -> None:
    """If none of the new kind is left, one of its routes gets the old vehicle."""
    route, old, count = plan.visits[seed].route, np.int64(plan.visits[seed].vehicle), plan.totals[0].open_routes
    new = np.int64(below(rng, float(len(fleet.vehicles))))
    kind, first = fleet.vehicles[new].kind, below(rng, float(count))
    if kind != fleet.vehicles[old].kind and not is_available(fleet, plan.visits, plan.routes[:count], new):
        for rank in range(count + 1):
            other = np.uint32((first + rank) % count)
            if rank == count:
                return
            if plan.routes[other].size and fleet.vehicles[plan.visits[depot_of(data, other)].vehicle].kind == kind:
                _give_to(data, fleet, plan, rng, other, old)
                break
    _give_to(data, fleet, plan, rng, route, new)


@inline
def _around_trip(data: ProblemData, plan: Plan, service: Index) -> tuple[Index, Index]:
    """The visits just before and just after a service's trip."""
    visits, before, last = plan.visits, plan.visits[service].before, service
    while before < len(data.services) and visits[before].tip == NO_TIP:
        before = visits[before].before
    while visits[last].after < len(data.services) and visits[last].tip == NO_TIP:
        last = visits[last].after
    return before, visits[last].after


@inline
def _new_route(data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, otherwise: Index) -> Index:
    """The depot of an empty route that has been given any vehicle, if both are at hand."""
    busy, vehicle = plan.routes[: plan.totals[0].open_routes], np.int64(below(rng, float(len(fleet.vehicles))))
    for route in range(len(busy)):
        if busy[route].size == 0 and is_available(fleet, plan.visits, busy, vehicle):
            assign(fleet, plan, np.uint32(route), vehicle)
            return depot_of(data, np.uint32(route))
    return otherwise


@inline
def _move_load(data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, seed: Index, trading: bool | np.bool_) -> None:
    """Put the trip of `seed` before or after any other, or trade the two, or give it a route of its own."""
    visits, other = plan.visits, np.uint32(below(rng, float(len(data.services))))
    if not trading and visits[other].route != visits[seed].route:
        other = seed
    (before, after), (target, stop) = _around_trip(data, plan, seed), _around_trip(data, plan, other)
    apart = visits[other].route != visits[seed].route
    swapping = apart and uniform(rng) < _TRADE_CHANCE
    if trading and not swapping and uniform(rng) < _NEW_ROUTE_CHANCE:
        target = _new_route(data, fleet, plan, rng, target)
    elif not swapping and target != before and uniform(rng) < 0.5:
        target = visits[stop].before
    if target < len(data.services) and visits[target].trip == visits[seed].trip:
        target = before
    middle = lift(data, plan, before, after)
    end = lift(data, plan, target, stop) if swapping else middle
    place(data, plan, plan.removed[:middle], np.uint32(target), np.bool_(uniform(rng) < _TURN_CHANCE))
    place(data, plan, plan.removed[middle:end], before, np.bool_(False))
    plan.totals[0].removed = 0


@step
def _rearrange(data: ProblemData, fleet: Fleet, plan: Plan, rng: Array, seed: Index, trading: bool | np.bool_) -> bool:
    draw = uniform(rng)
    changing = len(fleet.tips) == 0 or draw < (0.5 if len(fleet.vehicles) > 1 else 0.1)
    if changing:
        _change_vehicle(data, fleet, plan, rng, seed)
    elif draw < 1 - _TIP_CHANCE:
        _move_load(data, fleet, plan, rng, seed, trading)
    else:  # the dynamic program knows nothing of windows
        tip = np.int64(below(rng, len(fleet.tips) + 1.0) - 1)
        set_tip(as_seen_from(data, plan.visits[seed]), plan, seed, tip)
    update(data, plan)
    choose_tips(data, plan)
    return changing


@inline
def rearrange(
    data: ProblemData, fleet: Fleet | None, plan: Plan, rng: Array, seed: Index, trading: bool | np.bool_
) -> bool:
    """Make one of these moves, and say if it changed a vehicle. Only with `trading` may a load change routes."""
    if fleet is None:
        return False
    return _rearrange(data, fleet, plan, rng, seed, trading)
