"""One worker's search on the tours of a team."""

import numpy as np

from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.linked_routes import MOST_PENALTY, NO_PLAN, new_plan
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.route_choices import list_routes
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.teams.search import anneal, begin
from routeproof.kernels.teams.tables import TeamTables
from routeproof.lns.parameters import LnsParameters

_SLICE_WORK = 4_000_000
_START_HEAT, _END_HEAT = 3.0, 0.05  # as parts of the mean score of a visit
_WORTH = 8.0  # the score of a plan counts this many times its length


class TeamSearch:
    """Ruin and recreate on the tours of a team. Its temperatures are in units of score."""

    priors = (0.45, 0.2, 0.2, 0.15)  # in the order of the rules in `kernels.teams.search`

    def __init__(self, tables: TeamTables, rng: Array, parameters: LnsParameters) -> None:
        self._tables, self._team, self._rng, self._removed = tables, tables.team, rng, float(parameters.removed)
        self.size, self._mandatory = len(tables.sites), tables.team.mandatory[tables.sites]
        self._least_score = max(1.0, float(tables.prizes.mean()) / 10)
        self._overrun_penalty, self._misled = _WORTH, False
        self._load(tables.data, [])

    @property
    def temperatures(self) -> tuple[float, float]:
        mean = max(self._least_score, self._plan.routes["prize"].sum() / max(1, self._plan.routes["size"].sum()))
        return _START_HEAT * mean, _END_HEAT * mean

    @property
    def best_objective(self) -> float | None:
        best, team = int(self._plan.totals["best_cost"][0]), self._team
        if best == NO_PLAN or (best == 0 and team.checked(self._best_routes()) is None):
            return None
        return float(team.site_data.space.scores[0] + team.end_score - best / self._tables.score_scale)

    def best_solution(self) -> OrienteeringSolution | None:
        """Where rounding has let a tour pass that is a little too long, the search goes on with stricter tables."""
        routes = self._best_routes()
        if (solution := self._team.checked(routes)) is None:
            self._misled = True
            self._load(self._tables.strict, routes)
        return solution

    def adopt(self, solution: OrienteeringSolution) -> None:
        self._load(self._tables.strict if self._misled else self._tables.data, self._team.routes(solution))
        self._misled = False

    def run(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        plan, totals = self._plan, self._plan.totals[0]
        worth = _WORTH * max(1, totals["cost"]) / max(self._least_score, plan.routes["prize"].sum())
        state = self._data, plan, self._rng, rules, self._mandatory
        totals["lateness_penalty"] = totals["overrun_penalty"]
        done = anneal(*state, worth, self._removed, temperature * worth, iterations, _SLICE_WORK)
        if totals["best_cost"] == NO_PLAN:  # the steering in the kernel is too gentle for this
            totals["overrun_penalty"] = min(1.3 * totals["overrun_penalty"], MOST_PENALTY)
        self._overrun_penalty = float(totals["overrun_penalty"])
        return done

    def _load(self, data: ProblemData, routes: list[Array]) -> None:
        self._data, self._plan, sites = data, new_plan(data, self._team.vehicles), self._tables.sites
        self._empty_routes()
        totals = self._plan.totals[0]
        totals["overrun_penalty"] = totals["lateness_penalty"] = MOST_PENALTY
        listed = RouteList.of([np.searchsorted(sites, route[np.isin(route, sites)]) for route in routes])
        begin(data, self._plan, self._rng, self._mandatory, listed.arrays())
        totals["overrun_penalty"] = self._overrun_penalty

    def _empty_routes(self) -> None:
        """Each goes straight from the depot to the end."""
        data, plan, totals = self._data, self._plan, self._plan.totals[0]
        depots, empty = plan.visits[self.size :], int(data.distance[0, -1])
        depots["start"], depots["gap"], plan.routes["cost"] = self.size + 1, empty, empty
        totals["cost"], totals["overrun"] = empty * len(depots), max(0, empty - data.route_limit) * len(depots)
        if data.clock is not None:
            late = max(0, empty - data.clock.shift)
            depots["gap_time"], plan.routes["time"], plan.routes["lateness"] = empty, empty, late
            totals["lateness"] = late * len(depots)
        plan.kept_visits[:], plan.kept_routes[:] = plan.visits, plan.routes

    def _best_routes(self) -> list[Array]:
        order, sizes = np.zeros(self.size, np.int64), np.zeros(len(self._plan.routes), np.int64)
        list_routes(self._plan.best_visits, order, sizes)
        return np.split(self._tables.sites[order], np.cumsum(sizes))[:-1]
