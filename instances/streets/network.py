"""A street routing problem as arrays, for the methods that solve it."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, allowance, common_step, exact, total
from routeproof.instances.streets.parts import Link, ends_of
from routeproof.instances.streets.problem import StreetRouting, cost_step, members_of, services
from routeproof.instances.streets.validation import reachable

_LARGEST_LOAD = 2**61


class Network:
    """The part of the map that a route can use. Vertex 0 is the depot.

    Attributes
    ----------
    labels, links, services
        What each vertex, link and service index stands for. Required links come first among both the
        links and the services, so they have the same index in each.
    tail, head, two_way, cost
        One entry a link.
    first, last
        The vertices at the two ends of each service.
    demand, relaxed_demand, capacity
        Whole numbers in one unit. Where no unit makes every demand whole, `demand` is rounded up, so a
        route that fits is feasible, and `relaxed_demand` is rounded down, so a feasible route fits.
        Plans use the first, and bounds the second.
    cluster
        Each service's, numbered from 0. One that the problem puts in no cluster has its own.
    cost_step
        Every plan's cost is a multiple of this. None for costs with over six decimals.
    route_limit
        The most that a route may cost, if that is limited.
    known_total
        The total cost of some plan. Whoever has one may set this, to lower `enough_vehicles` under a route limit.
    balanced
        The objective is the cost of the longest of several routes.
    """

    def __init__(self, problem: StreetRouting) -> None:
        can_return = set(reachable(problem, backward=True))
        self.labels: list[Hashable] = [label for label in reachable(problem) if label in can_return]
        self.vertex = vertex = {label: index for index, label in enumerate(self.labels)}
        usable = [link for link in problem.links.values() if link.start in vertex and link.end in vertex]
        self.links: list[Link] = sorted(usable, key=lambda link: not link.required)
        self.services = services(problem)
        self.required_links = sum(link.required for link in self.links)
        self.problem, self.vehicles = problem, problem.vehicles
        self.route_limit = None if problem.max_route_cost is None else allowance(problem.max_route_cost)
        self.known_total: Fraction | None = None
        self.balanced = problem.objective == "longest" and problem.vehicles != 1

        self.tail = np.array([vertex[link.start] for link in self.links], np.int64)
        self.head = np.array([vertex[link.end] for link in self.links], np.int64)
        self.two_way = np.array([not link.oneway for link in self.links], np.bool_)
        self.cost = np.array([link.cost for link in self.links], np.float64)
        self.cost_step = cost_step(problem)
        self.service_cost = sum((exact(link.cost) for link in self.links[: self.required_links]), Fraction())

        self.first = np.array([vertex[ends_of(item)[0]] for item in self.services], np.int64)
        self.last = np.array([vertex[ends_of(item)[1]] for item in self.services], np.int64)
        up, down, self.capacity = _whole_demands([item.demand for item in self.services], problem.capacity)
        self.demand = np.array(up, np.int64)
        self.relaxed_demand = np.array(down, np.int64)
        owner = {item: -1 - n for n, c in enumerate(problem.clusters.values()) for item in members_of(problem, c)}
        numbers: dict[int, int] = {}
        owners = (owner.get(item, own) for own, item in enumerate(self.services)) if owner else range(len(up))
        self.cluster = np.array([numbers.setdefault(key, len(numbers)) for key in owners], np.int64)
        self.clusters = len(numbers)

    def by_cluster(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        """Add up what each service has."""
        sums = np.zeros(self.clusters, np.int64)
        np.add.at(sums, self.cluster, values)
        return sums

    @property
    def vertices(self) -> int:
        return len(self.labels)

    @property
    def clustered(self) -> bool:
        """Whether some services must share a route."""
        return self.clusters < len(self.services)

    @property
    def limits_route_cost(self) -> bool:
        """Whether each route's own cost matters."""
        return self.balanced or self.route_limit is not None

    @property
    def fewest_vehicles(self) -> int:
        """That any plan needs."""
        return max(1, -(-int(self.relaxed_demand.sum()) // self.capacity))

    @property
    def enough_vehicles(self) -> int:
        """For some best plan. Two routes that fit one vehicle can be joined at no cost, so no two of its routes do.

        So at most one route is both half empty and half as long as the limit.
        """
        half_full = 2 * int(self.demand.sum()) // self.capacity
        most = self.clusters if self.limits_route_cost else half_full
        if self.known_total is not None and self.route_limit and not self.balanced:
            most = (
                half_full
                if self.known_total <= self.route_limit
                else 1 + half_full + 2 * self.known_total // self.route_limit
            )
        return max(1, min(most, self.clusters, self.vehicles or most))


def _whole_demands(demands: Sequence[Number], capacity: Number | None) -> tuple[list[int], list[int], int]:
    load = exact(total(demands))
    if capacity is None or load <= allowance(capacity):
        return [0] * len(demands), [0] * len(demands), 1
    unit = common_step(demands)
    if unit is None or load / unit > _LARGEST_LOAD:
        unit = Fraction(load, _LARGEST_LOAD)
    room = math.floor(allowance(capacity) / unit)
    scaled = {demand: exact(demand) / unit for demand in set(demands)}
    up = [min(math.ceil(scaled[demand]), room) for demand in demands]
    return up, [math.floor(scaled[demand]) for demand in demands], room
