"""Tour merging (Cook and Seymour 2003): the best tour that uses only the edges of some good tours."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.runner import Values
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

_FINEST = 2**30  # steps of the budget, and of the total score


class TourUnionModel:
    """For symmetric distances. It asks for more score than the first tour has, and keeps the edges that all share.

    The union of the tours is cut into paths at its *branches*: the depot, and the sites with more than two edges.
    A path is taken whole or not at all. Numbers may be rounded, so a solution has to be checked.
    """

    def __init__(self, site_data: SiteData, tours: Sequence[Array]) -> None:
        self._site_data, self.model = site_data, cp_model.CpModel()
        uses = Counter(_edge(*leg) for tour in tours for leg in pairwise([*tour.tolist(), 0]))
        self._paths = list(_paths_between_branches(uses))
        self._branches = list(dict.fromkeys([0, *(path[end] for path in self._paths for end in (0, -1))]))
        self._visited = {site: self.model.new_bool_var("") for site in self._branches}
        self._taken = [self.model.new_bool_var("") for _ in self._paths]
        self._ways = [(way, self.model.new_bool_var("")) for path in self._paths for way in (path, path[::-1])]
        self._add_circuit()
        self._add_budget()
        self._add_objective(tours[0])
        shared = [index for index, path in enumerate(self._paths) if uses[_edge(*path[:2])] >= len(tours)]
        self.model.add_bool_and([self._taken[index] for index in shared])
        self.model.add_bool_and([self._ways[2 * index][1] for index in shared[:1]])  # a tour is its own reverse

    def tour(self, values: Values) -> Array:
        onward = {way[0]: way[1:] for way, literal in self._ways if values(literal)}
        sites = [0]
        while sites[-1] in onward:
            sites += onward.pop(sites[-1])
        return np.array(sites[:-1], np.uint32)

    def _add_circuit(self) -> None:
        node, model = {site: index for index, site in enumerate(self._branches)}, self.model
        skips = [(node[site], node[site], ~visited) for site, visited in self._visited.items()]
        model.add_circuit([(node[way[0]], node[way[-1]], literal) for way, literal in self._ways] + skips)
        model.add(self._visited[0] == 1)
        for taken, (_, forward), (_, backward) in zip(self._taken, self._ways[::2], self._ways[1::2], strict=True):
            model.add(forward + backward == taken)

    def _add_budget(self) -> None:
        site_data, budget = self._site_data, self._site_data.space.budget
        scale = 1.0 if site_data.whole and budget <= _FINEST else _FINEST / max(budget, 1e-200)
        lengths = (site_data.distances(np.array(path[:-1]), np.array(path[1:])).sum() for path in self._paths)
        weights = [int(np.ceil(length * scale)) for length in lengths]
        self.model.add(cp_model.LinearExpr.weighted_sum(self._taken, weights) <= int(budget * scale))

    def _add_objective(self, tour: Array) -> None:
        scores, step = self._site_data.space.scores, self._site_data.score_step
        units = np.rint(scores / max(float(step or 0), scores.sum() / _FINEST, 1e-200)).astype(np.int64)
        weights = [int(units[path[1:-1]].sum()) for path in self._paths] + units[self._branches].tolist()
        score = cp_model.LinearExpr.weighted_sum([*self._taken, *self._visited.values()], weights)
        self.model.add(score > int(units[tour].sum()))
        self.model.maximize(score)


def _edge(one: int, other: int) -> tuple[int, int]:
    return (one, other) if one < other else (other, one)


def _paths_between_branches(edges: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    """Each path once. One that would end where it begins is cut in two."""
    beside = defaultdict(list)
    for one, other in edges:
        beside[one].append(other)
        beside[other].append(one)
    branches = {site for site, others in beside.items() if len(others) != 2} | {0}
    for path in ([site, other] for site in sorted(branches) for other in beside[site]):
        while path[-1] not in branches:
            path.append(sum(beside[path[-1]]) - path[-2])
        if path[:2] < path[:-3:-1]:
            yield from [path] if path[0] != path[-1] else [path[:2], path[1:]]
