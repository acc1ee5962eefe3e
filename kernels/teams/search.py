"""Annealed ruin and recreate on the street kernels' routes, in which services are optional and have prizes.

It minimises the length and the price of its overrun or its lateness, less `worth` times the prizes.
"""

import numpy as np

from routeproof.kernels.annealing import anneal_with
from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, step
from routeproof.kernels.rng import below, uniform
from routeproof.kernels.streets.insertion import Insertion, no_insertion, try_beside
from routeproof.kernels.streets.linked_routes import (
    UNROUTED,
    Plan,
    depot_of,
    insert,
    is_late,
    penalised_cost,
    remember,
    remove,
    settle,
    timing_between,
    update,
)
from routeproof.kernels.streets.move_costs import least_detour
from routeproof.kernels.streets.problem_data import ProblemData, Windows
from routeproof.kernels.streets.reconnect import reconnect
from routeproof.kernels.streets.recreate import sort_removed
from routeproof.kernels.streets.route_choices import append_routes
from routeproof.kernels.streets.ruin import remove_strings
from routeproof.kernels.streets.search import steer_overrun
from routeproof.kernels.streets.segments import follow

STRINGS, DISTANT_STRINGS, RECONNECT, DETOUR = range(4)

_ROUTED_NEIGHBOURS, _TIMED_NEIGHBOURS = 5, 8
_STRICT_SHARE = 0.1  # of the iterations, which add no overrun however well it pays


@inline
def _score(plan: Plan) -> Integer:
    score = np.int64(0)
    for route in range(plan.totals[0].open_routes):
        score += plan.routes[route].prize
    return score


@inline
def _prize(data: ProblemData, site: Index) -> Integer:
    return data.prizes[site]  # type: ignore[index]


@inline
def _any_site(data: ProblemData, rng: Array) -> Index:
    return np.uint32(below(rng, float(len(data.services))))


@inline
def _pick_seed(data: ProblemData, plan: Plan, rng: Array) -> Index:
    """Mostly a site on a route or next to one."""
    site = _any_site(data, rng)
    for _ in range(30 if data.neighbours.shape[1] else 0):
        if plan.visits[data.neighbours[site, below(rng, float(data.neighbours.shape[1]))]].route != UNROUTED:
            break
        site = _any_site(data, rng)
    return site


@inline
def _propose(plan: Plan, site: Index) -> None:
    """Add a site to those that may be inserted, if it is neither on a route nor among them."""
    totals, new = plan.totals[0], plan.visits[site].route == UNROUTED
    for index in range(totals.removed if new else 0):
        new &= plan.removed[index] != site
    if new:
        plan.removed[totals.removed] = site
        totals.removed += 1


@step
def _propose_around(data: ProblemData, plan: Plan, seed: Index, count: int) -> None:
    stop = plan.totals[0].removed + count
    _propose(plan, seed)
    for neighbour in data.neighbours[seed, : 4 * count]:
        if plan.totals[0].removed < stop:
            _propose(plan, neighbour)


@inline
def _neighbours_tried(windows: Windows | None) -> int:
    """With windows, the nearest sites are often visited at the wrong time."""
    return _ROUTED_NEIGHBOURS if windows is None else _TIMED_NEIGHBOURS


@inline
def _is_over(data: ProblemData, plan: Plan, route: Index) -> bool:
    return bool(plan.routes[route].cost > data.route_limit or is_late(data.clock, plan.routes[route]))


@step
def _add(data: ProblemData, plan: Plan, site: Index, before: Index) -> None:
    insert(data, plan, site, before, np.int64(0))
    update(data, plan)


@step
def _cheapest_place(data: ProblemData, plan: Plan, rng: Array, site: Index) -> Insertion:
    best, found = no_insertion(), 0
    for neighbour in data.neighbours[site]:
        plan.totals[0].work += 1
        if plan.visits[neighbour].route != UNROUTED:
            best, found = try_beside(data, plan, rng, site, neighbour, best), found + 1
            if found == _neighbours_tried(data.windows):
                break
    for route in range(plan.totals[0].open_routes):
        best = try_beside(data, plan, rng, site, depot_of(data, np.uint32(route)), best)
    return best


@step
def _recreate(data: ProblemData, plan: Plan, rng: Array, mandatory: Array, worth: float) -> None:
    """Insert the proposed sites that are mandatory, and then those that pay, or that at least fit."""
    sort_removed(data, plan, rng)
    update(data, plan)
    sites, strict = plan.removed[: plan.totals[0].removed], uniform(rng) < _STRICT_SHARE
    for site in sites:
        if mandatory[site]:
            _add(data, plan, site, _cheapest_place(data, plan, rng, site)[1])
    for site in sites:
        task = data.services[site]
        if not mandatory[site]:
            price, before = _cheapest_place(data, plan, rng, site)[:2]
            unpunished = price <= least_detour(data, plan, site, before)[0]
            fits = unpunished and not _is_over(data, plan, plan.visits[before].route)
            pays = price + task.cost < worth * _prize(data, site) and (fits or not strict)
            if pays or (fits and _prize(data, site) and uniform(rng) < 0.5):
                _add(data, plan, site, before)


