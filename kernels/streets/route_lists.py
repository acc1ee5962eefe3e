"""A set of routes as two arrays, and the first ones that a search starts from."""

from collections.abc import Generator, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array
from routeproof.kernels.streets.linked_routes import NO_LIMIT, ProblemData
from routeproof.kernels.streets.nearest_neighbour import scan_route
from routeproof.kernels.streets.split import add_route, measure_routes
from routeproof.kernels.streets.tables import DistanceTables


class RouteList(NamedTuple):
    """`order` lists the services route by route, `sizes` a route. No route is empty."""

    order: Array
    sizes: Array

    @classmethod
    def of(cls, routes: Iterable[Sequence[int] | Array]) -> "RouteList":
        listed = [route for route in routes if len(route)]
        return cls(np.fromiter(chain.from_iterable(listed), np.int64), np.array(list(map(len, listed)), np.int64))

    @property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    def routes(self) -> list[Array]:
        return np.split(self.order, self.starts[1:])

    def measure(self, data: ProblemData) -> tuple[Array, Array]:
        """Each route's deadheading in search units, and its load."""
        deadheading, loads = np.zeros((2, len(self.sizes)), np.int64)
        measure_routes(data, self.order, self.sizes, deadheading, loads)
        return deadheading, loads

    def serving(self, data: ProblemData) -> Array:
        """Each route's cost without its deadheading."""
        running = np.append(0, np.cumsum(data.services["cost"][self.order]))
        return np.asarray(np.diff(running[np.append(self.starts, len(self.order))]))


def split(data: ProblemData, tour: Array, vehicles: int | None, penalty: float) -> RouteList:
    """The best way to cut a list of all services into at most `vehicles` routes, with overload at `penalty` a unit."""
    demand = data.services["demand"]
    fair = int(demand.sum()) // vehicles + int(demand.max()) if vehicles else 0  # so that some split exists
    heaviest = max(data.capacity + data.capacity // 4, fair)
    cost, cut = np.append(0.0, np.full(len(tour), np.inf)), np.zeros(len(tour) + 1, np.int64)
    alone, stops = cost.copy(), [len(tour)]
    add_route(data, tour, penalty, heaviest, cost, cost, cut)
    while stops[-1]:
        stops.append(cut[stops[-1]])
    if vehicles and len(stops) - 1 > vehicles:
        cost, cuts, stops = alone, np.tile(np.arange(len(tour) + 1), (vehicles, 1)), [len(tour)]
        for cut in cuts:
            add_route(data, tour, penalty, heaviest, cost.copy(), cost, cut)
        for cut in cuts[::-1]:
            stops.append(cut[stops[-1]])
    return RouteList(tour, np.diff(np.unique(stops)))


def scanned(data: ProblemData, services: Sequence[int] | Array) -> Array:
    """Some services in the order of path scanning, whatever their load."""
    order = np.array(services, np.int64)
    scan_route(data, order, 0, 2**62, NO_LIMIT)
    return order


def first_routes(tables: DistanceTables) -> Generator[None, None, RouteList]:
    """Routes by path scanning. If the fleet runs out, its last vehicle takes all the rest."""
    network = tables.network
    order, stops = np.arange(len(network.services)), [0]
    time = fair_time(tables)
    while stops[-1] < len(order):
        limits = (2**62, NO_LIMIT) if len(stops) == network.vehicles else (network.capacity, time)
        stops.append(scan_route(tables.streets, order, stops[-1], *limits))
        if len(order) > 1000:
            yield
    return RouteList(order, np.diff(stops))


def fair_time(tables: DistanceTables) -> int:
    """The most that a first route may cost. To balance a fleet, it is a little under a fair share."""
    network, services, limit = tables.network, tables.streets.services, tables.streets.route_limit
    share = int(services["cost"].sum() / (network.vehicles or 1) + services["remoteness"].mean())
    return min(limit, share) if network.balanced else limit
