"""The route pool: the best plan, and the routes that any method for streets has seen."""

import threading
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from routeproof.engine.part_pool import PartPool
from routeproof.engine.session import Session
from routeproof.instances.quantities import Number
from routeproof.instances.streets.rules import Part
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.itinerary import Itinerary, Traversal, VisitList
from routeproof.kernels.streets.route_lists import RouteList, by_nearness
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import DistanceTables

if TYPE_CHECKING:  # "lns" starts without HiGHS
    from routeproof.bounds.streets.one_index import Optimum

_MOST_ROUTES = 3000
_MOST_ITEMS = 1000  # services or clusters; with more, plans have too few routes in common


class RoutePool:
    """Takes plans and routes from any thread, and recombines them by set partitioning. It implements `Pool`.

    Attributes
    ----------
    pooling
        Whether routes are kept.
    optimum
        The last of the one-index LP, once that has been solved.
    """

    def __init__(
        self, session: Session[StreetSolution], tables: DistanceTables, search_state: type[SearchState] = SearchState
    ) -> None:
        self.session, self.tables, self.network = session, tables, tables.network
        self.optimum: Optimum | None = None
        self.pooling = (
            self.network.clusters <= _MOST_ITEMS and tables.complete and self.network.allows(Part.SET_PARTITIONING)
        )
        self._lock, self._states = threading.Lock(), 0
        self._new_search_state, self._search_state = search_state, SearchState(tables, new_rng(0))
        self._keys = self._search_state.random.integers(
            2**63, size=len(self.network.services) + len(self.network.fleet), dtype=np.uint64
        )
        self._routes = PartPool(_MOST_ROUTES)  # the cheapest order of each set of services, for each vehicle
        self._nearest: tuple[float, RouteList | None] = np.inf, None

    @property
    def planned(self) -> bool:
        return self.session.incumbent.best.solution is not None

    @property
    def objective(self) -> Number:
        """Of the best plan. There must be one."""
        objective = self.session.incumbent.best.objective
        assert objective is not None
        return objective

    def search_state(self) -> SearchState:
        """A new one, with its own random numbers."""
        with self._lock:
            self._states += 1
            return self._new_search_state(self.tables, new_rng(self.session.seed, self._states - 1))

    def best(self) -> RouteList | None:
        solution = self.session.incumbent.best.solution
        return None if solution is None else self.routing(solution)

    def routing(self, solution: StreetSolution) -> RouteList:
        return self._search_state.routing(solution)

    def offer(self, routing: RouteList, method: str) -> None:
        """Offer a plan, if it is feasible. Its routes are kept in any case."""
        self.remember(routing)
        with self._lock:
            solution = self._search_state.solution(routing)
        if solution is not None:
            self.session.incumbent.offer_plan(solution, method)

    def offer_unordered(self, routes: Iterable[Array], method: str) -> None:
        """Offer sets of services that each fit a vehicle, in some order."""
        network = self.network
        if self.tables.complete:
            self.offer(RouteList.of(by_nearness(self.tables.data, route) for route in routes), method)
        elif not network.limits_routes:  # vertices are numbered along a walk over the map
            orders = (route[np.argsort(network.first[route])] for route in routes)
            first, (start, end) = network.graph.ways.offsets, network.graph.ways[1:3]
            visits = (np.column_stack([order, start[first[order]], end[first[order]]]).tolist() for order in orders)
            plan = (itinerary := Itinerary(self.tables)).spell_out(map(VisitList, visits))
            if all(map(itinerary.keeps_limits, plan.routes)):
                self.session.incumbent.offer_plan(plan, method)

    def offer_driven(self, routes: Iterable[Sequence[Traversal]], method: str) -> None:
        """Offer a plan whose every traversal is given, if it is feasible."""
        itinerary = Itinerary(self.tables)
        plan = StreetSolution(tuple(itinerary.route_along(route) for route in routes if any(t[3] for t in route)))
        if all(map(itinerary.keeps_limits, plan.routes)):
            self.session.incumbent.offer_plan(plan, method)

    def nearest_miss(self) -> list[VisitList]:
        """The routes of the least infeasible plan that was seen while there was no feasible one, if any."""
        if (routing := self._nearest[1]) is None:
            return []
        with self._lock:
            self._search_state.load(routing)
            return self._search_state.best_visits()

    def remember(self, routing: RouteList) -> None:
        """Keep those of some routes that are feasible. None may serve anything twice."""
        data = self.tables.data
        if not self.planned and len(routing.order) == len(data.services):
            miss = self._search_state.infeasibility(routing), routing
            self._nearest = min(self._nearest, miss, key=lambda entry: entry[0])
        if not self.pooling or not len(routing.sizes):
            return
        measures = routing.measure(data)
        keys = np.add.reduceat(self._keys[routing.order], routing.starts) + self._keys[-1 - measures["vehicle"]]
        fits = (measures["overload"] == 0) & (measures["cost"] <= data.route_limit) & (measures["lateness"] == 0)
        routes = routing._replace(vehicles=measures["vehicle"]).packed()
        self._routes.keep(compress(zip(keys.tolist(), measures["deadheading"].tolist(), routes, strict=True), fits))

    def latest(self, count: int) -> list[bytes]:
        return self._routes.latest(count)

    def absorb(self, parts: Sequence[bytes]) -> None:
        if self._routes:  # the distances are ready
            self.remember(RouteList.unpacked(parts))

    def recombine(self, method: str = "set-partitioning") -> None:
        """Offer a better plan from the routes kept, if one is found."""
        from routeproof.bounds.partitioning import recombine  # a short search does without HiGHS

        best = self.best() if self.pooling else None
        if best is None:
            return
        self.remember(best)
        if not self._routes:  # a warm start's routes may be a rounding error over the search's limit
            return
        costs, packed = zip(*self._routes.entries(), strict=True)
        routes, network = RouteList.unpacked(packed), self.network
        groups = sparse.csr_array((np.ones(len(routes.order)), routes.order, np.append(0, np.cumsum(routes.sizes))))
        groups = groups[:, np.unique(network.cluster, return_index=True)[1]]  # one service stands for a cluster
        kinds = np.array([vehicle.kind for vehicle in network.fleet])[routes.arrays()[3]]
        limits = [(kinds == name, kind.count) for name, kind in network.problem.vehicle_kinds.items()]
        limits.append((np.ones(len(costs)), network.vehicles))
        cutoff = best.measure(self.tables.data)["deadheading"].sum() - 0.5
        chosen = recombine(groups, np.array(costs, np.float64), cutoff, limits, self.session.budget)
        if chosen is not None:  # of a service that several routes serve, the last keeps it
            routes = RouteList.unpacked([packed[index] for index in chosen])
            last = np.zeros(len(network.services), np.int64)
            last[routes.order] = positions = np.arange(len(routes.order))
            self.offer(routes.only(last[routes.order] == positions), method)
