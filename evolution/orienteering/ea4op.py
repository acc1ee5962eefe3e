"""EA4OP (Kobeaga 2021, chapter 2). A genome is a tour, which may be over the budget until it is refined."""

import math
from collections.abc import Iterator

import numpy as np

from routeproof.evolution.loop import Regime
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.crossover import ROWS, recombine
from routeproof.kernels.orienteering.operators import TourOperators, TourSteps
from routeproof.kernels.orienteering.tour_pool import TourPool

THESIS = Regime(population=100, candidates=10, period=50, mutation=0.01, runs=10)
"""Section 2.4.1. The thesis reports the best of ten runs."""
HELPER = Regime(population=10, candidates=3, period=5, mutation=0.01, runs=10**9)
"""Table 4.1: the small population that works beside the branch-and-cut."""


class Ea4op:
    """EA4OP's initialisation, crossover, mutation and repair of tours. It implements `Species`.

    Parameters
    ----------
    grand_length
        The length of a short tour through all the sites.
    tour_pool
        Tours on it immigrate, and the best refined here are posted to it. Once it has LP values, new
        individuals pick their sites by those: the vertex-picking heuristic of section 4.7.
    """

    def __init__(self, operators: TourOperators, grand_length: float, tour_pool: TourPool) -> None:
        self._operators, self._site_data, self._tour_pool = operators, operators.site_data, tour_pool
        self._random = np.random.default_rng(operators.rng)
        self._chance = math.sqrt(min(1.0, self._site_data.space.budget / grand_length)) if grand_length else 1.0
        self._memory, self._child = (
            np.zeros((ROWS, self._site_data.sites), np.int64),
            np.zeros(self._site_data.sites, np.uint32),
        )
        self._seen, self._record = 0, -math.inf

    def spawn(self) -> TourSteps:
        values = self._tour_pool.values
        picked = self._random.random(self._site_data.sites) < (self._chance if values is None else values)
        yield
        return np.append(0, self._random.permutation(np.flatnonzero(picked[1:]) + 1)).astype(np.uint32)

    def mate(self, mother: Array, father: Array) -> Array:
        if mother is father or np.array_equal(mother, father):
            return mother
        size = recombine(self._operators.rng, mother, father, self._memory, self._child)
        return self._child[:size].copy()

    def mutate(self, genome: Array) -> Array:
        sites = self._site_data.sites
        return self._operators.toggled(genome, int(self._random.integers(1, sites))) if sites > 1 else genome

    def refine(self, genome: Array) -> TourSteps:
        tour = yield from self._operators.mended(genome)
        if self.evaluate(tour) > self._record:
            self._record = self.evaluate(tour)
            self._tour_pool.post(tour)
        return tour

    def evaluate(self, genome: Array) -> float:
        scores = self._site_data.space.scores
        return float(scores[genome].sum()) if self._site_data.score_step == 1 else self._site_data.score(genome)

    def solution(self, genome: Array) -> OrienteeringSolution:
        return self._site_data.solution(genome)

    def immigrants(self) -> Iterator[Array]:
        for serial, tour in self._tour_pool.tours(after=self._seen):
            self._seen = serial
            yield tour
