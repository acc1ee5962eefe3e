"""Local search on the order in which a plan's traversals are driven, for fewer U-turns at the same cost.

Step s has the ends 2s and 2s + 1, and a plan pairs the ends that meet at each junction. Pairing two such transitions
the other way turns a loop round (Kotzig 1968), cuts it loose, or trades the tails of two routes. A second exchange
further on joins the loose loop again, or trades the tails back. The last ends are each route's two terminals.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.rng import below, uniform

DIRECTION = np.dtype(
    [(name, "i8") for name in ("arc", "arm", "serves")]
    + [(name, "f8") for name in ("cost", "time", "load", "earliest", "latest")]
)
"""A step as it is driven from one of its ends. `arm` tells which street leaves the junction there."""
STOP, WRONG_WAY = -1, -2
"""In place of an arc."""
TURN = np.dtype([("arc", "i8"), ("state", "i8"), ("cost", "f8"), ("time", "f8")])
ROUTE = np.dtype([("first", "i8"), ("last", "i8"), ("steps", "i8"), ("u_turns", "i8"), ("cost", "f8")])
"""`first` and `last` are its terminals. A route that breaks a rule has an infinite cost."""
_TOLERANCE = 5e-13
_FARTHEST = 7.0  # the second exchange is up to 2 to this power steps away
_SECOND_CHANCE, _FOCUS = 0.8, 0.5
_NEARBY = 4.0  # the same power, for a move near a U-turn that may open a way for it


class Limits(NamedTuple):
    capacity: float
    cost: float  # without the fixed cost
    by_time: bool  # a route's duration is a part of its cost
    trading: bool  # steps may go to another route


class Transitions(NamedTuple):
    """A plan. With turns, the allowed ones from state s of the line graph are `turns[turn_offsets[s]:...]`."""

    directions: Records  # (any,) DIRECTION
    direction: Array  # (2 steps,) of each end
    mate: Array  # (2 steps + 2 routes,)
    route: Array  # (2 steps,)
    junction: Array  # (2 steps,)
    ends: Array  # (2 steps,) by junction
    offsets: Array  # (junctions + 1,) into `ends`
    turn_offsets: Array  # (states + 1,), or empty
    turns: Records  # TURN
    routes: Records  # (routes,) ROUTE
    spans: Array  # (routes, 2) when each begins, and by when it must end
    trial: Records  # (4,) ROUTE, memory
    touched: Array  # (4,) memory
    limits: Limits


@inline
def _turn(plan: Transitions, state: Integer, arc: Integer) -> tuple[Integer, float, float]:
    """The state after the turn into an arc, its cost, and its time. A banned turn costs infinitely much."""
    if state < 0 or len(plan.turn_offsets) == 0:
        return arc, 0.0, 0.0
    for turn in plan.turns[plan.turn_offsets[state] : plan.turn_offsets[state + 1]]:
        if turn.arc == arc:
            return turn.state, turn.cost, turn.time
    return arc, np.inf, 0.0


@step
def _measure(plan: Transitions, first: Integer, route: Records) -> None:
    """Follow a route from one terminal."""
    limits, end, state, arm = plan.limits, plan.mate[first], np.int64(-1), np.int64(-1)
    route.first, route.steps, route.u_turns, route.cost = first, 0, 0, np.inf
    span, cost, load = plan.spans[(first - len(plan.direction)) >> 1], 0.0, 0.0
    time = span[0]
    served = 0
    while end < len(plan.direction):
        own = plan.directions[plan.direction[end]]
        if own.arc == WRONG_WAY:
            return
        if own.arc != STOP:
            state, turn_cost, turn_time = _turn(plan, state, own.arc)
            cost, time = cost + turn_cost, time + turn_time
            route.u_turns += own.arm == arm
            arm = plan.directions[plan.direction[end ^ 1]].arm
        time = max(time, own.earliest)
        if time > own.latest * (1 + _TOLERANCE) or cost == np.inf:
            return
        cost, time, load, served = cost + own.cost, time + own.time, load + own.load, served + own.serves
        route.steps, end = route.steps + 1, plan.mate[end ^ 1]
    cost, most, route.last = cost + time * limits.by_time, 1 + _TOLERANCE, end
    if served and load <= limits.capacity * most and cost <= limits.cost * most and time <= span[1] * most:
        route.cost = cost


@inline
def _is_u_turn(plan: Transitions, end: Integer) -> bool:
    """Whether the street at an end is left the way it was come, with or without a stop between."""
    other = plan.mate[end]
    if other < len(plan.direction) and plan.directions[plan.direction[other]].arc == STOP:
        other = plan.mate[other ^ 1]
    if max(end, other) >= len(plan.direction):
        return False
    return bool(plan.directions[plan.direction[end]].arm == plan.directions[plan.direction[other]].arm >= 0)


@inline
def _exchange(plan: Transitions, one: Integer, other: Integer) -> Integer:
    """Pair two ends with each other, and their mates too. Return about the change in U-turns."""
    mate, before = plan.mate, _is_u_turn(plan, one) + _is_u_turn(plan, other)
    left, right = mate[one], mate[other]
    mate[one], mate[other], mate[left], mate[right] = other, one, right, left
    return _is_u_turn(plan, one) + _is_u_turn(plan, left) - before


@inline
def _beside(plan: Transitions, rng: Array, end: Integer) -> Integer:
    """Any end at the same junction that belongs to another transition, or -1."""
    first = plan.offsets[plan.junction[end]]
    other = plan.ends[first + below(rng, float(plan.offsets[plan.junction[end] + 1] - first))]
    return np.int64(-1) if other == end or other == plan.mate[end] else other


@inline
def _further(plan: Transitions, rng: Array, end: Integer, power: float) -> Integer:
    """An end some steps along the route, through the step that `end` belongs to."""
    for _ in range(int(2 ** (power * uniform(rng))) - 1):
        if plan.mate[end ^ 1] < len(plan.direction):
            end = plan.mate[end ^ 1]
    return end ^ 1


@step
def _keep_if_no_worse(plan: Transitions, count: Integer) -> bool:
    """Measure the first `count` routes of `touched` again, and keep them if they hold all their steps."""
    routes, trial, found = plan.routes, plan.trial, 0
    steps, u_turns, cost, scale = 0, 0, 0.0, 0.0
    for side in range(2):
        for number in plan.touched[:count]:
            terminal, fresh = routes[number].last if side else routes[number].first, True
            for earlier in trial[:found]:
                fresh = fresh and terminal != earlier.first and terminal != earlier.last
            if fresh:
                _measure(plan, terminal, trial[found])
                if trial[found].cost == np.inf:
                    return False
                found += 1
    for index in range(count):
        old, new = routes[plan.touched[index]], trial[index]
        steps, u_turns = steps + new.steps - old.steps, u_turns + new.u_turns - old.u_turns
        cost, scale = cost + new.cost - old.cost, scale + new.cost
    if steps or u_turns > 0 or not abs(cost) <= _TOLERANCE * scale:
        return False
    for index in range(count):
        number, end = plan.touched[index], plan.mate[trial[index].first]
        routes[number] = trial[index]
        while end < len(plan.direction):
            plan.route[end] = plan.route[end ^ 1] = number
            end = plan.mate[end ^ 1]
    return True


@inline
def _touch(plan: Transitions, count: Integer, end: Integer) -> Integer:
    for number in plan.touched[:count]:
        if number == plan.route[end]:
            return count
    plan.touched[count] = plan.route[end]
    return count + 1


@inline
def _try_move(plan: Transitions, rng: Array, one: Integer) -> Integer:
    """One exchange or two, and return the steps that were followed to judge them."""
    other = _beside(plan, rng, one)
    if other < 0:
        return np.int64(0)
    mate, change = plan.mate[one], _exchange(plan, one, other)
    third: Integer = np.int64(-1)
    fourth = third_mate = third
    count = _touch(plan, _touch(plan, np.int64(0), one), other)
    if uniform(rng) < _SECOND_CHANCE:
        third = _further(plan, rng, one if uniform(rng) < 0.5 else other, _FARTHEST)
        third_mate, fourth = plan.mate[third], _beside(plan, rng, third)
    if fourth >= 0:
        change += _exchange(plan, third, fourth)
        count = _touch(plan, _touch(plan, count, third), fourth)
    work = np.int64(0)
    if change <= 0 and count <= (2 if plan.limits.trading else 1):
        for number in plan.touched[:count]:
            work += plan.routes[number].steps
        if _keep_if_no_worse(plan, count):
            return work
    if fourth >= 0:
        _exchange(plan, third, third_mate)
    _exchange(plan, one, mate)
    return work


@kernel
def remove_u_turns(plan: Transitions, rng: Array, found: Array, tries: int, patience: int, work: int) -> int:
    """Make rounds of `tries` moves at or near each U-turn, until `work` is done or `patience` rounds gain nothing.

    The routes' terminals must be set. Return how many U-turns have gone. `found` is memory for an entry an end, and
    then begins with the end by which each step is entered, route after route.
    """
    gone = at = 0
    for route in plan.routes:
        _measure(plan, route.first, route)
        gone += route.u_turns
    fewest, idle = len(found), 0
    while work > 0 and idle < patience:
        count = 0
        for end in range(len(plan.direction)):
            if _is_u_turn(plan, end) and plan.offsets[plan.junction[end] + 1] - plan.offsets[plan.junction[end]] > 2:
                found[count] = end
                count += 1
        fewest, idle, work = min(count, fewest), (idle + 1) * (count >= fewest), work - len(plan.direction)
        for _ in range(tries * count):
            end = found[below(rng, float(count))]
            end = end if uniform(rng) < _FOCUS else _further(plan, rng, end, _NEARBY)
            work -= 10 + (_try_move(plan, rng, end) if work > 0 else 0)
    for route in plan.routes:
        gone, end = gone - route.u_turns, plan.mate[route.first]
        while end < len(plan.direction):
            found[at], at, end = end, at + 1, plan.mate[end ^ 1]
    return gone
