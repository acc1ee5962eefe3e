"""The grid on which the objectives of a street problem lie."""

from fractions import Fraction
from itertools import product

from routeproof.instances.quantities import objective_step
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.territories import overlap_price
from routeproof.instances.streets.traversals import time_of, turn_figures
from routeproof.instances.streets.vehicles import vehicles_of


def cost_step(problem: StreetRouting) -> Fraction | None:
    """What the cost of every plan is a multiple of, if anything."""
    links, vehicles, tips = problem.links.values(), vehicles_of(problem), problem.tips.values()
    if problem.minimise == "time":
        paces = {(vehicle.speed, vehicle.service_speed): vehicle for vehicle in vehicles}.values()
        ways = list(product(paces, (True, False), (True, False)))
        terms = [time_of(problem, link, v, forward=way, serving=own) for link in links for v, way, own in ways]
        terms += [tip.time for tip in tips]
        terms += [item.earliest or 0 for item in services(problem)]
        terms += [node.service_time for node in problem.nodes.values()]
    else:
        terms = [cost for link in links for cost in (link.cost, link.reverse_cost, link.service_cost) if cost]
    turn_times = turn_figures(problem, "time") * (problem.minimise == "time")
    terms += [*(vehicle.fixed_cost for vehicle in vehicles), *(tip.cost for tip in tips)]
    terms += [overlap_price(problem), problem.change_cost]
    return objective_step([*terms, *turn_times, *turn_figures(problem, "cost")])
