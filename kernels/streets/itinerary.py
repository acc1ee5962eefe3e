"""Between the search's lists of services and a plan with every traversal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from routeproof.instances.memo import Memo
from routeproof.instances.quantities import Number, exact, total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.rules import Rule
from routeproof.instances.streets.solution import LinkStep, NodeStep, Step, StreetRoute, StreetSolution, TipStep
from routeproof.instances.streets.standard_form import original
from routeproof.instances.streets.timetable import Breach, Timetable, vehicle_of
from routeproof.instances.streets.traversals import has_clock
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import Tree
from routeproof.kernels.streets.tables import DistanceTables

Visit = tuple[int, int, int]
"""A service, and the vertices of the driving graph where it starts and ends."""
Traversal = tuple[int, int, int, bool]
"""A link or a service, the vertices where it starts and ends, and whether it is served."""

_Drive = tuple[tuple[LinkStep, ...], tuple[Number, ...]]
_MOST_REMEMBERED_STEPS = 500_000


class VisitList(NamedTuple):
    """A route. `tips` has the tip before a visit by that one's position, and under their number any after the last."""

    visits: Sequence[Visit]
    vehicle: int = 0
    tips: Mapping[int, int] = MappingProxyType({})


class Itinerary:
    """Fills the gaps between services with shortest paths. Each worker needs its own."""

    def __init__(self, tables: DistanceTables) -> None:
        self._tables, self._network, self._graph, network = tables, tables.network, tables.graph, tables.network
        self._paths, self._tips = Memo(tables.path_tree), list(network.problem.tips)
        self._timetables = Memo[int, Timetable](lambda vehicle: Timetable(network.problem, network.fleet[vehicle]))
        # Then a route's cost is the sum of its links' costs, which is much quicker than a timetable.
        self._plain = network.rules <= {Rule.CLUSTERS, Rule.ROUTE_LIMIT, Rule.LONGEST} and not has_clock(
            network.problem
        )
        self._steps: dict[tuple[int, int, bool], LinkStep] = {}  # a large plan drives each street many times
        self._drives: dict[tuple[int, int, int], _Drive] = {}
        self._remembered = 0

    def spell_out(self, routes: Iterable[VisitList]) -> StreetSolution:
        return StreetSolution(tuple(self.route(route) for route in routes if route.visits))

    def visits_of(self, solution: StreetSolution) -> list[VisitList]:
        """Those of each route that serves anything."""
        routes = (self._visits(route) for route in solution.routes if route.steps)
        return [route for route in routes if route.visits]

    def route(self, route: VisitList) -> StreetRoute:
        """Where the vehicle has no way, its steps have a gap."""
        services, steps, costs = self._network.services, list[Step](), list[Number]()
        profile, here = self._tables.terminals.vehicles[route.vehicle][:2]
        for index, (service, start, end) in enumerate([*route.visits, (-1, self._tables.end_of(route.vehicle), 0)]):
            if route.tips and index in route.tips:
                junction = self._tables.terminals.tips[route.tips[index]]
                self._deadhead((profile, here, self._graph.terminals[junction]), steps, costs)
                steps.append(TipStep(self._tips[route.tips[index]]))
                here = junction
            if here != start:
                self._deadhead((profile, here, start), steps, costs)
            if service < 0:
                break
            item, here = services[service], end
            if isinstance(item, Link):
                steps.append(self._step(service, start, end, True))
                costs.append(item.cost)
            else:
                steps.append(NodeStep(item.id))
        if not self._plain:
            return self._timed(steps, route.vehicle)
        return StreetRoute(tuple(steps), total(costs), total(services[visit[0]].demand for visit in route.visits))

    def route_along(self, traversals: Iterable[Traversal]) -> StreetRoute:
        """A route of the first vehicle whose every link is given, where deadheading does not follow the tables."""
        nodes, required = self._network.services, self._network.required_links
        steps = (
            NodeStep(nodes[index].id) if serve and index >= required else self._step(index, start, end, serve)
            for index, start, end, serve in traversals
        )
        return self._timed(steps, 0)

    def traversals(self, solution: StreetSolution) -> tuple[Array, Array]:
        """How often each link is driven from its tail, and from its head. For a problem without turns or a fleet."""
        network, hops = self._network, list[tuple[int, int, int]]()
        for route in self.visits_of(solution):
            hops += [visit for visit in route.visits if visit[0] < network.required_links]
            starts, ends = ([visit[side] for visit in route.visits] for side in (1, 2))
            for here, there in zip([0, *ends], [*starts, 0], strict=True):
                hops += self._hops(0, here, there) if here != there else ()
        link, start, _ = np.array(hops, np.int64).reshape(-1, 3).T
        counts = np.bincount(2 * link + (start != network.tail[link]), minlength=2 * len(network.links))
        return counts[::2], counts[1::2]

    def breaches(self, route: StreetRoute) -> Iterator[Breach]:
        return self._timetables[self._vehicle_of(route)].breaches(route)

    def keeps_limits(self, route: StreetRoute) -> bool:
        """Whether a route that the search takes for feasible really is. Rounding may have misled it."""
        if self._plain:
            return self._network.route_limit is None or exact(route.cost or 0) <= self._network.route_limit
        return next(self.breaches(route), None) is None

    def _vehicle_of(self, route: StreetRoute) -> int:
        fleet = self._network.fleet
        return fleet.index(vehicle_of(self._network.problem, route)) if fleet[1:] else 0

    def _timed(self, steps: Iterable[Step], vehicle: int) -> StreetRoute:
        """Without the links that only the standard form has."""
        return self._timetables[vehicle].route(s for s in steps if not isinstance(s, LinkStep) or s.link is not None)

    def _visits(self, route: StreetRoute) -> VisitList:
        """Each step's way follows from its direction, or with turns from the state of the line graph after it."""
        (offsets, start, end, state), streets, visits = self._ways, self._network.problem.links, list[Visit]()
        turns, vehicle, tips = Rule.TURNS in self._network.rules, self._vehicle_of(route), dict[int, int]()
        states = self._timetables[vehicle].states(route.steps) if turns else repeat(-1)
        for step, now in zip(route.steps, states, strict=False):
            if isinstance(step, TipStep):
                tips[len(visits)] = self._tips.index(step.tip)
            elif step.serve:
                link = isinstance(step, LinkStep)
                service = self._index[link, step.link if isinstance(step, LinkStep) else step.node]
                way, stop = offsets[service : service + 2]
                if turns and stop > way + 1:
                    way = state.index(now, way, stop)
                elif not turns and isinstance(step, LinkStep):
                    way += step.start != streets[step.link].start
                visits.append((service, start[way], end[way]))
        return VisitList(visits, vehicle, tips)

    @cached_property
    def _ways(self) -> tuple[list[int], ...]:
        ways = self._graph.ways
        return tuple(part.tolist() for part in (ways.offsets, ways.start, ways.end, ways.state))

    @cached_property
    def _index(self) -> dict[tuple[bool, object], int]:
        return {(isinstance(item, Link), item.id): index for index, item in enumerate(self._network.services)}

    def _step(self, link: int, start: int, end: int, serve: bool) -> LinkStep:
        if (step := self._steps.get((link, start, serve))) is None:
            street = original(self._network.links[link].id)
            ends = (original(self._network.labels[self._graph.junction.item(vertex)]) for vertex in (start, end))
            step = self._steps[link, start, serve] = LinkStep(
                street, next(ends), next(ends), serve, None, start in self._graph.loops_backward
            )
        return step

    def _deadhead(self, key: tuple[int, int, int], steps: list[Step], costs: list[Number]) -> None:
        """`key` is a profile, and the vertices where the drive starts and ends."""
        if key not in self._drives:
            if self._remembered > _MOST_REMEMBERED_STEPS + 20 * len(self._network.services):
                self._drives, self._remembered = {}, 0
            self._drives[key] = self._drive(*key)
            self._remembered += len(self._drives[key][0])
        drive = self._drives[key]
        steps += drive[0]
        costs += drive[1]

    def _drive(self, profile: int, start: int, end: int) -> _Drive:
        hops, links = self._hops(profile, start, end), self._network.links
        return tuple([self._step(*hop, False) for hop in hops]), tuple([links[hop[0]].cost for hop in hops])

    def _hops(self, profile: int, start: int, end: int) -> list[tuple[int, int, int]]:
        """Each link of a shortest path, and the vertices where it starts and ends."""
        terminals, street = self._tables.terminals, self._graph.street.data
        # With a clock, paths of one cost differ.
        if (profile, end) in terminals.arriving and self._network.times is None:
            paths = terminals.arriving[profile, end]
            hops = _to_root(paths.tree, start, end) if paths.costs[start] < np.inf else []
        else:
            if (paths := terminals.leaving.get((profile, start), self._paths[profile])) is self._paths[profile]:
                paths.grow(start, end)
            backward = _to_root(paths.tree, end, start) if paths.costs[end] < np.inf else []
            hops = [(link, tail, head) for link, head, tail in reversed(backward)]
        return [(street[link], tail, head) for link, tail, head in hops if street[link] >= 0]


def _to_root(tree: Tree, vertex: int, root: int) -> list[tuple[int, int, int]]:
    """(link, vertex, parent) for each step up a tree."""
    hops, via, parent = [], tree.via.data, tree.parent.data
    while vertex != root:
        hops.append((via[vertex], vertex, vertex := parent[vertex]))
    return hops