@inline
def _saved_by(data: ProblemData, timings: Records | None, plan: Plan, site: Index) -> float:
    """The length that leaving a site out saves. With windows, times the part of the lateness that it mends."""
    visit = plan.visits[site]
    left = plan.visits[visit.before]
    leg = np.int64(data.distance[left.end, plan.visits[visit.after].start])
    length = left.gap + visit.gap + data.services[site].cost - leg
    if timings is None:
        return float(length)
    head, tail = timing_between(data, plan, timings, visit.before, visit.after)
    late = follow(head, leg, tail).lateness
    return float(length * (plan.routes[visit.route].lateness - late + 1) / (plan.routes[visit.route].lateness + 1))


@step
def _shed(data: ProblemData, plan: Plan, rng: Array, mandatory: Array, route: Index, spared: Index) -> None:
    """Drop sites that bring little for their length, until the route is about within the limit."""
    depot = depot_of(data, route)
    while _is_over(data, plan, route):
        worst, least, site = depot, np.inf, plan.visits[depot].after
        while site != depot:
            gain = (_prize(data, site) + 1) * (1 + uniform(rng)) / max(_saved_by(data, plan.timings, plan, site), 1.0)
            if gain < least and site != spared and not mandatory[site]:
                worst, least = site, gain
            site = plan.visits[site].after
        plan.totals[0].work += 2 * plan.routes[route].size
        if worst == depot:
            return
        remove(data, plan, worst)
        update(data, plan)


@inline
def _ruin(data: ProblemData, plan: Plan, rng: Array, mandatory: Array, rule: int, removed: float, slack: float) -> None:
    seed = _any_site(data, rng) if rule == DETOUR else _pick_seed(data, plan, rng)
    if rule == STRINGS:
        remove_strings(data, plan, rng, seed, removed * (0.2 + uniform(rng)))
    elif rule == DISTANT_STRINGS:  # length saved in one place can be spent in another
        remove_strings(data, plan, rng, _any_site(data, rng), removed * (0.1 + 0.5 * uniform(rng)))
    elif plan.visits[seed].route != UNROUTED:
        reconnect(data, plan, rng, seed, slack, np.bool_(True))
    elif rule == DETOUR:  # a few sites together may pay for a detour that none would alone
        before = _cheapest_place(data, plan, rng, seed)[1]
        route = plan.visits[before].route
        _add(data, plan, seed, before)
        for site in data.neighbours[seed, : below(rng, 6.0)]:
            if plan.visits[site].route == UNROUTED:
                _add(data, plan, site, try_beside(data, plan, rng, site, seed, no_insertion())[1])
        _shed(data, plan, rng, mandatory, route, seed)
    _propose_around(data, plan, seed, 1 + below(rng, removed))
    _propose(plan, _any_site(data, rng))


@inline
def _remember_if_best(plan: Plan) -> None:
    if plan.totals[0].overrun + plan.totals[0].lateness == 0:
        remember(plan, -_score(plan))


@kernel
def begin(data: ProblemData, plan: Plan, rng: Array, mandatory: Array, routes: tuple[Array, ...]) -> None:
    """Fill a new plan as `append_routes` does, and then with the mandatory sites and any others that fit."""
    append_routes(data, plan, *routes)
    totals = plan.totals[0]
    for site in range(len(data.services)):
        plan.removed[totals.removed] = site
        totals.removed += plan.visits[site].route == UNROUTED
    _recreate(data, plan, rng, mandatory, 0.0)
    settle(data, plan, np.bool_(True))
    _remember_if_best(plan)


@inline
def _move(
    state: tuple[ProblemData, Plan, Array, float, float], rng: Array, rule: int, slack: float, temperature: float
) -> float:
    data, plan, mandatory, worth, removed = state
    totals, cost, score = plan.totals[0], penalised_cost(plan), _score(plan)
    _ruin(data, plan, rng, mandatory, rule, removed, slack / (1 + totals.overrun_penalty))
    _recreate(data, plan, rng, mandatory, worth)
    _remember_if_best(plan)
    gain = cost - penalised_cost(plan) + worth * (_score(plan) - score)
    settle(data, plan, gain >= -slack)
    steer_overrun(totals, totals.overrun + totals.lateness > 0)
    totals.lateness_penalty = totals.overrun_penalty
    return float(gain)


@kernel
def anneal(
    data: ProblemData,
    plan: Plan,
    rng: Array,
    rules: Records,
    mandatory: Array,
    worth: float,
    removed: float,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """As `kernels.streets.search.anneal`, with four rules. `mandatory` masks the services."""
    return anneal_with(
        _move, (data, plan, mandatory, worth, removed), plan.totals[0], rng, rules, temperature, iterations, work
    )
