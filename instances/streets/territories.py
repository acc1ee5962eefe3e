"""What a plan pays for routes that overlap, and for streets that change hands, by the problem's own definition.

Overlap as an objective is from Constantino, Gouveia, Mourão and Nunes (2015).
"""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from statistics import fmean

from routeproof.instances.quantities import Number
from routeproof.instances.streets.parts import Link, Node, RouteName, ends_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetSolution
from routeproof.instances.streets.traversals import time_of
from routeproof.instances.streets.vehicles import most_routes, vehicles_of

Served = Sequence[Sequence[Link | Node]]
"""For each route of a plan, the streets and the stops that it serves."""


def overlap_price(problem: StreetRouting) -> Number:
    """The one that is stated, or else with `compact` that of `compact_price`."""
    if problem.overlap_cost is not None:
        return problem.overlap_cost
    return compact_price(problem) if problem.compact else 0


def compact_price(problem: StreetRouting) -> Number:
    """One and a half times the mean cost of a required street, to two digits. Stored results rely on it staying so.

    A route that serves a street on its way through another's area saves about that mean, and shares one more junction.
    Where the longest route is minimised, such a saving is spread over the fleet.
    """
    links, vehicle = problem.links.values(), vehicles_of(problem)[0]
    costs = [
        time_of(problem, link, vehicle, forward=True, serving=False) if problem.minimise == "time" else link.cost
        for link in [link for link in links if link.required] or links
    ]
    routes = (most_routes(problem) or 1) if problem.objective == "longest" else 1
    price = float(f"{1.5 * fmean(costs or [0]) / routes:.2g}")
    return int(price) if price.is_integer() else price


def present_names(problem: StreetRouting) -> list[RouteName]:
    """Those of the present routes, in the order in which people count them."""
    names = {item.current for item in services(problem) if item.current is not None}
    return sorted(
        names, key=lambda name: (isinstance(name, str), re.sub(r"\d+", lambda n: n[0].zfill(20), str(name)), str(name))
    )


def served_by_routes(problem: StreetRouting, solution: StreetSolution) -> Served:
    """The plan must be valid."""
    links, nodes = problem.links, problem.nodes
    return [
        [
            links[step.link] if isinstance(step, LinkStep) else nodes[step.node]
            for step in route.steps
            if step.serve and isinstance(step, LinkStep | NodeStep)
        ]
        for route in solution.routes
    ]


def routes_at_junctions(served: Served) -> Counter[Hashable]:
    """How many routes serve at each junction: a street that ends there, or a stop."""
    return Counter(end for items in served for end in {end for item in items for end in ends_of(item)})


def carried_on(problem: StreetRouting, served: Served) -> list[RouteName | None]:
    """For each route, the present one that it takes over, if any. They are paired so that the fewest streets change."""
    from scipy.optimize import linear_sum_assignment

    names, found = present_names(problem), list[RouteName | None]([None] * len(served))
    if names and served:
        counts = [Counter(item.current for item in items) for items in served]
        for route, name in zip(*linear_sum_assignment([[-own[name] for name in names] for own in counts]), strict=True):
            found[route] = names[name] if counts[route][names[name]] else None
    return found


def changing_hands(problem: StreetRouting, served: Served) -> list[list[Link | Node]]:
    """For each route, what it takes from another present route. A street that had none is no change."""
    pairs = zip(served, carried_on(problem, served), strict=True)
    return [[item for item in items if item.current not in (None, name)] for items, name in pairs]


def charges(problem: StreetRouting, solution: StreetSolution) -> list[Number]:
    """What a valid plan pays beside its routes' costs, with an entry for each overlap and each change."""
    if not (price := overlap_price(problem)) and not problem.change_cost:
        return []
    served = served_by_routes(problem, solution)
    routes = routes_at_junctions(served)
    changes = sum(map(len, changing_hands(problem, served))) if problem.change_cost else 0
    return [price] * (routes.total() - len(routes)) + [problem.change_cost] * changes
