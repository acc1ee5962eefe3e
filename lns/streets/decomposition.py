"""The routes of a large map, which workers improve side by side."""

import itertools
import math
import threading
from collections.abc import Iterable, Sequence

import numpy as np

from routeproof.engine.workers import Steps
from routeproof.instances.memo import Memo
from routeproof.instances.streets.solution import StreetRoute, StreetSolution
from routeproof.instances.streets.territories import charges
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.paths import adjacency
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.district import District, Route
from routeproof.kernels.streets.itinerary import Itinerary, VisitList
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.problem_data import NO_WAY
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import DistanceTables

_FREE = 800  # services in a district
_MOVES_A_SERVICE = {True: 60, False: 150}  # more where a district's distances must first be found
_FIRST_MOVES = {True: 0.08, False: 0.25}  # of those in the first round, so that all of the first plan is soon improved
_LOCKED = 3  # the routes of a district have up to so many services for each free one
_SPARE_ROUTES = 2
_START_HEAT, _END_HEAT = 4.0, 0.03  # as parts of the mean cost for each service


class StreetDecomposition:
    """A large street plan, from which workers take districts. It implements `Decomposition`.

    Routes are known by serial numbers, and are never changed in place.
    """

    def __init__(
        self,
        tables: DistanceTables,
        search_state: type[SearchState],
        routes: Sequence[VisitList],
        workers: int,
        removed: int,
    ):
        self.tables, self.search_state, self.removed, self._workers = tables, search_state, float(removed), workers
        self.lock, self.size = threading.RLock(), len(tables.network.services)
        self.priors = search_state.priors_for(tables)
        self.penalties: dict[str, float] = {}
        self._paths, self._serial = Memo(tables.path_tree), itertools.count(1)
        network = tables.network
        roads = (
            part[network.roads] for part in (network.tail, network.head, network.two_way | (network.hub is not None))
        )
        self._around = PathTree(adjacency(network.vertices, *roads), network.cost)
        self._visited = np.zeros(self.size)  # the serial number of each service's last district
        self._itinerary, self._spelling = Itinerary(tables), threading.Lock()
        self._spelled: dict[int, StreetRoute] = {}
        self._broken: set[int] = set()
        self._own: StreetSolution | None = None
        self._passed: StreetSolution | None = None  # the last that was offered to `adopt`
        self.best_objective: float | None = None
        self._best: dict[int, Route] = {}
        self._routes: dict[int, Route] = {}
        self._constant_cost = int(tables.data.services["cost"].sum() * tables.constant_share)
        self._load(routes)

    @property
    def temperatures(self) -> tuple[float, float]:
        network = self.tables.network
        return max(_START_HEAT, 0.5 * self.size / network.clusters) * self.mean_cost, _END_HEAT * self.mean_cost

    def best_solution(self) -> StreetSolution | None:
        """None if it has been given before."""
        with self._spelling:
            best, known = self._best, self._spelled
            if best.keys() == known.keys():
                return None
            self._spelled = {
                key: known.get(key) or self._itinerary.route(route.visits()) for key, route in best.items()
            }
            self._own = StreetSolution(tuple(self._spelled.values()))
            # A district may have overstated a cost, by a path that is quicker than the cheapest, or need a banned turn.
            if self.tables.data.clock is not None or self.tables.graph.home or self.tables.network.hub:
                fresh = (key for key in best if key not in known)
                self._broken |= {key for key in fresh if not self._itinerary.keeps_limits(self._spelled[key])}
            return self._own if self._broken.isdisjoint(best) else None

    def adopt(self, solution: StreetSolution) -> None:
        costs = [route.cost or 0 for route in solution.routes]
        if solution is self._own or solution is self._passed:
            return
        objective = max(costs) if self.tables.network.balanced else sum(costs)
        self._passed = solution
        if objective + sum(charges(self.tables.network.problem, solution)) < (self.best_objective or np.inf):
            self._own = solution
            self._load(self._itinerary.visits_of(solution))

    def take(self, random: np.random.Generator) -> "_Subproblem | None":
        tables, keys = self.tables, [key for key in self._routes if key not in self._out]
        if not keys:
            return None
        sizes = np.array([len(self._routes[key].stops) for key in keys])
        services, starts = (
            np.concatenate([self._routes[key].stops["service"] for key in keys]),
            np.cumsum(sizes) - sizes,
        )
        seed = self._seed(keys, services, random)
        self._around.grow(int(tables.network.first[seed]))
        away = self._around.costs[tables.network.first[services]]
        nearness = np.minimum.reduceat(away, starts) if random.random() < 0.5 else np.add.reduceat(away, starts) / sizes
        ranks = np.argsort(np.where(np.maximum.reduceat(services == seed, starts), -1, nearness), kind="stable")
        count = np.searchsorted(np.cumsum(sizes[ranks]), min(_LOCKED * _FREE, self.size / self._workers), "right")
        ranks = ranks[: max(2, count)]
        chosen = np.concatenate([np.arange(starts[rank], starts[rank] + sizes[rank]) for rank in ranks])
        free = _nearest_clusters(tables.network.cluster[services[chosen]], away[chosen])
        effort = 1.0 if self._visited[seed] else _FIRST_MOVES[tables.complete]
        self._visited[services[chosen[free]]] = next(self._serial)
        held, fleet = [keys[rank] for rank in ranks], tables.network.vehicles or self.size
        spare = max(0, min(_SPARE_ROUTES, fleet - len(self._routes) - sum(self._out.values())))
        self._out |= dict.fromkeys(held, 0) | {held[0]: spare}
        district = District(tables, [self._routes[key] for key in held], free, self._names_beyond(held))
        if district.data.fleet is not None:
            district.data.fleet.vehicles["count"] = self._reserve_vehicles(held, district.data.fleet.vehicles)
        part = _Subproblem(self, district, held, spare, self._around.costs.copy(), new_rng(int(random.integers(2**62))))
        part.moves = math.ceil(effort * part.moves)
        return part

    def put_back(self, held: Sequence[int], routes: Sequence[Route] | None) -> None:
        """None leaves the routes as they were."""
        if held[0] not in self._out:  # another plan has been adopted since
            return
        for key in held:
            del self._out[key]
        self._reserved.pop(held[0], None)
        if routes is not None:
            old = {self._routes[key].key(): key for key in held}
            self._routes = self._routes.copy()  # the best plan may be the old one
            for key in held:
                del self._routes[key]
            self._routes |= {old.get(route.key()) or next(self._serial): route for route in routes}
            self._review()

    def fits(self, routes: Iterable[Route]) -> bool:
        return all(not route.overload and self._keeps_limits(route) for route in routes)

    def routes_of(self, held: Sequence[int]) -> list[Route]:
        return [self._routes[key] for key in held if key in self._routes]

    def current(self) -> list[VisitList]:
        with self.lock:
            return [route.visits() for route in self._routes.values()]

    def _reserve_vehicles(self, held: Sequence[int], vehicles: Records) -> Array:
        """For each vehicle, how many of its kind a district may use: those that it holds, and a few that are free."""
        kind = vehicles["kind"]
        used, own = (
            np.bincount(kind[[self._routes[key].vehicle for key in keys]], minlength=len(kind))[kind]
            for keys in (self._routes, held)
        )
        self._reserved[held[0]] = np.clip(vehicles["count"] - used - sum(self._reserved.values()), 0, _SPARE_ROUTES)
        return np.asarray(own + self._reserved[held[0]])

    def _keeps_limits(self, route: Route) -> bool:
        """Where rounding leaves that in doubt, the route is spelled out."""
        tables = self.tables
        if route.lateness or not tables.sure_limit < route.cost <= tables.data.route_limit:
            return not route.lateness and route.cost <= tables.sure_limit
        with self._spelling:
            return self._itinerary.keeps_limits(self._itinerary.route(route.visits()))

    def _seed(self, keys: list[int], services: Array, random: np.random.Generator) -> int:
        """The service that has waited longest, or as often one on the route that is most amiss."""
        routes = [self._routes[key] for key in keys]
        if random.random() < 0.5 and (self.best_objective is None or self.tables.network.balanced):
            broken = [route for route in routes if not self.fits([route])] or [max(routes, key=lambda r: r.cost)]
            return int(random.choice(broken[random.integers(len(broken))].stops["service"]))
        return int(services[np.argmin(self._visited[services] + random.random(len(services)))])

    def _load(self, routes: Sequence[VisitList]) -> None:
        self._routes = {next(self._serial): Route.along(self.tables, route, self._paths) for route in routes}
        self._out: dict[int, int] = {}  # the routes that workers hold, and the spare ones that they may open
        self._reserved: dict[int, Array] = {}  # with a fleet, the vehicles that they may use for those
        self._review()

    def _listed(self) -> tuple[Array, Array]:
        """The order and the sizes of a `RouteList`."""
        services = [route.stops["service"] for route in self._routes.values()]
        return np.concatenate(services), np.array(list(map(len, services)))

    def _names_beyond(self, held: Sequence[int]) -> list[int]:
        """The present routes that all but some routes take over."""
        names = () if self.tables.territories is None else self.tables.territories.names(*self._listed()).tolist()
        return [name for key, name in zip(self._routes, names, strict=False) if key not in held]

    def _review(self) -> None:
        costs = [route.cost for route in self._routes.values()]
        paid = 0 if self.tables.territories is None else self.tables.charges(*self._listed())
        objective = ((max(costs) if self.tables.network.balanced else sum(costs)) + paid) / self.tables.scale
        self.mean_cost = max(0.1, (sum(cost % NO_WAY for cost in costs) - self._constant_cost) / self.size)
        if objective < (np.inf if self.best_objective is None else self.best_objective) and self.fits(
            self._routes.values()
        ):
            self._best, self.best_objective = self._routes, objective


