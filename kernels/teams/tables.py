"""A team's problem as the search sees it: street routing in which services are optional."""

import functools
import math
from collections.abc import Generator

import numpy as np

from routeproof.instances.errors import InputError
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.problem_data import NO_LIMIT, SERVICE, TIMING, Clock, ProblemData, Windows
from routeproof.kernels.teams.team_data import TeamData

MOST_SEARCHED = 6000  # sites; their table of distances has 144 MB
_LONGEST, _MOST_SCORE = 2**30, 2**50
_NEIGHBOURS, _SLICE_PAIRS = 64, 1_000_000
_WAITING_WEIGHT = 0.2  # in the nearness of two sites, as in Vidal, Crainic, Gendreau and Prins (2013)


class TeamTables:
    """The sites that the search considers, with lengths rounded down to whole units. Run `fill` before use.

    So every valid tour fits the tables, and one that fits them is nearly always valid. Service i is the site
    `sites[i]` at place i + 1, and its prize is its score. The last place is the end.

    Attributes
    ----------
    limit, opens, closes
        The budget, and for each service what `TeamData` has, in these units.
    """

    def __init__(self, team: TeamData) -> None:
        self.team, usable, scores = team, team.usable, team.site_data.space.scores
        if team.mandatory.sum() > MOST_SEARCHED:
            raise InputError(f"{team.mandatory.sum()} sites are mandatory, and the limit is {MOST_SEARCHED}")
        promise = scores / np.maximum(team.outward + team.stay + team.homeward, 1e-200)
        self.sites = np.sort(usable[np.lexsort((-promise[usable], ~team.mandatory[usable]))[:MOST_SEARCHED]])
        count, budget = len(self.sites), team.relaxed_budget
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
        self.limit = int(self._rounded(np.array(budget)))
        self.opens, self.closes = self._rounded(team.opens[self.sites]), self._rounded(team.closes[self.sites])
        plain = ProblemData(services, distance, distance_to, neighbours, 1, self.limit, False, prizes=self.prizes)
        self.data = self._with_hours(plain, 0)

    def fill(self) -> Generator[None, None, None]:
        data, count = self.data, len(self.sites)
        rows = max(1, _SLICE_PAIRS // count)
        for start in range(0, count + 2, rows):
            part = slice(start, start + rows)
            data.distance[part] = self._rounded(self.team.legs(self.sites, part))
            if data.distance_to is not data.distance:
                data.distance_to[:, part] = data.distance[part].T
            yield
        self._admit_empty_routes(data, self.limit)
        for start in range(0, count if count > 1 else 0, rows):
            own = np.arange(start, min(count, start + rows))
            keys = self._nearness(own)
            keys[own - start, own] = np.iinfo(keys.dtype).max
            nearest = np.argpartition(keys, data.neighbours.shape[1] - 1)[:, : data.neighbours.shape[1]]
            ranks = np.argsort(np.take_along_axis(keys, nearest, axis=1), axis=1, kind="stable")
            data.neighbours[own] = np.take_along_axis(nearest, ranks, axis=1)
            yield

    @functools.cached_property
    def strict(self) -> ProblemData:
        """The filled `data` with everything rounded the other way, for where those have misled."""
        data, services = self.data, self.data.services.copy()
        services["cost"] += 1
        distance = data.distance + 1
        distance_to = distance if data.distance_to is data.distance else data.distance_to + 1
        plain = data._replace(services=services, distance=distance, distance_to=distance_to, route_limit=self.limit - 1)
        self._admit_empty_routes(plain, self.limit - 1)
        return self._with_hours(plain, 1)

    def _with_hours(self, data: ProblemData, margin: int) -> ProblemData:
        """The budget becomes a shift, which counts the waiting too."""
        if not self.team.has_hours:
            return data
        timings = np.zeros(len(self.sites), TIMING)
        timings["duration"], timings["earliest"] = data.services["cost"], self.opens + margin
        timings["latest"] = np.maximum(self.closes - margin - timings["duration"], timings["earliest"])
        clock = Clock(data.distance, timings, self.limit - margin)
        return data._replace(route_limit=NO_LIMIT, clock=clock, windows=Windows(0.0))

    def _admit_empty_routes(self, data: ProblemData, limit: int) -> None:
        if self.team.direct or self.team.problem.vehicles > 1:
            data.distance[0, -1] = min(data.distance[0, -1], max(0, limit))

    def _nearness(self, services: Array) -> Array:
        """Of some services to all, in the better order of the two. With hours, waiting and lateness count too."""
        there, back = self.data.distance[services + 1, 1:-1], self.data.distance_to[services + 1, 1:-1]
        if not self.team.has_hours:
            return np.asarray(np.minimum(there, back))
        stay = self.data.services["cost"]
        ready, due = self.opens + stay, self.closes - stay

        def in_order(first: Array, leg: Array, second: Array) -> Array:
            waiting, lateness = self.opens[second] - leg - self.closes[first], ready[first] + leg - due[second]
            return np.asarray(leg + (_WAITING_WEIGHT * waiting.clip(0)).astype(np.int64) + lateness.clip(0))

        own, every = services[:, None], np.arange(len(self.sites))
        return np.asarray(np.minimum(in_order(own, there, every), in_order(every, back, own)))

    def _rounded(self, lengths: Array) -> Array:
        """A decimal that floating point has made a little too small stays what it was."""
        return np.asarray(np.floor(np.minimum(lengths * (self._scale * (1 + 1e-13)), _LONGEST)).astype(np.int64))
