"""An orienteering problem as arrays, for the methods that solve it."""

import math
from collections.abc import Generator, Hashable
from fractions import Fraction

import numpy as np

from routeproof.instances.earth import direction
from routeproof.instances.orienteering.itinerary import budget_used, tour_of
from routeproof.instances.orienteering.metrics import geo_radians
from routeproof.instances.orienteering.problem import Orienteering, has_clock, matrix_of, score_step, times_of
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import allowance, exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering import space as codes
from routeproof.kernels.orienteering.kd_tree import build_tree, fill_neighbours
from routeproof.kernels.orienteering.space import Space, measure

_NEIGHBOURS = 32
_TABLE_SITES, _SLOW_METRIC_TABLE_SITES = 400, 1500  # beyond these, computing beats looking up
_NORMS = {"MAN": codes.MANHATTAN, "MAX": codes.MAXIMUM, "ATT": codes.ATT, "GEO": codes.GEO, "HAV": codes.HAVERSINE}
_SLICE_ROWS = 2000


class SiteData:
    """The sites, numbered with the depot as 0. A tour is a uint32 array of them that begins with the depot.

    Run `fill` before using the neighbours. If the problem has travel times, those are the distances here.

    Attributes
    ----------
    space
        For kernels. A tour that fits its budget passes the check.
    relaxed_budget
        A tour that passes the check fits this. Bounds use it.
    pace
        The distance that uses a unit of the problem's budget.
    whole
        Whether all distances are whole numbers.
    score_step
        What every score is a multiple of, if anything.
    forced
        Masks the sites that every tour visits.
    """

    def __init__(self, problem: Orienteering) -> None:
        self.problem = problem
        labels, matrix = list(problem.sites), matrix_of(problem) if times_of(problem) is None else times_of(problem)
        order = np.roll(np.arange(len(labels)), -labels.index(problem.depot))
        self.labels = [labels[index] for index in order]
        self.sites = len(labels)
        self.score_step: Fraction | None = score_step(problem)
        self.forced = np.arange(self.sites) == 0
        self._number = {label: index for index, label in enumerate(self.labels)}

        metric = problem.metric or ""
        norm = _NORMS.get(metric[:3].upper(), codes.EUCLIDEAN)
        rounding = codes.UP if metric in ("CEIL_2D", "ATT") else codes.NEAREST if metric.isupper() else codes.EXACT
        self.whole = rounding != codes.EXACT if matrix is None else matrix.dtype.kind == "i"
        self.pace = problem.speed or 1
        limit, stated = allowance(problem.budget) * exact(self.pace), problem.budget * self.pace
        # Sums of decimals carry rounding errors, so plans and bounds each keep clear of the limit.
        budget = float(math.floor(limit)) if self.whole else stated * (1 + 5e-13)
        self.relaxed_budget = budget if self.whole else stated * (1 + 1e-11)

        points = self._points(norm) if matrix is None else np.zeros((0, 3))
        table = np.zeros((0, 0)) if matrix is None else matrix[np.ix_(order, order)].astype(np.float64)
        scores = np.array([problem.sites[label].score for label in self.labels], np.float64)
        neighbours = np.zeros((self.sites, min(self.sites - 1, _NEIGHBOURS)), np.uint32)
        self.space = Space(points, table, scores, neighbours, budget, norm, rounding, bool((table == table.T).all()))
        self.tree = build_tree(_on_sphere(points) if norm == codes.GEO else points, norm)
        if matrix is None and self.sites <= (_SLOW_METRIC_TABLE_SITES if norm >= codes.ATT else _TABLE_SITES):
            everywhere = np.indices((self.sites, self.sites), np.uint32)
            self.space = self.space._replace(table=self.distances(*everywhere))

    def fill(self) -> Generator[None, None, None]:
        neighbours, table = self.space.neighbours, self.space.table
        rows = _SLICE_ROWS if len(self.tree.on) else max(1, 500 * _SLICE_ROWS // self.sites)
        for start in range(0, self.sites if self.sites > 1 else 0, rows):
            part = slice(start, min(self.sites, start + rows))
            sites = np.arange(part.start, part.stop)
            if len(self.tree.on):
                fill_neighbours(self.tree, neighbours, part.start, part.stop)
            else:
                keys = np.minimum(table[part], table[:, part].T)
                keys[sites - start, sites] = np.inf
                neighbours[part] = np.argpartition(keys, neighbours.shape[1] - 1)[:, : neighbours.shape[1]]
            ranks = np.argsort(self.shorter_ways(sites[:, None], neighbours[part]), axis=1, kind="stable")
            neighbours[part] = np.take_along_axis(neighbours[part], ranks, axis=1)
            yield

    def distances(self, starts: Array | int, ends: Array | int) -> Array:
        """From each start to each end. The two are broadcast against each other."""
        pairs = np.array(np.broadcast_arrays(starts, ends), np.uint32)
        lengths = np.empty(pairs.shape[1:])
        measure(self.space, pairs[0].ravel(), pairs[1].ravel(), lengths.reshape(-1))
        return lengths

    def shorter_ways(self, starts: Array | int, ends: Array | int) -> Array:
        lengths = self.distances(starts, ends)
        return lengths if self.space.symmetric else np.minimum(lengths, self.distances(ends, starts))

    def length(self, tour: Array) -> float:
        return math.fsum(self.distances(tour, np.roll(tour, -1)).tolist())

    def score(self, tour: Array) -> float:
        return math.fsum(self.space.scores[tour].tolist())

    def best_short_tour(self) -> Array:
        """The best of staying at the depot and going to one site and back."""
        sites = np.arange(self.sites)
        near = np.flatnonzero(self.distances(0, sites) + self.distances(sites, 0) <= self.relaxed_budget)[1:]
        tours = (np.array([0, site], np.uint32) for site in near[np.argsort(-self.space.scores[near], kind="stable")])
        return next(filter(self.fits, tours), np.zeros(1, np.uint32))

    def fitting_start(self, tour: Array) -> Array:
        """The longest start of a tour that surely fits the budget, with its way home."""
        lengths = np.cumsum(self.distances(np.append(0, tour[:-1]), tour)) + self.distances(tour, 0)
        return tour[: np.flatnonzero(lengths * (1 + 1e-9) <= self.space.budget)[-1] + 1]

    def fits(self, tour: Array) -> bool:
        """Whether a tour passes the check, to the last digit."""
        length = self.length(tour)
        if length <= self.space.budget or length > self.relaxed_budget:
            return length <= self.space.budget
        return budget_used(self.problem, self._visits(tour)) <= allowance(self.problem.budget)

    def solution(self, tour: Array) -> OrienteeringSolution:
        if self.whole and not has_clock(self.problem):
            return OrienteeringSolution((Tour(self._visits(tour), int(self.length(tour))),))
        return OrienteeringSolution((tour_of(self.problem, self._visits(tour)),))

    def tour(self, solution: OrienteeringSolution) -> Array:
        visits = solution.routes[0].visits
        return np.array([self._number[label] for label in visits[:-1] or visits], np.uint32)

    def _visits(self, tour: Array) -> tuple[Hashable, ...]:
        return tuple(self.labels[site] for site in (*tour.tolist(), 0))

    def _points(self, norm: int) -> Array:
        given = np.array([self.problem.sites[label].position for label in self.labels], np.float64)
        if norm == codes.HAVERSINE:
            given = np.array([direction(*point) for point in given.tolist()])
        if norm == codes.GEO:
            given = np.vectorize(geo_radians)(given)
        return np.pad(given, ((0, 0), (0, 3 - given.shape[1])))


def _on_sphere(points: Array) -> Array:
    latitude, longitude = points[:, 0], points[:, 1]
    across = np.cos(latitude)
    return np.column_stack([across * np.sin(longitude), np.sin(latitude), across * np.cos(longitude)])
