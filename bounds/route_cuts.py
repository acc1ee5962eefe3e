"""Subset-row cuts with limited memory, for groups that are routes."""

from abc import ABC, abstractmethod

import numpy as np

from routeproof.bounds.groups import Columns, Family
from routeproof.kernels.jit import Array
from routeproof.kernels.labels import count_in_cuts


class RouteFamily(Family, ABC):
    """Routes, whose items are services in some order."""

    @abstractmethod
    def services_along(self, columns: Columns) -> Array:
        """A row for each route, which begins with a number above every service's and is padded with one."""

    def no_cuts(self, items: int) -> Array:
        return np.zeros((0, items), np.int8)

    def violated_cuts(self, columns: Columns, weights: Array, most: int) -> Array:
        """Each service's role in each cut. A cut remembers only what these routes serve between two of its three.

        That keeps its violation, and costs the labelling far less (Pecin, Pessoa, Poggi and Uchoa 2017).
        """
        triples, services = super().violated_cuts(columns, weights, most), self.services_along(columns)
        roles = np.zeros((len(triples), columns.members.shape[1]), np.int8)
        for role, triple in zip(roles, triples, strict=True):
            for row in services[columns.members[:, triple].sum(axis=1) > 1]:
                visits = np.flatnonzero((row[:, None] == triple).any(axis=1))
                for start, stop in zip(visits[::2], visits[1::2], strict=False):
                    role[row[start:stop]] = 1
            role[triple] = 2
        return roles

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        counts = np.zeros((len(cuts), len(columns.cost)), np.int64)
        count_in_cuts(self.services_along(columns), np.array(cuts.T, order="C"), counts)
        return counts
