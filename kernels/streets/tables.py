"""The distances and neighbour lists that all searches of one solve share."""

import itertools
from collections.abc import Generator, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from routeproof.instances.quantities import exact
from routeproof.instances.streets.clock_units import whole_limit
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import TERRITORY_RULES, Rule, has_many_ways
from routeproof.instances.streets.territories import overlap_price
from routeproof.instances.streets.vehicles import must_tip
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.paths import FARTHEST, Adjacency
from routeproof.kernels.streets.neighbours import fill_neighbours
from routeproof.kernels.streets.path_trees import LONGEST_TIME, PathTree
from routeproof.kernels.streets.places import Places
from routeproof.kernels.streets.problem_data import (
    NO_LIMIT,
    NO_TIP,
    NO_WAY,
    TIMING,
    TIP,
    VEHICLE,
    Clock,
    Fleet,
    ProblemData,
    Windows,
    driven_by,
)
from routeproof.kernels.streets.terminal_paths import TerminalPaths
from routeproof.kernels.streets.territory_data import TerritoryData

_LONGEST = 2**30  # distances are 32-bit, so that more of them fit the processor's cache
_DEAREST_CHARGE = 1000  # longest paths; the search takes a higher price for this one, so that distances still count
MOST_PLACES = 5000  # for a table of all distances, which then has up to 200 MB
_DETOURS = 8  # times the longest round trip, for a path that cannot turn at the depot
_NEIGHBOURS = 64
_SLICE_WORK = 500_000


