"""Where the vehicles of a street problem can get to, and what no route can serve."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from routeproof.instances.errors import listing
from routeproof.instances.streets.parts import Link, Node, ends_of
from routeproof.instances.streets.problem import StreetRouting, derived, services
from routeproof.instances.streets.turn_rules import turns_of
from routeproof.instances.streets.vehicles import Vehicle, must_tip, vehicles_of


def reachable(
    problem: StreetRouting, starts: Iterable[Hashable], *, backward: bool = False, vehicle: Vehicle | None = None
) -> list[Hashable]:
    """The nodes that can be reached from some nodes, or that can reach them, in depth-first order. None is any node."""
    exits, stack = defaultdict(list), list(starts)[::-1]
    if None in stack:
        return list(problem.nodes)
    for link in problem.links.values():
        if link.vehicles is None or vehicle is None or vehicle.may_use(link):
            start, end = (link.end, link.start) if backward else (link.start, link.end)
            exits[start].append(end)
            if not link.oneway:
                exits[end].append(start)
    seen: dict[Hashable, None] = {}
    while stack:
        node = stack.pop()
        if node not in seen:
            seen[node] = None
            stack += exits[node]
    return list(seen)


class Reach:
    """Of one vehicle.

    Attributes
    ----------
    lost
        The services that it may use, but that none of its routes can have, and why.
    banned
        Those of them that only bans on turns keep it from.
    lost_tips
        The same for the nodes of tips.
    """

    def __init__(self, problem: StreetRouting, vehicle: Vehicle) -> None:
        self._problem, self._vehicle, self._graph = problem, vehicle, turns_of(problem, vehicle)
        self._out = set(reachable(problem, [vehicle.depot], vehicle=vehicle))
        end = f"the {'depot' if vehicle.end == vehicle.depot else 'end'} {vehicle.end!r}"
        lost = self._by_streets([problem.nodes[tip] for tip in problem.tips], [vehicle.end], end)
        banned = self._banned_tips([node for tip in problem.tips if (node := problem.nodes[tip]) not in lost])
        self.lost_tips = {node.id: cause for node, cause in (lost | banned).items()}
        tips, own = [tip for tip in problem.tips if tip not in self.lost_tips], services(problem)
        loaded = {item: None for item in own if item.demand and vehicle.may_use(item)} if must_tip(problem) else {}
        others = [item for item in own if vehicle.may_use(item) and not (loaded and item in loaded)]
        lost, self.banned = self._faults(others, tips, [vehicle.end, *tips], end)
        if loaded:
            untipped, banned = self._faults(list(loaded), tips, tips, "a tip")
            lost, self.banned = lost | untipped, self.banned | banned
        self.lost = lost | self.banned

    def _faults(
        self, items: list[Link | Node], tips: list[Hashable], ends: list[Hashable], goal: str
    ) -> tuple[dict[Link | Node, str], dict[Link | Node, str]]:
        """Of the items that are on no way from the depot or a tip to an end: by the streets, and by bans alone."""
        lost, starts = self._by_streets(items, ends, goal), (self._vehicle.depot, *tips)
        banned = {} if self._graph is None or not items else self._graph.cut_off(items, starts, tuple(ends))
        return lost, {item: self._cause(bans) for item, bans in banned.items() if item not in lost}

    def _by_streets(self, items: list[Link | Node], ends: list[Hashable], goal: str) -> dict[Link | Node, str]:
        problem, vehicle, lost = self._problem, self._vehicle, dict[Link | Node, str]()
        if not items:
            return lost
        depot, home = f"the depot {vehicle.depot!r}", set(reachable(problem, ends, backward=True, vehicle=vehicle))
        for nodes, cause in ((home, f"cannot be left for {goal}"), (self._out, f"cannot be reached from {depot}")):
            if len(nodes) < len(problem.nodes):
                lost |= {item: cause for item in items if not nodes.issuperset(ends_of(item))}
        return lost

    def _banned_tips(self, tips: list[Node]) -> dict[Link | Node, str]:
        """A vehicle makes no turn at a tip. So it gets there and away in two drives, perhaps by way of other tips."""
        if self._graph is None:
            return {}
        banned = dict[Link | Node, list[str]]()
        for arriving in (False, True):
            waiting, linked = tips, [self._vehicle.depot if arriving else self._vehicle.end]
            while waiting:
                cut = dict[Link | Node, list[str]]()
                for tip in waiting:
                    starts, ends = (tuple(linked), (tip.id,)) if arriving else ((tip.id,), tuple(linked))
                    cut |= self._graph.cut_off([tip], starts, ends)
                if len(cut) == len(waiting):
                    banned |= cut
                    break
                linked += [tip.id for tip in waiting if tip not in cut]
                waiting = [tip for tip in waiting if tip in cut]
        return {tip: self._cause(bans) for tip, bans in banned.items()}

    def _cause(self, bans: list[str]) -> str:
        return f"is cut off from the depot {self._vehicle.depot!r} by {listing(bans, ' and ', most=3)}"


def reach_of(problem: StreetRouting, vehicle: Vehicle) -> Reach:
    """It is kept until the problem changes."""
    return derived(problem, (Reach, vehicle.kind, vehicle.depot), lambda: Reach(problem, vehicle))


def able_vehicles(problem: StreetRouting) -> list[list[bool]]:
    """For each vehicle and each service, whether it may use it, can get there and away, and can carry its demand."""
    own, reaches = services(problem), ((vehicle, reach_of(problem, vehicle).lost) for vehicle in vehicles_of(problem))
    return [
        [vehicle.may_use(item) and vehicle.holds(item.demand) and not (lost and item in lost) for item in own]
        for vehicle, lost in reaches
    ]


def cut_off(problem: StreetRouting) -> dict[Link | Node, str]:
    """The services that some vehicle may use and that no route can have, and why."""
    reaches = {vehicle: reach_of(problem, vehicle).lost for vehicle in vehicles_of(problem)}
    found: dict[Link | Node, str] = {}
    for vehicle, lost in reaches.items():
        for item, cause in lost.items():
            if all(item in others or not other.may_use(item) for other, others in reaches.items()):
                whose = f", for the vehicle {vehicle.kind!r}" * (vehicle.kind is not None)
                found.setdefault(item, cause + whose + ", and no other can serve it" * (len(reaches) > 1))
    return found


def banned_off(problem: StreetRouting) -> dict[Link | Node, str]:
    """Those of `cut_off` that only bans on turns keep a vehicle from."""
    banned = {item for vehicle in vehicles_of(problem) for item in reach_of(problem, vehicle).banned}
    return {item: cause for item, cause in cut_off(problem).items() if item in banned} if banned else {}
