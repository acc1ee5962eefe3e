"""Bounds from the distances to the depot, which need no LP.

Each gives the vertices heights, such that no traversal climbs or descends more than it costs, and then shows how far
all vehicles must climb. With a fleet the same holds for each load, from the nearest depot, end or tip, and the links of
the hub are bounded apart.
"""

import math
from fractions import Fraction

import numpy as np

from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.bounds.streets.remoteness import hub_costs, remoteness
from routeproof.bounds.streets.rings import Rings
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of sums and of shortest paths
_PARITY_SHARE = 0.3  # of the required links on a ring, about what a T-join doubles; a ring must need more


def radial_bound(network: Network) -> Fraction:
    """On the total cost. A height is the distance from the depot with every street as two-way, or half a round trip.

    For the second, a traversal is let off the rise of a potential: half the distance out less that home. Those rises
    add up to nothing along a route, so the deadheading has to pay back what the services were let off.
    """
    cost = hub_costs(network)
    heights = [(remoteness(network, "either", cost), np.zeros(network.vertices))]
    if not network.two_way.all():
        out, home = remoteness(network, "out", cost), remoteness(network, "home", cost)
        heights += [((out + home) / 2, (out - home) / 2)] if np.isfinite(out + home).all() else []
    return _total(network, max(_least_deadheading(network, *own) for own in heights))


def radial_parity_bound(network: Network) -> Fraction:
    """On the total cost: the rings that need much deadheading, and a T-join at what those leave of each link's cost."""
    from routeproof.bounds.streets.postman import Streets, least_t_join  # it loads the matching library

    cost = hub_costs(network)
    rings = Rings(network, remoteness(network, "either", cost))
    rings.flatten(rings.needed > _PARITY_SHARE * rings.required)
    left = cost - np.abs(rings.height[network.tail] - rings.height[network.head])
    left[left < _SAFETY * cost] = 0
    served = (np.arange(len(cost)) < network.required_links).astype(np.int64)
    return _total(network, (rings.rise() + least_t_join(Streets.of(network), served, left)) * (1 - _SAFETY))


def _least_deadheading(network: Network, height: Array, potential: Array) -> float:
    """No potential is larger than its height, so the rounding errors are a tiny part of the heights."""
    rise = max(Rings(network, height).rise(), _rise_by_loads(network, height))
    heights = height[network.first] + height[network.last]
    return (1 - _SAFETY) * rise - _let_off(network, potential) - _SAFETY * float(heights.max(initial=0))


def _rise_by_loads(network: Network, height: Array) -> float:
    """How far the deadheading climbs and descends, given that a vehicle is seldom empty or full while it serves.

    Let f be a vehicle's load less what it has yet to collect, in capacities. Summation by parts makes the sum of f
    times the descent, over all steps, twice the sum of each demand times its height. Always |f| <= 1. But f rises
    evenly through 0 as the demand is served, so at most a part 1 - t of all demand is served at |f| > t.
    At best that is the demand of the steepest streets.
    """
    if not (total := int(network.relaxed_demand.sum())):
        return 0.0
    first, last, demand = height[network.first], height[network.last], network.relaxed_demand
    rise = np.abs(first - last)
    order = np.argsort(np.divide(-rise, demand, out=np.full(len(rise), -np.inf), where=demand > 0), kind="stable")
    carried = math.fsum((demand / network.capacity * (first + last)).tolist())
    in_service = math.fsum((rise[order] * (1 - (np.cumsum(demand[order]) - demand[order] / 2) / total)).tolist())
    return carried - in_service


def _let_off(network: Network, potential: Array) -> float:
    """The most that the potential can rise along all services."""
    served = slice(network.required_links)
    rise = (potential[network.head] - potential[network.tail])[served]
    return math.fsum(np.where(network.two_way[served], np.abs(rise), rise).tolist())


def _total(network: Network, deadheading: float) -> Fraction:
    least = network.least_cost + forced_turns(network)
    if network.hub is not None and network.services:
        from routeproof.bounds.streets.fleet_choice import FleetChoice  # it loads HiGHS

        least += FleetChoice(network).least_cost()
    return least + Fraction(max(0.0, deadheading - _SAFETY * network.cost[: network.required_links].sum()))
