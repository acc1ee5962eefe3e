"""EA4OP (Kobeaga 2021, chapter 2). A genome is a tour, which may be over the budget until it is refined."""

import math
from collections.abc import Iterator

import numpy as np

from routeproof.evolution.loop import Regime
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.board import Board
from routeproof.kernels.orienteering.crossover import ROWS, recombine
from routeproof.kernels.orienteering.workshop import TourSteps, Workshop

THESIS = Regime(population=100, candidates=10, period=50, mutation=0.01, runs=10)
"""Section 2.4.1. The thesis reports the best of ten runs."""
HELPER = Regime(population=10, candidates=3, period=5, mutation=0.01, runs=10**9)
"""Table 4.1: the small population that works beside the branch-and-cut."""


class Ea4op:
    """Implements `Species`.

    Parameters
    ----------
    grand_length
        The length of a short tour through all the sites.
    board
        Tours on it immigrate, and the best refined here are posted to it. Once it has LP values, new
        individuals pick their sites by those: the vertex-picking heuristic of section 4.7.
    """

    def __init__(self, workshop: Workshop, grand_length: float, board: Board) -> None:
        self._workshop, self._atlas, self._board = workshop, workshop.atlas, board
        self._random = np.random.default_rng(workshop.rng)
        self._chance = math.sqrt(min(1.0, self._atlas.space.budget / grand_length)) if grand_length else 1.0
        self._memory, self._child = (
            np.zeros((ROWS, self._atlas.sites), np.int64),
            np.zeros(self._atlas.sites, np.uint32),
        )
        self._seen, self._record = 0, -math.inf

    def spawn(self) -> TourSteps:
        values = self._board.values
        picked = self._random.random(self._atlas.sites) < (self._chance if values is None else values)
        yield
        return np.append(0, self._random.permutation(np.flatnonzero(picked[1:]) + 1)).astype(np.uint32)

    def mate(self, mother: Array, father: Array) -> Array:
        if mother is father or np.array_equal(mother, father):
            return mother
        size = recombine(self._workshop.rng, mother, father, self._memory, self._child)
        return self._child[:size].copy()

    def mutate(self, genome: Array) -> Array:
        sites = self._atlas.sites
        return self._workshop.toggled(genome, int(self._random.integers(1, sites))) if sites > 1 else genome

    def refine(self, genome: Array) -> TourSteps:
        tour = yield from self._workshop.mended(genome)
        if self.evaluate(tour) > self._record:
            self._record = self.evaluate(tour)
            self._board.post(tour)
        return tour

    def evaluate(self, genome: Array) -> float:
        scores = self._atlas.space.scores
        return float(scores[genome].sum()) if self._atlas.score_step == 1 else self._atlas.score(genome)

    def solution(self, genome: Array) -> OrienteeringSolution:
        return self._atlas.solution(genome)

    def immigrants(self) -> Iterator[Array]:
        for serial, tour in self._board.tours(after=self._seen):
            self._seen = serial
            yield tour
