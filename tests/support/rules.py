"""Tiny random street problems under any rules, and an exact solver that walks the map one traversal at a time."""

import functools
import heapq
import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction

import routeproof as rp
from routeproof.instances.streets.rules import FLEET_RULES, Rule, rules_of
from routeproof.instances.streets.validation import validate
from tests.support.fleets import KINDS, add_fleet, best_fleet, may_use, plain_vehicles, random_access
from tests.support.streets import exact, random_clusters, random_problem, required_items
from tests.support.territories import best_with_charges
from tests.support.turns import PlainTurns, add_turns

_SCALE = 36 * 10**6


def problem_under(rules, seed, services=5):
    """One that uses all of `rules`, and that is not refused. It may have no plan, and a few further rules."""
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        problem = random_candidate(set(rules), attempt, services)
        try:
            validate(problem)
        except rp.InputError:
            continue
        if rules_of(problem) >= set(rules) and (Rule.CLUSTERS in rules or not problem.clusters):
            return problem
    raise AssertionError(f"no problem has {rules}")


def random_candidate(rules, seed, services):
    """It may be refused, or lack some of the `rules`."""
    rng, make = random.Random(seed), random_clusters if Rule.CLUSTERS in rules else random_problem
    base = make(seed, services=services, fleet=False)
    windows, by_time = bool(rules & {Rule.WINDOWS, Rule.PAID_WAITING}), Rule.PAID_WAITING in rules
    by_time = by_time or (Rule.SERVICE_COST in rules and Rule.SHIFT not in rules and rng.random() < 0.3)
    clock = windows or by_time or Rule.SHIFT in rules
    kinds = KINDS[: rng.choice([1, 2, 2, 3])] if Rule.KINDS in rules else ()
    own_times = clock and rng.random() < 0.6
    problem = rp.StreetRouting(0, capacity=base.capacity, minimise="time" if by_time else "distance")
    if clock:
        problem.speed, problem.service_speed = rng.choice([1, 2]), rng.choice([None, 0.5, 4])

    def window(item):
        opens = rng.choice([None, rng.randint(1, 20)])
        closes = rng.choice([None, (opens or 0) + rng.randint(0, 20)])
        return {"earliest": opens, "latest": closes} if windows and item.required else {}

    def today(item):
        return {"current": rng.choice(["a", "b", 3, None])} if Rule.CHANGES in rules and item.required else {}

    for link in base.links.values():
        more = window(link) | today(link) | {"vehicles": random_access(kinds, rng)}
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
        more |= {"service_time": rng.randint(0, 5) * clock, **window(node), **today(node)} if node.required else {}
        problem.add_node(node.id, node.demand, required=node.required, **more)
    for cluster in base.clusters.values():
        problem.add_cluster(cluster.links, nodes=cluster.nodes)
    problem.fixed_cost = rng.randint(1, 15) * (Rule.FIXED_COST in rules)
    problem.shift = rng.randint(5, 40) if Rule.SHIFT in rules else None
    problem.max_route_cost = rng.randint(5, 40) + problem.fixed_cost if Rule.ROUTE_LIMIT in rules else None
    problem.objective = "longest" if Rule.LONGEST in rules else "total"
    problem.vehicles = rng.randint(2, 3) if Rule.LONGEST in rules or rng.random() < 0.3 else None
    if Rule.OVERLAP in rules:
        problem.overlap_cost = rng.choice([0.5, 2, 9])
    if Rule.CHANGES in rules:
        problem.change_cost = rng.choice([0.5, 3, 20])
    if Rule.TURNS in rules:
        add_turns(problem, rng, clock)
    if rules & FLEET_RULES:
        add_fleet(problem, rules, kinds, rng)
    return problem


def _traversals(problem, vehicle):
    """(the arc or the node twice, the item if it is served, cost, time), by the manual's definitions."""
    speed, service_speed = vehicle.speed or problem.speed or 1, vehicle.service_speed or problem.service_speed
    for link in (link for link in problem.links.values() if may_use(vehicle, link)):
        for forward in (True, False)[: 1 if link.oneway or link.start == link.end else 2]:
            ends = (link.start, link.end) if forward else (link.end, link.start)
            length = exact(link.cost if forward or link.reverse_cost is None else link.reverse_cost)
            drive = exact(link.drive_time) if link.drive_time is not None else length / exact(speed)
            yield (link.id, *ends), None, length, max(drive, length / exact(vehicle.speed) if vehicle.speed else 0)
            if link.required:
                serve, top = (
                    length / exact(service_speed) if service_speed else drive,
                    vehicle.service_speed or vehicle.speed,
                )
                serve = serve if link.service_time is None else exact(link.service_time)
                cost = length if link.service_cost is None else exact(link.service_cost)
                yield (link.id, *ends), link, cost, max(serve, length / exact(top) if top else 0)
    for node in (node for node in problem.nodes.values() if node.required):
        yield (None, node.id, node.id), node, 0, exact(node.service_time)
    for tip in problem.tips.values():
        yield (None, tip.node, tip.node), None, exact(tip.cost), exact(tip.time)


