"""Bounds that take no solver (Colares 2019, section 3.1). They hold for parties of any size."""

from typing import Any

import numpy as np

from routeproof.bounds.vertex_sets import components
from routeproof.instances.bins import fewest_bins_bound
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array

_MOST_GIRTH_WORK = 1_000_000


def split(line: Line) -> list[Array]:
    """The requests of each connected component. Without a fleet limit, each is a problem of its own."""
    part = components(line.stations, line.origin, line.destination)[line.origin]
    order = np.argsort(part, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(part[order])) + 1) if len(line) else []


def least_stops_at(line: Line) -> Array:
    """The vehicles needed at each station for those who board, or for those who alight: proposition 3.2."""
    least = np.zeros(line.stations, np.int64)
    for ends in (line.origin, line.destination):
        if (line.seats == 1).all():
            needed = -(-np.bincount(ends, minlength=line.stations) // line.capacity)
        else:
            parties = np.split(line.seats[np.argsort(ends)], np.cumsum(np.bincount(ends, minlength=line.stations))[:-1])
            needed = np.array([fewest_bins_bound(seats.tolist(), line.capacity) for seats in parties])
        least = np.maximum(least, needed)
    return least


def all_intersect(line: Line) -> bool:
    """The intersection case: all requests ride over one segment."""
    return bool(line.origin.max() < line.destination.min())


def has_parallels(line: Line) -> bool:
    return len(np.unique(line.origin * line.stations + line.destination)) < len(line)


def graph_of(line: Line) -> Any:
    """The networkx graph of requests without parallels. Each edge has its `request`."""
    import networkx as nx  # few problems need it, and it is slow to load

    ends = zip(line.origin.tolist(), line.destination.tolist(), strict=True)
    return nx.Graph((origin, destination, {"request": request}) for request, (origin, destination) in enumerate(ends))


def girth_bound(line: Line) -> int:
    """Proposition 3.4, for connected requests, or 0 if it does not apply.

    Where all intersect and no cycle fits a vehicle, each vehicle carries a forest, and stops once more than it
    has requests.
    """
    if not all_intersect(line) or has_parallels(line):
        return 0
    if line.capacity > 3 and len(line) >= line.stations:  # otherwise: bipartite without parallels, or a tree
        import networkx as nx

        if len(line) * line.stations > _MOST_GIRTH_WORK or nx.girth(graph_of(line)) <= line.capacity:
            return 0
    return len(line) - (-len(line) // line.capacity)
