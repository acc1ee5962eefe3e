"""Between the search's lists of services and a plan with every traversal."""

from collections.abc import Iterable, Sequence

from routeproof.instances.quantities import total
from routeproof.instances.streets.problem import Link
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.kernels.paths import Tree, grow_tree, new_tree
from routeproof.kernels.streets.tables import Tables

_Drive = tuple[tuple[LinkStep, ...], tuple[Link, ...]]
_MOST_REMEMBERED_STEPS = 500_000


class Itinerary:
    """Fills the gaps between services with shortest paths. Each worker needs its own."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._network = tables, tables.network
        self._tree = new_tree(tables.graph)
        self._drives: dict[tuple[int, int], _Drive] = {}
        self._remembered = 0
        self._index = {(isinstance(item, Link), item.id): i for i, item in enumerate(self._network.services)}

    def spell_out(self, routes: Iterable[Sequence[tuple[int, int, int]]]) -> StreetSolution:
        """Make a plan of routes given as (service, start vertex, end vertex)."""
        return StreetSolution(tuple(self._route(route) for route in routes if route))

    def services_of(self, solution: StreetSolution) -> list[list[int]]:
        """The services of each route that has any, in order."""
        routes = (
            [
                self._index[(True, step.link) if isinstance(step, LinkStep) else (False, step.node)]
                for step in route.steps
                if step.serve
            ]
            for route in solution.routes
        )
        return [route for route in routes if route]

    def _route(self, visits: Sequence[tuple[int, int, int]]) -> StreetRoute:
        labels, services = self._network.labels, self._network.services
        steps: list[LinkStep | NodeStep] = []
        driven: list[Link] = []
        here = 0
        for service, start, end in visits:
            if here != start:
                self._deadhead(here, start, steps, driven)
            item, here = services[service], end
            if isinstance(item, Link):
                steps.append(LinkStep(item.id, labels[start], labels[end], True))
                driven.append(item)
            else:
                steps.append(NodeStep(item.id))
        self._deadhead(here, 0, steps, driven)
        load = total(services[service].demand for service, _, _ in visits)
        return StreetRoute(tuple(steps), total(link.cost for link in driven), load)

    def _deadhead(self, start: int, end: int, steps: list[LinkStep | NodeStep], driven: list[Link]) -> None:
        if (start, end) not in self._drives:
            if self._remembered > _MOST_REMEMBERED_STEPS:
                self._drives, self._remembered = {}, 0
            self._drives[start, end] = self._drive(start, end)
            self._remembered += len(self._drives[start, end][0])
        drive = self._drives[start, end]
        steps += drive[0]
        driven += drive[1]

    def _drive(self, start: int, end: int) -> _Drive:
        tables, labels, links = self._tables, self._network.labels, self._network.links
        if end == 0:
            hops = _to_root(tables.homeward, start, 0)
        else:
            if start != 0:
                grow_tree(tables.graph, self._network.cost, self._tree, start, end)
            backward = _to_root(self._tree if start else tables.outward, end, start)
            hops = [(link, tail, head) for link, head, tail in reversed(backward)]
        steps = (LinkStep(links[link].id, labels[tail], labels[head], False) for link, tail, head in hops)
        return tuple(steps), tuple(links[link] for link, _, _ in hops)


def _to_root(tree: Tree, vertex: int, root: int) -> list[tuple[int, int, int]]:
    """(link, vertex, parent) for each step up a tree."""
    hops = []
    while vertex != root:
        hops.append((tree.via.item(vertex), vertex, tree.parent.item(vertex)))
        vertex = hops[-1][2]
    return hops
