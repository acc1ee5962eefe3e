"""The distances and neighbour lists that all searches of one solve share."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Rule, has_many_ways
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.paths import FARTHEST, Adjacency, adjacency
from routeproof.kernels.streets.neighbours import fill_neighbours
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.places import Places
from routeproof.kernels.streets.problem_data import NO_LIMIT, TIMING, Clock, ProblemData, Windows

_LONGEST = 2**30  # distances are 32-bit, so that more of them fit the processor's cache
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
    graph, places
        The driving graph, with a path between any two places, and their vertices in it.
    outward, homeward
        The shortest-path trees from the depot and to it.
    symmetric
        Every street is two-way, and there are no turns.
    """

    def __init__(self, network: Network, *, fastest: bool = False) -> None:
        self.network, self.fastest, self.graph = network, fastest, (graph := network.graph.connected)
        self.places = Places(graph, graph.ways)
        self._most_ways = max(2, int(graph.ways.counts.max())) if has_many_ways(network.problem) else None
        self.symmetric, self.complete = bool(graph.two_way.all()), len(self.places) <= MOST_PLACES
        self._arcs = adjacency(graph.vertices, graph.tail, graph.head, graph.two_way)
        backward = adjacency(graph.vertices, graph.head, graph.tail, graph.two_way)
        self.outward, self.homeward = self.path_tree(), self.path_tree(backward)
        self.outward.grow(0)
        self.homeward.grow(graph.home)

        longest = self.outward.costs[graph.ways.start].max() + self.homeward.costs[graph.ways.end].max()
        longest = _DETOURS * (longest + graph.fixed_cost) if graph.home else longest
        longest = graph.cost.sum() if fastest else longest  # such a path may be dearer than one by the depot
        longest = max(longest, network.serving.max(initial=0), float(network.fixed_cost), 1e-200)
        step = network.cost_step
        unit = step if step is not None and longest <= _LONGEST * step else None
        self.scale = float(_LONGEST / longest if unit is None else 1 / unit)
        self.doubt = 0 if unit else len(network.services) + 2 + bool(network.fixed_cost)

        places = len(self.places) * self.complete
        self.data = self.data_of(self._services(), self._timings(), places, self._route_limit(unit))

    def path_tree(self, arcs: Adjacency | None = None, links: Array | slice = slice(None)) -> PathTree:
        """Working memory for paths on the whole graph, or on the `arcs` of some `links`."""
        time = None if self.graph.time is None else self.graph.time[links]
        return PathTree(arcs or self._arcs, self.graph.cost[links], time, fastest=self.fastest)

    def data_of(self, services: Records, timings: Records, places: int, route_limit: int) -> ProblemData:
        """With room for the distances among so many places, and for the neighbours if there are any."""
        network, distance = self.network, np.empty((places, places), np.int32)
        distance_to = distance if self.symmetric and not self.fastest else np.empty_like(distance)
        neighbours = np.empty((len(services), min(len(services) - 1, _NEIGHBOURS) * (places > 0)), np.uint32)
        limits = network.capacity, route_limit, network.balanced, round(network.fixed_cost * Fraction(self.scale))
        data = ProblemData(services, distance, distance_to, neighbours, *limits, most_ways=self._most_ways)
        if network.times is None:
            return data
        waiting_cost = self.scale * float(network.times.unit) * (Rule.PAID_WAITING in network.rules)
        return data._replace(
            clock=Clock(np.empty((places, places), np.int64), timings, network.times.shift),
            windows=Windows(waiting_cost) if Rule.WINDOWS in network.rules else None,
        )

    def fill(self) -> Generator[None, None, None]:
        if self.complete:
            yield from fill_table(self.data, self.path_tree(), self.places.exits, self.places.entries, self.scale)
            yield from fill_all_neighbours(self.data)

    @property
    def sure_limit(self) -> int:
        """A route that costs no more than this is within the limit, whatever the rounding."""
        return self.data.route_limit - 2 * self.doubt * (self.data.route_limit < NO_LIMIT)

    def units(self, lengths: Array) -> Array:
        return np.asarray(np.minimum(lengths * self.scale + 0.5, FARTHEST), np.int64)

    def distances_to(self, service: int | np.integer) -> Array:
        """For each service, the shortest way from either of its ends to either of this one's, or back."""
        data, task = self.data, self.data.services[service]
        ends = [task["first"], task["last"]]
        near = np.minimum(data.distance[ends], data.distance_to[ends]).min(axis=0)
        return np.asarray(np.minimum(near[data.services["first"]], near[data.services["last"]]), np.int64)

    def _route_limit(self, unit: Fraction | None) -> int:
        limit = self.network.route_limit
        return (
            NO_LIMIT if limit is None else min(NO_LIMIT, int(limit / (unit or 1 / Fraction(self.scale))) + self.doubt)
        )

    def _services(self) -> Records:
        network, ways, services = self.network, self.graph.ways, self.places.services()
        services["cost"], services["demand"] = np.rint(network.serving * self.scale), network.demand
        round_trip = self.outward.costs[ways.start] + self.homeward.costs[ways.end]
        services["remoteness"] = self.units(round_trip[ways.offsets[:-1]])
        return services

    def _timings(self) -> Records:
        timings, times = np.zeros(len(self.network.services), TIMING), self.network.times
        timings["latest"] = NO_LIMIT
        if times is not None:  # rounding may have closed a window of no width
            timings["duration"], timings["latest"] = times.serving, times.latest
            timings["earliest"] = np.minimum(times.earliest, times.latest)
        return timings


def fill_table(
    data: ProblemData, paths: PathTree, exits: Array, entries: Array, scale: float
) -> Generator[None, None, None]:
    """Fill in the distances and the times among the places, which have these vertices in the paths' graph."""
    rows = max(1, _SLICE_WORK // len(paths.costs))
    for start in range(0, len(exits), rows):
        part = slice(start, start + rows)
        times = None if data.clock is None else data.clock.driving[part]
        paths.fill(exits[part], entries, scale, data.distance[part], times)
        if data.distance_to is not data.distance:
            data.distance_to[:, part] = data.distance[part].T
        yield


def fill_all_neighbours(data: ProblemData) -> Generator[None, None, None]:
    count, width = data.neighbours.shape
    rows = max(1, 6 * _SLICE_WORK // count)
    for start in range(0, count, rows):
        fill_neighbours(data, start, min(count, start + rows), np.zeros(width))
        yield
