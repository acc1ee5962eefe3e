"""Team orienteering as arrays. The search sees it as street routing in which services are optional."""

import math
from collections.abc import Generator, Iterable
from fractions import Fraction

import numpy as np

from routeproof.instances.errors import CheckError, InputError, listing
from routeproof.instances.orienteering.check import check_orienteering, stops, tour_length
from routeproof.instances.orienteering.problem import last_site
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import allowance, exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.streets.problem_data import SERVICE, ProblemData

MOST_SEARCHED = 6000  # sites; their table of distances has 144 MB
_LONGEST, _MOST_SCORE = 2**30, 2**50
_NEIGHBOURS, _SLICE_PAIRS = 64, 1_000_000


class TeamData:
    """Which sites a team can reach, and the rules for its tours.

    Sites are numbered as in `SiteData`, and a route is an array of them without the depot and the end.

    Parameters
    ----------
    outward, homeward
        For each site, lower bounds on the length from the depot, and to the end.

    Attributes
    ----------
    end
        The site where tours end, or None if that is free.
    usable
        The sites that a tour may be able to stop at.
    direct
        Whether going straight from the depot to the end fits the budget.
    """

    def __init__(self, site_data: SiteData, outward: Array, homeward: Array) -> None:
        problem, label = site_data.problem, last_site(site_data.problem)
        self.site_data, self.problem, self.outward, self.homeward = site_data, problem, outward, homeward
        self.end = None if label is None else site_data.labels.index(label)
        self.stay = np.array([problem.sites[label].visit for label in site_data.labels], np.float64)
        self.mandatory = np.array([problem.sites[label].mandatory for label in site_data.labels])
        self.relaxed_budget = problem.budget * (1 + 1e-11)
        self._last = () if label is None else (label,)
        self.direct = exact(tour_length(problem, (problem.depot, *self._last))) <= allowance(problem.budget)
        self.stay[[0, self.end or 0]] = 0
        near = outward + self.stay + homeward <= self.relaxed_budget
        if not near[0] and problem.vehicles == 1:
            cause = f"it takes at least {homeward[0]:.6g}, above the budget {problem.budget}"
            raise InputError(f"the end {label!r} is out of reach: {cause}")
        near[0] = True
        if far := [repr(site_data.labels[site]) for site in np.flatnonzero(self.mandatory & ~near)]:
            raise InputError(f"no tour within the budget {problem.budget} can visit the mandatory {listing(far)}")
        self.end_score = exact(problem.sites[label].score) if self.end and near[self.end] else Fraction()
        near[[0, self.end or 0]] = False
        self.usable = np.flatnonzero(near)
        self.vehicles = max(1, min(problem.vehicles, len(self.usable)))
        self._number = {label: site for site, label in enumerate(site_data.labels)}

    def legs(self, sites: Array, rows: slice = slice(None)) -> Array:
        """Rows of the distances among the depot, some sites and the end. No way leads back to the depot or on from
        the end, so those entries mirror the others."""
        places = np.concatenate([[0], sites, [self.end or 0]])
        numbers = np.arange(len(places))[rows]
        legs = self.site_data.distances(places[rows, None], places)
        legs[:, 0] = self.site_data.distances(0, places[rows])
        legs[numbers == len(places) - 1] = self.site_data.distances(places, places[-1])
        if self.end is None:
            legs[:, -1] = legs[numbers == len(places) - 1] = 0
        return legs

    def solution(self, routes: Iterable[Array]) -> OrienteeringSolution:
        problem, labels = self.problem, self.site_data.labels
        listed = [route.tolist() for route in routes if len(route)]
        listed = listed or [[]] * (self.direct or problem.vehicles == 1)
        tours = ((problem.depot, *(labels[site] for site in route), *self._last) for route in listed)
        return OrienteeringSolution(tuple(Tour(visits, tour_length(problem, visits)) for visits in tours))

    def checked(self, routes: Iterable[Array]) -> OrienteeringSolution | None:
        """The plan of these routes, if it is valid."""
        solution = self.solution(routes)
        try:
            check_orienteering(self.problem, solution)
        except CheckError:
            return None
        return solution

    def routes(self, solution: OrienteeringSolution) -> list[Array]:
        routes = ([self._number[label] for label in stops(self.problem, tour.visits)] for tour in solution.routes)
        return [np.array(route, np.int64) for route in routes if route]


class TeamTables:
    """The sites that the search considers, with lengths rounded up to whole units. Run `fill` before use.

    Service i is the site `sites[i]` at place i + 1, and its prize is its score. The last place is the end.
    """

    def __init__(self, team: TeamData) -> None:
        self.team, usable, scores = team, team.usable, team.site_data.space.scores
        if team.mandatory.sum() > MOST_SEARCHED:
            raise InputError(f"{team.mandatory.sum()} sites are mandatory, and the limit is {MOST_SEARCHED}")
        promise = scores / np.maximum(team.outward + team.stay + team.homeward, 1e-200)
        self.sites = np.sort(usable[np.lexsort((-promise[usable], ~team.mandatory[usable]))[:MOST_SEARCHED]])
        count, budget = len(self.sites), team.problem.budget
        self._scale = 10.0 ** min(200, math.floor(math.log10(_LONGEST / 2 / (budget or 1e-200))))
        self.score_scale = _MOST_SCORE / max(float(scores.sum()), 1e-200)
        services = np.zeros(count, SERVICE)
        services["first"] = services["last"] = np.arange(1, count + 1)
        services["cost"] = self._rounded(team.stay[self.sites])
        self.prizes = np.rint(scores[self.sites] * self.score_scale).astype(np.int64)
        services["remoteness"] = self._rounded((team.outward + team.homeward)[self.sites])
        distance = np.zeros((count + 2, count + 2), np.int32)
        distance_to = distance if team.site_data.space.symmetric else np.zeros_like(distance)
        neighbours = np.zeros((count, min(count - 1, _NEIGHBOURS)), np.uint32)
        limit = math.floor(exact(budget) * exact(self._scale))
        self.data = ProblemData(services, distance, distance_to, neighbours, 1, limit, False, prizes=self.prizes)

    def fill(self) -> Generator[None, None, None]:
        data, count = self.data, len(self.sites)
        rows = max(1, _SLICE_PAIRS // count)
        for start in range(0, count + 2, rows):
            part = slice(start, start + rows)
            data.distance[part] = self._rounded(self.team.legs(self.sites, part))
            if data.distance_to is not data.distance:
                data.distance_to[:, part] = data.distance[part].T
            yield
        if self.team.direct or self.team.problem.vehicles > 1:  # an empty route is never too long
            data.distance[0, -1] = min(data.distance[0, -1], data.route_limit)
        for start in range(0, count if count > 1 else 0, rows):
            own = np.arange(start, min(count, start + rows))
            keys = np.minimum(data.distance[own + 1, 1:-1], data.distance_to[own + 1, 1:-1])
            keys[own - start, own] = _LONGEST + 1
            nearest = np.argpartition(keys, data.neighbours.shape[1] - 1)[:, : data.neighbours.shape[1]]
            ranks = np.argsort(np.take_along_axis(keys, nearest, axis=1), axis=1, kind="stable")
            data.neighbours[own] = np.take_along_axis(nearest, ranks, axis=1)
            yield

    def _rounded(self, lengths: Array) -> Array:
        """A decimal that floating point has made a little too large stays what it was."""
        return np.asarray(np.ceil(np.minimum(lengths * (self._scale * (1 - 1e-13)), _LONGEST)))
