"""Between the search's lists of services and a plan with every traversal."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from routeproof.instances.quantities import Number, total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.kernels.paths import Tree, grow_tree, new_tree
from routeproof.kernels.streets.tables import DistanceTables

Visit = tuple[int, int, int]
"""A service, and the vertices where it starts and ends."""

_Drive = tuple[tuple[LinkStep, ...], tuple[Number, ...]]
_MOST_REMEMBERED_STEPS = 500_000


class Itinerary:
    """Fills the gaps between services with shortest paths. Each worker needs its own."""

    def __init__(self, tables: DistanceTables) -> None:
        self._tables, self._network = tables, tables.network
        self._tree = new_tree(tables.graph)
        self._steps: dict[tuple[int, int, bool], LinkStep] = {}  # a large plan drives each street many times
        self._drives: dict[tuple[int, int], _Drive] = {}
        self._remembered = 0

    def spell_out(self, routes: Iterable[Sequence[Visit]]) -> StreetSolution:
        return StreetSolution(tuple(self.route(route) for route in routes if route))

    def visits_of(self, solution: StreetSolution) -> list[list[Visit]]:
        """Those of each route that serves anything."""
        index, vertex = self._index, self._network.vertex

        def visit(step: LinkStep | NodeStep) -> Visit:
            if isinstance(step, LinkStep):
                return index[True, step.link], vertex[step.start], vertex[step.end]
            return index[False, step.node], vertex[step.node], vertex[step.node]

        routes = ([visit(step) for step in route.steps if step.serve] for route in solution.routes)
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
        self._deadhead(here, 0, steps, costs)
        return StreetRoute(tuple(steps), total(costs), total(services[service].demand for service, _, _ in visits))

    @cached_property
    def _index(self) -> dict[tuple[bool, object], int]:
        return {(isinstance(item, Link), item.id): index for index, item in enumerate(self._network.services)}

    def _step(self, link: int, start: int, end: int, serve: bool) -> LinkStep:
        if (step := self._steps.get((link, start, serve))) is None:
            labels = self._network.labels
            step = self._steps[link, start, serve] = LinkStep(
                self._network.links[link].id, labels[start], labels[end], serve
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
        tables, links = self._tables, self._network.links
        if end == 0:
            hops = _to_root(tables.homeward, start, 0)
        else:
            if start != 0:
                grow_tree(tables.graph, self._network.cost, self._tree, start, end)
            backward = _to_root(self._tree if start else tables.outward, end, start)
            hops = [(link, tail, head) for link, head, tail in reversed(backward)]
        return tuple([self._step(*hop, False) for hop in hops]), tuple([links[hop[0]].cost for hop in hops])


def _to_root(tree: Tree, vertex: int, root: int) -> list[tuple[int, int, int]]:
    """(link, vertex, parent) for each step up a tree."""
    hops, via, parent = [], tree.via.data, tree.parent.data
    while vertex != root:
        hops.append((via[vertex], vertex, vertex := parent[vertex]))
    return hops
