"""What a priced route uses up beside its load: its time, and its cost if that is limited.

A route is priced along the cheapest paths, but timed along the fastest. So whatever paths a feasible route takes, the
same services in the same order are a column that costs no more.
"""

import numpy as np

from routeproof.bounds.streets.paths import Paths
from routeproof.instances.streets.clock_units import NEVER, whole_limit
from routeproof.kernels.jit import Array
from routeproof.kernels.labels import Limits
from routeproof.kernels.paths import adjacency, grow_tree, new_tree

_NO_PATH = NEVER // 2**10


class Resources:
    """The limits of one vehicle's routes, which must have some. Each load keeps them as if it were the only one.

    Attributes
    ----------
    forward, backward
        As the labelling takes them. Backward, an amount counts from the end of the route.
    """

    def __init__(self, paths: Paths, vehicle: int = 0) -> None:
        self._paths, network = paths, paths.network
        resources = [_time(paths, vehicle)] if network.relaxed_times is not None else []
        if network.route_limit is not None:
            resources.append(_cost(paths, vehicle, paths.units.within(network.route_limit) - paths.units.fixed_cost))
        use, earliest, latest = (np.stack(parts, axis=-1).astype(np.int64) for parts in zip(*resources, strict=True))
        end, back = latest[-1], np.ascontiguousarray(use.transpose(1, 0, 2))
        # No service can begin before it is reached, or so late that the route cannot get home.
        earliest[:-1] = np.maximum(earliest, _least_from_depot(use))[:-1]
        latest[:-1] = np.minimum(latest, end - _least_from_depot(back))[:-1]
        self.forward, self.backward = Limits(use, earliest, latest), Limits(back, end - latest, end - earliest)

    def allow(self, rows: Array) -> Array:
        """Whether each route keeps the limits."""
        (use, earliest, latest), kept = self.forward, np.ones(len(rows), np.bool_)
        rows = np.minimum(rows, self._paths.depot)
        used = np.zeros((len(rows), use.shape[2]), np.int64)
        for before, after in zip(rows.T[:-1], rows.T[1:], strict=True):
            if (ended := before + after == 2 * self._paths.depot).all():
                break
            used = np.maximum(used + use[before, after], earliest[after])
            kept &= ended | (used <= latest[after]).all(axis=1)
        return kept


def _time(paths: Paths, vehicle: int) -> tuple[Array, Array, Array]:
    """From the start of each node's service to the start of each other's, and the nodes' windows."""
    profile = paths.network.profiles[paths.network.profile_of[vehicle]]
    graph, times = profile.graph, profile.relaxed_times
    assert times is not None
    assert graph.relaxed_time is not None
    arcs = adjacency(graph.vertices, graph.tail, graph.head, graph.two_way)
    tree, driving, fastest = new_tree(arcs), graph.relaxed_time.astype(np.float64), []
    for source in paths.sources.tolist():
        grow_tree(arcs, driving, tree, source, -1)
        fastest.append(tree.distance[paths.goals])
    use = np.minimum(paths.by_best_ends(np.ravel(fastest)[paths.joins], vehicle), _NO_PATH).astype(np.int64)
    shift = whole_limit(paths.network.fleet[vehicle].shift, times.unit)
    windows = _by_node(paths, times.earliest, 0), _by_node(paths, times.latest, shift)
    return use + _by_node(paths, times.serving, 0)[:, None], *windows


def _cost(paths: Paths, vehicle: int, limit: int) -> tuple[Array, Array, Array]:
    """The same, for the cost."""
    use = np.minimum(paths.costs(paths.cost, vehicle), _NO_PATH)
    use += _by_node(paths, paths.units.serving + paths.extra[vehicle], 0)[:, None]
    return use.astype(np.int64), np.zeros(len(use), np.int64), np.full(len(use), min(limit, NEVER))


def _by_node(paths: Paths, of_services: Array, of_depot: int) -> Array:
    return np.asarray(np.append(of_services, of_depot)[paths.service[: paths.depot + 1]])


def _least_from_depot(use: Array) -> Array:
    """By way of any other nodes, since serving a street may use less than driving it."""
    least = use[-1]
    while ((less := (least[:, None] + use).min(axis=0)) < least).any():
        least = np.minimum(least, less)
    return np.asarray(least)