def cheapest_routes(problem, vehicle=None):
    """For each subset of the required items, as bits, the least cost of a vehicle's feasible route that serves it."""
    vehicle, items = vehicle or plain_vehicles(problem)[0], required_items(problem)
    moves, turns, by_time = defaultdict(list), PlainTurns(problem, vehicle), problem.minimise == "time"
    for arc, item, paid, taken in _traversals(problem, vehicle):
        service = (1 << items.index(item), item.demand, item.earliest or 0, item.latest) if item else (0, 0, 0, None)
        moves[arc[1]].append((arc, service[0], *map(_whole, (*service[1:], paid, taken))))
    price = functools.cache(lambda past, arc: (turn := turns.price(past, arc)) and tuple(map(_whole, turn)))
    capacity, shift, start = _whole(vehicle.capacity), _whole(vehicle.shift), (0, vehicle.depot, (), 0)
    fronts, waiting, serial = {start: [(0, 0)]}, [(0, 0, 0, *start)], itertools.count(1)
    timed = by_time or vehicle.shift is not None or any(item.latest is not None for item in items)
    while waiting:
        cost, time, _, subset, here, past, load = heapq.heappop(waiting)
        for arc, bit, demand, earliest, latest, paid, taken in moves[here]:
            if subset & bit or (turn := (0, 0) if arc[0] is None else price(past, arc)) is None:
                continue
            begins, tipping = max(time + turn[1], earliest), arc[0] is None and not bit
            if begins > latest or (aboard := 0 if tipping else load + demand) > capacity:
                continue
            history = () if tipping else past if arc[0] is None else turns.after(past, arc)
            state = subset | bit, arc[2], history, aboard
            label = cost + turn[0] + paid * (tipping or not by_time), (begins + taken) * timed
            if label[1] <= shift and not any(a <= label[0] and b <= label[1] for a, b in fronts.setdefault(state, [])):
                fronts[state].append(label)
                heapq.heappush(waiting, (*label, next(serial), *state))
    costs = [math.inf] * (1 << len(items))
    for (subset, here, _, load), front in fronts.items():
        if front and vehicle.end in (here, None) and not (load and problem.tips and problem.home_empty):
            costs[subset] = min(costs[subset], *(cost + time * by_time for cost, time in front))
    costs = [cost if cost == math.inf else Fraction(cost, _SCALE) + exact(vehicle.fixed_cost) for cost in costs]
    bits = {item: 1 << index for index, item in enumerate(items)}
    clusters = [
        sum(bits[item] for item in items if item.id in (c.links if isinstance(item, rp.Link) else c.nodes))
        for c in problem.clusters.values()
    ]
    whole = (all(subset & cluster in (0, cluster) for cluster in clusters) for subset in range(len(costs)))
    return [
        0,
        *[
            cost if kept and cost <= _limit(problem.max_route_cost) else math.inf
            for cost, kept in zip(costs, whole, strict=True)
        ][1:],
    ]


def _whole(value):
    """Integers are exact too, and far quicker than fractions."""
    if value is None:
        return math.inf
    assert (exact(value) * _SCALE).denominator == 1
    return int(exact(value) * _SCALE)


def _limit(value):
    return math.inf if value is None else exact(value)


def optimum_under_rules(problem):
    """None if there is no plan."""
    routes = [cheapest_routes(problem, vehicle) for vehicle in plain_vehicles(problem)]
    combine = max if problem.objective == "longest" else sum

    def with_only(parts):
        allowed = [[cost if subset in parts else math.inf for subset, cost in enumerate(own)] for own in routes]
        return best_fleet(problem, allowed, combine)

    if problem.overlap_cost or problem.change_cost:
        return best_with_charges(problem, required_items(problem), with_only)
    return best_fleet(problem, routes, combine)


@functools.cache
def solved(rules, seed, services=5):
    """A problem under some rules, which must not be changed, and its optimum."""
    problem = problem_under(rules, seed, services)
    return problem, optimum_under_rules(problem)
