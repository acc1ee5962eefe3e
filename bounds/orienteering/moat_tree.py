"""Branching for the moat bound, on whether a tour enters a cluster of sites.

Where sites are clustered, a price on length lets the bound take a part of a far cluster's scores for the same part of
the way there. In one branch the cluster scores nothing, and in the other the whole way is paid for.
"""

import heapq
import itertools
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from routeproof.bounds.orienteering.moats import Ascent, Certificate, MoatBound, within
from routeproof.engine.incumbent import Incumbent
from routeproof.engine.workers import Steps
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.moats import MOST_ENTERED
from routeproof.kernels.orienteering.site_data import SiteData

_ROOT_ROUNDS, _NODE_ROUNDS, _LAST_ROUNDS = (10, 12, 18), 16, (40, 60)  # between two checks of all pairs
_LEAST_SHARE, _LEAST_WAY = 0.02, 0.005  # of the bound and of the budget: a cluster that is worth a branch
_REHEATED, _NODE_PRICE_STEP = 25, 0.1  # a branch goes on with the step of this round
_MOST_NODES = 200
_LEAST = 1e-50  # a budget or a score beyond this, or its inverse, could take the price out of the range of floats


def moat_bound(site_data: SiteData, usable: Array, incumbent: Incumbent[OrienteeringSolution]) -> Steps:
    """There must be a plan, and at least three sites. No tour visits a site outside the mask `usable`."""
    scores = site_data.space.scores * usable
    if not all(_LEAST < own < 1 / _LEAST for own in (site_data.relaxed_budget, scores[1:].sum())):
        return
    moats, serial = MoatBound(site_data), itertools.count()
    waiting: list[tuple[float, int, Ascent, Array | None]] = []

    def report(bound: float) -> None:
        """The moats leave out the tour that stays at the depot, which is no better than the plan."""
        weakest = max(bound, -waiting[0][0]) if waiting else bound
        incumbent.offer_bound(max(Fraction(weakest), exact(incumbent.best.objective or 0)), "moats")

    def explore(ascent: Ascent, bound: float, stages: tuple[int, ...], *, last: bool) -> Generator[None, None, None]:
        """`last` says that no sibling is waiting to be explored."""
        for rounds in stages:
            found = yield from moats.improve(ascent, rounds)
            bound = min(bound, found.bound)
            if last:
                report(bound)
        heapq.heappush(waiting, (-bound, next(serial), ascent, _cluster(ascent, found, site_data.relaxed_budget)))

    yield from explore(moats.start(scores), float(scores.sum()) * (1 + 1e-9), _ROOT_ROUNDS, last=True)
    polished = set[int]()
    for _ in range(_MOST_NODES // 2):
        negated, _, ascent, cluster = heapq.heappop(waiting)
        if -negated <= (incumbent.best.objective or 0) or (cluster is None and id(ascent) in polished):
            return
        if cluster is None:
            polished.add(id(ascent))
            yield from explore(ascent, -negated, _LAST_ROUNDS, last=True)
            continue
        child = replace(ascent, rounds=_REHEATED, price_step=_NODE_PRICE_STEP, short=None, long=None)
        yield from explore(replace(child, scores=ascent.scores * ~cluster), -negated, (_NODE_ROUNDS,), last=False)
        yield from explore(replace(child, entered=(*ascent.entered, cluster)), -negated, (_NODE_ROUNDS,), last=True)


def _cluster(ascent: Ascent, found: Certificate, budget: float) -> Array | None:
    """Among the components that only the tree above the budget visits, that with most score times width of moats."""
    if ascent.short is None or ascent.long is None or len(ascent.entered) == MOST_ENTERED:
        return None
    around, first, size, _ = found.layout
    position = first[: len(ascent.scores)]

    doubtful = within(found.layout, ascent.scores * (ascent.long & ~ascent.short))
    fit = ~found.components["entered"] & (doubtful > within(found.layout, ascent.scores) / 2)
    fit &= (doubtful > _LEAST_SHARE * found.bound) & (around > _LEAST_WAY * budget)
    best = int(np.argmax(fit * doubtful * around))
    return (first[best] <= position) & (position < first[best] + size[best]) if fit[best] else None
