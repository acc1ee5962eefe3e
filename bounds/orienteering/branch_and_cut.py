"""Branch-and-cut for orienteering (Kobeaga 2021, chapter 4).

The tree looks only for tours of three or more sites that beat the incumbent, which is at least as good as any
shorter tour. So every bound that it reports is the larger of its own and the incumbent's score.
"""

import math
from collections.abc import Generator, Sequence
from fractions import Fraction

import numpy as np

from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.orienteering.cuts import WHOLE
from routeproof.bounds.orienteering.model import Decision, Pricing, TourModel
from routeproof.bounds.orienteering.rounding import build_paths
from routeproof.bounds.orienteering.separation import Separation
from routeproof.bounds.orienteering.subtours import SHRINKING, SubtourSeparator, shrunk_groups
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.tree import NUMERICAL, ROUNDED, Tree
from routeproof.engine.incumbent import Incumbent
from routeproof.engine.result import CLOSED_GAP
from routeproof.engine.workers import Steps, finish
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.orienteering.tour_pool import TourPool

_PROBE_PIVOTS = 60
# Cutting ends when so many rounds close less than this share of the gap.
_ROOT_TAIL, _NODE_TAIL = (8, 0.02), (1, 0.1)
_Node = Generator[float | None, None, Sequence[Decision] | None]


