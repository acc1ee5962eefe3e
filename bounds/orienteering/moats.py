"""A Lagrangian bound on the budget, from moats. It needs no LP, and takes a few seconds for 10,000 sites.

Let length have a price. A tour crosses the moat around a set of sites twice if it visits any, and a site's own moat
exactly twice. If no edge is shorter than the moats that it crosses, the tour thus scores at most the price of the
budget, and what is left of the scores when each moat is paid from those inside it. This is a solution of the dual of
the LP with subtour cuts. The sites' head starts follow a subgradient toward degree 2, as in Held and Karp (1971).
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Records
from routeproof.kernels.orienteering.kd_tree import own_copy
from routeproof.kernels.orienteering.moat_check import Layout, layout_of, overlaps
from routeproof.kernels.orienteering.moats import COMPONENT, NONE, Moats, grow, prune
from routeproof.kernels.orienteering.site_data import SiteData

_NEIGHBOURS = 6
_CLUSTER_STEP = 0.25  # as a part of a moat's width, for all sites inside it
_TIE = 1e-3  # of the usual distance between neighbours
_STEP, _COOLING, _MOMENTUM = 0.15, 0.98, 0.7  # of a head start, as a part of the distance to the site's neighbours
_PRICE_STEPS, _PRICE_ONLY = (0.003, 0.3), 6  # the range of its relative change, and the first rounds, for it alone
_OVERLAP, _MOST_REGROWTHS = 1e-3, 6  # overlaps that cost this part of the bound are worth growing the moats again


@dataclass
class Ascent:
    """Where the subgradient method stands, for the tours that score `scores` and visit a site of each `entered` mask.

    Attributes
    ----------
    short, long
        Masks of the last trees that were within the budget, and above it.
    """

    scores: Array
    entered: tuple[Array, ...]
    price: float
    head_start: Array
    rounds: int = 0
    price_step: float = _PRICE_STEPS[1]
    direction: Array = field(default_factory=lambda: np.zeros(1))
    short: Array | None = None
    long: Array | None = None


class Certificate(NamedTuple):
    """A valid bound, and the moats that give it."""

    bound: float
    components: Records
    layout: Layout


class MoatBound:
    """Grows moats along a few edges, to which it adds those that they would overlap on."""

    def __init__(self, site_data: SiteData) -> None:
        self._site_data, self._sites, self._budget = site_data, site_data.sites, site_data.relaxed_budget
        own, near = np.arange(self._sites)[:, None], site_data.space.neighbours[:, :_NEIGHBOURS].astype(np.int64)
        self._spacing = np.minimum(site_data.shorter_ways(own, near[:, :5]).mean(axis=1), self._budget)
        self._tree = own_copy(site_data.tree)
        self._components, self._pairs = np.zeros(2 * self._sites, COMPONENT), np.zeros(0, np.int64)
        self._moats = self._with_edges(own, np.hstack([near, _nearest_in_quadrants(site_data)]))

    def start(self, scores: Array) -> Ascent:
        """Some score must be above 0, and so must the budget."""
        length = max(self._budget, float(self._spacing.sum()) / 4)
        return Ascent(scores, (), float(scores.sum()) / length / 3, np.zeros(self._sites))

    def improve(self, ascent: Ascent, rounds: int) -> Generator[None, None, Certificate]:
        """Go on for some rounds, and certify the best of them."""
        best = math.inf, ascent.price, ascent.head_start
        self._require(ascent.entered)
        turn = 0
        for _ in range(rounds):
            components = self._grow(ascent.scores, ascent.price, ascent.head_start)
            if (value := self._value(components, ascent.price)) < best[0]:
                best = value, ascent.price, ascent.head_start
            turn = self._step(ascent, len(components), turn)
            yield
        for _ in range(_MOST_REGROWTHS):
            found, loss = yield from self._certify(self._grow(ascent.scores, *best[1:]), ascent.scores, best[1])
            if loss <= _OVERLAP * abs(found.bound):
                break
        return found

    def _require(self, entered: Sequence[Array]) -> None:
        self._moats = self._moats._replace(set_sizes=np.array([mask.sum() for mask in entered], np.int64))
        for which, mask in enumerate(entered):
            self._components["lacks"][: self._sites, which] = mask.sum() - mask

    def _grow(self, scores: Array, price: float, head_start: Array) -> Records:
        self._prizes = scores / price
        return self._components[: grow(self._moats, self._prizes, head_start, self._budget + np.abs(head_start).max())]

    def _value(self, components: Records, price: float) -> float:
        return price * (self._budget + float(components["left"][components["parent"] == NONE].sum()))

    def _step(self, ascent: Ascent, count: int, last_turn: int) -> int:
        """Raise the price and return 1 if the best tree crosses more moats than the budget allows. Else -1."""
        gain, degree = self._prizes.copy(), np.zeros(self._sites, np.int64)
        for mask in ascent.entered:  # the tree must reach each set too
            gain[np.argmax(mask * (1 + gain))] += 1e3 * self._budget
        prune(self._moats, count, gain, ascent.head_start, np.zeros((3, self._sites), np.int64), degree)
        layout = layout_of(components := self._components[:count], self._sites)
        turn = 1 if 2 * components["width"] @ (within(layout, degree) > 0) > self._budget else -1
        ascent.short, ascent.long = (ascent.short, degree > 0) if turn > 0 else (degree > 0, ascent.long)
        ascent.price_step = float(np.clip(ascent.price_step * (0.6 if turn == -last_turn else 1.2), *_PRICE_STEPS))
        ascent.price *= math.exp(turn * ascent.price_step)
        lacking, ascent.rounds = np.where(degree > 0, 2 - degree, 0), ascent.rounds + 1
        of_clusters = components["width"] * within(layout, lacking).clip(-1, 1) * (layout.size > 1)
        changes = np.bincount(layout.first, of_clusters, self._sites + 1)
        changes -= np.bincount(layout.first + layout.size, of_clusters, self._sites + 1)
        move = _STEP * self._spacing * lacking + _CLUSTER_STEP * changes.cumsum()[layout.first[: self._sites]]
        ascent.direction = _MOMENTUM * ascent.direction + (1 - _MOMENTUM) * move
        if ascent.rounds > _PRICE_ONLY:
            ascent.head_start = ascent.head_start + _COOLING**ascent.rounds * (move + ascent.direction) / 2
        return turn

    def _certify(
        self, components: Records, scores: Array, price: float
    ) -> Generator[None, None, tuple[Certificate, float]]:
        """Where moats overlap, a site's own is narrowed. Also return what that costs the bound."""
        sites, layout = self._sites, layout_of(components, self._sites)
        excess, worst = yield from overlaps(self._site_data.space, self._tree, layout)
        loss, widest = 2 * price * float(excess.sum()), float(np.abs(layout.around).max())
        sums = float(scores.sum()) + price * (self._budget + 2 * float(np.abs(components["width"]).sum()))
        rounding = 2.0**-49 * sites * (sums + loss + price * sites * widest)
        found = Certificate(self._value(components, price) + loss + rounding, components.copy(), layout)
        if len(overlapping := np.flatnonzero(excess > self._moats.tie)):
            self._moats = self._with_edges(overlapping, worst[overlapping])._replace(set_sizes=self._moats.set_sizes)
        return found, loss

    def _with_edges(self, one: Array, other: Array) -> Moats:
        self._pairs = np.union1d(self._pairs, np.minimum(one, other) * self._sites + np.maximum(one, other))
        ends, edges = np.column_stack(np.divmod(self._pairs, self._sites)), len(self._pairs)
        memory = (
            np.zeros(edges),
            np.zeros(2 * edges, np.int64),
            np.zeros(3 * edges + 3),
            np.zeros(3 * edges + 3, np.int64),
        )
        length, tie = (
            self._site_data.shorter_ways(*ends.T),
            max(_TIE * float(np.median(self._spacing)), 1e-12 * self._budget),
        )
        return Moats(ends.ravel(), length, self._components, np.zeros(0, np.int64), *memory, tie)


def within(layout: Layout, values: Array) -> Array:
    """The sum of the sites' values in each component."""
    sums = np.append(0, np.bincount(layout.first[: len(values)], values).cumsum())
    return np.asarray(sums[layout.first + layout.size] - sums[layout.first])


def _nearest_in_quadrants(site_data: SiteData) -> Array:
    """They tie a cluster to the next. Shape (sites, 4), or without coordinates (sites, 0)."""
    points, neighbours = site_data.tree.points, site_data.space.neighbours
    if not len(points):
        return neighbours[:, :0]
    quadrant = sum((points[neighbours, axis] > points[:, axis, None]).astype(np.int8) << axis for axis in (0, 1))
    return np.take_along_axis(neighbours, np.column_stack([np.argmax(quadrant == own, 1) for own in range(4)]), 1)
