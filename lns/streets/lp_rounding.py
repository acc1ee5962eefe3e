"""Plans from the optima of the one-index LP.

One rounding goes wrong in a few places, and the next in others. So each is crossed with the best multigraph so far.
"""

from collections.abc import Generator

import numpy as np

from routeproof.bounds.lp import Rows
from routeproof.bounds.streets.one_index import Optimum
from routeproof.bounds.streets.postman import Streets, Traversals, balanced, t_join
from routeproof.bounds.vertex_sets import components
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.lns.streets.multigraphs import Multigraphs, deadheading_of, is_cheaper, is_connected
from routeproof.lns.streets.relaxed_plans import least_traversals
from routeproof.lns.streets.route_pool import RoutePool

_MOST_TRIES = 12  # pieces in one crossover; each takes a minimum-cost flow


def rounded_down(network: Network, deadheading: Array) -> Traversals:
    """The whole part of the deadheading, completed to a postman tour. The fractions guide the matching."""
    streets, whole = Streets.of(network), np.floor(deadheading + 1e-6).astype(np.int64)
    least = least_traversals(network, whole)
    return balanced(streets, least + t_join(streets, least, streets.cost * (1 - np.maximum(deadheading - whole, 0))))


def crossover(network: Network, one: Traversals, other: Traversals, cuts: Rows) -> Generator[None, None, Traversals]:
    """Partition crossover (Whitley, Hains and Howe 2009) of two connected multigraphs.

    The child begins as the parent that breaks the cuts less, or else as the cheaper. The links on which the two differ
    fall into connected pieces, and it takes over those that save something and break no cut further. That keeps each
    degree even, and a flow restores the balance.
    """

    def broken(counts: Array) -> Array:
        return np.asarray(np.maximum(cuts.violation(deadheading_of(network, counts)), 0).round(6))

    child, other = sorted((one, other), key=lambda tour: (broken(tour.counts).sum(), tour.counts @ network.cost))
    difference = other.counts - child.counts
    piece = components(network.vertices, network.tail[difference != 0], network.head[difference != 0])[network.tail]
    change = np.bincount(piece, difference * network.cost)
    for number in np.argsort(change)[: min((change < 0).sum(), _MOST_TRIES)]:
        counts = child.counts + difference * (piece == number)
        if (broken(counts) <= broken(child.counts)).all():
            found = balanced(Streets.of(network), counts)
            child = found if is_cheaper(network, found, child) and is_connected(network, found) else child
            yield
    return child


class LpRounding:
    """There must be a plan."""

    def __init__(self, pool: RoutePool) -> None:
        self._network, self._multigraphs = pool.network, Multigraphs(pool, "rounding")
        self._tour: Traversals | None = None

    def steps(self, optimum: Optimum) -> Steps:
        """Round one more optimum, and offer what comes of that if it is cheaper than the best plan."""
        network, multigraphs, cuts = self._network, self._multigraphs, optimum.binding_cuts
        tour = rounded_down(network, optimum.deadheading)
        yield
        if self._tour is not None and not multigraphs.give_up():
            tour = yield from crossover(network, self._tour, tour, cuts)
        self._tour = tour = yield from crossover(network, tour, multigraphs.best(), cuts)
        if is_cheaper(network, tour, multigraphs.best()):
            yield from multigraphs.offer(tour)
