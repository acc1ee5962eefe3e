"""One thread's plan and the compiled search on it, which every method for streets uses."""

from collections.abc import Generator
from functools import cached_property
from itertools import islice

import numpy as np

from routeproof.instances.quantities import exact
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.annealing import RULE
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.district import District
from routeproof.kernels.streets.itinerary import Itinerary, Visit
from routeproof.kernels.streets.linked_routes import NO_PLAN, list_routes, load_routes, new_plan
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.search import MOST_TIME_PENALTY, anneal
from routeproof.kernels.streets.tables import DistanceTables

_SLICE_WORK = 4_000_000  # about 25 ms
_REMOVED = 8.0
_FIRST_TIME_PENALTY, _BALANCING_PENALTIES = 3.0, (0.5, 20.0)


class SearchState:
    """Call `load` first. The search may pass through overloaded plans, but never uses more than the fleet.

    Attributes
    ----------
    suspects
        Services at which the search starts a part of its moves.
    moved
        About how many services move between routes at once.
    penalties
        The prices of overload and of overtime with which the next `load` begins.
    """

    priors: tuple[float, ...] = (0.6, 0.1, 0.1, 0.01, 0.19)  # in the order of the rules in `kernels.streets.search`
    moved = 1.0

    def __init__(self, tables: DistanceTables, rng: Array, district: District | None = None, room: int = 0) -> None:
        """For the whole problem, or for a `district` with `room` for so many routes."""
        self.tables, self.rng, self.random = tables, rng, np.random.default_rng(rng)
        self.streets = tables.streets if district is None else district.streets
        self.size, network = len(self.streets.services), tables.network
        # Routes for any good plan, and some to spare.
        self._room = room or min(network.enough_vehicles + 2, self.size, network.vehicles or self.size)
        self.suspects = np.zeros(0, np.uint32)
        self._rules = np.zeros(len(self.priors), RULE)
        self._rules["share"] = self.priors
        self.penalties: tuple[float | None, float] = None, _FIRST_TIME_PENALTY

    @cached_property
    def itinerary(self) -> Itinerary:
        return Itinerary(self.tables)

    @property
    def best_objective(self) -> float | None:
        """About that of the best feasible plan since `load`."""
        best = int(self._plan.totals["best_cost"][0])
        return None if best == NO_PLAN else best / self.tables.scale

    @property
    def mean_cost(self) -> float:
        """For each service, in search units."""
        return max(0.1, int(self._plan.totals["cost"][0]) / self.size)

    @property
    def penalty(self) -> float:
        """For a unit of overload."""
        return float(self._plan.totals["penalty"][0])

    def load(self, routing: RouteList) -> None:
        self._plan = new_plan(self.streets, max(self._room, len(routing.sizes)))
        load_routes(self.streets, self._plan, *routing)
        self._price_overload()

    def search(self, rules: Records, removed: float, temperature: float, iterations: int) -> int:
        """Run for some hundredths of a second or for `iterations`, and return the iterations done."""
        if self.tables.network.balanced:  # a better balance may cost little in total, or much
            self._plan.totals["lowest_time_penalty"] = np.exp(self.random.uniform(*np.log(_BALANCING_PENALTIES)))
        plan, done = self._plan, self._anneal(rules, removed, temperature, iterations, _SLICE_WORK)
        totals = plan.totals[0]
        if self.best_objective is None:  # a tight fleet: the steering in the kernel is too gentle for this
            if totals["overload"]:
                totals["penalty"] = min(1.3 * totals["penalty"], totals["highest_penalty"])
            if totals["overtime"]:
                totals["time_penalty"] = min(1.3 * totals["time_penalty"], MOST_TIME_PENALTY)
        self.penalties = self.penalty, float(totals["time_penalty"])
        return done

    def improve(self, routing: RouteList, moves: int, heats: tuple[float, ...]) -> Generator[None, None, RouteList]:
        """A short search, with `moves` at each of the `heats`. Return the best feasible plan, or else the last."""
        self.load(routing)
        for heat in heats:
            left = moves
            while left := left - self.search(self._rules, _REMOVED, heat * self.mean_cost, left):
                yield
        return self.current() if self.best_objective is None else self.best()

    def current(self) -> RouteList:
        return self._listed(self._plan.visits)

    def best(self) -> RouteList:
        return self._listed(self._plan.best_visits)

    def directions(self) -> Records:
        """The visits of the best plan, or else of the current one."""
        return self._plan.visits if self.best_objective is None else self._plan.best_visits

    def best_visits(self) -> list[list[Visit]]:
        order, sizes = self.best()
        visits, places = self._plan.best_visits[order], self.tables.places
        driven = zip(order.tolist(), places[visits["start"]].tolist(), places[visits["end"]].tolist(), strict=True)
        return [list(islice(driven, size)) for size in sizes.tolist()]

    def best_solution(self) -> StreetSolution | None:
        """None if rounding has hidden that a route is over the limit."""
        solution, limit = self.itinerary.spell_out(self.best_visits()), self.tables.network.route_limit
        return solution if limit is None or all(exact(route.cost or 0) <= limit for route in solution.routes) else None

    def keep_clear(self) -> None:
        """From now on, count only those routes as within the limit that surely are."""
        self.streets = self.streets._replace(route_limit=self.tables.sure_limit)
        self.load(self.current())

    def solution(self, routing: RouteList) -> StreetSolution | None:
        """Load a routing, and give its plan if it is feasible."""
        self.load(routing)
        fits = self.best_objective is not None and len(routing.sizes) <= (self.tables.network.vehicles or self.size)
        return self.best_solution() if fits else None

    def routing(self, solution: StreetSolution) -> RouteList:
        return RouteList.of([visit[0] for visit in route] for route in self.itinerary.visits_of(solution))

    def fitness(self, routing: RouteList) -> float:
        """About its objective. An overloaded plan counts double, and more for each vehicle's worth of overload."""
        (deadheading, loads), network = routing.measure(self.tables.streets), self.tables.network
        overload = np.maximum(loads - network.capacity, 0).sum() / network.capacity
        cost = float(network.service_cost) + deadheading.sum() / self.tables.scale
        return float((cost + 1) * (2 + overload) if overload else cost)

    def _anneal(self, rules: Records, removed: float, temperature: float, iterations: int, work: int) -> int:
        state = self.streets, self._plan, self.rng
        return anneal(*state, rules, self.suspects, removed, temperature, iterations, work)

    def _price_overload(self) -> None:
        fair = self.mean_cost / max(1.0, int(self.streets.services["demand"].sum()) / self.size)
        totals = self._plan.totals
        # At the highest price, one unit of overload outweighs the cost of the whole plan.
        totals["lowest_penalty"], totals["highest_penalty"] = fair / 100, 10 * self.size * self.mean_cost
        if self.tables.network.limits_route_cost:
            totals["highest_penalty"] *= MOST_TIME_PENALTY
        totals["penalty"], totals["time_penalty"] = self.penalties[0] or 3 * fair, self.penalties[1]

    def _listed(self, visits: Records) -> RouteList:
        order, sizes = np.zeros(self.size, np.int64), np.zeros(len(self._plan.routes), np.int64)
        list_routes(visits, order, sizes)
        return RouteList(order, sizes[sizes > 0])
