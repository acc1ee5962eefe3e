"""The distances and neighbour lists that all searches of one solve share."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import Adjacency, adjacency, fill_distances, grow_tree, new_tree
from routeproof.kernels.streets.linked_routes import NO_LIMIT, SERVICE, ProblemData
from routeproof.kernels.streets.neighbours import fill_neighbours

_LONGEST = 2**30  # distances are 32-bit, so that more of them fit the processor's cache
MOST_PLACES = 5000  # for a table of all distances, which then has up to 200 MB
_NEIGHBOURS = 64
_SLICE_WORK = 500_000


class DistanceTables:
    """Whole-number distances between the places where services begin and end. Run `fill` before use.

    Attributes
    ----------
    scale
        Search units for each unit of cost. Distances are exact unless the costs have too many digits.
    complete
        Whether `streets` has the distances and the neighbours. A larger map is searched in districts alone.
    doubt
        The most by which rounding can misstate a route's cost. The route limit of `streets` is generous by this much.
    places
        The vertex of each place.
    outward, homeward
        The shortest-path trees from the depot and to it.
    symmetric
        Every street is two-way.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.places = np.unique(np.concatenate([[0], network.first, network.last]))
        self.symmetric, self.complete = bool(network.two_way.all()), len(self.places) <= MOST_PLACES
        self.graph = adjacency(network.vertices, network.tail, network.head, network.two_way)
        self._backward = adjacency(network.vertices, network.head, network.tail, network.two_way)
        self.outward, self.homeward = new_tree(self.graph), new_tree(self._backward)
        grow_tree(self.graph, network.cost, self.outward, 0, -1)
        grow_tree(self._backward, network.cost, self.homeward, 0, -1)

        longest = self.outward.distance[self.places].max() + self.homeward.distance[self.places].max()
        longest = max(longest, network.cost[: network.required_links].max(initial=0), 1e-200)
        step = network.cost_step
        unit = step if step is not None and longest <= _LONGEST * step else None
        self.scale = float(_LONGEST / longest if unit is None else 1 / unit)
        self.doubt = 0 if unit else len(network.services) + 2

        self.streets = self.streets_of(self._services(), len(self.places) * self.complete, self._route_limit(unit))

    def streets_of(self, services: Array, places: int, route_limit: int) -> ProblemData:
        """With room for the distances among so many places, and for the neighbours if there are any."""
        distance = np.empty((places, places), np.int32)
        distance_to = distance if self.symmetric else np.empty_like(distance)
        neighbours = np.empty((len(services), min(len(services) - 1, _NEIGHBOURS) * (places > 0)), np.uint32)
        return ProblemData(
            services, distance, distance_to, neighbours, self.network.capacity, route_limit, self.network.balanced
        )

    def fill(self) -> Generator[None, None, None]:
        if self.complete:
            yield from fill_table(self.streets, self.graph, self.network.cost, self.places, self.scale)
            yield from fill_all_neighbours(self.streets)

    @property
    def sure_limit(self) -> int:
        """A route that costs no more than this is within the limit, whatever the rounding."""
        return self.streets.route_limit - 2 * self.doubt * (self.streets.route_limit < NO_LIMIT)

    def units(self, lengths: Array) -> Array:
        return np.asarray(lengths * self.scale + 0.5, np.int64)

    def distances_to(self, service: int | np.integer) -> Array:
        """For each service, the shortest way from either of its ends to either of this one's, or back."""
        data, task = self.streets, self.streets.services[service]
        ends = [task["first"], task["last"]]
        near = np.minimum(data.distance[ends], data.distance_to[ends]).min(axis=0)
        return np.asarray(np.minimum(near[data.services["first"]], near[data.services["last"]]), np.int64)

    def _route_limit(self, unit: Fraction | None) -> int:
        limit = self.network.route_limit
        return (
            NO_LIMIT if limit is None else min(NO_LIMIT, int(limit / (unit or 1 / Fraction(self.scale))) + self.doubt)
        )

    def _services(self) -> Array:
        network, links = self.network, slice(self.network.required_links)
        services = np.zeros(len(network.services), SERVICE)
        services["first"] = np.searchsorted(self.places, network.first)
        services["last"] = np.searchsorted(self.places, network.last)
        services["cost"][links] = np.rint(network.cost[links] * self.scale)
        services["two_way"][links] = network.two_way[links]
        services["demand"] = network.demand
        round_trip = self.outward.distance[network.first] + self.homeward.distance[network.last]
        services["remoteness"] = np.rint(round_trip * self.scale)
        return services


def fill_table(
    data: ProblemData, graph: Adjacency, cost: Array, vertices: Array, scale: float
) -> Generator[None, None, None]:
    """Fill in the distances among the places, which are these vertices of the graph."""
    tree, rows = new_tree(graph), max(1, _SLICE_WORK // len(graph.offsets))
    for start in range(0, len(vertices), rows):
        part = slice(start, start + rows)
        fill_distances(graph, cost, tree, vertices[part], vertices, scale, data.distance[part])
        if data.distance_to is not data.distance:
            data.distance_to[:, part] = data.distance[part].T
        yield


def fill_all_neighbours(data: ProblemData) -> Generator[None, None, None]:
    count, width = data.neighbours.shape
    rows = max(1, 6 * _SLICE_WORK // count)
    for start in range(0, count, rows):
        fill_neighbours(data, start, min(count, start + rows), np.zeros(width))
        yield
