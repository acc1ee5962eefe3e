"""A street routing problem as arrays, for the methods that solve it."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, allowance, common_step, exact, total
from routeproof.instances.streets.clock_units import Times, whole_times
from routeproof.instances.streets.driving_graph import DrivingGraph, Ways
from routeproof.instances.streets.parts import Link, Node, ends_of
from routeproof.instances.streets.problem import StreetRouting, members_of, services
from routeproof.instances.streets.rules import VALID_FOR, Part, Rule, rules_of
from routeproof.instances.streets.standard_form import standard_form
from routeproof.instances.streets.traversals import cost_of, cost_step
from routeproof.instances.streets.validation import reachable

_LARGEST_LOAD = 2**61


class Network:
    """The part of the map that a route can use, in the standard form. Vertex 0 is the depot.

    Attributes
    ----------
    problem, rules
        The problem as the user stated it, and the rules that it uses.
    labels, links, services
        What each vertex, link and service index stands for. Required links come first among both the
        links and the services, so they have the same index in each.
    tail, head, two_way, cost
        One entry a link. The cost is that of deadheading.
    service_costs, serving, service_cost, fixed_cost
        What each service costs, as a list and as an array; their exact sum; and what each route costs besides.
    times, relaxed_times
        For plans and for bounds, if there is a shift or a window.
    first, last
        The vertices at the two ends of each service.
    graph
        On which routes are planned and priced. The links above know nothing of turns, and are for bounds.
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
        self.problem, self.rules, self.cost_step = problem, rules_of(problem), cost_step(problem)
        problem = standard_form(problem, self.rules)
        can_return = set(reachable(problem, backward=True))
        self.labels: list[Hashable] = [label for label in reachable(problem) if label in can_return]
        self.vertex = vertex = {label: index for index, label in enumerate(self.labels)}
        usable = [link for link in problem.links.values() if link.start in vertex and link.end in vertex]
        self.links: list[Link] = sorted(usable, key=lambda link: not link.required)
        self.services = services(problem)
        self.required_links = sum(link.required for link in self.links)
        self.vehicles, self.fixed_cost = problem.vehicles, exact(problem.fixed_cost)
        self.route_limit = None if problem.max_route_cost is None else allowance(problem.max_route_cost)
        self.known_total: Fraction | None = None
        self.balanced = Rule.LONGEST in self.rules

        self.tail = np.array([vertex[link.start] for link in self.links], np.int64)
        self.head = np.array([vertex[link.end] for link in self.links], np.int64)
        self.two_way = np.array([not link.oneway for link in self.links], np.bool_)
        self.cost = np.array([link.cost for link in self.links], np.float64)
        self.service_costs = [_service_cost(item, by_time=problem.minimise == "time") for item in self.services]
        self.serving = np.array(self.service_costs, np.float64)
        self.service_cost = sum(
            (exact(cost) * count for cost, count in Counter(self.service_costs).items()), Fraction()
        )

        self.first = np.array([vertex[ends_of(item)[0]] for item in self.services], np.int64)
        self.last = np.array([vertex[ends_of(item)[1]] for item in self.services], np.int64)
        self.times: Times | None = None
        self.relaxed_times: Times | None = None
        self.graph, seconds = self._driving_graph()
        if not self.rules.isdisjoint((Rule.SHIFT, Rule.WINDOWS)):
            self._set_times(seconds)
        up, down, self.capacity = _whole_demands([item.demand for item in self.services], problem.capacity)
        self.demand = np.array(up, np.int64)
        self.relaxed_demand = np.array(down, np.int64)
        owner = {item: -1 - n for n, c in enumerate(problem.clusters.values()) for item in members_of(problem, c)}
        numbers: dict[int, int] = {}
        owners = (owner.get(item, own) for own, item in enumerate(self.services)) if owner else range(len(up))
        self.cluster = np.array([numbers.setdefault(key, len(numbers)) for key in owners], np.int64)
        self.clusters = len(numbers)

    def _driving_graph(self) -> tuple[DrivingGraph, list[Number]]:
        """And the seconds of its links, unless those are the network's."""
        if Rule.TURNS in self.rules:
            from routeproof.instances.streets.expansion import Expansion  # it loads SciPy's graph searches

            expansion = Expansion(self.problem, self.vertex, self.links, self.services)
            return expansion.graph(self.cost), expansion.seconds
        either_way = np.zeros(len(self.services), np.bool_)
        either_way[: self.required_links] = self.two_way[: self.required_links]
        links = self.tail, self.head, self.two_way, np.arange(len(self.links)), self.cost
        ways, nothing = Ways.of(self.first, self.last, either_way), np.zeros(len(self.links))
        return DrivingGraph(self.vertices, 0, np.arange(self.vertices), *links, nothing, nothing, ways), []

    def _set_times(self, of_graph: Sequence[Number]) -> None:
        """The links of the network and of the graph share one unit."""
        both = whole_times(
            [*(link.drive_time or 0 for link in self.links), *of_graph], self.services, self.problem.shift
        )
        self.times, self.relaxed_times = (times._replace(driving=times.driving[: len(self.links)]) for times in both)
        time, relaxed = (times.driving[len(times.driving) - len(self.graph.tail) :] for times in both)
        self.graph = replace(self.graph, time=time, relaxed_time=relaxed)

    def allows(self, part: Part) -> bool:
        """Whether a method, a bound or a cut is declared right for all of this problem's rules."""
        return self.rules <= VALID_FOR[part]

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
    def limits_routes(self) -> bool:
        """Whether a set of services may be no route although it fits a vehicle."""
        return self.route_limit is not None or self.times is not None

    @property
    def has_quicker_paths(self) -> bool:
        """Whether a path may be quicker than the cheapest. Not where time is in step with cost, but for rounding."""
        time, cost = self.graph.time, self.graph.cost
        if self.times is None or time is None:
            return False
        pace = time.sum() / (cost.sum() or 1)
        return not np.allclose(time, pace * cost, rtol=1e-5, atol=1e-5 / float(self.times.unit))

    @property
    def least_cost(self) -> Fraction:
        """What every plan pays beside its deadheading."""
        return self.service_cost + self.fixed_cost * self.fewest_vehicles * bool(self.services)

    @property
    def fewest_vehicles(self) -> int:
        """That any plan needs."""
        return max(1, -(-int(self.relaxed_demand.sum()) // self.capacity))

    @property
    def enough_vehicles(self) -> int:
        """For some best plan. Two routes that fit one vehicle can be joined at no cost, so no two of its routes do.

        So at most one route is half empty, half as dear as the limit, and half as long as the shift.
        """
        most = self.clusters
        if self.allows(Part.JOINING_ROUTES):
            half_full, parts = 2 * int(self.demand.sum()) // self.capacity, self._totals_over_limits()
            if parts is not None:
                most = min(
                    most, half_full + sum(int(2 * part) for part in parts if part > 1) + any(p > 1 for p in parts)
                )
        return max(1, min(most, self.vehicles or most))

    def _totals_over_limits(self) -> list[Fraction] | None:
        """The most that all routes of a best plan cost and take, as multiples of the limits. None if not known."""
        known, times = self.known_total, self.times
        if not self.limits_routes:
            return []
        if known is None or self.route_limit == 0:
            return None
        parts = [] if self.route_limit is None else [known / self.route_limit]
        if times is None:
            return parts
        priced = self.cost > 0
        if not times.shift or times.driving[~priced].any():
            return None
        slowest = Fraction(float((times.driving[priced] / self.cost[priced]).max(initial=0)) * (1 + 1e-9))
        return [*parts, (int(times.serving.sum()) + slowest * max(known - self.service_cost, Fraction())) / times.shift]


def _service_cost(item: Link | Node, *, by_time: bool) -> Number:
    return cost_of(item, forward=True, serving=True) if isinstance(item, Link) else item.service_time * by_time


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
