"""A set of routes as arrays, and ways to make one from a list of services."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.linked_routes import new_plan
from routeproof.kernels.streets.nearest_neighbour import order_by_nearness
from routeproof.kernels.streets.problem_data import NO_TIP, ProblemData
from routeproof.kernels.streets.route_choices import ANY_VEHICLE, MEASURE, measure_routes
from routeproof.kernels.streets.segments import Penalties
from routeproof.kernels.streets.split import add_route
from routeproof.kernels.streets.way_choice import new_choices


class RouteList(NamedTuple):
    """`order` lists the services route by route, `sizes` a route. No route is empty.

    `ways` may give the way of each service of `order`, `tips` the tip after it, and `vehicles` each route's. What is
    not given is chosen when the routes are loaded. Only with a clock can given ways be better than those.
    """

    order: Array
    sizes: Array
    ways: Array | None = None
    vehicles: Array | None = None
    tips: Array | None = None

    @classmethod
    def of(cls, routes: Iterable[Sequence[int] | Array]) -> "RouteList":
        listed = [route for route in routes if len(route)]
        return cls(np.fromiter(chain.from_iterable(listed), np.int64), np.array(list(map(len, listed)), np.int64))

    @property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    def routes(self) -> list[Array]:
        return np.split(self.order, self.starts[1:])

    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        """As the kernels take them."""
        ways, vehicles, tips = (
            np.full(len(like), default, np.int64) if given is None else given
            for given, like, default in (
                (self.ways, self.order, 0),
                (self.vehicles, self.sizes, ANY_VEHICLE),
                (self.tips, self.order, NO_TIP),
            )
        )
        return self.order, self.sizes, ways, vehicles, tips

    def measure(self, data: ProblemData) -> Records:
        """A `MEASURE` of each route, in search units. Routes may share services."""
        measures = np.zeros(len(self.sizes), MEASURE)
        measure_routes(data, new_plan(data, 1), measures, *self.arrays())
        return measures

    def packed(self) -> list[bytes]:
        """Each route, with a row for each service: the service, its way, the route's vehicle and the tip after it."""
        order, sizes, ways, vehicles, tips = self.arrays()
        rows = np.column_stack([order, ways, vehicles.repeat(sizes), tips]).astype(np.int32)
        return [
            rows[start : start + size].tobytes()
            for start, size in zip(self.starts.tolist(), sizes.tolist(), strict=True)
        ]

    @classmethod
    def unpacked(cls, routes: Sequence[bytes]) -> "RouteList":
        order, ways, vehicles, tips = np.frombuffer(b"".join(routes), np.int32).reshape(-1, 4).T.astype(np.int64, "C")
        sizes = np.array(list(map(len, routes)), np.int64) // 16
        return cls(order, sizes, ways, vehicles[np.cumsum(sizes) - sizes], tips)

    def only(self, kept: Array) -> "RouteList":
        """With the services where the mask `kept`, an entry for each of `order`, is true."""
        order, sizes, ways, vehicles, tips = self.arrays()
        sizes = np.bincount(np.arange(len(sizes)).repeat(sizes)[kept], minlength=len(sizes))
        return RouteList(order[kept], sizes[sizes > 0], ways[kept], vehicles[sizes > 0], tips[kept])


def ways_from(services: Records, starts: Array) -> Array:
    """The way of each of some `SERVICE` records that begins at the place in `starts`."""
    ways = starts.astype(np.int64) - services["first"]
    return np.asarray(np.where(services["other_ways"] > 1, ways, ways != 0))


def tips_on(visits: Records, route: Array) -> dict[int, int]:
    """As `VisitList` has them, for the services of one route of a plan with these `visits`."""
    if "tip" not in visits.dtype.names:
        return {}
    tips = visits["tip"][np.append(visits["before"][route[0]], route)]
    return {position: int(tips[position]) for position in np.flatnonzero(tips != NO_TIP).tolist()}


def split(data: ProblemData, tour: Array, vehicles: int | None, penalties: Penalties) -> RouteList:
    """The cuts of a list of all services into at most `vehicles` routes that give the least penalised cost."""
    demand = data.services["demand"]
    fair = int(demand.sum()) // vehicles + int(demand.max()) if vehicles else 0  # so that some split exists
    heaviest = max(data.capacity + data.capacity // 4, fair)
    if data.fleet is not None and len(data.fleet.tips):  # they are chosen when the routes are loaded
        heaviest, penalties = int(demand.sum()), penalties._replace(overload=0.0)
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
