"""One worker's search on the tours of a team."""

import numpy as np

from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.routes import NO_PLAN, list_routes, new_plan
from routeproof.kernels.streets.routing import Routing
from routeproof.kernels.streets.search import MOST_TIME_PENALTY
from routeproof.kernels.teams.field import Course
from routeproof.kernels.teams.search import anneal, begin
from routeproof.lns.parameters import LnsParameters

_SLICE_WORK = 4_000_000
_START_HEAT, _END_HEAT = 3.0, 0.05  # as parts of the mean score of a visit
_WORTH = 8.0  # the score of a plan counts this many times its length


class TeamWalker:
    """Implements `Walker`. Its temperatures are in units of score."""

    priors = (0.45, 0.2, 0.2, 0.15)  # in the order of the rules in `kernels.teams.search`

    def __init__(self, course: Course, rng: Array, parameters: LnsParameters) -> None:
        self._course, self._field, self._rng, self._removed = course, course.field, rng, float(parameters.removed)
        self.size, self._mandatory = len(course.sites), course.field.mandatory[course.sites]
        self._least_score = max(1.0, float(course.streets.services["demand"].mean()) / 10)
        self._time_penalty = _WORTH
        self._load([])

    @property
    def temperatures(self) -> tuple[float, float]:
        mean = max(self._least_score, self._plan.routes["load"].sum() / max(1, self._plan.routes["size"].sum()))
        return _START_HEAT * mean, _END_HEAT * mean

    @property
    def best_objective(self) -> float | None:
        best, field = int(self._plan.totals["best_cost"][0]), self._field
        if best == NO_PLAN or (best == 0 and field.checked(self._best_routes()) is None):
            return None
        return float(field.atlas.space.scores[0] + field.end_score - best / self._course.score_scale)

    def best_solution(self) -> OrienteeringSolution:
        return self._field.solution(self._best_routes())

    def adopt(self, solution: OrienteeringSolution) -> None:
        sites = self._course.sites
        self._load([np.searchsorted(sites, route[np.isin(route, sites)]) for route in self._field.routes(solution)])

    def walk(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        plan, totals = self._plan, self._plan.totals[0]
        worth = _WORTH * max(1, totals["cost"]) / max(self._least_score, plan.routes["load"].sum())
        state = self._course.streets, plan, self._rng, rules, self._mandatory
        done = anneal(*state, worth, self._removed, temperature * worth, iterations, _SLICE_WORK)
        if totals["best_cost"] == NO_PLAN:  # the steering in the kernel is too gentle for this
            totals["time_penalty"] = min(1.3 * totals["time_penalty"], MOST_TIME_PENALTY)
        self._time_penalty = float(totals["time_penalty"])
        return done

    def _load(self, routes: list[Array]) -> None:
        streets = self._course.streets
        self._plan = plan = new_plan(streets, self._field.vehicles)
        depots, empty = plan.visits[self.size :], int(streets.distance[0, -1])
        depots["start"], depots["gap"], plan.routes["cost"] = self.size + 1, empty, empty
        plan.kept_visits[:], plan.kept_routes[:] = plan.visits, plan.routes
        totals = plan.totals[0]
        totals["cost"], totals["overtime"] = empty * len(depots), max(0, empty - streets.route_limit)
        totals["time_penalty"] = MOST_TIME_PENALTY
        begin(streets, plan, self._rng, self._mandatory, *Routing.of(routes), 0.0)
        totals["time_penalty"] = self._time_penalty

    def _best_routes(self) -> list[Array]:
        order, sizes = np.zeros(self.size, np.int64), np.zeros(len(self._plan.routes), np.int64)
        list_routes(self._plan.best_visits, order, sizes)
        return np.split(self._course.sites[order], np.cumsum(sizes))[:-1]
