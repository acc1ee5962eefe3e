"""What a priced route uses up beside its load: its time, and its cost if that is limited.

A route is priced along the cheapest paths, but timed along the fastest. So whatever paths a feasible route takes, the
same services in the same order are a column that costs no more.
"""

import numpy as np

from routeproof.bounds.streets.paths import Paths
from routeproof.instances.streets.clock_units import NEVER
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, grow_tree, new_tree
from routeproof.kernels.streets.labels import Limits


class Resources:
    """The limits of the routes of `paths`, which must have some.

    Attributes
    ----------
    forward, backward
        As the labelling takes them. Backward, an amount counts from the end of the route.
    """

    def __init__(self, paths: Paths) -> None:
        self._paths, network = paths, paths.network
        resources = [_time(paths)] if network.relaxed_times is not None else []
        if network.route_limit is not None:
            resources.append(_cost(paths, paths.units.within(network.route_limit) - paths.units.fixed_cost))
        use, earliest, latest = (np.stack(parts, axis=-1).astype(np.int64) for parts in zip(*resources, strict=True))
        end, back = latest[-1], np.ascontiguousarray(use.transpose(1, 0, 2))
        # No service can begin before it is reached, or so late that the route cannot get home.
        earliest[:-1] = np.maximum(earliest, _least_from_depot(use))[:-1]
        latest[:-1] = np.minimum(latest, end - _least_from_depot(back))[:-1]
        self.forward, self.backward = Limits(use, earliest, latest), Limits(back, end - latest, end - earliest)

    def allow(self, rows: Array) -> Array:
        """Whether each route keeps the limits."""
        (use, earliest, latest), kept = self.forward, np.ones(len(rows), np.bool_)
        used = np.zeros((len(rows), use.shape[2]), np.int64)
        for before, after in zip(rows.T[:-1], rows.T[1:], strict=True):
            if (before + after == 2 * self._paths.depot).all():
                break
            used = np.maximum(used + use[before, after], earliest[after])
            kept &= (used <= latest[after]).all(axis=1)
        return kept


def _time(paths: Paths) -> tuple[Array, Array, Array]:
    """From the start of each node's service to the start of each other's, and the nodes' windows."""
    graph, times = paths.network.graph, paths.network.relaxed_times
    assert times is not None
    assert graph.relaxed_time is not None
    arcs = adjacency(graph.vertices, graph.tail, graph.head, graph.two_way)
    tree, driving, fastest = new_tree(arcs), graph.relaxed_time.astype(np.float64), []
    for source in paths.sources.tolist():
        grow_tree(arcs, driving, tree, source, -1)
        fastest.append(np.minimum(tree.distance[paths.goals], NEVER // 2**10))
    use = np.ravel(fastest).astype(np.int64)[paths.joins] + _by_node(paths, times.serving, 0)[:, None]
    return use, _by_node(paths, times.earliest, 0), _by_node(paths, times.latest, times.shift)


def _cost(paths: Paths, limit: int) -> tuple[Array, Array, Array]:
    """The same, for the cost."""
    use = paths.costs(paths.cost) + _by_node(paths, paths.units.serving, 0)[:, None]
    return use.astype(np.int64), np.zeros(len(use), np.int64), np.full(len(use), min(limit, NEVER))


def _by_node(paths: Paths, of_services: Array, of_depot: int) -> Array:
    return np.asarray(np.append(of_services, of_depot)[paths.service])


def _least_from_depot(use: Array) -> Array:
    """By way of any other nodes, since serving a street may use less than driving it."""
    least = use[-1]
    while ((less := (least[:, None] + use).min(axis=0)) < least).any():
        least = np.minimum(least, less)
    return np.asarray(least)
