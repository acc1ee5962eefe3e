"""What a service on a route adds to the charges for overlap and for changes."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, step
from routeproof.kernels.streets.problem_data import Territories


@step
def _charge(territories: Territories, visits: Records, names: Array, service: Index, route: Index) -> Integer:
    total = territories.change_costs[service] * (names[route] != territories.present[service])
    for index in range(territories.offsets[service], territories.offsets[service + 1]):
        junction, alone = territories.junctions[index], True
        for member in range(territories.starts[junction], territories.starts[junction + 1]):
            other = territories.members[member]
            alone &= other == service or visits[other].route != route
        total += territories.overlap_cost * alone
    return total


@inline
def charge(territories: Territories | None, visits: Records, names: Array, service: Index, route: Index) -> Integer:
    """Each route pays for each junction at which it serves, and a plan's total begins one route a junction below zero.

    `names` has the present route that each route takes over, or -1.
    """
    if territories is None:
        return np.int64(0)
    return _charge(territories, visits, names, service, route)


@step
def is_on_border(territories: Territories, visits: Records, service: Index) -> bool:
    """Whether another route serves at one of its junctions."""
    for index in range(territories.offsets[service], territories.offsets[service + 1]):
        junction = territories.junctions[index]
        for member in range(territories.starts[junction], territories.starts[junction + 1]):
            if visits[territories.members[member]].route != visits[service].route:
                return True
    return False
