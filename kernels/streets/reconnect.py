"""Moves that cut two gaps and join the four ends another way: 2-opt within a route, 2-opt* between two.

Removing and reinserting cannot turn or trade a long stretch. On a street map such a move is often free,
because routes meet at junctions, and so it carries the search across plateaus.
"""

import numpy as np

from routeproof.kernels.jit import Array, Index, inline, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.linked_routes import UNROUTED, Plan, depot_of, insert, remove
from routeproof.kernels.streets.move_costs import trades_fit
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.segments import way_from
from routeproof.kernels.streets.vehicles import as_seen_from

_NEIGHBOURS = 8


@step
def lift(data: ProblemData, plan: Plan, before: Index, stop: Index) -> int:
    """Remove the visits strictly between `before` and `stop`, and return how many are removed in all."""
    while plan.visits[before].after != stop:
        remove(data, plan, plan.visits[before].after)
    return int(plan.totals[0].removed)


@step
def place(data: ProblemData, plan: Plan, services: Array, before: Index, backward: bool | np.bool_) -> None:
    """Put removed `services` after `before`, as they were driven or backward."""
    for service in services:
        task = data.services[service]
        way = way_from(task, plan.visits[service].start)
        insert(data, plan, service, before, np.int64(task.other_ways) - way if backward else way)
        if not backward:
            before = service


@inline
def _reverse_between(data: ProblemData, plan: Plan, one: Index, two: Index) -> None:
    """Turn the stretch between the gaps after two visits of one route."""
    depot = depot_of(data, plan.visits[one].route)
    visit = one
    while visit != two and plan.visits[visit].after != depot:
        visit = plan.visits[visit].after
    if visit != two:
        one, two = two, one
    count = lift(data, plan, one, plan.visits[two].after)
    place(data, plan, plan.removed[:count], one, count > 0)


@inline
def _trade(data: ProblemData, plan: Plan, one: Index, two: Index, crossed: bool, turned: bool) -> bool:
    """Trade the tail after `one` for the tail after `two` (crossed) or its head (turned), if they fit."""
    route, other = plan.visits[one].route, plan.visits[two].route
    fits = trades_fit(data, plan, one, two)
    crossed = crossed and fits[0]
    if not crossed and not (turned and fits[1]):
        return False
    depot = depot_of(data, other)
    before, stop = (two, depot) if crossed else (depot, plan.visits[two].after)
    middle = lift(data, plan, one, depot_of(data, route))
    end = lift(data, plan, before, stop)
    place(data, plan, plan.removed[:middle], before, not crossed)
    place(data, plan, plan.removed[middle:end], one, not crossed)
    return True


@step
def reconnect(data: ProblemData, plan: Plan, rng: Array, seed: Index, slack: float, trading: bool | np.bool_) -> None:
    """Make the first move between a gap beside `seed` and a gap nearby that seems to cost at most `slack`."""
    visits, distance = plan.visits, as_seen_from(data, plan.visits[seed]).distance
    one = seed if uniform(rng) < 0.5 else visits[seed].before
    end, start = visits[one].end, visits[visits[one].after].start
    width = min(_NEIGHBOURS, data.neighbours.shape[1])
    offset = below(rng, float(width))
    for rank in range(2 * width):
        two = data.neighbours[seed, (rank // 2 + offset) % width]
        if visits[two].route == UNROUTED:
            continue
        two = np.uint32(visits[two].before if rank & 1 else two)
        other_end, other_start = visits[two].end, visits[visits[two].after].start
        most = visits[one].gap + visits[two].gap + slack
        crossed = distance[end, other_start] + distance[other_end, start] <= most
        turned = distance[end, other_end] + distance[start, other_start] <= most
        plan.totals[0].work += 2
        if visits[one].route != visits[two].route:
            if trading and (crossed or turned) and _trade(data, plan, one, two, crossed, turned):
                break
        elif turned and one != two and visits[one].after != two and visits[two].after != one:
            _reverse_between(data, plan, one, two)
            break
    plan.totals[0].removed = 0
