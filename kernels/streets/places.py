"""The rows and the columns of a distance table.

A place is a vertex by which services are left, its row, and one by which they are entered, its column. Without turns
the two are one junction. With turns they are, for one end of a street, coming out of it and going into it. So the
moves need not know that turns exist.
"""

import numpy as np

from routeproof.instances.streets.driving_graph import DrivingGraph, Ways
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.problem_data import SERVICE


class Places:
    """For services with these `ways`, numbered as `SERVICE` describes. The first places are the graph's terminals.

    Attributes
    ----------
    entries, exits
        The two vertices of each place.
    of_terminal
        The place of each terminal, by its junction.
    """

    def __init__(self, graph: DrivingGraph, ways: Ways) -> None:
        self._vertices, self._ways = graph.vertices, ways
        service, way, first = ways.service, np.arange(len(ways.start)), ways.offsets[:-1]
        counts = ways.counts[service]
        # Each way starts at the place where its opposite ends. A single way shares the places of whole junctions.
        opposite = first[service] + ways.offsets[service + 1] - 1 - way
        apart = (counts == 1) & (np.minimum(ways.start, ways.end) < graph.junctions)
        starts = ways.start * graph.vertices + np.where(apart, ways.start, ways.end[opposite])
        ends = np.where(apart, ways.end * (graph.vertices + 1), starts[opposite])
        self.of_terminal, many = {junction: place for place, junction in enumerate(graph.terminals)}, counts > 2
        terminals = [sink * graph.vertices + junction for junction, sink in graph.terminals.items()]
        shared = np.append(terminals, np.setdiff1d(np.append(starts[~many], ends[~many]), terminals))
        self.entries, self.exits = np.divmod(np.append(shared, starts[many]).astype(np.int64), graph.vertices)
        order = np.argsort(shared)
        self._starts: Array
        self._ends: Array
        self._starts, self._ends = (
            order[np.searchsorted(shared, keys * ~many, sorter=order)] for keys in (starts, ends)
        )
        self._starts[many] = len(shared) + np.arange(many.sum())
        self._ends[many] = self._starts[opposite[many]]

    def __len__(self) -> int:
        return len(self.entries)

    def services(self) -> Records:
        """`SERVICE` records that have only their places."""
        services = np.zeros(len(self._ways.counts), SERVICE)
        services["first"], services["last"] = self.ends_of(0)
        services["other_ways"] = self._ways.counts - 1
        return services

    def ends_of(self, ways: Array | int) -> tuple[Array, Array]:
        """The places where one way of each service starts, and where it ends."""
        chosen: Array = self._ways.offsets[:-1] + ways
        return self._starts[chosen], self._ends[chosen]

    def among(self, others: "Places") -> tuple[Array, Array]:
        """The rows and the columns that stand for those of some of the same services. Unused ones may get any."""
        row, column = np.zeros((2, self._vertices), np.int64)
        row[self.exits] = column[self.entries] = np.arange(len(self))
        return row[others.exits], column[others.entries]
