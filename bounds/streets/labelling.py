"""Runs of the labelling kernel, with completion bounds from a run in the other direction."""

from collections.abc import Generator, Sequence

import numpy as np

from routeproof.bounds.groups import Duals
from routeproof.bounds.streets.memory import Memories
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.resources import Resources
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.labels import (
    ALL,
    NODE,
    Prices,
    Run,
    bar_arcs,
    label_buckets,
    link_nodes,
    list_paths,
    new_run,
    restart,
)

MOST_CUTS, MOST_BUCKETS = 64, 512

_TIE = 1e-10  # of the largest cost; the duals carry noise, and without this few labels would tie
_MOST_LOST = 0.01  # about what those ties may cost a bound, in whole units
_FIRST_ROOM, _MOST_LABELS = 1024, 4_000_000  # for each node, and in all: 340 MB a direction
_SLICE_WORK = 4_000_000
_BYTE = (np.arange(256) >> np.arange(8)[:, None]) & 1


class Labelling:
    """The labelling algorithm that prices ng-routes. Call `set_duals`, then `search`.

    `resources` are those of each vehicle. Without any, only the load limits a route.

    Attributes
    ----------
    work
        The elementary steps of the last search.
    """

    def __init__(self, paths: Paths, memories: Memories, resources: Sequence[Resources] = ()) -> None:
        self._paths, self._memories, self._resources, self.work = paths, memories, resources, 0
        self._allocate(_FIRST_ROOM)

    def set_duals(self, duals: Duals, allowed: Array, vehicle: int = 0) -> None:
        """For the routes of one vehicle. `allowed` says which node may follow which."""
        paths, memories, capacity = self._paths, self._memories, self._paths.capacities[vehicle]
        self._vehicle, self._link_costs = vehicle, paths.cost - duals.feature[:-1]
        self._cost = np.where(allowed, paths.costs(self._link_costs, vehicle), np.inf)
        opening = paths.units.fixed_cost - duals.feature[-1]
        self._cost[-1] += opening / 2
        self._cost[:, -1] += opening / 2
        roles, penalty = duals.cuts[:MOST_CUTS], np.zeros(MOST_CUTS)  # leaving a cut out only understates a cost
        penalty[: len(roles)] = duals.penalty[:MOST_CUTS]
        bits = np.uint64(1) << np.arange(len(roles), dtype=np.uint64)
        services = np.zeros(paths.services, NODE)
        services["weight"], services["bit"] = paths.weight, memories.bit[:-1]
        services["profit"] = duals.item - paths.extra[vehicle]
        services["cuts"], services["remembered"] = bits @ (roles == 2), bits @ (roles > 0)
        nodes = np.append(services, np.zeros(1, NODE))[paths.service[: paths.depot + 1]]
        nodes["service"] = paths.service[: paths.depot + 1]
        table = np.einsum("bk,kv->bv", penalty.reshape(8, 8), _BYTE)
        parts = paths.dearest(paths.cost + np.abs(duals.feature[:-1])), np.abs(duals.item).max(), penalty.sum()
        largest = float(sum(parts) + abs(duals.feature[-1])) + paths.units.fixed_cost  # of the terms of one step
        tie = min(largest * _TIE, _MOST_LOST / (paths.longest * paths.network.enough_loads))
        self._prices = Prices(nodes, table, memories.kept, memories.barring, tie, capacity, 0, paths.longest)
        self._rounding = (paths.longest + 2) * (2 * tie + 2.0**-52 * largest * (paths.longest + len(paths.cost) + 80))

    def search(
        self, arcs: int, width: int, buckets: int = MOST_BUCKETS, threshold: float = 0.0
    ) -> Generator[None, None, float | None]:
        """Look for routes that cost at most `threshold`, with the `arcs` cheapest arcs and `width` labels a bucket.

        If nothing was left out, return a cost that no route is below.
        """
        exact, shift = arcs == width == ALL, (self._prices.capacity // buckets).bit_length()
        self._prices, self._buckets = self._prices._replace(shift=shift), (self._prices.capacity >> shift) + 1
        while True:
            yield from self._run_forward(arcs, width, threshold + self._rounding)
            states = np.concatenate([self._forward.state, self._backward.state])
            self.work = int(states["work"].sum())
            room = self._forward.labels.shape[1]
            if not (exact and states["overflow"].any()) or 3 * self._forward.labels.size > _MOST_LABELS:
                break
            self._allocate(3 * room)
        if not exact or states["truncated"].any():
            return None
        return min(threshold, float(self._forward.best.min())) - self._rounding

    def best_routes(self, most: int) -> Array:
        """Of the last search: the best route through each node, which makes them far more varied than the best."""
        best = self._forward.best
        ends = self._forward.best_label[np.argsort(best, kind="stable")[: (best < 0).sum()]]
        ends = ends[np.sort(np.unique(ends, return_index=True)[1])[:most]]
        rows = self._paths.blank(len(ends))
        list_paths(self._forward, ends, rows)
        return self._paths.with_ends(rows, self._link_costs, self._vehicle)

    def useful_arcs(self, gap: float) -> Generator[None, None, Array | None]:
        """The arcs of the routes that cost at most `gap`, and perhaps some more."""
        if (yield from self.search(ALL, ALL, threshold=gap)) is None:
            return None
        forward, backward, threshold = self._forward, self._backward, gap + self._rounding
        if not self._paths.symmetric:
            restart(backward)
            yield from self._label(backward, np.minimum.accumulate(forward.arrival), self._buckets, threshold, ALL)
            if backward.state["truncated"][0]:
                return None
        room = np.arange(self._buckets)[::-1]
        onward = self._mirrored(np.minimum.accumulate(backward.served))[room]
        cost = self._cost.copy()
        bar_arcs(
            cost, np.ascontiguousarray(forward.served[: self._buckets].T), np.ascontiguousarray(onward.T), threshold
        )
        return cost < np.inf

    def _run_forward(self, arcs: int, width: int, threshold: float) -> Steps:
        """Half a run backward bounds the second half of the run forward. On a symmetric map it is the first half."""
        forward, backward, half = self._forward, self._backward, (self._buckets + 1) // 2
        scratch = np.zeros(len(self._cost), np.int64), np.zeros(len(self._cost))
        link_nodes(self._prices, forward, self._cost, arcs, *scratch)
        restart(forward)
        if backward is not forward:
            link_nodes(self._prices, backward, np.ascontiguousarray(self._cost.T), arcs, *scratch)
            restart(backward)
        bounds = np.full((self._buckets, len(self._cost)), -np.inf)
        yield from self._label(backward, bounds, half, threshold, width)
        bounds[:half] = self._mirrored(np.minimum.accumulate(backward.arrival[:half]))
        yield from self._label(forward, bounds, self._buckets, threshold, width)

    def _label(self, run: Run, bounds: Array, stop: int, threshold: float, width: int) -> Steps:
        limits = None
        if self._resources:
            resources = self._resources[self._vehicle]
            limits = resources.forward if run is self._forward else resources.backward
        while not label_buckets(self._prices, limits, run, bounds, stop, threshold, width, _SLICE_WORK):
            if width == ALL and run.state["truncated"][0] and run.state["overflow"][0]:
                return
            yield

    def _mirrored(self, table: Array) -> Array:
        return table[:, self._paths.flipped] if self._paths.symmetric else table

    def _allocate(self, room: int) -> None:
        sizes = self._paths.depot + 1, min(MOST_BUCKETS, max(self._paths.capacities) + 1), room
        limited = bool(self._resources)
        self._forward = new_run(*sizes, limited=limited)
        self._backward = self._forward if self._paths.symmetric else new_run(*sizes, limited=limited)
