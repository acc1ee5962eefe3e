"""Team orienteering as arrays: which sites a tour can reach, and when."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from routeproof.instances.errors import CheckError, InputError, listing
from routeproof.instances.orienteering.check import check_orienteering
from routeproof.instances.orienteering.itinerary import budget_used, stops, tour_of
from routeproof.instances.orienteering.problem import has_hours, last_site, window_at
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import allowance, exact
from routeproof.instances.reading import reading_of
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

NO_PLAN = "no tours within the budget and any opening hours visit the mandatory sites and reach the end"
_RELAXED = 1 + 1e-11  # a tour that passes the check keeps a limit that is so much wider, in floating point too


class TeamData:
    """Which sites a team can reach, and the rules for its tours.

    Sites are numbered as in `SiteData`, and a route is an array of them without the depot and the end. Times
    are in the unit of its distances.

    Parameters
    ----------
    outward, homeward
        For each site, lower bounds on the length from the depot, and to the end.

    Attributes
    ----------
    end
        The site where tours end, or None if that is free.
    opens, closes
        No tour begins a visit before the one, or ends it after the other. Those allow for the ways there and home.
    usable
        The sites that a tour may be able to stop at.
    direct
        Whether going straight from the depot to the end fits the budget.
    """

    def __init__(self, site_data: SiteData, outward: Array, homeward: Array) -> None:
        problem, label = site_data.problem, last_site(site_data.problem)
        self.site_data, self.problem, self.outward, self.homeward = site_data, problem, outward, homeward
        self.end = None if label is None else site_data.labels.index(label)
        self.stay = site_data.pace * np.array([problem.sites[label].visit for label in site_data.labels], np.float64)
        self.mandatory = np.array([problem.sites[label].mandatory for label in site_data.labels])
        self.relaxed_budget, self.has_hours = problem.budget * site_data.pace * _RELAXED, has_hours(problem)
        self._last = () if label is None else (label,)
        self.direct = budget_used(problem, (problem.depot, *self._last)) <= allowance(problem.budget)
        self.stay[[0, self.end or 0]] = 0
        self.opens, self.closes = self._windows()
        near = self.opens + self.stay <= self.closes
        if not near[0] and problem.vehicles == 1:
            cause = f"it takes at least {homeward[0] / site_data.pace:.6g}, above the budget {problem.budget}"
            raise InputError(f"the end {label!r} is out of reach: {cause}")
        near[0] = True
        self._require_mandatory(near)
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

    def can_follow(self, legs: Array) -> Array:
        """Whether a tour may have time for each of the `legs` among the depot, the usable sites and the end."""
        ready = np.pad((self.opens + self.stay)[self.usable], 1)
        due = np.pad((self.closes - self.stay)[self.usable], 1, constant_values=self.relaxed_budget)
        return np.asarray(ready[:, None] + legs <= due)

    def solution(self, routes: Iterable[Array]) -> OrienteeringSolution:
        problem, labels = self.problem, self.site_data.labels
        listed = [route.tolist() for route in routes if len(route)]
        listed = listed or [[]] * (self.direct or problem.vehicles == 1)
        tours = ((problem.depot, *(labels[site] for site in route), *self._last) for route in listed)
        return OrienteeringSolution(tuple(tour_of(problem, visits) for visits in tours))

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

    def _windows(self) -> tuple[Array, Array]:
        opens, closes = self.outward, self.relaxed_budget - self.homeward
        if not self.has_hours:
            return opens, closes
        hours = np.array([window_at(self.problem, label)[:2] for label in self.site_data.labels], np.float64)
        hours[[0, self.end or 0]] = 0, np.inf
        hours *= self.site_data.pace
        return np.maximum(opens, hours[:, 0]), np.minimum(closes, hours[:, 1] * _RELAXED)

    def _require_mandatory(self, near: Array) -> None:
        rows, far = reading_of(self.problem).rows_of, np.flatnonzero(self.mandatory & ~near)
        labels = [self.site_data.labels[site] for site in far]
        if named := [repr(label) + "".join(f" ({place})" for place in rows.get(label, ())) for label in labels]:
            fits = (self.outward + self.stay + self.homeward <= self.relaxed_budget)[far].any()
            limit = "the opening hours and the budget" if fits else f"the budget {self.problem.budget}"
            raise InputError(f"no tour within {limit} can visit the mandatory {listing(named)}")
