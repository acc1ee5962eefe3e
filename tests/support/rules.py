"""Tiny random street problems under any rules, and an exact solver that walks the map one traversal at a time."""

import functools
import heapq
import itertools
import math
import random

import routeproof as rp
from routeproof.instances.streets.rules import Rule, rules_of
from routeproof.instances.streets.validation import validate
from tests.support.streets import best_partition, exact, random_clusters, random_problem, required_items, route_costs
from tests.support.turns import PlainTurns, add_turns


def problem_under(rules, seed, services=5):
    """One that uses all of `rules`, and that is not refused. It may have no plan, and a few further rules."""
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        problem = _candidate(set(rules), attempt, services)
        try:
            validate(problem)
        except rp.InputError:
            continue
        if rules_of(problem) >= set(rules) and (Rule.CLUSTERS in rules or not problem.clusters):
            return problem
    raise AssertionError(f"no problem has {rules}")


def _candidate(rules, seed, services):
    rng, make = random.Random(seed), random_clusters if Rule.CLUSTERS in rules else random_problem
    base = make(seed, services=services, fleet=False)
    windows, by_time = bool(rules & {Rule.WINDOWS, Rule.PAID_WAITING}), Rule.PAID_WAITING in rules
    by_time = by_time or (Rule.SERVICE_COST in rules and Rule.SHIFT not in rules and rng.random() < 0.3)
    clock = windows or by_time or Rule.SHIFT in rules
    own_times = clock and rng.random() < 0.6
    problem = rp.StreetRouting(0, capacity=base.capacity, minimise="time" if by_time else "distance")
    if clock:
        problem.speed, problem.service_speed = rng.choice([1, 2]), rng.choice([None, 0.5, 4])

    def window(item):
        opens = rng.choice([None, rng.randint(1, 20)])
        closes = rng.choice([None, (opens or 0) + rng.randint(0, 20)])
        return {"earliest": opens, "latest": closes} if windows and item.required else {}

    for link in base.links.values():
        more = window(link)
        if Rule.REVERSE_COST in rules and not link.oneway and rng.random() < 0.7:
            more["reverse_cost"] = rng.randint(0, 12)
        if Rule.SERVICE_COST in rules and rng.random() < 0.7:
            more["service_cost"] = rng.randint(0, 15)
        if own_times:
            more |= {"drive_time": rng.randint(0, 9), "service_time": rng.choice([None, rng.randint(0, 12)])}
        add = problem.add_arc if link.oneway else problem.add_edge
        add(link.start, link.end, link.cost, link.demand, required=link.required, id=link.id, **more)
    for node in base.nodes.values():
        more = {"position": (rng.random(), rng.random())} if Rule.TURNS in rules else {}
        more |= {"service_time": rng.randint(0, 5) * clock, **window(node)} if node.required else {}
        problem.add_node(node.id, node.demand, required=node.required, **more)
    for cluster in base.clusters.values():
        problem.add_cluster(cluster.links, nodes=cluster.nodes)
    problem.fixed_cost = rng.randint(1, 15) * (Rule.FIXED_COST in rules)
    problem.shift = rng.randint(5, 40) if Rule.SHIFT in rules else None
    problem.max_route_cost = rng.randint(5, 40) + problem.fixed_cost if Rule.ROUTE_LIMIT in rules else None
    problem.objective = "longest" if Rule.LONGEST in rules else "total"
    problem.vehicles = rng.randint(2, 3) if Rule.LONGEST in rules or rng.random() < 0.3 else None
    if Rule.TURNS in rules:
        add_turns(problem, rng, clock)
    return problem


def _traversals(problem):
    """(the arc or the node twice, the item if it is served, cost, time), by the manual's definitions."""
    for link in problem.links.values():
        for forward in (True, False)[: 1 if link.oneway or link.start == link.end else 2]:
            ends = (link.start, link.end) if forward else (link.end, link.start)
            length = exact(link.cost if forward or link.reverse_cost is None else link.reverse_cost)
            drive = exact(link.drive_time) if link.drive_time is not None else length / exact(problem.speed or 1)
            yield (link.id, *ends), None, length, drive
            if link.required:
                serve = length / exact(problem.service_speed) if problem.service_speed else drive
                cost = length if link.service_cost is None else exact(link.service_cost)
                yield (link.id, *ends), link, cost, serve if link.service_time is None else exact(link.service_time)
    for node in (node for node in problem.nodes.values() if node.required):
        yield (None, node.id, node.id), node, 0, exact(node.service_time)


def cheapest_routes(problem):
    """For each subset of the required items, as bits, the least cost of a feasible route that serves it."""
    bit, moves = {item: 1 << i for i, item in enumerate(required_items(problem))}, list(_traversals(problem))
    turns, by_time = PlainTurns(problem), problem.minimise == "time"
    fronts, waiting, serial = {(0, problem.depot, ()): [(0, 0)]}, [(0, 0, 0, 0, problem.depot, ())], itertools.count(1)
    timed = by_time or problem.shift is not None or any(item.latest is not None for item in bit)
    while waiting:
        cost, time, _, subset, here, past = heapq.heappop(waiting)
        for arc, item, paid, taken in (move for move in moves if move[0][1] == here):
            if (turn := (0, 0) if arc[0] is None else turns.price(past, arc)) is None:
                continue
            begins = max(time + turn[1], exact(item.earliest or 0) if item else 0)
            if item and (subset & bit[item] or (item.latest is not None and begins > exact(item.latest))):
                continue
            state = subset | bit.get(item, 0), arc[2], past if arc[0] is None else turns.after(past, arc)
            label = cost + turn[0] + paid * (not by_time), (begins + taken) * timed
            if not any(a <= label[0] and b <= label[1] for a, b in fronts.setdefault(state, [])):
                fronts[state].append(label)
                heapq.heappush(waiting, (*label, next(serial), *state))
    costs = []
    for subset, fits in enumerate(route_costs(problem)):
        home = (pair for state, front in fronts.items() if state[:2] == (subset, problem.depot) for pair in front)
        least = min((cost + time * by_time for cost, time in home if time <= _limit(problem.shift)), default=math.inf)
        least += exact(problem.fixed_cost) * (subset > 0)
        costs.append(least if fits < math.inf and least <= _limit(problem.max_route_cost) else math.inf)
    return costs


def _limit(value):
    return math.inf if value is None else exact(value)


def optimum_under_rules(problem):
    """None if there is no plan."""
    return best_partition(problem, cheapest_routes(problem), max if problem.objective == "longest" else sum)


@functools.cache
def solved(rules, seed, services=5):
    """A problem under some rules, which must not be changed, and its optimum."""
    problem = problem_under(rules, seed, services)
    return problem, optimum_under_rules(problem)
