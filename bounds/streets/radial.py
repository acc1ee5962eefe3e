"""A bound from the distances to the depot alone, which needs no LP."""

import math
import operator
from fractions import Fraction

import numpy as np

from routeproof.bounds.streets.forced_turns import forced_turns
from routeproof.bounds.streets.remoteness import hub_costs, remoteness
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of sums and of shortest paths


def radial_bound(network: Network) -> Fraction:
    """On the total cost: the capacity cuts and odd cuts of all rings around the depot at once.

    A vertex's height is its distance from the depot, with every street taken as two-way. Above each level the map falls
    into pieces, and each vehicle that serves anything in a piece passes that level twice on its border. Where serving
    does not, deadheading must, and no traversal passes more levels than it costs. With a fleet the same holds for each
    load and the distance from the nearest depot, end or tip, and the links of the hub are bounded apart.
    """
    height = remoteness(network, "either", hub_costs(network))
    order = np.argsort(-height, kind="stable")
    crossings = _crossings(network, np.argsort(order))
    deadheading = math.fsum((np.array(crossings[:-1], np.float64) * -np.diff(height[order])).tolist())
    driving = network.cost[: network.required_links].sum()
    least = network.least_cost + forced_turns(network)
    if network.hub is not None and network.services:
        from routeproof.bounds.streets.fleet_choice import FleetChoice  # it loads HiGHS

        least += FleetChoice(network).least_cost()
    return least + Fraction(max(0.0, deadheading - _SAFETY * (deadheading + driving)))


def _crossings(network: Network, rank: Array) -> list[int]:
    """For each count of the highest vertices, the deadheading that the borders of their pieces need."""
    top, bottom = np.sort([rank[network.first], rank[network.last]], axis=0)
    demand, served = np.zeros(len(rank), np.int64), np.bincount(top, minlength=len(rank))
    np.add.at(demand, top, network.relaxed_demand)
    required = served - np.bincount(bottom, minlength=len(rank))
    pieces = np.column_stack([demand, served, required]).tolist()  # the demand, the services, and those on the border
    higher: list[list[int]] = [[] for _ in pieces]
    for upper, lower in np.sort([rank[network.tail], rank[network.head]], axis=0).T.tolist():
        higher[lower].append(upper)
    leader, needs, total, totals = list(range(len(pieces))), [0] * len(pieces), 0, []
    for vertex, piece in enumerate(pieces):
        for other in higher[vertex]:
            while leader[other] != other:
                leader[other] = other = leader[leader[other]]
            if other != vertex:
                leader[other], total = vertex, total - needs[other]
                piece[:] = map(operator.add, piece, pieces[other])
        needs[vertex] = max(2 * max(-(-piece[0] // network.capacity), piece[1] > 0) - piece[2], piece[2] % 2)
        totals.append(total := total + needs[vertex])
    return totals
