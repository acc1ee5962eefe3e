"""Annealing of the ways to drive a balanced multigraph as routes, until their loads fit.

Each traversal has a successor that leaves where it arrives. Two traversals that arrive at one junction can trade their
successors, and that costs nothing. So routes that meet trade tails, stretches and loops. The last traversals stand for
no street: each is a loop at the depot that begins a route.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.annealing import tolerance
from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.rng import below, uniform

TRAVERSAL = np.dtype(
    [(name, "i8") for name in ("tail", "head", "after", "twin", "service", "route", "position")]
    + [(name, "f8") for name in ("driving", "serving", "so_far")]
)
"""`twin` is the next traversal of the same street, in a cycle, and `service` is -1 for deadheading.

`driving` is what it takes of a vehicle anyway, `serving` what its service adds, and `so_far` its route's load up to it.
"""
_FARTHEST = 6.0  # a second trade is up to 2 to this power traversals further on
_SERVICE_MOVES, _SINGLE_TRADES = 0.15, 0.5
_NO_LOAD, _IDLE_MOVES = 1e-9, 0.02  # a move that changes no load is slow to make, but may open a way


class EulerRoutes(NamedTuple):
    traversals: Records  # (n + routes,) TRAVERSAL
    arriving: Array  # (n + routes,) the traversals by their heads
    offsets: Array  # (vertices + 1,) into `arriving`
    loads: Array  # (routes,) in vehicles
    level: float  # a route pays the square of its load above this
    u_turn: float  # its price. Without one, a spare drive from the depot falls apart into steps out and back.


@step
def _follow(plan: EulerRoutes, first: Integer) -> None:
    """Bring a route up to date after a traversal that is."""
    own, real = plan.traversals[first], len(plan.traversals) - len(plan.loads)
    while own.after < real:
        after = plan.traversals[own.after]
        after.route, after.position = own.route, own.position + 1
        after.so_far = own.so_far + after.driving + after.serving
        own = after
    plan.loads[own.route] = own.so_far


@inline
def _turns_back(plan: EulerRoutes, one: Integer) -> bool:
    own = plan.traversals[one]
    return bool(own.tail == plan.traversals[own.after].head != own.head)


@inline
def _trade(plan: EulerRoutes, one: Integer, other: Integer) -> Integer:
    """Return the U-turns that it adds."""
    traversals, before = plan.traversals, _turns_back(plan, one) + _turns_back(plan, other)
    traversals[one].after, traversals[other].after = traversals[other].after, traversals[one].after
    return _turns_back(plan, one) + _turns_back(plan, other) - before


@inline
def _beside(plan: EulerRoutes, rng: Array, one: Integer) -> Integer:
    """Any traversal that arrives at the same junction."""
    head = plan.traversals[one].head
    return plan.arriving[plan.offsets[head] + below(rng, float(plan.offsets[head + 1] - plan.offsets[head]))]


@inline
def _further(plan: EulerRoutes, rng: Array, one: Integer, last: Integer) -> Integer:
    """A traversal up to `last` or the route's end."""
    for _ in range(int(2 ** (_FARTHEST * uniform(rng)))):
        if one == last or plan.traversals[one].after >= len(plan.traversals) - len(plan.loads):
            break
        one = plan.traversals[one].after
    return one


@inline
def _dearer(plan: EulerRoutes, giver: Integer, taker: Integer, load: float) -> float:
    """The price of passing load from one route to another."""
    one, other = float(plan.loads[giver] - plan.level), float(plan.loads[taker] - plan.level)
    before = max(one, 0.0) ** 2 + max(other, 0.0) ** 2
    return 0.0 if giver == taker else max(one - load, 0.0) ** 2 + max(other + load, 0.0) ** 2 - before


@inline
def _move_service(plan: EulerRoutes, one: Integer, slack: float) -> Integer:
    """Let the next traversal of a street serve it instead."""
    a = plan.traversals[one]
    b = plan.traversals[a.twin]
    if a.service < 0 or a.twin == one or _dearer(plan, a.route, b.route, a.serving) > slack:
        return np.int64(-1)
    a.service, a.serving, b.service, b.serving = b.service, b.serving, a.service, a.serving
    return a.twin


@inline
def _move(plan: EulerRoutes, rng: Array, one: Integer, slack: float) -> Integer:
    """Return a traversal of the other route that has changed, or -1."""
    draw = uniform(rng)
    if draw < _SERVICE_MOVES:
        return _move_service(plan, one, slack)
    traversals, two, none = plan.traversals, _beside(plan, rng, one), np.int64(-1)
    a, b = traversals[one], traversals[two]
    if a.route == b.route:  # the loop between them goes elsewhere
        if b.position <= a.position:
            return none
        three = two if uniform(rng) < 0.5 else _further(plan, rng, one, two)
        four = _beside(plan, rng, three)
        d, load = traversals[four], b.so_far - a.so_far
        if d.route == a.route and a.position <= d.position <= b.position:
            return none
    elif draw < _SINGLE_TRADES:  # their tails
        three = four = two
        d, load = b, plan.loads[a.route] - a.so_far - plan.loads[b.route] + b.so_far
    else:  # their stretches up to where they meet again
        three = _further(plan, rng, one, none)
        four = _beside(plan, rng, three)
        d = traversals[four]
        load = traversals[three].so_far - a.so_far - d.so_far + b.so_far
        if three == one or d.route != b.route or d.position <= b.position:
            return none
    slack -= _dearer(plan, a.route, d.route, load)
    if slack < -4 * plan.u_turn:
        return none
    u_turns = _trade(plan, one, two) + _trade(plan, three, four)
    idle = a.route == d.route or min(abs(load), abs(plan.loads[a.route] - plan.loads[d.route] - load)) < _NO_LOAD
    if plan.u_turn * u_turns > slack or (idle and u_turns >= 0 and uniform(rng) > _IDLE_MOVES):
        _trade(plan, three, four)
        _trade(plan, one, two)
        return none
    return four


@kernel
def mend_loads(plan: EulerRoutes, rng: Array, temperature: float, work: int) -> None:
    """Anneal until `work` traversals have been tried or followed. A cycle that holds no route must have -1 as that."""
    real = len(plan.traversals) - len(plan.loads)
    for route in range(len(plan.loads)):
        _follow(plan, np.int64(real + route))
    while work > 0:
        one = np.int64(below(rng, float(len(plan.traversals))))
        route, work = plan.traversals[one].route, work - 10
        other = np.int64(-1) if route < 0 else _move(plan, rng, one, tolerance(rng, temperature))
        if other >= 0:
            second = plan.traversals[other].route
            _follow(plan, real + route)
            _follow(plan, real + second)
            work -= real // len(plan.loads)
