"""From a balanced multigraph to lists of services: an Euler tour for each route, which free trades make fit."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.free_trades import TRAVERSAL, EulerRoutes, mend_loads

_LEVELS = (0.0, 0.0, 0.9, 0.97, 0.99, 1.0, 1.0)  # all loads are evened out first, and then only those near the limit
_HEAT, _U_TURN = 0.01, 0.05  # at the first level
_WORK = 400  # for each traversal, at each level


class Usage(NamedTuple):
    """Of one limit of a vehicle: the part that a traversal of each link takes, and that each service adds to it."""

    driving: Array
    serving: Array

    def total(self, counts: Array) -> float:
        return float(self.driving @ counts + self.serving.sum())


def cut_into_routes(
    network: Network, forward: Array, backward: Array, usage: Usage, routes: int, remoteness: Array, rng: Array
) -> Generator[None, None, Records]:
    """The serving traversals of up to so many routes, in driving order. The links are driven so often each way."""
    traversals = _traversals(network, forward, backward, usage, routes)
    tail, head, starting = traversals["tail"], traversals["head"], traversals["route"] >= 0
    # Those that lead outward go on outward, so that each drive from the depot gets as far as it can.
    outward = np.sign(remoteness[head] - remoteness[tail]) + np.random.default_rng(rng).random(len(tail))
    arriving = np.lexsort((outward, starting, head))
    traversals["after"] = _successors(arriving, np.lexsort((outward, ~starting, tail)), head, starting)
    offsets, loads = np.searchsorted(head[arriving], np.arange(network.vertices + 1)), np.zeros(routes)
    for level in _LEVELS:
        plan = EulerRoutes(traversals, arriving, offsets, loads, level, _U_TURN * (1.001 - level))
        mend_loads(plan, rng, _HEAT * (1.001 - level), _WORK * len(tail) * (routes > 1))
        if loads.max() <= 1:
            break
        yield
    served = traversals[traversals["service"] >= 0]
    return served[np.lexsort((served["position"], served["route"]))]


def _traversals(network: Network, forward: Array, backward: Array, usage: Usage, routes: int) -> Records:
    """Those of the links, then a loop for each required node, and one for each route."""
    counts, stops = forward + backward, network.first[network.required_links :]
    link, first = np.arange(len(counts)).repeat(counts), np.cumsum(counts) - counts
    copy, loops = np.arange(len(link)) - first[link], np.append(stops, np.zeros(routes, np.int64))
    found = np.zeros(len(link) + len(loops), TRAVERSAL)
    driven, turned = found[: len(link)], copy >= forward[link]
    for end, one, other in (("tail", network.tail, network.head), ("head", network.head, network.tail)):
        found[end] = np.append(np.where(turned, other[link], one[link]), loops)
    found["twin"], found["service"], found["route"] = np.arange(len(found)), -1, -1
    driven["twin"], driven["driving"] = first[link] + (copy + 1) % counts[link], usage.driving[link]
    serving = np.append(first[: network.required_links], len(link) + np.arange(len(stops)))
    found["service"][serving], found["serving"][serving] = np.arange(len(serving)), usage.serving
    found["route"][-routes:] = np.arange(routes)
    return found


def _successors(arriving: Array, leaving: Array, head: Array, starting: Array) -> Array:
    """Pair them in order, and then join each cycle without a `starting` one to another that it meets."""
    after, count = np.zeros(len(head), np.int64), len(head)
    after[arriving] = leaving
    graph = sparse.csr_array((np.ones(count), (np.arange(count), after)), (count, count))
    cycle = csgraph.connected_components(graph, directed=False)[1]
    cycle[np.isin(cycle, cycle[starting])] = cycle[-1]
    one, other = cycle[arriving[:-1]], cycle[arriving[1:]]
    meetings = np.flatnonzero((head[arriving[:-1]] == head[arriving[1:]]) & (one != other))
    meetings = meetings[np.unique(one[meetings].astype(np.int64) * count + other[meetings], return_index=True)[1]]
    graph = sparse.csr_array((meetings + 1.0, (one[meetings], other[meetings])), (count, count))
    for at in csgraph.minimum_spanning_tree(graph).data.astype(np.int64).tolist():
        pair = arriving[at - 1 : at + 1]
        after[pair] = after[pair[::-1]]
    return after
