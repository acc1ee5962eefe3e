"""Runs of the labelling kernel, with completion bounds from a run in the other direction."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routeproof.bounds.groups import Duals
from routeproof.bounds.memory import Memories
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.labels import (
    ALL,
    NODE,
    Limits,
    Prices,
    Run,
    Travel,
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
_FORWARD_WORK = 1.3  # times that backward, since it goes on beyond half way
_SLICE_WORK = 4_000_000
_BYTE = (np.arange(256) >> np.arange(8)[:, None]) & 1


class PricingGraph(NamedTuple):
    """The routes of one vehicle, at the duals of the features. The last node is the depot."""

    cost: Array  # (nodes, nodes) infinite where one may not follow the other
    service: Array  # (nodes,)
    weight: Array  # (services,)
    extra: Array | float  # what each service costs
    capacity: int
    longest: int  # the most services of a route
    routes: int  # the most of a plan
    largest: float  # of the terms in the cost of an arc
    terms: int  # how many those are
    limits: tuple[Limits | None, Limits | None] = (None, None)  # forward and backward
    travel: tuple[Travel | None, Travel | None] = (None, None)


class Labelling:
    """The labelling algorithm that prices ng-routes. Call `set_duals`, then `search`.

    Parameters
    ----------
    flipped
        If every route can be driven backward, the node that stands for each on the way back.
    limited
        Whether the graphs have `limits`.

    Attributes
    ----------
    work
        The elementary steps of the last search.
    """

    def __init__(self, memories: Memories, nodes: int, capacity: int, flipped: Array | None, *, limited: bool) -> None:
        self._memories, self._flipped, self._limited, self.work = memories, flipped, limited, 0
        self._sizes = nodes, min(MOST_BUCKETS, capacity + 1)
        self._backward_share = 0.5
        self._allocate(_FIRST_ROOM)

    def set_duals(self, graph: PricingGraph, duals: Duals) -> None:
        memories, self._graph, self._cost = self._memories, graph, graph.cost
        roles, penalty = duals.cuts[:MOST_CUTS], np.zeros(MOST_CUTS)  # leaving a cut out only understates a cost
        penalty[: len(roles)] = duals.penalty[:MOST_CUTS]
        bits = np.uint64(1) << np.arange(len(roles), dtype=np.uint64)
        services = np.zeros(len(graph.weight), NODE)
        services["weight"], services["bit"] = graph.weight, memories.bit[:-1]
        services["profit"] = duals.item - graph.extra
        services["cuts"], services["remembered"] = bits @ (roles == 2), bits @ (roles > 0)
        nodes = np.append(services, np.zeros(1, NODE))[graph.service]
        nodes["service"] = graph.service
        table = np.einsum("bk,kv->bv", penalty.reshape(8, 8), _BYTE)
        largest = float(graph.largest + np.abs(duals.item).max() + penalty.sum())  # of the terms of one step
        tie = min(largest * _TIE, _MOST_LOST / (graph.longest * graph.routes))
        self._prices = Prices(nodes, table, memories.kept, memories.barring, tie, graph.capacity, 0, graph.longest)
        self._rounding = (graph.longest + 2) * (2 * tie + 2.0**-52 * largest * (graph.longest + graph.terms + 80))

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
        """Of the last search: the best route through each node, which makes them far more varied than the best.

        Each is a row of nodes that begins at the depot and is padded with it.
        """
        best = self._forward.best
        ends = self._forward.best_label[np.argsort(best, kind="stable")[: (best < 0).sum()]]
        ends = ends[np.sort(np.unique(ends, return_index=True)[1])[:most]]
        rows = np.full((len(ends), self._graph.longest + 2), len(self._cost) - 1, np.int16)
        list_paths(self._forward, ends, rows)
        return rows

    def useful_arcs(self, gap: float) -> Generator[None, None, Array | None]:
        """The arcs of the routes that cost at most `gap`, and perhaps some more."""
        if (yield from self.search(ALL, ALL, threshold=gap)) is None:
            return None
        forward, backward, threshold = self._forward, self._backward, gap + self._rounding
        if backward is not forward:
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
        """Half a run backward bounds the second half of the run forward. On a symmetric map it is the first half.

        Otherwise the half-way point moves until both have about as much work (Tilk and others 2017).
        """
        forward, backward, half = self._forward, self._backward, math.ceil(self._buckets * self._backward_share)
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
        if backward is not forward and threshold <= self._rounding:
            excess = math.log((forward.state["work"][0] + 1) / (backward.state["work"][0] + 1) / _FORWARD_WORK)
            self._backward_share = min(max(self._backward_share + min(max(excess, -1), 1) / 50, 0.1), 0.9)

    def _label(self, run: Run, bounds: Array, stop: int, threshold: float, width: int) -> Steps:
        direction = run is not self._forward
        prices, limits = self._prices._replace(travel=self._graph.travel[direction]), self._graph.limits[direction]
        while not label_buckets(prices, limits, run, bounds, stop, threshold, width, _SLICE_WORK):
            if width == ALL and run.state["truncated"][0] and run.state["overflow"][0]:
                return
            yield

    def _mirrored(self, table: Array) -> Array:
        return table if self._flipped is None else table[:, self._flipped]

    def _allocate(self, room: int) -> None:
        self._forward = new_run(*self._sizes, room, limited=self._limited)
        self._backward = new_run(*self._sizes, room, limited=self._limited) if self._flipped is None else self._forward
