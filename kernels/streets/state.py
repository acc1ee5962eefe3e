"""One thread's plan and the compiled search on it, which every method for streets uses."""

from collections.abc import Generator, Iterable
from functools import cached_property
from itertools import islice

import numpy as np

from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.annealing import RULE
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.district import District
from routeproof.kernels.streets.itinerary import Itinerary, VisitList
from routeproof.kernels.streets.linked_routes import MOST_PENALTY, NO_PLAN, new_plan
from routeproof.kernels.streets.problem_data import NO_TIP, NO_WAY
from routeproof.kernels.streets.route_choices import list_routes, load_routes
from routeproof.kernels.streets.route_lists import RouteList, tips_on, ways_from
from routeproof.kernels.streets.search import anneal
from routeproof.kernels.streets.segments import Penalties
from routeproof.kernels.streets.tables import DistanceTables
from routeproof.kernels.streets.territory_data import taken_over

START_HEAT, END_HEAT = 0.5, 0.015  # as parts of the mean cost for each service
_SLICE_WORK = 4_000_000  # about 25 ms
_REMOVED = 8.0
_THOROUGH_SERVICES = 15  # a move goes over the whole of a longer route only now and then
_FLEET_PRIOR = 0.08  # of the effort, beside the other rules
_FIRST_PENALTY = 3.0  # times what a unit of load, cost or time is usually worth
_WINDOW_PENALTY = 10.0  # the least, in the same terms: a little lateness can save a whole route
_BALANCING_PENALTIES = 0.5, 20.0
_BROKEN = ("overload", "overrun", "lateness")


def cooling(start: float = START_HEAT) -> tuple[float, ...]:
    """The heats of one annealing by `SearchState.improve`."""
    return tuple(np.geomspace(start, END_HEAT, 20).tolist())


def route_list(tables: DistanceTables, routes: Iterable[VisitList]) -> RouteList:
    """With the ways of the visits, their vehicles, and the tips after them."""
    listed = list(routes)
    routing = RouteList.of([visit[0] for visit in route.visits] for route in listed)
    starts = np.array([visit[1] for route in listed for visit in route.visits], np.int64)
    tips = np.full(len(starts), NO_TIP)
    for first, route in zip(routing.starts.tolist(), listed, strict=True):
        for position in filter(None, route.tips):
            tips[first + position - 1] = route.tips[position]
    vehicles = np.array([route.vehicle for route in listed], np.int64)
    return RouteList(routing.order, routing.sizes, tables.graph.ways.at(routing.order, starts), vehicles, tips)


