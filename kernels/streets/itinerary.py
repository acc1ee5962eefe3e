"""Between the search's lists of services and a plan with every traversal."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import repeat

from routeproof.instances.quantities import Number, exact, total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.rules import Rule
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.standard_form import original
from routeproof.instances.streets.timetable import Timetable
from routeproof.instances.streets.traversals import has_clock
from routeproof.kernels.paths import Tree
from routeproof.kernels.streets.tables import DistanceTables

Visit = tuple[int, int, int]
"""A service, and the vertices of the driving graph where it starts and ends."""

Traversal = tuple[int, int, int, bool]
"""A link or a service, the vertices where it starts and ends, and whether it is served."""

_Drive = tuple[tuple[LinkStep, ...], tuple[Number, ...]]
_MOST_REMEMBERED_STEPS = 500_000


class Itinerary:
    """Fills the gaps between services with shortest paths. Each worker needs its own."""

    def __init__(self, tables: DistanceTables) -> None:
        self._tables, self._network, self._graph = tables, tables.network, tables.graph
        self._paths, self.timetable, rules = tables.path_tree(), Timetable(tables.network.problem), tables.network.rules
        # Then a route's cost is the sum of its links' costs, which is much quicker than a timetable.
        self._plain = rules <= {Rule.CLUSTERS, Rule.ROUTE_LIMIT, Rule.LONGEST} and not has_clock(tables.network.problem)
        self._steps: dict[tuple[int, int, bool], LinkStep] = {}  # a large plan drives each street many times
        self._drives: dict[tuple[int, int], _Drive] = {}
        self._remembered = 0

    def spell_out(self, routes: Iterable[Sequence[Visit]]) -> StreetSolution:
        return StreetSolution(tuple(self.route(route) for route in routes if route))

    def visits_of(self, solution: StreetSolution) -> list[list[Visit]]:
        """Those of each route that serves anything."""
        routes = (self._visits(route.steps) for route in solution.routes)
        return [route for route in routes if route]

    def route(self, visits: Sequence[Visit]) -> StreetRoute:
        services, steps, costs, here = self._network.services, list[LinkStep | NodeStep](), list[Number](), 0
        for service, start, end in visits:
            if here != start:
                self._deadhead(here, start, steps, costs)
            item, here = services[service], end
            if isinstance(item, Link):
                steps.append(self._step(service, start, end, True))
                costs.append(item.cost)
            else:
                steps.append(NodeStep(item.id))
        self._deadhead(here, self._graph.home, steps, costs)
        if not self._plain:
            return self._timed(steps)
        return StreetRoute(tuple(steps), total(costs), total(services[service].demand for service, _, _ in visits))

    def route_along(self, traversals: Iterable[Traversal]) -> StreetRoute:
        """A route whose every link is given, for deadheading that does not follow the tables' paths."""
        nodes, required = self._network.services, self._network.required_links
        return self._timed(
            NodeStep(nodes[index].id) if serve and index >= required else self._step(index, start, end, serve)
            for index, start, end, serve in traversals
        )

    def keeps_limits(self, route: StreetRoute) -> bool:
        """Whether a route that the search takes for feasible really is. Rounding may have misled it."""
        if self._plain:
            return self._network.route_limit is None or exact(route.cost or 0) <= self._network.route_limit
        return next(self.timetable.breaches(route), None) is None

    def _timed(self, steps: Iterable[LinkStep | NodeStep]) -> StreetRoute:
        """Without the links that only the standard form has."""
        return self.timetable.route(step for step in steps if isinstance(step, NodeStep) or step.link is not None)

    def _visits(self, steps: Sequence[LinkStep | NodeStep]) -> list[Visit]:
        """Each step's way follows from its direction, or with turns from the state of the line graph after it."""
        (offsets, start, end, state), streets, visits = self._ways, self._network.problem.links, list[Visit]()
        turns = Rule.TURNS in self._network.rules
        for step, now in zip(steps, self.timetable.states(steps) if turns else repeat(-1), strict=False):
            if step.serve:
                link = isinstance(step, LinkStep)
                service = self._index[link, step.link if isinstance(step, LinkStep) else step.node]
                way, stop = offsets[service : service + 2]
                if turns and stop > way + 1:
                    way = state.index(now, way, stop)
                elif not turns and isinstance(step, LinkStep):
                    way += step.start != streets[step.link].start
                visits.append((service, start[way], end[way]))
        return visits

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

    def _deadhead(self, start: int, end: int, steps: list[LinkStep | NodeStep], costs: list[Number]) -> None:
        if (start, end) not in self._drives:
            if self._remembered > _MOST_REMEMBERED_STEPS + 20 * len(self._network.services):
                self._drives, self._remembered = {}, 0
            self._drives[start, end] = self._drive(start, end)
            self._remembered += len(self._drives[start, end][0])
        drive = self._drives[start, end]
        steps += drive[0]
        costs += drive[1]

    def _drive(self, start: int, end: int) -> _Drive:
        tables, links, street = self._tables, self._network.links, self._graph.street.data
        if end == self._graph.home and self._network.times is None:  # with a clock, paths of one cost differ
            hops = _to_root(tables.homeward.tree, start, end)
        else:
            if start != 0:
                self._paths.grow(start, end)
            backward = _to_root((self._paths if start else tables.outward).tree, end, start)
            hops = [(link, tail, head) for link, head, tail in reversed(backward)]
        hops = [(street[link], tail, head) for link, tail, head in hops if street[link] >= 0]
        return tuple([self._step(*hop, False) for hop in hops]), tuple([links[hop[0]].cost for hop in hops])


def _to_root(tree: Tree, vertex: int, root: int) -> list[tuple[int, int, int]]:
    """(link, vertex, parent) for each step up a tree."""
    hops, via, parent = [], tree.via.data, tree.parent.data
    while vertex != root:
        hops.append((via[vertex], vertex, vertex := parent[vertex]))
    return hops
