"""Random tips, depots and kinds of vehicle, and the manual's rules for them, written apart from the package."""

import functools
import math
from types import SimpleNamespace

import routeproof as rp
from routeproof.instances.streets.rules import Rule

KINDS = ("small", "large", "spare")


def plain_vehicles(problem):
    """Each kind at each of its depots. An `end` of None is anywhere."""
    found = []
    for kind in problem.vehicle_kinds.values() or [rp.VehicleKind(name="")]:
        names = ("capacity", "shift", "fixed_cost", "end")
        own = {name: getattr(problem if getattr(kind, name) is None else kind, name) for name in names}
        own |= {"kind": kind.name, "count": kind.count, "speed": kind.speed, "service_speed": kind.service_speed}
        for depot in problem.depots if kind.depot is None else [kind.depot]:
            end = depot if own["end"] is None else None if own["end"] == "free" else own["end"]
            found.append(SimpleNamespace(**own | {"depot": depot, "end": end}))
    return found


def may_use(vehicle, link):
    return link.vehicles is None or vehicle.kind in link.vehicles


def random_access(kinds, rng):
    """For a street."""
    return rng.sample(kinds, rng.randint(1, len(kinds))) if kinds and rng.random() < 0.2 else None


def add_fleet(problem, rules, kinds, rng):
    """The problem's own limits must be set."""
    nodes, clock = list(problem.nodes), problem.speed is not None

    def sometimes(*choices):
        return rng.choice([None, rng.choice(choices)])

    if Rule.TIPS in rules:
        problem.home_empty = rng.random() < 0.7
        problem.capacity = rng.choice([problem.capacity, 5, 6])
        for node in rng.sample(nodes, rng.randint(1, 2)):
            problem.add_tip(node, time=rng.randint(0, 4) * clock, cost=rng.choice([0, rng.randint(1, 5)]))
        problem.vehicles = problem.vehicles if Rule.LONGEST in rules else sometimes(1, 2)
    for node in rng.sample(nodes[1:], min(len(nodes) - 1, rng.randint(1, 2))) if Rule.DEPOTS in rules else ():
        problem.add_depot(node)
    problem.end = rng.choice(["free", *nodes[1:3]]) if Rule.ENDS in rules else None
    for name in kinds:
        problem.add_vehicle_kind(
            name,
            count=sometimes(1, 1, 2),
            capacity=sometimes(3, 5, 8, 12),
            depot=sometimes(*nodes) if Rule.DEPOTS in rules else None,
            end=sometimes("free", *nodes) if Rule.ENDS in rules else None,
            shift=sometimes(*range(10, 50)) if Rule.SHIFT in rules else None,
            speed=sometimes(0.5, 1, 2) if clock else None,
            service_speed=sometimes(0.5, 1) if clock else None,
            fixed_cost=sometimes(*range(12)) if Rule.FIXED_COST in rules else None,
        )


def best_fleet(problem, routes, combine):
    """`routes` has, for each of the `plain_vehicles`, the cost of each subset. None if there is no plan."""
    vehicles = plain_vehicles(problem)

    @functools.cache
    def best(left, used):
        if not left:
            return 0
        lowest, least = left & -left, math.inf
        for vehicle, costs in zip(vehicles, routes, strict=True):
            if used.count(vehicle.kind) != vehicle.count and len(used) != problem.vehicles:
                more = tuple(sorted((*used, vehicle.kind)))
                for part in (part for part in range(left + 1) if part & left == part and part & lowest):
                    if costs[part] < math.inf:
                        least = min(least, combine((costs[part], best(left ^ part, more))))
        return least

    least = best(len(routes[0]) - 1, ())
    return None if least == math.inf else least