class SearchState:
    """A plan, and the ruin-and-recreate search that changes it. Call `load` first.

    The search may pass through plans that are overloaded, too dear or late, but never uses more than the fleet.

    Attributes
    ----------
    suspects
        Services at which the search starts a part of its moves.
    moved
        About how many services move between routes at once.
    next_penalties
        The prices with which the next `load` begins, by the name of what is broken. Others follow from the plan.
    """

    _priors: tuple[float, ...] = (0.6, 0.1, 0.1, 0.01, 0.19)  # in the order of the rules in `kernels.streets.search`
    moved = 1.0

    def __init__(self, tables: DistanceTables, rng: Array, district: District | None = None, room: int = 0) -> None:
        """For the whole problem, or for a `district` with `room` for so many routes."""
        self.tables, self.rng, self.random = tables, rng, np.random.default_rng(rng)
        self.data = tables.data if district is None else district.data
        self.size, network = len(self.data.services), tables.network
        # Routes for any good plan, and some to spare.
        self._room = room or min(network.enough_vehicles + 2, self.size, network.vehicles or self.size)
        self.suspects = np.zeros(0, np.uint32)
        self.priors = self.priors_for(tables)
        self._rules = np.zeros(len(self.priors), RULE)
        self._rules["share"] = np.divide(self.priors, sum(self.priors))
        self.next_penalties: dict[str, float] = {}

    @classmethod
    def priors_for(cls, tables: DistanceTables) -> tuple[float, ...]:
        """The usual share of the effort for each rule."""
        return cls._priors + (_FLEET_PRIOR,) * (tables.data.fleet is not None)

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
        """The cost for each service, in search units, less the part that no move can change."""
        cost = int(self._plan.totals["cost"][0])
        return max(0.1, ((cost if self.data.fleet is None else cost % NO_WAY) - self._constant_cost) / self.size)

    @property
    def penalties(self) -> Penalties:
        """As the search has steered them."""
        totals = self._plan.totals[0]
        overload, overrun, lateness = (float(totals[f"{name}_penalty"]) for name in _BROKEN)
        return Penalties(overload, overrun, lateness, int(totals["limit"]))

    def load(self, routing: RouteList) -> None:
        self._plan = new_plan(self.data, max(self._room, len(routing.sizes)))
        if (territories := self.data.territories) is not None:
            route, services = np.arange(len(routing.sizes)).repeat(routing.sizes), routing.order
            present, weights = territories.present[services], territories.change_costs[services]
            self._plan.names[:] = taken_over(present, weights, route, len(self._plan.names))
            if self.data.balanced:  # the search adds up the routes' costs, and the objective has only one of them
                self._plan.totals["charge_weight"] = max(1, len(routing.sizes))
        load_routes(self.data, self._plan, *routing.arrays())
        if self.data.fleet is not None:
            self._plan.totals["thorough_share"] = _THOROUGH_SERVICES * len(routing.sizes) / self.size
        self._set_penalties()

    def search(self, rules: Records, removed: float, temperature: float, iterations: int) -> int:
        """Run for some hundredths of a second or for `iterations`, and return the iterations done."""
        totals = self._plan.totals[0]
        if self.tables.network.balanced:  # a better balance may cost little in total, or much
            totals["lowest_overrun_penalty"] = np.exp(self.random.uniform(*np.log(_BALANCING_PENALTIES)))
        done = self._anneal(rules, removed, temperature, iterations, _SLICE_WORK)
        for name in _BROKEN:
            price = f"{name}_penalty"
            if totals[name] and self.best_objective is None:  # the steering in the kernel is too gentle for this
                totals[price] = min(1.3 * totals[price], totals[f"highest_{price}"])
            self.next_penalties[name] = float(totals[price])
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

    def best_visits(self) -> list[VisitList]:
        """Those of `directions`, route by route."""
        records, places = self.directions(), self.tables.places
        routing = self._listed(records)
        visits, vehicles = records[routing.order], routing.arrays()[3].clip(0).tolist()
        starts, ends = places.entries[visits["start"]], places.exits[visits["end"]]
        driven = zip(routing.order.tolist(), starts.tolist(), ends.tolist(), strict=True)
        routes = zip(routing.routes(), vehicles, strict=True)
        return [VisitList(list(islice(driven, len(own))), vehicle, tips_on(records, own)) for own, vehicle in routes]

    def best_solution(self) -> StreetSolution | None:
        """None if rounding has hidden that a route is over a limit, or if it needs a banned turn."""
        solution = self.itinerary.spell_out(self.best_visits())
        return solution if all(map(self.itinerary.keeps_limits, solution.routes)) else None

    def keep_clear(self) -> None:
        """From now on, count only those routes as within the limit that surely are."""
        self.data = self.data._replace(route_limit=self.tables.sure_limit)
        self.next_penalties["overrun"] = MOST_PENALTY  # the overrun is tiny
        self.load(self.current())

    def solution(self, routing: RouteList) -> StreetSolution | None:
        """Load a routing, and give its plan if it is feasible."""
        self.load(routing)
        fits = self.best_objective is not None and len(routing.sizes) <= (self.tables.network.vehicles or self.size)
        return self.best_solution() if fits else None

    def routing(self, solution: StreetSolution) -> RouteList:
        return route_list(self.tables, self.itinerary.visits_of(solution))

    def infeasibility(self, routing: RouteList) -> float:
        """By how much its routes break the rules, in routes' worth of load, cost and time."""
        return self._infeasibility(routing.measure(self.tables.data))

    def fitness(self, routing: RouteList) -> float:
        """About its objective. A plan that breaks a rule counts double, and more for its `infeasibility`."""
        measures = routing.measure(self.tables.data)
        driving = measures["cost"].max() if self.data.balanced else measures["cost"].sum()
        cost = (driving + self.tables.charges(routing.order, routing.sizes)) / self.tables.scale
        broken = self._infeasibility(measures)
        fleet = len(measures) if self.data.balanced else 1  # overloading one route would else pass for balance
        return float((cost * fleet + 1) * (2 + broken) if broken else cost)

    def _infeasibility(self, measures: Records) -> float:
        data = self.tables.data
        overload = measures["overload"].sum() / data.capacity
        overrun = np.maximum(measures["cost"] - data.route_limit, 0).sum() / max(1, data.route_limit)
        return float(overload + overrun + measures["lateness"].sum() * len(measures) / self._usual_time)

    def _anneal(self, rules: Records, removed: float, temperature: float, iterations: int, work: int) -> int:
        return anneal(self.data, self._plan, self.rng, rules, self.suspects, removed, temperature, iterations, work)

    @cached_property
    def _constant_cost(self) -> int:
        return int(self.data.services["cost"].sum() * self.tables.constant_share)

    @cached_property
    def _usual_time(self) -> float:
        """For all services, with a drive as long as the mean link's to each."""
        clock, times = self.data.clock, self.tables.network.times
        if clock is None or times is None:
            return 1.0
        return max(
            1.0,
            float(clock.services["duration"][: self.size].sum())
            + self.size * float(times.driving.sum()) / max(1, len(times.driving)),
        )

    def _set_penalties(self) -> None:
        totals, cost = self._plan.totals[0], self.mean_cost * self.size
        fair = {"overload": cost / max(self.size, int(self.data.services["demand"].sum())), "overrun": 1.0}
        fair["lateness"] = cost / self._usual_time
        # At the highest price, one unit of overload outweighs the cost of the whole plan, and any other penalty.
        limited, charged = self.tables.network.limits_routes or self.data.balanced, self.tables.territories
        charges = 0 if charged is None else self.size * (charged.overlap_cost + charged.change_cost)
        totals["highest_overload_penalty"] = 10 * (cost + charges) * MOST_PENALTY**limited
        totals["highest_lateness_penalty"] = MOST_PENALTY
        totals["lowest_overload_penalty"], totals["lowest_lateness_penalty"] = (
            fair["overload"] / 100,
            fair["lateness"] / 100,
        )
        if self.data.windows is not None:
            totals["lowest_lateness_penalty"] = fair["lateness"] = _WINDOW_PENALTY * fair["lateness"]
        # Mending a rule may take a change of hands, however dear that is.
        first = _FIRST_PENALTY * (1 if charged is None else max(1, charged.change_cost / self.mean_cost))
        for name in _BROKEN:
            totals[f"{name}_penalty"] = self.next_penalties.get(name, first * fair[name])

    def _listed(self, visits: Records) -> RouteList:
        order, sizes = np.zeros(self.size, np.int64), np.zeros(len(self._plan.routes), np.int64)
        list_routes(visits, order, sizes)
        routing = RouteList(order, sizes[sizes > 0], ways_from(self.data.services[order], visits["start"][order]))
        if self.data.fleet is None:
            return routing
        vehicles = visits["vehicle"][self.size :][sizes > 0].astype(np.int64)
        return routing._replace(vehicles=vehicles, tips=visits["tip"][order].astype(np.int64))
