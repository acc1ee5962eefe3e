"""A street routing problem as arrays, for the methods that solve it."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.clock_units import Times, whole_times
from routeproof.instances.streets.cost_step import cost_step
from routeproof.instances.streets.driving_graph import DrivingGraph, Ways
from routeproof.instances.streets.hub import FREE_END, HUB, Hub, links_to_free_end, tip_figures
from routeproof.instances.streets.load_units import whole_demands
from routeproof.instances.streets.parts import Link, Node, ends_of
from routeproof.instances.streets.problem import StreetRouting, members_of, services
from routeproof.instances.streets.profiles import Profile, cheapest_graph, least_figures, shared_profiles, version_in
from routeproof.instances.streets.reach import able_vehicles, reachable
from routeproof.instances.streets.rules import VALID_FOR, Part, Rule, rules_of
from routeproof.instances.streets.standard_form import Added, standard_form
from routeproof.instances.streets.traversals import cost_of
from routeproof.instances.streets.vehicles import Vehicle, has_fleet, most_routes, must_tip, terminals_of, vehicles_of


class Network:
    """The part of the map that a route can use, in the standard form. Vertex 0 is the depot, or with a fleet the hub.

    Where vehicles differ, a figure is the least that any of them has, and a limit the largest.

    Attributes
    ----------
    problem, rules
        The problem as the user stated it, and the rules that it uses.
    labels, links, services
        What each vertex, link and service index stands for. Required links come first among both the
        links and the services, so they have the same index in each.
    tail, head, two_way, cost
        One entry a link. The cost is that of deadheading.
    roads, streets, hub
        The slice of the links that stand for the map, and that with any links to a free end. With a fleet, those of
        the hub follow.
    service_costs, serving, service_cost, fixed_cost
        What each service costs, as a list and as an array; their exact sum; and what each route costs besides, unless
        the hub's links charge that.
    times, relaxed_times, tip_times
        For plans and for bounds, if there is a shift or a window. The last is for plans, with an entry a tip.
    first, last
        The vertices at the two ends of each service.
    graph
        On which routes are planned and priced. The links above know nothing of turns, and are for bounds.
    fleet, capacities, profile_of, able
        For each kind of vehicle at each depot: its `Vehicle`, its capacity, its index among the `profiles`, and a mask
        of the services that it can have.
    vehicles
        The most routes that a plan may have.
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
        self.fleet, self.vehicles, self.balanced = (
            vehicles_of(problem),
            most_routes(problem),
            Rule.LONGEST in self.rules,
        )
        drivers, self.profile_of = shared_profiles(problem, self.rules, self.fleet)
        forms = [standard_form(problem, self.rules, vehicle) for vehicle in drivers]
        self._set_links(forms, drivers)
        self.route_limit = None if forms[0].max_route_cost is None else allowance(forms[0].max_route_cost)
        self.fixed_cost = exact(problem.fixed_cost) * (self.hub is None)
        self.known_total: Fraction | None = None

        self.services = [least_figures(item, forms, drivers) for item in services(forms[0])]
        self.service_costs = self._service_costs(self.services)
        self.serving = np.array(self.service_costs, np.float64)
        self.service_cost = sum((exact(cost) * n for cost, n in Counter(self.service_costs).items()), Fraction())
        self.first = np.array([self.vertex[ends_of(item)[0]] for item in self.services], np.int64)
        self.last = np.array([self.vertex[ends_of(item)[1]] for item in self.services], np.int64)
        self.able = np.array(able_vehicles(problem) if self.hub else [[True] * len(self.services)], np.bool_)
        self._set_profiles(forms, drivers)

        demands, capacities = [item.demand for item in self.services], [vehicle.capacity for vehicle in self.fleet]
        up, down, self.capacities = whole_demands(demands, capacities, tipped=must_tip(problem))
        self.demand, self.relaxed_demand = np.array(up, np.int64), np.array(down, np.int64)
        self.capacity = max(self.capacities)

        owner = {item: -1 - n for n, c in enumerate(problem.clusters.values()) for item in members_of(problem, c)}
        numbers: dict[int, int] = {}
        owners = (owner.get(item, own) for own, item in enumerate(services(problem))) if owner else range(len(up))
        self.cluster = np.array([numbers.setdefault(key, len(numbers)) for key in owners], np.int64)
        self.clusters = len(numbers)

    def _set_links(self, forms: Sequence[StreetRouting], drivers: Sequence[Vehicle]) -> None:
        form, tips, fleet = forms[0], list(self.problem.tips), has_fleet(self.problem)
        can_end = set(reachable(form, [*(vehicle.end for vehicle in self.fleet), *tips], backward=True))
        begun = reachable(form, [*(vehicle.depot for vehicle in self.fleet), *tips])
        nodes = dict.fromkeys([*(label for label in begun if label in can_end), *terminals_of(form)])
        usable = [link for link in form.links.values() if link.start in nodes and link.end in nodes]
        self.links: list[Link] = [
            least_figures(s, forms, drivers) for s in sorted(usable, key=lambda s: not s.required)
        ]
        self.required_links, self.roads = sum(link.required for link in self.links), slice(len(self.links))
        self.labels: list[Hashable] = [HUB] * fleet + list(nodes)
        if any(vehicle.end is None for vehicle in self.fleet):
            self.links += links_to_free_end([label for label in nodes if not isinstance(label, Added)])
            self.labels.append(FREE_END)
        self.vertex = vertex = {label: index for index, label in enumerate(self.labels)}
        self.streets, self.hub = slice(len(self.links)), Hub(self.problem, vertex, len(self.links)) if fleet else None
        self.links += self.hub.links if self.hub else []
        self.tail = np.array([vertex[link.start] for link in self.links], np.int64)
        self.head = np.array([vertex[link.end] for link in self.links], np.int64)
        self.two_way = np.array([not link.oneway for link in self.links], np.bool_)
        self.cost = np.array([link.cost for link in self.links], np.float64)

    def _set_profiles(self, forms: Sequence[StreetRouting], drivers: Sequence[Vehicle]) -> None:
        served = [[version_in(form, item) for item in self.services] if forms[1:] else self.services for form in forms]
        graphs, seconds, closed = zip(*map(self._driving_graph, forms, drivers, served), strict=True)
        self.graph: DrivingGraph = cheapest_graph(graphs)
        self.profiles = [
            Profile(graph.without(mask), self._service_costs(own), np.array(list(map(vehicle.may_use, own)), np.bool_))
            for graph, mask, vehicle, own in zip(graphs, closed, drivers, served, strict=True)
        ]
        self.times: Times | None = None
        self.relaxed_times: Times | None = None
        self.tip_times = np.zeros(len(self.problem.tips), np.int64)
        if not self.rules.isdisjoint((Rule.SHIFT, Rule.WINDOWS)):
            self._set_times(seconds, served)

    def _service_costs(self, items: Sequence[Link | Node]) -> list[Number]:
        by_time = self.problem.minimise == "time"
        return [
            cost_of(s, forward=True, serving=True) if isinstance(s, Link) else s.service_time * by_time for s in items
        ]

    def _driving_graph(
        self, form: StreetRouting, vehicle: Vehicle, served: Sequence[Link | Node]
    ) -> tuple[DrivingGraph, list[Number], NDArray[np.bool_]]:
        """With the seconds of its links, and a mask of those that the vehicle may not drive."""
        streets, links = self.streets, self.links[self.streets]
        closed = np.array([link.vehicles is not None and not vehicle.may_use(link) for link in links], np.bool_)
        if Rule.TURNS in self.rules and served:
            from routeproof.instances.streets.expansion import Expansion  # it loads SciPy's graph searches

            expansion = Expansion(self.problem, vehicle, self.vertex, links, served)
            graph = expansion.graph(self.cost)
            return graph, expansion.seconds, np.append(closed, False)[graph.street] | expansion.closed
        either_way, surplus = np.zeros(len(served), np.bool_), np.zeros(len(links))
        either_way[: self.required_links] = self.two_way[: self.required_links]
        if max(self.profile_of):
            links, least = [version_in(form, link) for link in links], links
            surplus[:] = [total([link.cost, -other.cost]) for link, other in zip(links, least, strict=True)]
        ends = (self.vertex[label] for label in (*terminals_of(form), FREE_END) if label in self.vertex)
        graph = DrivingGraph(
            junctions=self.vertices,
            terminals={vertex: vertex for vertex in ends},
            junction=np.arange(self.vertices),
            tail=self.tail[streets],
            head=self.head[streets],
            two_way=self.two_way[streets],
            street=np.arange(len(links)),
            cost=self.cost[streets] + surplus,
            surplus=surplus,
            least_surplus=0 * surplus,
            ways=Ways.of(self.first, self.last, either_way),
        )
        return graph, [link.drive_time or 0 for link in links], closed

    def _set_times(self, of_graphs: Sequence[Sequence[Number]], served: Sequence[Sequence[Link | Node]]) -> None:
        """The network, the tips and the profiles share one unit."""
        own = [link.drive_time or 0 for link in self.links], [tip.time for tip in self.problem.tips.values()]
        shifts, ends = [vehicle.shift for vehicle in self.fleet], np.cumsum(list(map(len, (*own, *of_graphs))))
        both = whole_times(list(chain(*own, *of_graphs)), list(chain(self.services, *served)), shifts)

        def part(times: Times, links: int, services: int) -> Times:
            serving, earliest, latest = (np.split(array, 1 + len(served))[services] for array in times[2:5])
            return Times(times.unit, np.split(times.driving, ends)[links], serving, earliest, latest, times.shift)

        self.times, self.relaxed_times = (part(times, 0, 0) for times in both)
        self.tip_times = part(both[0], 1, 0).driving
        for index, profile in enumerate(self.profiles):
            times, relaxed = (part(times, 2 + index, 1 + index) for times in both)
            graph = replace(profile.graph, time=times.driving, relaxed_time=relaxed.driving)
            self.profiles[index] = profile._replace(graph=graph, times=times, relaxed_times=relaxed)
        self.graph = self.graph if self.hub else self.profiles[0].graph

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
        return self.route_limit is not None or self.times is not None or self.hub is not None

    @property
    def has_quicker_paths(self) -> bool:
        """Whether a path may be quicker than the cheapest. Not where time is in step with cost, but for rounding."""
        if self.times is None:
            return False
        for profile in self.profiles:
            assert profile.graph.time is not None
            time = np.append(profile.graph.time, self.tip_times - self.tip_times.min(initial=2**62))
            cost = np.append(profile.graph.cost, self.tip_costs - self.tip_costs.min(initial=np.inf))
            if not np.allclose(
                time, time.sum() / (cost.sum() or 1) * cost, rtol=1e-5, atol=1e-5 / float(self.times.unit)
            ):
                return True
        return False

    @property
    def tip_costs(self) -> NDArray[np.float64]:
        return np.array([tip.cost for tip in tip_figures(self.problem)], np.float64)

    @property
    def is_packing(self) -> bool:
        """Whether the demands fit the fleet if and only if they can be packed into its number of equal bins."""
        return not self.problem.tips and len(set(self.capacities)) == 1 and bool(self.able.all())

    @property
    def least_cost(self) -> Fraction:
        """What every plan pays beside its deadheading."""
        return self.service_cost + self.fixed_cost * self.fewest_vehicles * bool(self.services)

    @property
    def fewest_vehicles(self) -> int:
        """That any plan needs. With tips, these are loads."""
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

    @property
    def enough_loads(self) -> int:
        """That serve anything, for some best plan."""
        return len(self.services) if self.problem.tips else self.enough_vehicles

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