class DistanceTables:
    """Whole-number distances between the places where services begin and end. Run `fill` before use.

    Parameters
    ----------
    fastest
        Deadhead by the fastest paths, and not by the cheapest.
    whole
        Hold all distances, if the map is small enough.

    Attributes
    ----------
    data
        The problem, as the kernels read it.
    scale
        Search units for each unit of cost. Distances are exact unless the costs have too many digits.
    complete
        Whether `data` has the distances and the neighbours. A larger map is searched in districts alone.
    doubt
        The most by which rounding can misstate a route's cost. The route limit of `data` is generous by this much.
    graphs, graph, places
        The driving graph of each profile, and the first of them; and the places' vertices in those.
    terminals
        The shortest-path trees from and to the depots, the ends and the tips.
    territories
        If overlap or changes have a price.
    symmetric
        Every street is two-way, and there are no turns.
    """

    def __init__(self, network: Network, *, fastest: bool = False, whole: bool = True) -> None:
        self.network, self.fastest = network, fastest
        self.graphs = [profile.graph.connected for profile in network.profiles]
        self.graph = graph = self.graphs[0]
        self.places, self.terminals = Places(graph, graph.ways), TerminalPaths(network, self.graphs, fastest=fastest)
        self._most_ways = max(2, int(graph.ways.counts.max())) if has_many_ways(network.problem) else None
        self.symmetric = bool(graph.two_way.all())
        self.complete = whole and len(self.places) ** 2 * len(self.graphs) <= MOST_PLACES**2
        longest, step = self._longest(), network.cost_step
        unit = step if step is not None and longest <= _LONGEST * step else None
        self.scale = float(_LONGEST / longest if unit is None else 1 / unit)
        terms = (3 if network.problem.tips else 1) * (len(network.services) + 1)
        self.doubt = 0 if unit else terms + 1 + (Rule.FIXED_COST in network.rules)
        self._vehicles, self._tips = self._vehicle_records(), np.zeros(len(self.terminals.tips), TIP)
        self._tips["place"] = [self.places.of_terminal[tip] for tip in self.terminals.tips]
        self._tips["cost"], self._tips["time"] = np.rint(network.tip_costs * self.scale), network.tip_times
        places, self._slices = len(self.places) * self.complete, [itertools.count() for _ in self.graphs]
        self.data = self.data_of(self._services(), self._timings(), places, self._route_limit(unit))
        charged = network.rules & TERRITORY_RULES
        self.territories = TerritoryData(network.problem, self.scale, _LONGEST) if charged else None
        if self.territories is not None:
            each = np.arange(len(network.services))
            self.data = self.data._replace(territories=self.territories.of_runs(each, each, each[:0]))

    def charges(self, order: Array, sizes: Array) -> int:
        """For overlap and for changes, of the routes of a `RouteList`."""
        return 0 if self.territories is None else self.territories.charges(order, sizes)

    def path_tree(
        self, profile: int = 0, arcs: Adjacency | None = None, links: Array | slice = slice(None)
    ) -> PathTree:
        """Working memory for paths on a profile's whole graph, or on the `arcs` of some `links`."""
        graph = self.graphs[profile]
        time = None if graph.time is None else graph.time[links]
        return PathTree(arcs or self.terminals.arcs[profile], graph.cost[links], time, fastest=self.fastest)

    def data_of(self, services: Records, timings: Records, places: int, route_limit: int) -> ProblemData:
        """With room for the distances among so many places, and for the neighbours if there are any.

        `services` and `timings` have a row for each profile.
        """
        network, (profiles, count), least = self.network, services.shape, services[0].copy()
        distance, least["cost"] = np.empty((profiles * places, places), np.int32), services["cost"].min(axis=0) % NO_WAY
        distance_to = distance if self.symmetric and not self.fastest else np.empty_like(distance)
        neighbours = np.empty((count, min(count - 1, _NEIGHBOURS) * (places > 0)), np.uint32)
        limits = network.capacity, route_limit, network.balanced, round(network.fixed_cost * Fraction(self.scale))
        data = ProblemData(least, distance, distance_to, neighbours, *limits, most_ways=self._most_ways)
        if network.hub is not None:
            data = data._replace(fleet=Fleet(self._vehicles.copy(), self._tips, services, must_tip(network.problem)))
        if network.times is None:
            return data
        waiting_cost = self.scale * float(network.times.unit) * (Rule.PAID_WAITING in network.rules)
        return data._replace(
            clock=Clock(np.empty(distance.shape, np.int64), timings.ravel(), network.times.shift),
            windows=Windows(waiting_cost) if Rule.WINDOWS in network.rules else None,
        )

    def data_for(self, vehicle: int) -> ProblemData:
        """As one vehicle sees them."""
        return self.data if self.data.fleet is None else driven_by(self.data, self.data.fleet, vehicle)

    def fill(self) -> Generator[None, None, None]:
        """The distances that are left, and the neighbours. No other thread may still be at work on the distances."""
        yield from self.fill_distances()
        if self.complete:
            yield from fill_all_neighbours(self.data)

    def fill_distances(self) -> Generator[None, None, None]:
        """Several threads may share this work."""
        for profile, turns in enumerate(self._slices if self.complete else ()):
            paths, places = self.path_tree(profile), self.places
            yield from fill_table(self.data, profile, paths, places.exits, places.entries, self.scale, turns)

    @property
    def sure_limit(self) -> int:
        """A route that costs no more than this is within the limit, whatever the rounding."""
        return self.data.route_limit - 2 * self.doubt * (self.data.route_limit < NO_LIMIT)

    @cached_property
    def constant_share(self) -> float:
        """The part of the services' costs above driving them. Were it counted, temperatures would be too high."""
        network, links = self.network, slice(self.network.required_links)
        surplus = network.serving.sum() - np.minimum(network.serving[links], network.cost[links]).sum()
        return float(surplus / (network.serving.sum() or 1))

    def units(self, lengths: Array) -> Array:
        units = np.asarray(np.minimum(lengths * self.scale + 0.5, FARTHEST), np.int64)
        return units if self.network.hub is None else np.where(units == FARTHEST, NO_WAY, units)

    def drive(self, paths: PathTree, vertex: int) -> tuple[int, int]:
        """The cost and the time between a tree's root and a vertex, in the search's units."""
        cost = int(min(paths.costs.item(vertex) * self.scale + 0.5, FARTHEST))
        if cost == FARTHEST and self.network.hub is not None:
            cost = NO_WAY
        return cost, int(min(paths.times.item(vertex), LONGEST_TIME))

    def by_tip(self, vehicle: int, start: int, tip: int, end: int) -> tuple[int, int]:
        """The same from one vertex to another, with a visit to a tip."""
        own, (_, cost, time) = self.terminals.vehicles[vehicle], self._tips[tip].tolist()
        there, onward = self.drive(own.to_tips[tip], start), self.drive(own.from_tips[tip], end)
        return there[0] + cost + onward[0], there[1] + time + onward[1]

    def nearest_tip(self, vehicle: int, start: int, end: int) -> int:
        return min(range(len(self._tips)), key=lambda tip: self.by_tip(vehicle, start, tip, end))

    def end_of(self, vehicle: int) -> int:
        """The vertex at which its routes end."""
        return self.graph.terminals[self.terminals.vehicles[vehicle].end]

    def home_from(self, vehicle: int, start: int, tip: int) -> tuple[int, int]:
        """The cost and the time from a vertex to a vehicle's end, with any visit to a tip."""
        if tip == NO_TIP:
            return self.drive(self.terminals.vehicles[vehicle].homeward, start)
        return self.by_tip(vehicle, start, tip, self.end_of(vehicle))

    def distances_to(self, service: int | np.integer) -> Array:
        """For each service, the shortest way from either of its ends to either of this one's, or back."""
        data, task = self.data, self.data.services[service]
        ends = [task["first"], task["last"]]
        near = np.minimum(data.distance[ends], data.distance_to[ends]).min(axis=0)
        return np.asarray(np.minimum(near[data.services["first"]], near[data.services["last"]]), np.int64)

    def _longest(self) -> float:
        """At least any distance that a good plan drives, and any other cost of a single step."""
        network, graph, terminals = self.network, self.graph, self.terminals
        farthest = (
            max(np.nan_to_num(paths.costs[vertices], posinf=0).max() for paths in trees.values())
            for trees, vertices in ((terminals.leaving, graph.ways.start), (terminals.arriving, graph.ways.end))
        )
        longest, everything = sum(farthest), max(own.cost.sum() for own in self.graphs)
        longest = _DETOURS * (longest + graph.fixed_cost) if graph.home else longest
        if network.hub is not None:  # a fleet's paths need not lead past any one place
            between = (paths.costs[list(graph.terminals.values())] for paths in terminals.leaving.values())
            longest += max(np.nan_to_num(costs, posinf=0).max() for costs in between)
            longest = min(everything, _DETOURS**2 * longest or np.inf)
        serving = (max(np.array(own.service_costs)[own.may_serve], default=0) for own in network.profiles)
        single = *serving, *network.tip_costs, *(vehicle.fixed_cost for vehicle in network.fleet)
        # The fastest path may be dearer than one by the depot.
        longest = max(everything if self.fastest else longest, *single, 1e-200)
        price = max(overlap_price(network.problem), network.problem.change_cost)
        return float(max(longest, min(price, _DEAREST_CHARGE * longest)))

    def _route_limit(self, unit: Fraction | None) -> int:
        limit = self.network.route_limit
        return (
            NO_LIMIT if limit is None else min(NO_LIMIT, int(limit / (unit or 1 / Fraction(self.scale))) + self.doubt)
        )

    def _vehicle_records(self) -> Records:
        network, place, rows = self.network, self.places.of_terminal, []
        kinds = list(dict.fromkeys(vehicle.kind for vehicle in network.fleet))
        for vehicle, paths, capacity in zip(network.fleet, self.terminals.vehicles, network.capacities, strict=True):
            kind, ends = (kinds.index(vehicle.kind), vehicle.count or NO_LIMIT), (place[paths.depot], place[paths.end])
            shift = NO_LIMIT if network.times is None else whole_limit(vehicle.shift, network.times.unit)
            rows.append(
                (*kind, paths.profile, *ends, capacity, round(exact(vehicle.fixed_cost) * Fraction(self.scale)), shift)
            )
        return np.array(rows, VEHICLE)

    def _services(self) -> Records:
        network, ways = self.network, self.graph.ways
        services = np.tile(self.places.services(), (len(self.graphs), 1))
        for row, profile in zip(services, network.profiles, strict=True):
            row["cost"] = np.where(profile.may_serve, np.rint(np.array(profile.service_costs) * self.scale), NO_WAY)
        trips = [own.outward.costs[ways.start] + own.homeward.costs[ways.end] for own in self.terminals.vehicles]
        services["demand"] = network.demand
        services["remoteness"] = self.units(np.min(trips, axis=0)[ways.offsets[:-1]]) % NO_WAY
        return services

    def _timings(self) -> Records:
        timings = np.zeros((len(self.graphs), len(self.network.services)), TIMING)
        timings["latest"] = NO_LIMIT
        for row, profile in zip(timings, self.network.profiles, strict=True):
            if (times := profile.times) is not None:  # rounding may have closed a window of no width
                row["duration"], row["latest"] = times.serving, times.latest
                row["earliest"] = np.minimum(times.earliest, times.latest)
        return timings


