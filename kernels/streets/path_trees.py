"""The paths by which a vehicle deadheads, with their costs and their times."""

from typing import Self

import numpy as np

from routeproof.kernels.jit import Array
from routeproof.kernels.paths import FARTHEST, Adjacency, fill_distances, grow_timed_tree, grow_tree, new_tree

LONGEST_TIME = 2**45
"""More than any path takes. It may stand for the time where there is no path."""


class PathTree:
    """The paths from one vertex at a time: the cheapest, and of those the quickest, or else the `fastest`.

    Parameters
    ----------
    cost, time
        Of each link. Without a clock there are no times.

    Attributes
    ----------
    tree, costs, times
        The last tree that was grown, and the cost and the time of its path to each vertex that it has reached.
        The cost of any other is infinite.
    """

    def __init__(self, graph: Adjacency, cost: Array, time: Array | None = None, *, fastest: bool = False) -> None:
        self._graph, self.tree = graph, new_tree(graph)
        self._weights = (cost, None if time is None else time.astype(np.float64))
        self.costs, self.times = self.tree.distance, np.zeros(len(self.tree.distance))
        self._along = self.times
        if fastest and self._weights[1] is not None:
            self._weights, self.costs, self.times = (self._weights[1], cost), self.times, self.costs

    def ending_at(self, wanted: Array) -> Self:
        """From now on, growth ends at the first vertex that is marked in `wanted`, which others may share."""
        self.tree = self.tree._replace(wanted=wanted)
        return self

    def grow(self, source: int, goal: int = -1) -> None:
        """Until `goal` or a wanted vertex is reached. -1 is no goal."""
        first, second = self._weights
        if second is None:
            grow_tree(self._graph, first, self.tree, source, goal)
        else:
            grow_timed_tree(self._graph, first, self.tree, source, goal, second, self._along)
            if self._along is self.costs:
                self.costs[self.times == np.inf] = np.inf

    def fill(self, sources: Array, goals: Array, scale: float, costs: Array, times: Array | None) -> None:
        """Write the scaled costs and the times into two tables of shape (sources, goals)."""
        if times is None:
            fill_distances(self._graph, self._weights[0], self.tree, sources, goals, scale, costs)
            return
        for row, source in enumerate(sources.tolist()):
            self.grow(source)
            costs[row] = np.minimum(self.costs[goals] * scale + 0.5, FARTHEST)
            times[row] = np.minimum(self.times[goals], LONGEST_TIME)
