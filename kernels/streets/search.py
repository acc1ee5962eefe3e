"""Annealed ruin and recreate."""

import numpy as np

from routeproof.kernels.annealing import credit, pick_rule, tolerance
from routeproof.kernels.jit import Array, Index, Records, inline, kernel
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.linked_routes import (
    NO_PLAN,
    Plan,
    ProblemData,
    aim_at,
    longest_route,
    penalised_cost,
    remember_if_best,
    reorient,
    settle,
)
from routeproof.kernels.streets.reconnect import reconnect
from routeproof.kernels.streets.recreate import recreate
from routeproof.kernels.streets.ruin import remove_nearby, remove_route, remove_strings

STRINGS, DISTANT_STRINGS, NEARBY, ROUTE, RECONNECT = range(5)

_FEASIBLE_SHARE = 0.25  # of the iterations, which the price of overload is steered to
_PENALTY_STEP = 2e-4
MOST_TIME_PENALTY = 1e10  # one unit of overtime then outweighs a further route
_OVERLOAD_FOCUS, _SUSPECT_FOCUS = 0.3, 0.1


@inline
def _any_service(data: ProblemData, rng: Array) -> Index:
    return np.uint32(below(rng, float(len(data.services))))


@inline
def pick_seed(data: ProblemData, plan: Plan, rng: Array, suspects: Array) -> Index:
    """Any service, but more often a suspect, or one on a route that is too heavy or too long."""
    if len(suspects) and uniform(rng) < _SUSPECT_FOCUS:
        return suspects[below(rng, float(len(suspects)))]
    seed = _any_service(data, rng)
    if plan.totals[0].overload + plan.totals[0].overtime > 0 and uniform(rng) < _OVERLOAD_FOCUS:
        for _ in range(50):
            route = plan.routes[plan.visits[seed].route]
            if route.load > data.capacity or route.cost > plan.totals[0].limit:
                break
            seed = _any_service(data, rng)
    return seed


@inline
def _ruin(data: ProblemData, plan: Plan, rng: Array, rule: int, seed: Index, removed: float, slack: float) -> None:
    if rule == STRINGS:
        remove_strings(data, plan, rng, seed, removed)
    elif rule == DISTANT_STRINGS:  # room made in one place lets a full route shed load in another
        remove_strings(data, plan, rng, seed, removed / 2)
        remove_strings(data, plan, rng, _any_service(data, rng), removed / 2)
    elif rule == NEARBY:
        remove_nearby(data, plan, rng, seed, removed)
    elif rule == ROUTE:
        remove_route(data, plan, rng, seed)
    else:
        reconnect(data, plan, rng, seed, slack, np.bool_(True))


@inline
def steered(penalty: float, broken: bool, lowest: float, highest: float) -> float:
    """The next price for breaking a rule."""
    change = _FEASIBLE_SHARE if broken else _FEASIBLE_SHARE - 1
    return min(max(penalty * (1 + _PENALTY_STEP * change), lowest), highest)


@inline
def _steer_penalties(data: ProblemData, plan: Plan, temperature: float) -> None:
    """To balance routes, their limit is kept a little under the best plan's longest route."""
    totals = plan.totals[0]
    totals.penalty = steered(totals.penalty, totals.overload > 0, totals.lowest_penalty, totals.highest_penalty)
    late = totals.overtime > 0
    if data.balanced:
        longest = longest_route(plan)
        target = min(longest if totals.best_cost == NO_PLAN else totals.best_cost, data.route_limit)
        aim_at(plan, np.int64(target - 1 - int(temperature)))
        late = longest > target + temperature
    totals.time_penalty = steered(totals.time_penalty, late, totals.lowest_time_penalty, MOST_TIME_PENALTY)


@inline
def conclude(data: ProblemData, plan: Plan, whole: bool, current: float, slack: float, temperature: float) -> float:
    """Keep a move if the plan is `whole` again and at most `slack` worse, or undo it. Return its gain."""
    totals, gain = plan.totals[0], -np.inf
    if whole:
        for index in range(totals.changed_routes):
            reorient(data, plan, plan.changed_routes[index])
        gain = current - penalised_cost(plan)
    settle(plan, gain >= -slack)
    remember_if_best(data, plan)
    totals.work += 20
    _steer_penalties(data, plan, temperature)
    return gain


@kernel
def anneal(
    data: ProblemData,
    plan: Plan,
    rng: Array,
    rules: Records,
    suspects: Array,
    removed: float,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """Search at one temperature until `iterations` or `work` is used up, and return the iterations done.

    `rules` has shape (5,), `suspects` lists services, and `removed` is the mean number that an iteration moves.
    """
    totals = plan.totals[0]
    stop = totals.work + work
    for iteration in range(iterations):
        started, current = totals.work, penalised_cost(plan)
        if started >= stop:
            return iteration
        slack = tolerance(rng, temperature)
        rule = pick_rule(rng, rules)
        _ruin(data, plan, rng, rule, pick_seed(data, plan, rng, suspects), removed, slack)
        gain = conclude(data, plan, recreate(data, plan, rng, current + slack), current, slack, temperature)
        credit(rules, rule, totals.work - started, gain, temperature)
    return iterations
