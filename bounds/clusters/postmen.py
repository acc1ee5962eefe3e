"""The best route for a set of clusters, behind a hash table (Hintsch, Irnich and Kiilerich 2019, section 3.1)."""

import math

import networkx as nx
import numpy as np

from routeproof.engine.budget import Budget
from routeproof.instances.streets.network import Network
from routeproof.kernels.clusters.cost_cache import ENTRY, FULL, CostCache, look_up
from routeproof.kernels.clusters.postman import UNKNOWN, Town, deadheading, new_scratch
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency, grow_tree, new_tree
from routeproof.kernels.streets.subgraph import reduced_map

_ROOM = 2**22  # entries; with 256 clusters they take 250 MB
_STEPS = 3_000_000  # of the compiled search, before a general method takes over
_MOST_MATCHED = 90  # networkx cannot be stopped, and takes a third of a second for so many


class Postmen:
    """Solves rural postman problems exactly, in the whole-number `cost` of each link.

    The compiled search settles most sets. The rest go to a matching if they are connected, and otherwise to CP-SAT,
    as do all sets on a map with one-way streets.

    Attributes
    ----------
    cache
        The hash table. For a set that is not settled it has a lower bound.
    """

    def __init__(self, network: Network, cost: Array, budget: Budget) -> None:
        self._network, self._cost, self._budget = network, cost, budget
        self._places, ends = np.unique(np.concatenate([[0], network.first, network.last]), return_inverse=True)
        self._ends = np.ascontiguousarray(ends[1:].reshape(2, -1).T)
        distance, toward = self._shortest_paths(np.ones_like(network.two_way))
        relaxed = not network.two_way.all()
        self._distance = self._shortest_paths(network.two_way)[0] if relaxed else distance
        offsets = np.append(0, np.cumsum(np.bincount(network.cluster)))
        town = Town(distance, toward, offsets, self._ends[np.argsort(network.cluster, kind="stable")])
        self._serving = np.zeros(len(network.services), np.int64)
        self._serving[: network.required_links] = cost[: network.required_links]
        room = min(_ROOM, 2 ** min(network.clusters + 1, 30))
        table = (
            np.zeros((room, -(-network.clusters // 8)), np.uint8),
            np.zeros(room, ENTRY),
            np.zeros(2 * room, np.int32),
        )
        serving, counts = network.by_cluster(self._serving), np.zeros(2, np.int64)
        self.cache = CostCache(town, new_scratch(len(distance)), serving, *table, counts, relaxed)
        self._routes: dict[bytes, Array] = {}  # those that the compiled search could not give

    def make_room(self, share: float = 0.75) -> None:
        """Forget everything if the table is fuller than this."""
        if self.cache.counts[0] > share * len(self.cache.entries):
            self.cache.slots[:], self.cache.counts[0], self._routes = 0, 0, {}

    def members(self, entries: Array) -> Array:
        """The sets of some entries, shape (entries, clusters)."""
        bits = np.unpackbits(self.cache.keys[entries], axis=1, count=self._network.clusters, bitorder="little")
        return bits.view(np.bool_)

    def deadheading(self, members: Array) -> float:
        """The least for the clusters in the mask. Infinite if the solve ends first."""
        index, serving = look_up(self.cache, _bits(members), math.inf), int(self.cache.serving[members].sum())
        entry = np.zeros(1, ENTRY)[0] if index == FULL else self.cache.entries[index]
        entry["promising"] = True
        if not entry["exact"]:
            found = self._solve(members)
            if found is None:
                return math.inf
            entry["lower"], entry["exact"], entry["tried"] = serving + found[0], True, True
        return float(entry["lower"] - serving)

    def route(self, members: Array) -> Array | None:
        """The services of those clusters, in their best order."""
        if members.tobytes() in self._routes:
            return self._routes[members.tobytes()]
        found = self._solve(members, with_route=True)
        return None if found is None else found[1]

    def _solve(self, members: Array, *, with_route: bool = False) -> tuple[int, Array] | None:
        services, scratch = np.flatnonzero(members[self._network.cluster]), self.cache.scratch
        if not self.cache.relaxed:
            lower, upper = deadheading(self.cache.town, scratch, _bits(members), _STEPS, UNKNOWN)
            if lower == upper:
                return upper, self._tour(
                    services, scratch.paths[: scratch.counts[1]].tolist()
                ) if with_route else services
        if self._budget.remaining == 0:
            return None
        streets = nx.MultiGraph([(0, 0), *map(tuple, self._ends[services].tolist())])
        odd = [place for place, degree in streets.degree if degree % 2]
        matchable = not self.cache.relaxed and len(odd) <= _MOST_MATCHED and nx.is_connected(streets)
        found = self._match(services, odd) if matchable else self._model(services)
        if found is not None:
            self._routes[members.tobytes()] = found[1]
        return found

    def _match(self, services: Array, places: list[int]) -> tuple[int, Array]:
        odd = nx.complete_graph(places)
        nx.set_edge_attributes(odd, {pair: int(self._distance[pair]) for pair in odd.edges}, "weight")
        paths = list(nx.min_weight_matching(odd))
        return sum(int(self._distance[pair]) for pair in paths), self._tour(services, paths)

    def _model(self, services: Array) -> tuple[int, Array] | None:
        from routeproof.cp_models.runner import run_model  # loading CP-SAT takes half a second
        from routeproof.cp_models.streets.two_index import TwoIndexModel

        patch = reduced_map(self._network, services, self._distance, self._ends[services], self._serving[services])
        model = TwoIndexModel(patch._replace(demand=0 * patch.demand), 1, "none")
        outcome = run_model(model.model, self._budget)
        if outcome.status != "optimal" or outcome.values is None:
            return None
        return model.deadheading(outcome.values), np.array(model.routes(outcome.values)[0])

    def _tour(self, services: Array, paths: list[tuple[int, int]]) -> Array:
        """A path may be what joins a piece that it passes, so it is walked place by place."""
        graph, toward = nx.MultiGraph(), self.cache.town.toward
        graph.add_edges_from((*self._ends[service].tolist(), service, {}) for service in services.tolist())
        for number, (place, goal) in enumerate(paths):
            while place != goal:
                graph.add_edge(place, place := int(toward[goal, place]), ("path", number))
        return np.array([key for _, _, key in nx.eulerian_circuit(graph, 0, keys=True) if isinstance(key, int)])

    def _shortest_paths(self, two_way: Array) -> tuple[Array, Array]:
        network, places = self._network, self._places
        graph, number = adjacency(network.vertices, network.tail, network.head, two_way), np.full(network.vertices, -1)
        tree, (distance, toward) = new_tree(graph), np.zeros((2, len(places), len(places)), np.int64)
        number[places] = np.arange(len(places))
        for row, place in enumerate(places.tolist()):
            grow_tree(graph, self._cost, tree, place, -1)
            tree.parent[place] = place
            onward = tree.parent[places]
            while (between := number[onward] < 0).any():
                onward[between] = tree.parent[onward[between]]
            distance[row], toward[row] = tree.distance[places], number[onward]
        return distance, toward


def _bits(members: Array) -> Array:
    return np.packbits(members, bitorder="little")