def _nearest_clusters(cluster: Array, away: Array) -> Array:
    """Masks the nearest services, in whole clusters as far as the count allows."""
    numbers = np.unique(cluster, return_inverse=True)[1]
    mean = np.bincount(numbers, away) / np.bincount(numbers)
    return np.asarray(np.argsort(np.lexsort((away, numbers, mean[numbers]))) < _FREE)


class _Subproblem:
    """One district, with the search state that improves it."""

    def __init__(
        self, whole: StreetDecomposition, district: District, held: list[int], spare: int, around: Array, rng: Array
    ):
        self._whole, self._district, self._held, self._around = whole, district, held, around
        self._search_state = whole.search_state(whole.tables, rng, district, len(held) + spare)
        self._search_state.next_penalties = whole.penalties.copy()
        self.moves = _MOVES_A_SERVICE[whole.tables.complete] * self._search_state.size

    def prepare(self) -> Steps:
        yield from self._district.fill(self._around)
        self._search_state.load(self._district.routing)

    def search(self, rules: Records, temperature: float, iterations: int) -> int:
        return self._search_state.search(rules, self._whole.removed, temperature, iterations)

    def hand_in(self, *, searched: bool) -> None:
        whole, search_state, routes = self._whole, self._search_state, None
        if searched:
            routing = search_state.current() if search_state.best_objective is None else search_state.best()
            whole.penalties, routes = (
                search_state.next_penalties,
                self._district.routes(routing, search_state.directions()),
            )
        worse = routes is not None and not whole.fits(routes) and whole.fits(whole.routes_of(self._held))
        whole.put_back(self._held, None if worse else routes)
