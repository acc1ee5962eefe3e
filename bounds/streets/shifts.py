"""How many vehicles a part of the map needs when each route's cost is limited."""

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Matrix
from routeproof.bounds.streets.remoteness import remoteness
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of sums and of shortest paths


class Shifts:
    """Bounds the number of vehicles that a set of vertices needs under a limit on each route.

    A vehicle that serves anything in a set or its cut must first get there, and then get home.

    What is left of the limit is the most service that it can give there.
    """

    def __init__(self, network: Network, limit: float) -> None:
        self._network, self._limit = network, limit * (1 + _SAFETY)
        self._cost = np.zeros(len(network.services))
        self._cost[: network.required_links] = network.cost[: network.required_links]
        self._on_link = network.cost * (np.arange(len(network.links)) < network.required_links)
        ends = np.concatenate([network.first, network.last])
        self._at_vertex = np.bincount(ends, np.tile(self._cost, 2), network.vertices)
        self._approaches = np.full((2, network.vertices), self._limit)  # to and from the services at a vertex
        ways = remoteness(network, "out"), remoteness(network, "home")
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
