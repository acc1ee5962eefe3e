"""Subset-row cuts with limited memory, for groups that are routes."""

from abc import ABC, abstractmethod

import numpy as np

from routeproof.bounds.groups import Columns, Family, violated_odd_sets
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
        members, services = columns.members, self.services_along(columns)
        sets = list(super().violated_cuts(columns, weights, most))
        sets += list(violated_odd_sets(members, weights, 5, most - len(sets))) if len(sets) < most else []
        roles = np.zeros((len(sets), members.shape[1]), np.int8)
        for role, chosen in zip(roles, sets, strict=True):
            for row in services[members[:, chosen].sum(axis=1) > 1]:
                visits = np.flatnonzero((row[:, None] == chosen).any(axis=1))
                for start, stop in zip(visits[::2], visits[1::2], strict=False):
                    role[row[start:stop]] = 1
            role[chosen] = 2
        return roles

    def cut_limits(self, cuts: Array) -> Array:
        return np.asarray((cuts == 2).sum(axis=1) // 2)

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        counts = np.zeros((len(cuts), len(columns.cost)), np.int64)
        count_in_cuts(self.services_along(columns), np.array(cuts.T, order="C"), counts)
        return counts
