"""How many vehicles a part of the map needs when each route's cost or time is limited."""

from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix
from routeproof.bounds.streets.remoteness import hub_costs, remoteness
from routeproof.instances.quantities import Number, exact
from routeproof.instances.streets.clock_units import NEVER
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Part
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of sums and of shortest paths
_MOST_DEADLINES = 3


class RouteLimit:
    """Bounds the number of vehicles that a set of vertices needs, under a limit on what each route uses.

    A vehicle that serves anything in a set or its cut must first get there, and then get home. What is left of the
    limit is the most service that it can give there.

    Parameters
    ----------
    driving, serving
        What each link and each service uses.
    deadline
        Masks the services that must be done within the limit, if it is no limit on the whole route.
    """

    def __init__(
        self, network: Network, limit: float, driving: Array, serving: Array, deadline: Array | None = None
    ) -> None:
        self._network, self._limit, required = network, limit * (1 + _SAFETY), slice(network.required_links)
        self._cost = np.asarray(serving if deadline is None else serving * deadline, np.float64)
        passing = driving.astype(np.float64)  # on its way, a vehicle may serve a street for less than it drives it
        passing[required] = np.minimum(passing[required], serving[required])
        if (hub := network.hub) is not None:  # a departure bears the end of its route too, which is after any deadline
            passing = hub_costs(network, hub.is_route & (hub.most > 0), passing)
            passing[hub.departures] += driving[hub.departures] * (deadline is None)
        self._on_link = np.append(self._cost[required], np.zeros(len(passing) - network.required_links))
        ends = np.concatenate([network.first, network.last])
        self._at_vertex = np.bincount(ends, np.tile(self._cost, 2), network.vertices)
        self._approaches = np.full((2, network.vertices), self._limit)  # to and from the services at a vertex
        ways = remoteness(network, "out", passing), np.where(deadline is None, remoteness(network, "home", passing), 0)
        for approach, away in zip(self._approaches, ways, strict=True):
            np.minimum.at(approach, ends, np.tile(np.minimum(away[network.first], away[network.last]), 2))

    def shares(self) -> Array:
        """About the part of a route that each service takes."""
        away = self._approaches.sum(axis=0)[self._network.first]
        return np.asarray(self._cost / max(self._limit - away.mean(), self._limit / 4))

    def vehicles(self, sets: Matrix, links: Matrix) -> Array:
        """For each set, whose cut has these links. A set with the depot stands for all the other vertices."""
        turned = (sets @ (np.arange(self._network.vertices) == 0).astype(np.int64)) > 0
        ends, total = sets @ self._at_vertex, self._at_vertex.sum()
        serving = (np.where(turned, total * (1 - _SAFETY) - ends, ends) + links @ self._on_link) / 2
        sets = sparse.csr_array(sets, copy=True)
        sets.eliminate_zeros()
        filled, away = np.diff(sets.indptr) > 0, np.zeros(len(turned))
        if filled.any():
            nearest = np.minimum.reduceat(self._approaches[:, sets.indices], sets.indptr[:-1][filled], axis=1)
            away[filled] = nearest.sum(axis=0)
        room = self._limit - np.where(turned, 0, away) * (1 - _SAFETY)
        needed = np.ceil(serving * (1 - _SAFETY) / np.maximum(room, _SAFETY * self._limit))
        return np.asarray(np.clip(needed, 0, len(self._cost)), np.int64)


def route_limits(network: Network, longest: Number | None) -> list[RouteLimit]:
    """Those of the route's cost, of the shift and of a few deadlines. `longest` may replace the limit on the cost."""
    if not network.allows(Part.LIMIT_CUTS):
        return []
    limits, times = [], network.relaxed_times
    most = network.route_limit if longest is None else exact(longest) * (1 + Fraction(_SAFETY))
    if most is not None and most > network.fixed_cost:
        limits.append(RouteLimit(network, float(most - network.fixed_cost), network.cost, network.serving))
    if times is None:
        return limits
    if 0 < times.shift < NEVER:
        limits.append(RouteLimit(network, times.shift, times.driving, times.serving))
    deadlines = times.latest[times.latest < times.shift]
    shares = np.arange(1, _MOST_DEADLINES + 1) / _MOST_DEADLINES
    for deadline in np.unique(np.quantile(deadlines, shares, method="lower")) if len(deadlines) else ():
        due = times.latest <= deadline
        if (end := (times.latest + times.serving)[due].max()) > 0:
            limits.append(RouteLimit(network, float(end), times.driving, times.serving, due))
    return limits
