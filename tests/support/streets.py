"""Tiny random street problems, and a plain exact solver that shares nothing with the package's."""

import itertools
import math
import random
from fractions import Fraction

import routeproof as rp
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.one_index import OneIndexBound
from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal
from routeproof.engine.session import Session
from routeproof.engine.workers import finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.streets.tables import DistanceTables
from routeproof.lns.streets.route_pool import RoutePool


def random_problem(seed, *, services=6, decimals=None, fleet=None, arcs=None):
    """A strongly connected mixed multigraph with loops, parallel links, zero costs and zero demands."""
    rng = random.Random(seed)
    nodes = rng.randint(2, 7)
    decimals = rng.random() < 0.3 if decimals is None else decimals
    arcs = rng.choice([0, 0.4, 1]) if arcs is None else arcs

    def amount(most):
        return rng.randint(0, 10 * most) / 10 if decimals else rng.randint(0, most)

    problem = rp.StreetRouting(0, capacity=rng.choice([5, 6, 7, 9, 14, None]))
    pairs = [(node, (node + 1) % nodes) for node in range(nodes)]
    pairs += [(rng.randrange(nodes), rng.randrange(nodes)) for _ in range(rng.randint(0, 5))]
    stops = rng.sample(range(nodes), rng.randint(0, 2))
    required = rng.sample(range(len(pairs)), min(len(pairs), rng.randint(services - 3, services) - len(stops)))
    for index, pair in enumerate(pairs):
        add = problem.add_arc if rng.random() < arcs else problem.add_edge
        add(*pair, amount(9), amount(5) if index in required else 0, required=index in required)
    for node in stops:
        problem.add_node(node, amount(5), required=True)
    if problem.capacity and (rng.random() < 0.5 if fleet is None else fleet):
        problem.vehicles = max(1, math.ceil(sum(exact(i.demand) for i in required_items(problem)) / problem.capacity))
    return problem


def random_clusters(seed, *, services=8, **settings):
    """The same with clusters that need not be connected, and with some services in none."""
    problem, rng = random_problem(seed, services=services, **settings), random.Random(seed)
    items = rng.sample(required_items(problem), len(required_items(problem)))
    while len(items) > 1:
        members = [items.pop()]
        while (
            items
            and rng.random() < 0.5
            and sum(exact(i.demand) for i in (*members, items[-1])) <= (problem.capacity or 99)
        ):
            members.append(items.pop())
        links, nodes = ([item.id for item in members if isinstance(item, kind)] for kind in (rp.Link, rp.Node))
        problem.add_cluster(links, nodes=nodes)
    return problem


def exact(number):
    return Fraction(str(number))


def required_items(problem):
    return [item for item in (*problem.links.values(), *problem.nodes.values()) if item.required]


def distances(problem, price=None):
    """Floyd and Warshall's algorithm. `price` maps link ids to costs that replace the links' own."""
    nodes = list(problem.nodes)
    table = {(a, b): 0 if a == b else math.inf for a in nodes for b in nodes}
    for link in problem.links.values():
        for pair in ways(link):
            table[pair] = min(table[pair], exact(link.cost) if price is None else price[link.id])
    for via, a, b in itertools.product(nodes, repeat=3):
        table[a, b] = min(table[a, b], table[a, via] + table[via, b])
    return table


def ways(item):
    if isinstance(item, rp.Node):
        return [(item.id, item.id)]
    return [(item.start, item.end)] + [(item.end, item.start)] * (not item.oneway)


def route_deadheading(problem, price=None):
    """For each subset of the required items, as bits, the least deadheading of one route that serves it."""
    items, table, depot = required_items(problem), distances(problem, price), problem.depot
    subsets = range(1 << len(items))
    ends = [{} for _ in subsets]
    ends[0][depot] = 0
    for subset in subsets:
        for (here, cost), (index, item) in itertools.product(ends[subset].items(), enumerate(items)):
            if not subset >> index & 1:
                onward = ends[subset | 1 << index]
                for start, end in ways(item):
                    onward[end] = min(onward.get(end, math.inf), cost + table[here, start])
    return [min(cost + table[end, depot] for end, cost in ends[subset].items()) for subset in subsets]


def least_deadheading(problem, price=None):
    """The least cost of deadheading over all plans, by dynamic programs over subsets; None without a plan."""
    return best_partition(problem, route_costs(problem, price), sum)


def route_costs(problem, price=None):
    """`route_deadheading`, but infinite where a subset is too heavy or parts a cluster."""
    items, route = required_items(problem), route_deadheading(problem, price)
    subsets = range(len(route))
    clusters = [
        sum(1 << i for i, item in enumerate(items) if item.id in (c.links if isinstance(item, rp.Link) else c.nodes))
        for c in problem.clusters.values()
    ]
    for subset in subsets:
        if any(0 < subset & cluster < cluster for cluster in clusters):
            route[subset] = math.inf
        load = sum(exact(item.demand) for index, item in enumerate(items) if subset >> index & 1)
        if problem.capacity is not None and load > exact(problem.capacity):
            route[subset] = math.inf
    return route


def optimum(problem):
    deadheading = least_deadheading(problem)
    serving = sum(exact(link.cost) for link in problem.links.values() if link.required)
    return None if deadheading is None else deadheading + serving


def best_partition(problem, route, combine, vehicles=None):
    best, count = route, len(required_items(problem))
    for _ in range(min(vehicles or problem.vehicles or count, count) - 1):
        best = [min(combine((route[part], best[s ^ part])) for part in _parts(s)) for s in range(len(route))]
    return None if best[-1] == math.inf else best[-1]


def _parts(subset):
    part = subset
    while part:
        yield part
        part = (part - 1) & subset
    yield 0


def tables_of(problem):
    tables = DistanceTables(Network(problem))
    finish(tables.fill())
    return tables


def cost_with_best_directions(problem, table, items):
    """The plain way: try every choice of directions."""
    costs = []
    for choice in itertools.product(*map(ways, items)):
        stops = [problem.depot, *itertools.chain(*choice), problem.depot]
        costs.append(sum(table[pair] for pair in zip(stops[::2], stops[1::2], strict=True)))
    return min(costs) + sum(item.cost for item in items if isinstance(item, rp.Link))


def pool_of(problem):
    """What the methods of a solve share, without any of them running."""
    goal = Goal("street-routing", "", lambda plan: rp.check(problem, plan), Network(problem).cost_step)
    return RoutePool(Session(goal, Budget(None, None), gap=0, seed=0, cores=1), tables_of(problem))


def with_optimum(pool):
    """The pool, with the last optimum of the one-index LP and its bound."""
    search = CutSearch(pool.network, pool.session.budget, rp.BoundParameters(exact_separation=False))
    bound = OneIndexBound(search, lambda value: pool.session.incumbent.offer_bound(value, "lp"))
    finish(bound.run())
    pool.optimum = bound.optimum
    return pool


def all_routes(network):
    """Every sequence of (service, start vertex, end vertex) that fits a vehicle."""

    def grow(route, room):
        for service in set(range(len(network.services))) - {visit[0] for visit in route}:
            ends = int(network.first[service]), int(network.last[service])
            two_way = service < network.required_links and network.two_way[service]
            for start, end in {ends, ends[::-1] if two_way else ends} if network.demand[service] <= room else ():
                yield [*route, (service, start, end)]
                yield from grow([*route, (service, start, end)], room - network.demand[service])

    return list(grow([], network.capacity))
