"""One worker's search on a tour."""

import numpy as np

from routeproof.engine.workers import finish
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.search import anneal
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.orienteering.tours import list_tour, load_tour, new_walk
from routeproof.lns.parameters import LnsParameters

_SLICE_WORK = 3_000_000  # about 25 ms
# Temperatures are parts of the mean score of a visit. Which way a tour runs is settled well above 1.
_START_HEAT, _END_HEAT = 5.0, 0.06
_START_WIDTH, _END_WIDTH = 0.08, 0.015  # as parts of the budget
_LEAST_WIDTH = 3.0  # in mean legs
_SHORTEN_FROM, _SHORTEN_SHARE = 0.5, 0.15
_FIT_FROM = 0.8


class TourSearch:
    """Ruin and recreate on a tour whose length hovers around the budget. The best one within it is kept.

    Parameters
    ----------
    grand_tour
        A short tour through all sites. Regions are grafted from it, and from the tours on the `tour_pool`.
    """

    priors = (0.58, 0.3, 0.12)  # in the order of the rules in `kernels.orienteering.search`

    def __init__(
        self, operators: TourOperators, grand_tour: Array, tour: Array, tour_pool: TourPool, parameters: LnsParameters
    ):
        self._operators, self._site_data, self._grand_tour, self._tour_pool = (
            operators,
            operators.site_data,
            grand_tour,
            tour_pool,
        )
        self._removed = float(parameters.removed)
        self._random = np.random.default_rng(operators.rng)
        self.size = self._site_data.sites
        self._walk, self._buffer = new_walk(self.size), np.zeros(self.size, np.uint32)
        self._totals = totals = self._walk.totals[0]
        scores, self._span = self._site_data.space.scores, max(self._site_data.space.budget, 1e-200)
        self._least_score = float(scores[scores > 0].mean() / 100 if scores.any() else 1.0)
        self._load(tour)
        totals["price"] = 0.7 * max(totals["score"], self._least_score) / self._span
        totals["lowest_price"], totals["highest_price"] = totals["price"] / 1000, totals["price"] * 1000
        self._owed = 0.0
        self._fitted: Array | None = None

    @property
    def temperatures(self) -> tuple[float, float]:
        scored = self._totals["score"] - self._site_data.space.scores[0]
        mean = max(float(scored / self._totals["size"]), self._least_score)
        return _START_HEAT * mean, _END_HEAT * mean

    @property
    def best_objective(self) -> float | None:
        return float(self._totals["best_score"]) if self._totals["best_score"] >= 0 else None

    def best_solution(self) -> OrienteeringSolution:
        return self._site_data.solution(self._walk.best[: self._totals["best_size"]])

    def adopt(self, solution: OrienteeringSolution) -> None:
        if self._fitted is not None:
            self._tour_pool.post(self._fitted)
            self._tour_pool.annealed.append(self._fitted)
            self._fitted = None
        self._load(self._site_data.tour(solution))

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        totals, space = self._totals, self._site_data.space
        width = _START_WIDTH * (_END_WIDTH / _START_WIDTH) ** cooled
        totals["width"] = self._span * max(width, _LEAST_WIDTH * (3 - 2 * cooled) / totals["size"])
        before, rng = int(totals["work"]), self._operators.rng
        done = anneal(space, self._walk, rng, rules, self._guide(), self._removed, temperature, iterations, _SLICE_WORK)
        if cooled >= _SHORTEN_FROM:
            self._owed += _SHORTEN_SHARE * (totals["work"] - before)
            if self._owed > 0:
                self._shorten(fit=cooled >= _FIT_FROM)
        return done

    def _guide(self) -> Array:
        posted = self._tour_pool.tours()
        pick = int(self._random.integers(2 * len(posted) + 1))
        return posted[pick][1] if pick < len(posted) else self._grand_tour

    def _shorten(self, *, fit: bool) -> None:
        """Improve the order by Lin-Kernighan, whose moves reach further than the search's own.

        With `fit`, a copy is also made to fit the budget exactly.
        """
        operators, counts = self._operators, self._operators.cycle.counts[0]
        before, tour = (
            int(counts["work"]),
            self._buffer[: list_tour(self._site_data.space, self._walk, self._buffer)],
        )
        awake = self._random.choice(tour, min(len(tour), 1500), replace=False)
        tour = finish(operators.shortened(tour, kicks=int(min(len(tour), 300, self._owed / 1000)), awake=awake))
        self._owed -= counts["work"] - before + 20 * self.size
        if fit:
            fitted = finish(operators.filled(finish(operators.dropped(tour))))
            self._owed -= 60 * self.size
            self._load(fitted)
            if self._fitted is None or self._site_data.score(fitted) > self._site_data.score(self._fitted):
                self._fitted = fitted
        self._load(tour)

    def _load(self, tour: Array) -> None:
        load_tour(self._site_data.space, self._walk, tour)
