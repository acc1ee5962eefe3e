"""The shortest paths from and to the depots, the ends and the tips."""

from collections.abc import Sequence
from typing import NamedTuple

from routeproof.instances.memo import Memo
from routeproof.instances.streets.driving_graph import DrivingGraph
from routeproof.instances.streets.hub import FREE_END
from routeproof.instances.streets.network import Network
from routeproof.kernels.paths import adjacency
from routeproof.kernels.streets.path_trees import PathTree


class VehiclePaths(NamedTuple):
    """Of one vehicle. `depot` and `end` are junctions, and the lists have an entry for each tip."""

    profile: int
    depot: int
    end: int
    outward: PathTree
    homeward: PathTree
    to_tips: list[PathTree]
    from_tips: list[PathTree]


class TerminalPaths:
    """`graphs` has the driving graph of each profile.

    Attributes
    ----------
    arcs
        Of each graph.
    leaving, arriving
        The trees by their profile and their root.
    tips
        Their junctions.
    vehicles
        The `VehiclePaths` of each vehicle of the network.
    """

    def __init__(self, network: Network, graphs: Sequence[DrivingGraph], *, fastest: bool) -> None:
        self.arcs = [adjacency(graph.vertices, graph.tail, graph.head, graph.two_way) for graph in graphs]
        backward = [adjacency(graph.vertices, graph.head, graph.tail, graph.two_way) for graph in graphs]

        def grown(profile: int, root: int, *, leaving: bool) -> PathTree:
            arcs, graph = (self.arcs if leaving else backward)[profile], graphs[profile]
            (paths := PathTree(arcs, graph.cost, graph.time, fastest=fastest)).grow(root)
            return paths

        self.leaving = Memo[tuple[int, int], PathTree](lambda key: grown(*key, leaving=True))
        self.arriving = Memo[tuple[int, int], PathTree](lambda key: grown(*key, leaving=False))
        self.tips, self.vehicles, sinks = [network.vertex[tip] for tip in network.problem.tips], [], graphs[0].terminals
        for vehicle, profile in zip(network.fleet, network.profile_of, strict=True):
            depot, end = network.vertex[vehicle.depot], network.vertex[FREE_END if vehicle.end is None else vehicle.end]
            trees = self.leaving[profile, depot], self.arriving[profile, sinks[end]]
            to_tips = [self.arriving[profile, sinks[tip]] for tip in self.tips]
            from_tips = [self.leaving[profile, tip] for tip in self.tips]
            self.vehicles.append(VehiclePaths(profile, depot, end, *trees, to_tips, from_tips))
