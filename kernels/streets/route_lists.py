"""A set of routes as arrays, and ways to make one from a list of services."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.nearest_neighbour import order_by_nearness
from routeproof.kernels.streets.problem_data import ProblemData
from routeproof.kernels.streets.segments import Penalties
from routeproof.kernels.streets.split import MEASURE, add_route, measure_routes
from routeproof.kernels.streets.way_choice import new_choices


class RouteList(NamedTuple):
    """`order` lists the services route by route, `sizes` a route. No route is empty.

    `ways` may give the way of each service of `order`. Only with a clock can those be better than the ways which the
    evaluator chooses.
    """

    order: Array
    sizes: Array
    ways: Array | None = None

    @classmethod
    def of(cls, routes: Iterable[Sequence[int] | Array]) -> "RouteList":
        listed = [route for route in routes if len(route)]
        return cls(np.fromiter(chain.from_iterable(listed), np.int64), np.array(list(map(len, listed)), np.int64))

    @property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    def routes(self) -> list[Array]:
        return np.split(self.order, self.starts[1:])

    def arrays(self) -> tuple[Array, Array, Array]:
        """As the kernels take them."""
        return self.order, self.sizes, np.zeros(len(self.order), np.int64) if self.ways is None else self.ways

    def measure(self, data: ProblemData) -> Records:
        """A `MEASURE` of each route, in search units."""
        measures = np.zeros(len(self.sizes), MEASURE)
        measure_routes(data, *self.arrays(), new_choices(data), measures)
        return measures


def ways_from(services: Records, starts: Array) -> Array:
    """The way of each of some `SERVICE` records that begins at the place in `starts`."""
    ways = starts.astype(np.int64) - services["first"]
    return np.asarray(np.where(services["other_ways"] > 1, ways, ways != 0))


def split(data: ProblemData, tour: Array, vehicles: int | None, penalties: Penalties) -> RouteList:
    """The cuts of a list of all services into at most `vehicles` routes that give the least penalised cost."""
    demand = data.services["demand"]
    fair = int(demand.sum()) // vehicles + int(demand.max()) if vehicles else 0  # so that some split exists
    heaviest = max(data.capacity + data.capacity // 4, fair)
    cost, cut = np.append(0.0, np.full(len(tour), np.inf)), np.zeros(len(tour) + 1, np.int64)
    alone, stops, choices = cost.copy(), [len(tour)], new_choices(data)
    add_route(data, choices, tour, penalties, heaviest, cost, cost, cut)
    while stops[-1]:
        stops.append(cut[stops[-1]])
    if vehicles and len(stops) - 1 > vehicles:
        cost, cuts, stops = alone, np.tile(np.arange(len(tour) + 1), (vehicles, 1)), [len(tour)]
        for cut in cuts:
            add_route(data, choices, tour, penalties, heaviest, cost.copy(), cost, cut)
        for cut in cuts[::-1]:
            stops.append(cut[stops[-1]])
    return RouteList(tour, np.diff(np.unique(stops)))


def by_nearness(data: ProblemData, services: Sequence[int] | Array) -> Array:
    """Some services in nearest-neighbour order, whatever their load."""
    order = np.array(services, np.int64)
    order_by_nearness(data, order)
    return order
