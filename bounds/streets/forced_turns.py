"""A bound on the cost of turning, from the cheapest turns that each junction's services force."""

import math
from fractions import Fraction

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Part, Rule

_SAFETY = 1e-9  # far above the rounding errors of the sum


def forced_turns(network: Network) -> Fraction:
    """What every plan pays for turns. The bounds on deadheading leave those out, so it can be added to any of them.

    A served street is turned into and out of. A turn that could lead from one served street straight into another
    counts half for each. A stop needs a turn too, which counts only at a junction where no street is served.
    """
    if Rule.TURNS not in network.rules or not network.allows(Part.FORCED_TURNS) or not network.services:
        return Fraction()
    graph, ways, streets = network.graph, network.graph.ways, slice(network.required_links)
    service, turns = ways.service, graph.street < 0
    on_street, (before, after) = service < network.required_links, np.full((2, graph.vertices), -1)
    before[ways.end[on_street]] = after[ways.start[on_street]] = service[on_street]
    tail, head = graph.tail[turns], graph.head[turns]
    shared = (before[tail] >= 0) & (after[head] >= 0) & (before[tail] != after[head])
    share, (into, out_of) = graph.surplus[turns] / (1 + shared), np.full((2, graph.vertices), np.inf)
    np.minimum.at(into, head, share)
    np.minimum.at(out_of, tail, share)
    into[: graph.junctions] = out_of[: graph.junctions] = 0  # all turns there are free
    alone = ~np.isin(network.first, np.append(network.first[streets], network.last[streets]))
    least = np.where(on_street, into[ways.start] + out_of[ways.end], np.where(alone[service], out_of[ways.end], 0))
    return Fraction(math.fsum(np.minimum.reduceat(least, ways.offsets[:-1]).tolist()) * (1 - _SAFETY))
