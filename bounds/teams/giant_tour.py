"""A team's tours in a row, as one closed tour of a plain problem, which the branch-and-cut then bounds.

Each vehicle has its own copies of the depot and of the end. A hinge, which must be visited and is near nothing else,
joins each end to the next vehicle's depot. Half of a visit's time goes to each edge at the site, and the budget is
that of all vehicles together. With one vehicle, symmetric distances and no opening hours, nothing is lost.
"""

import math

import numpy as np

from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import LARGEST
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.teams.team_data import TeamData

_HINGE, _START, _END = range(3)


class GiantTour(SiteData):
    """Vehicle k has the sites 3k to 3k + 2, and the usable sites follow. A tour fits if it splits into a valid plan."""

    def __init__(self, team: TeamData) -> None:
        self._team, self._first = team, 3 * team.vehicles
        scores = np.append(np.zeros(self._first), team.site_data.space.scores[team.usable])
        scores[_HINGE], scores[_END] = team.site_data.space.scores[0], team.end_score
        budget = team.vehicles * team.relaxed_budget
        # Doubling keeps halves whole. A power of two loses nothing.
        scale = min(2.0, math.ldexp(1.0, math.frexp(LARGEST / 8 / (budget + 1))[1]))
        lengths = np.minimum(scale * _lengths(team), math.ceil(2 * scale * budget + 1))
        super().__init__(Orienteering(scores.tolist(), scale * budget, distances=lengths))
        self.forced = np.append(np.ones(self._first, np.bool_), team.mandatory[team.usable])

    def fits(self, tour: Array) -> bool:
        return self._team.checked(self._routes(tour)) is not None

    def solution(self, tour: Array) -> OrienteeringSolution:
        return self._team.solution(self._routes(tour))

    def tour(self, solution: OrienteeringSolution) -> Array:
        routes, sites = self._team.routes(solution), list[int]()
        for vehicle in range(self._team.vehicles):
            stops = np.searchsorted(self._team.usable, routes[vehicle]) if vehicle < len(routes) else np.zeros(0, int)
            sites += [3 * vehicle + _HINGE, 3 * vehicle + _START, *(stops + self._first), 3 * vehicle + _END]
        return np.array(sites, np.uint32)

    def _routes(self, tour: Array) -> list[Array]:
        pieces = np.split(tour.astype(np.int64), np.flatnonzero(tour < self._first))[1:]
        ways = (piece[:0:-1] if piece[0] % 3 == _END else piece[1:] for piece in pieces)
        return [self._team.usable[way - self._first] for way in ways]


def _lengths(team: TeamData) -> Array:
    """Infinite where no vehicle can go within its own budget and the opening hours."""
    usable, first = team.usable, 3 * team.vehicles
    stay = np.pad(team.stay[usable], 1)
    legs = team.legs(usable)
    direct = legs[0, -1] if team.problem.vehicles == 1 else 0.0  # one of several vehicles may stay at home
    legs[~team.can_follow(legs)] = np.inf
    legs += (stay[:, None] + stay) / 2
    lengths = np.full((first + len(usable),) * 2, np.inf)
    lengths[first:, first:] = legs[1:-1, 1:-1]
    lengths[_START:first:3, first:], lengths[first:, _END:first:3] = legs[0, 1:-1], legs[1:-1, -1:]
    hinges = np.arange(0, first, 3)
    lengths[hinges, hinges + _START] = lengths[hinges + _END, np.roll(hinges, -1)] = 0
    lengths[hinges + _START, hinges + _END] = direct
    return np.asarray(np.minimum(lengths, lengths.T))
