"""One worker's search on street routes."""

from collections.abc import Generator, Sequence
from itertools import chain, islice

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.construct import scan_route
from routeproof.kernels.streets.routes import NO_PLAN, list_best, load_routes, new_plan
from routeproof.kernels.streets.search import anneal
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.itinerary import Itinerary
from routeproof.lns.streets.tables import Tables

_SLICE_WORK = 4_000_000  # about 25 ms
_START_HEAT, _END_HEAT = 0.5, 0.015  # as parts of the mean cost for each service


def routes_without_distances(network: Network) -> list[list[tuple[int, int, int]]]:
    """A rough plan for `Itinerary.spell_out`: the services in the depth-first order of the vertices."""
    routes: list[list[tuple[int, int, int]]] = [[]]
    room, first, last = network.capacity, network.first.tolist(), network.last.tolist()
    for service in np.argsort(np.maximum(network.first, network.last), kind="stable").tolist():
        if network.demand[service] > room:
            routes.append([])
            room = network.capacity
        room -= int(network.demand[service])
        ends = first[service], last[service]
        either_way = service < network.required_links and network.two_way[service]
        routes[-1].append((service, min(ends), max(ends)) if either_way else (service, *ends))
    return routes


def first_routes(tables: Tables) -> Generator[None, None, list[list[int]]]:
    """Routes by path scanning. If the fleet runs out, its last vehicle takes all the rest."""
    network = tables.network
    order, start = np.arange(len(network.services)), 0
    routes: list[list[int]] = []
    while start < len(order):
        room = 2**62 if len(routes) + 1 == network.vehicles else network.capacity
        stop = scan_route(tables.streets, order, start, room)
        routes.append(order[start:stop].tolist())
        start = stop
        if len(order) > 1000:
            yield
    return routes


class StreetWalker:
    """Implements `Walker`. It may pass through overloaded plans, but never uses more than the fleet."""

    priors = (0.6, 0.1, 0.1, 0.01, 0.19)  # in the order of the rules in `kernels.streets.search`

    def __init__(self, tables: Tables, routes: Sequence[Sequence[int]], rng: Array, parameters: LnsParameters):
        self._tables, self._rng, self._removed = tables, rng, float(parameters.removed)
        self._itinerary = Itinerary(tables)
        self.size = len(tables.network.services)
        self._penalty: float | None = None
        self.load(routes)

    @property
    def temperatures(self) -> tuple[float, float]:
        return _START_HEAT * self._mean_cost(), _END_HEAT * self._mean_cost()

    @property
    def best_objective(self) -> float | None:
        best = int(self._plan.totals["best_cost"][0])
        return None if best == NO_PLAN else best / self._tables.scale

    def best_solution(self) -> StreetSolution:
        order, sizes = np.zeros(self.size, np.int64), np.zeros(len(self._plan.routes), np.int64)
        list_best(self._plan, order, sizes)
        visits, places = self._plan.best_visits[order], self._tables.places
        driven = zip(order.tolist(), places[visits["start"]].tolist(), places[visits["end"]].tolist(), strict=True)
        return self._itinerary.spell_out(list(islice(driven, size)) for size in sizes.tolist())

    def adopt(self, solution: StreetSolution) -> None:
        self.load(self._itinerary.services_of(solution))

    def load(self, routes: Sequence[Sequence[int]]) -> None:
        """Go on from routes given as lists of services."""
        network = self._tables.network
        demand = int(network.demand.sum())
        # Two routes that fit one vehicle can be joined at no cost, so at most one need be half empty.
        enough = max(len(routes), min(self.size, 2 * demand // network.capacity + 2))
        self._plan = new_plan(self.size, min(enough, network.vehicles or enough))
        order = np.fromiter(chain.from_iterable(routes), np.int64, self.size)
        load_routes(self._tables.streets, self._plan, order, np.array([len(r) for r in routes], np.int64))
        fair = self._mean_cost() / max(1.0, demand / self.size)
        totals = self._plan.totals
        # At the highest price, one unit of overload outweighs the cost of the whole plan.
        totals["lowest_penalty"], totals["highest_penalty"] = fair / 100, 10 * self.size * self._mean_cost()
        totals["penalty"] = self._penalty or 3 * fair

    def walk(self, rules: Records, temperature: float, cooled: float, iterations: int) -> int:
        streets, plan = self._tables.streets, self._plan
        done = anneal(streets, plan, self._rng, rules, self._removed, temperature, iterations, _SLICE_WORK)
        if self.best_objective is None:  # a tight fleet: the steering in the kernel is too gentle for this
            plan.totals["penalty"] = np.minimum(1.3 * plan.totals["penalty"], plan.totals["highest_penalty"])
        self._penalty = float(plan.totals["penalty"][0])
        return done

    def _mean_cost(self) -> float:
        return max(0.1, int(self._plan.totals["cost"][0]) / self.size)
