"""The distances and neighbour lists that all searches of one solve share."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.instances.errors import InputError
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, fill_distances, grow_tree, new_tree
from routeproof.kernels.streets.neighbours import fill_neighbours
from routeproof.kernels.streets.routes import NO_LIMIT, SERVICE, Streets

_LONGEST = 2**30  # distances are 32-bit, so that more of them fit the processor's cache
_MOST_BYTES = 4 * 2**30
_NEIGHBOURS = 64
_SLICE_WORK = 500_000


class Tables:
    """Whole-number distances between the places where services begin and end. Run `fill` before use.

    Attributes
    ----------
    scale
        Search units for each unit of cost. Distances are exact unless the costs have too many digits.
    doubt
        The most by which rounding can misstate a route's cost. The route limit of `streets` is generous by this much.
    places
        The vertex of each place.
    outward, homeward
        The shortest-path trees from the depot and to it.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.places = np.unique(np.concatenate([[0], network.first, network.last]))
        symmetric = bool(network.two_way.all())
        needed = len(self.places) ** 2 * (4 if symmetric else 8)
        if needed > _MOST_BYTES:
            raise InputError(
                f"the map is too large: the distances between its {len(self.places)} served junctions "
                f"need {needed / 2**30:.1f} GB, and the limit is {_MOST_BYTES // 2**30} GB"
            )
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

        distance = np.empty((len(self.places), len(self.places)), np.int32)
        count = len(network.services)
        neighbours = np.empty((count, min(count - 1, _NEIGHBOURS)), np.uint32)
        distance_to = distance if symmetric else np.empty_like(distance)
        self.streets = Streets(
            self._services(),
            distance,
            distance_to,
            neighbours,
            network.capacity,
            self._route_limit(unit),
            network.balanced,
        )

    def fill(self) -> Generator[None, None, None]:
        streets, places, tree = self.streets, self.places, new_tree(self.graph)
        rows = max(1, _SLICE_WORK // self.network.vertices)
        for start in range(0, len(places), rows):
            part = slice(start, start + rows)
            table = streets.distance[part]
            fill_distances(self.graph, self.network.cost, tree, places[part], places, self.scale, table)
            if streets.distance_to is not streets.distance:
                streets.distance_to[:, part] = table.T
            yield
        count, width = streets.neighbours.shape
        rows = max(1, 6 * _SLICE_WORK // count)
        for start in range(0, count, rows):
            fill_neighbours(streets, start, min(count, start + rows), np.zeros(width))
            yield

    def distances_to(self, service: int | np.integer) -> Array:
        """For each service, the shortest way from either of its ends to either of this one's, or back."""
        streets, task = self.streets, self.streets.services[service]
        ends = [task["first"], task["last"]]
        near = np.minimum(streets.distance[ends], streets.distance_to[ends]).min(axis=0)
        return np.asarray(np.minimum(near[streets.services["first"]], near[streets.services["last"]]), np.int64)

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
