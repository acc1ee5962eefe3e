"""Moves along the borders between routes, for a problem that pays for overlap or for changes."""

import numpy as np

from routeproof.kernels.jit import Array, Index, inline, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.charges import is_on_border
from routeproof.kernels.streets.linked_routes import Plan, remove
from routeproof.kernels.streets.problem_data import ProblemData, Territories
from routeproof.kernels.streets.reconnect import lift, place
from routeproof.kernels.streets.vehicles import as_seen_from

_BORDER_FOCUS, _DRAWS = 0.3, 12
_CHANCE = 0.5  # of each move, in place of the one that it is like
_NEIGHBOURS, _LONGEST_LOOP, _LARGEST_PIECE = 12, 60, 30.0


@inline
def border_seed(territories: Territories | None, plan: Plan, rng: Array, seed: Index) -> Index:
    """Now and then, a service on a border in place of `seed`."""
    if territories is None:
        return seed
    for _ in range(_DRAWS if uniform(rng) < _BORDER_FOCUS else 0):
        if is_on_border(territories, plan.visits, seed):
            break
        seed = np.uint32(below(rng, float(len(territories.present))))
    return seed


@step
def _remove_piece(data: ProblemData, territories: Territories, plan: Plan, rng: Array, seed: Index) -> None:
    route, most, reached = plan.visits[seed].route, 2 + below(rng, _LARGEST_PIECE), 0
    remove(data, plan, seed)
    while reached < plan.totals[0].removed < most:
        service, reached = plan.removed[reached], reached + 1
        for index in range(territories.offsets[service], territories.offsets[service + 1]):
            junction = territories.junctions[index]
            for member in range(territories.starts[junction], territories.starts[junction + 1]):
                if plan.visits[territories.members[member]].route == route:
                    remove(data, plan, territories.members[member])


@inline
def remove_piece(data: ProblemData, territories: Territories | None, plan: Plan, rng: Array, seed: Index) -> bool:
    """Perhaps remove what hangs together with `seed` on its route, or the nearest part of that. Say if it did."""
    if territories is None:
        return False
    if uniform(rng) > _CHANCE:
        return False
    _remove_piece(data, territories, plan, rng, seed)
    return True


@step
def _trade_loop(data: ProblemData, plan: Plan, rng: Array, seed: Index, slack: float) -> bool:
    visits, distance, two = plan.visits, as_seen_from(data, plan.visits[seed]).distance, seed
    width = min(_NEIGHBOURS, data.neighbours.shape[1])
    offset = below(rng, float(width))
    for rank in range(width):
        if visits[two].route == visits[seed].route:
            two = data.neighbours[seed, (rank + offset) % width]
    if visits[two].route == visits[seed].route:
        return False
    one, two = visits[seed].before, np.uint32(visits[two].before if uniform(rng) < 0.5 else two)
    opened = distance[visits[two].end, visits[seed].start] - visits[one].gap - visits[two].gap
    last, stop, found = seed, seed, 0
    for _ in range(_LONGEST_LOOP):
        after = visits[last].after
        closed = distance[visits[one].end, visits[after].start] - visits[last].gap
        if opened + closed + distance[visits[last].end, visits[visits[two].after].start] <= slack:
            found += 1
            stop = after if uniform(rng) * found < 1 else stop
        plan.totals[0].work += 1
        if after >= len(data.services):
            break
        last = after
    if found:
        place(data, plan, plan.removed[: lift(data, plan, one, stop)], two, np.bool_(False))
        plan.totals[0].removed = 0
    return True


@inline
def trade_loop(
    data: ProblemData, territories: Territories | None, plan: Plan, rng: Array, seed: Index, slack: float
) -> bool:
    """Perhaps give a stretch that begins with `seed` to a route nearby, if that drives little more. Say if it tried.

    A loop from a junction that both routes pass moves for nothing.
    """
    if territories is None:
        return False
    return uniform(rng) < _CHANCE and _trade_loop(data, plan, rng, seed, slack + territories.overlap_cost)