class BranchAndCut:
    """Solves each node of a branch-and-bound tree by cutting planes and pricing. It implements `Relaxation`.

    Attributes
    ----------
    rounds
        How many times the LP has been solved.
    """

    def __init__(
        self,
        operators: TourOperators,
        reach: Array,
        incumbent: Incumbent[OrienteeringSolution],
        tour_pool: TourPool,
        parameters: BoundParameters,
    ) -> None:
        self._operators, self._site_data, self._incumbent, self._tour_pool = (
            operators,
            operators.site_data,
            incumbent,
            tour_pool,
        )
        self.model = TourModel(self._site_data, reach)
        self._random, self._pseudo_costs = np.random.default_rng(operators.rng), PseudoCosts()
        self._separation = Separation(self.model, reach, parameters, self._random)
        self._fixed_at, self._closed, self.obstacle = math.inf, False, ""
        self.tree = Tree(self, self._report)
        self.rounds = 0

    def run(self) -> Steps:
        short_tour = self._site_data.best_short_tour()
        self._offer(short_tour)
        best = self._incumbent.best.solution
        yield from self.model.build(short_tour if best is None else self._site_data.tour(best))
        yield from self.tree.run()
        self._incumbent.stopped_short("branch-and-cut", self.tree.shortfall())

    def cutoff(self) -> float:
        score, step = self._incumbent.best.objective or 0, self._site_data.score_step
        return -(score * (1 + CLOSED_GAP / 2) + 1e-300 if step is None else float(exact(score) + step) * (1 - 1e-15))

    def explore(self, decisions: tuple[Decision, ...]) -> _Node:
        model, values = self.model, list[float]()
        if decisions and self.cutoff() != self._fixed_at:  # a better incumbent rules out more
            yield from self._fix_at_the_root()
        box = model.box(decisions)
        if box is None or self._closed:
            return ()
        model.program.set_box(*box)
        while True:
            pricing = yield from self._solve()
            yield pricing.bound
            if not model.program.optimal:
                if not len(pricing.wanted.tail):
                    self.obstacle = NUMERICAL
                    return None
            elif not decisions or not values:
                yield from self._round_off(force=False)
            values.append(model.program.value)
            cuts = 0
            if model.program.optimal and not self._tails_off(values, pricing, root=not decisions):
                cuts = yield from self._separation.run(-self.cutoff(), self._incumbent.best.bound or math.inf)
            if not cuts and not len(pricing.wanted.tail):
                break
            if not decisions and model.program.optimal and len(values) % 5 == 0:
                model.thin_out(pricing)
            if len(pricing.wanted.tail):
                model.add_edges(pricing.wanted)
        yield from self._round_off(force=True)
        yield pricing.bound
        return (yield from self._branch(decisions))

    def _solve(self) -> Generator[None, None, Pricing]:
        """Solve the LP, but stop early if the bound passes the cutoff even for the complete graph."""
        self.rounds += 1
        model = self.model
        yield from model.solve(self.cutoff() + 1e-7 * abs(self.cutoff()))
        pricing = yield from model.price()
        if not model.program.optimal and pricing.bound <= self.cutoff() and not len(pricing.wanted.tail):
            yield from model.solve(math.inf)
            pricing = yield from model.price()
        return pricing

    def _tails_off(self, values: list[float], pricing: Pricing, *, root: bool) -> bool:
        """Whether recent rounds closed so little of the gap that branching is the better way."""
        if self.model.support.whole:
            return False  # a whole solution must be cut off or be a tour
        rounds, share = _ROOT_TAIL if root else _NODE_TAIL
        return len(values) > rounds and values[-1] - values[-1 - rounds] < share * (self.cutoff() - values[-1])

    def _fix_at_the_root(self) -> Steps:
        model, self._fixed_at = self.model, self.cutoff()
        model.program.set_box(*model.box(()) or ())
        while True:
            yield from model.solve(math.inf)
            pricing = yield from model.price()
            if not len(pricing.wanted.tail):
                break
            model.add_edges(pricing.wanted)
        self._closed = pricing.bound > self._fixed_at
        if not self._closed:
            yield from model.fix(pricing, self._fixed_at)

    def _round_off(self, *, force: bool) -> Steps:
        """Share the LP's values, and now and then make a tour of them."""
        support = self.model.support
        self._tour_pool.values = support.y
        if support.whole or (self.rounds % 10 == 0) or (force and self.tree.nodes % 5 == 1):
            tour = build_paths(support, self._site_data, self._random)
            for way in (tour, np.roll(tour[::-1], 1)):
                if self._site_data.fits(way):
                    self._offer(way)
            tour = yield from self._operators.mended(tour, kicks=len(tour) // 8)
            self._tour_pool.post(tour)
            self._offer(tour)

    def _branch(self, decisions: tuple[Decision, ...]) -> _Node:
        """Branch on a site if one is fractional, and otherwise on an edge."""
        model, program = self.model, self.model.program
        candidates = self._candidates()
        if not len(candidates):
            self.obstacle = ROUNDED
            return None
        columns, value = model.columns()[candidates].tolist(), program.value

        def probe(index: int) -> Array:
            boxes = [(program.lower.copy(), program.upper.copy()) for _ in range(2)]
            boxes[0][1][candidates[index]], boxes[1][0][candidates[index]] = 0, 1
            return np.subtract(program.estimates(boxes, _PROBE_PIVOTS, self.cutoff()), value)

        (best, *_), gains = yield from self._pseudo_costs.rank(columns, program.values[candidates], probe)
        return [Decision(columns[best], int(side)) for side in np.argsort(gains[best])]

    def _candidates(self) -> Array:
        """Columns to branch on, the most promising first. Sites that rise and fall together count once."""
        values, support = self.model.program.values, self.model.support
        doubt = np.minimum(values, 1 - values)
        sites = np.flatnonzero(doubt[: self._site_data.sites] > WHOLE)
        if not len(sites):
            return np.argsort(-doubt, kind="stable")[: min(20, (doubt > WHOLE).sum())]
        group, scores = shrunk_groups(support, SHRINKING["S1"])[sites], self._site_data.space.scores[sites]
        order = np.lexsort((-scores, group))
        firsts = order[np.flatnonzero(np.diff(group[order], prepend=-2))]
        weight = np.bincount(group + 1, scores + 1e-9)[group[firsts] + 1] ** 0.5 * doubt[sites[firsts]]
        return sites[firsts[np.argsort(-weight, kind="stable")[:40]]]

    def _offer(self, tour: Array) -> None:
        if self._incumbent.improves(self._site_data.score(tour)) and self._site_data.fits(tour):
            self._incumbent.offer_plan(self._site_data.solution(tour), "branch-and-cut")

    def _report(self, least: float) -> None:
        if least > -math.inf:
            step, score = self._site_data.score_step, self._incumbent.best.objective or 0
            closed = Fraction(-self.cutoff()) if step is None else exact(score)
            self._incumbent.offer_bound(
                closed if least == math.inf else max(closed, Fraction(-least)), "branch-and-cut"
            )


def warm_up(site_data: SiteData, reach: Array, tour: Array) -> None:
    """Use each kernel of the branch-and-cut. `tour` goes through all the sites."""
    model = TourModel(site_data, reach)
    finish(model.build(tour))
    finish(model.solve(math.inf))
    finish(model.price())
    separator = SubtourSeparator(
        model.support, site_data.space.scores, site_data.space.neighbours, 1.0, SHRINKING["C1"]
    )
    finish(separator.by_hong())
    finish(separator.by_gomory_hu())
    model.support.violation(separator.by_growth())