def fill_table(
    data: ProblemData, profile: int, paths: PathTree, exits: Array, entries: Array, scale: float, slices: Iterator[int]
) -> Generator[None, None, None]:
    """Fill in a profile's distances and times among the places, which have these vertices in the paths' graph.

    `slices` counts from 0. Each number stands for some rows, and other threads may take some of them.
    """
    rows, block = max(1, _SLICE_WORK // len(paths.costs)), slice(profile * len(exits), (profile + 1) * len(exits))
    while (start := rows * next(slices)) < len(exits):
        part = slice(start, start + rows)
        times = None if data.clock is None else data.clock.driving[block][part]
        paths.fill(exits[part], entries, scale, data.distance[block][part], times)
        if data.distance_to is not data.distance:
            data.distance_to[block, part] = data.distance[block][part].T
        yield


def fill_all_neighbours(data: ProblemData) -> Generator[None, None, None]:
    """By the shortest distances of any profile."""
    (count, width), (height, places) = data.neighbours.shape, data.distance.shape
    if height > places:
        distance, distance_to = (table.reshape(-1, places, places).min(axis=0) for table in data[1:3])
        data = data._replace(distance=distance, distance_to=distance_to)
    rows = max(1, 6 * _SLICE_WORK // count)
    for start in range(0, count, rows):
        fill_neighbours(data, start, min(count, start + rows), np.zeros(width))
        yield
