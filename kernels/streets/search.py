"""Annealed ruin and recreate."""

import numpy as np

from routeproof.kernels.annealing import anneal_with
from routeproof.kernels.jit import Array, Index, Records, inline, kernel
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.border_moves import border_seed, remove_piece, trade_loop
from routeproof.kernels.streets.fleet_moves import rearrange
from routeproof.kernels.streets.linked_routes import (
    NO_PLAN,
    Plan,
    aim_at,
    is_late,
    longest_route,
    penalised_cost,
    remember_if_best,
    settle,
)
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.reconnect import reconnect
from routeproof.kernels.streets.recreate import recreate
from routeproof.kernels.streets.route_choices import improve_changed
from routeproof.kernels.streets.ruin import remove_nearby, remove_route, remove_strings
from routeproof.kernels.streets.vehicles import overload_of

STRINGS, DISTANT_STRINGS, NEARBY, ROUTE, RECONNECT, FLEET = range(6)

_FEASIBLE_SHARE = 0.25  # of the iterations, which the price of breaking each rule is steered to
_PENALTY_STEP = 2e-4
_OVERLOAD_FOCUS, _SUSPECT_FOCUS = 0.3, 0.1


@inline
def _any_service(data: ProblemData, rng: Array) -> Index:
    return np.uint32(below(rng, float(len(data.services))))


@inline
def pick_seed(data: ProblemData, plan: Plan, rng: Array, suspects: Array) -> Index:
    """Any service, but more often a suspect, or one on a border or on a route that is too heavy, too dear or late."""
    if len(suspects) and uniform(rng) < _SUSPECT_FOCUS:
        return suspects[below(rng, float(len(suspects)))]
    seed = border_seed(data.territories, plan, rng, _any_service(data, rng))
    totals = plan.totals[0]
    if totals.overload + totals.overrun + totals.lateness > 0 and uniform(rng) < _OVERLOAD_FOCUS:
        for _ in range(50):
            route = plan.routes[plan.visits[seed].route]
            if overload_of(data, data.fleet, route) or route.cost > totals.limit or is_late(data.clock, route):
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
        if not remove_piece(data, data.territories, plan, rng, seed):
            remove_nearby(data, plan, rng, seed, removed)
    elif rule == ROUTE:
        remove_route(data, plan, rng, seed)
    elif rule == RECONNECT:
        if not trade_loop(data, data.territories, plan, rng, seed, slack):
            reconnect(data, plan, rng, seed, slack, np.bool_(True))
    elif rearrange(data, data.fleet, plan, rng, seed, np.bool_(True)):  # another vehicle may want more work, or less
        draw = uniform(rng)
        if draw < 0.3:
            remove_nearby(data, plan, rng, seed, removed)
        elif draw < 0.4:
            remove_route(data, plan, rng, _any_service(data, rng))


@inline
def _steered(penalty: float, broken: bool, lowest: float, highest: float) -> float:
    """The next price for breaking a rule."""
    change = _FEASIBLE_SHARE if broken else _FEASIBLE_SHARE - 1
    return min(max(penalty * (1 + _PENALTY_STEP * change), lowest), highest)


@inline
def steer_overrun(totals: Records, broken: bool) -> None:
    limits = totals.lowest_overrun_penalty, totals.highest_overrun_penalty
    totals.overrun_penalty = _steered(totals.overrun_penalty, broken, *limits)


@inline
def _steer_penalties(data: ProblemData, plan: Plan, temperature: float) -> None:
    """To balance routes, their limit is kept a little under the best plan's longest route."""
    totals = plan.totals[0]
    limits = totals.lowest_overload_penalty, totals.highest_overload_penalty
    totals.overload_penalty = _steered(totals.overload_penalty, totals.overload > 0, *limits)
    limits = totals.lowest_lateness_penalty, totals.highest_lateness_penalty
    totals.lateness_penalty = _steered(totals.lateness_penalty, totals.lateness > 0, *limits)
    too_dear = totals.overrun > 0
    if data.balanced:
        longest = longest_route(plan)
        best = totals.best_cost - min(totals.charges, totals.best_charges)
        target = min(longest if totals.best_cost == NO_PLAN else best, data.route_limit)
        aim_at(plan, np.int64(target - 1 - int(temperature)))
        too_dear = longest > target + temperature
    steer_overrun(totals, too_dear)


@inline
def conclude(data: ProblemData, plan: Plan, whole: bool, current: float, slack: float, temperature: float) -> float:
    """Keep a move if the plan is `whole` again and at most `slack` worse, or undo it. Return its gain."""
    gain = -np.inf
    if whole:
        if plan.totals[0].thorough:
            improve_changed(data, plan)
        gain = current - penalised_cost(plan)
    settle(data, plan, gain >= -slack)
    remember_if_best(data, plan)
    _steer_penalties(data, plan, temperature)
    return gain


@inline
def _move(
    state: tuple[ProblemData, Plan, Array, float], rng: Array, rule: int, slack: float, temperature: float
) -> float:
    data, plan, suspects, removed = state
    current, totals = penalised_cost(plan), plan.totals[0]
    totals.thorough = rule >= ROUTE or totals.thorough_share >= 1 or uniform(rng) < totals.thorough_share
    _ruin(data, plan, rng, rule, pick_seed(data, plan, rng, suspects), removed, slack)
    return conclude(data, plan, recreate(data, plan, rng, current + slack), current, slack, temperature)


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
    """Search as `anneal_with` does, and return the iterations done.

    `rules` has five entries, or with a fleet six, `suspects` lists services, and `removed` is the mean number that an
    iteration moves.
    """
    return anneal_with(
        _move, (data, plan, suspects, removed), plan.totals[0], rng, rules, temperature, iterations, work
    )
