"""The circuit model of orienteering, for a whole problem or for a region of a tour."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from routeproof.cp_models.runner import Values
from routeproof.instances.quantities import exact
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

_FINEST = 2**40  # whole numbers in the model stay near this, far from overflow


class CircuitModel:
    """The best tour that keeps some `paths` whole and visits any of the `free` sites.

    The first path holds the depot, and may be the depot alone. Lengths are rounded down and scores up, so the
    model's bound is valid. A solution may be over the budget by a rounding error: see `forbid`.

    Attributes
    ----------
    unit
        The score for one unit of the objective.
    """

    def __init__(self, site_data: SiteData, paths: Sequence[Array], free: Array) -> None:
        self._site_data, self.model = site_data, cp_model.CpModel()
        ends = dict.fromkeys(int(site) for path in paths for site in (path[0], path[-1]))
        self._sites = [*ends, *free.tolist()]
        self._stretches = {
            (int(way[0]), int(way[-1])): way for path in paths if len(path) > 1 for way in self._ways(path)
        }
        self._arcs: dict[tuple[int, int], cp_model.IntVar] = {}
        self._along = {ends: self.model.new_bool_var("") for ends in self._stretches}
        self._skipped = {site: self.model.new_bool_var("") for site in free.tolist()}
        if len(ends) == 1:  # staying at the depot
            self._skipped[0] = self.model.new_bool_var("")
        self._add_budget()
        self._add_circuit(paths)
        self._add_objective(paths, free)
        self._symmetric = site_data.space.symmetric
        if self._symmetric:
            self._break_direction_symmetry(paths[0])

    def hint(self, tour: Array) -> None:
        """Start from a tour that keeps the paths. It is turned round if symmetry breaking needs that."""
        sites = tour.tolist()
        if self._symmetric and not self._runs_forward(sites):
            sites = sites[:1] + sites[:0:-1]
        legs, visited = set(pairwise([*sites, 0])), set(sites if len(sites) > 1 else ())
        taken = {ends for ends, way in self._stretches.items() if (way[0], way[1]) in legs}
        for ends, literal in self._along.items():
            self.model.add_hint(literal, ends in taken)
        for ends, literal in self._arcs.items():
            inside = ends in taken and len(self._stretches[ends]) == 2
            self.model.add_hint(literal, ends in legs and not inside)
        for site, literal in self._skipped.items():
            self.model.add_hint(literal, site not in visited)

    def tour(self, values: Values) -> Array:
        hops = {one: [other] for (one, other), literal in self._arcs.items() if values(literal)}
        hops |= {
            ends[0]: self._stretches[ends][1:].tolist() for ends, literal in self._along.items() if values(literal)
        }
        sites = self._sites[:1]
        while sites[-1] in hops:
            sites += hops.pop(sites[-1])
        cycle = sites[:-1] or sites
        return np.roll(np.array(cycle, np.uint32), -cycle.index(0))

    def forbid(self, tour: Array) -> None:
        """Rule out a solution that turned out to be over the budget."""
        legs = pairwise([*tour.tolist(), 0])
        self.model.add_bool_or([~self._arcs[leg] for leg in legs if leg in self._arcs])

    def _ways(self, path: Array) -> list[Array]:
        return [path, path[::-1]] if self._site_data.space.symmetric else [path]

    def _add_budget(self) -> None:
        """Make the arcs that can fit, and limit their length."""
        site_data, sites = self._site_data, np.array(self._sites)
        inside = {frozenset(ends): math.fsum(site_data.distances(w[:-1], w[1:])) for ends, w in self._stretches.items()}
        room = site_data.relaxed_budget - math.fsum(inside.values())
        small = site_data.whole and room <= _FINEST
        scale = 1.0 if small else math.ldexp(_FINEST, -max(-900, math.frexp(room)[1]))
        lengths, weights = site_data.distances(sites[:, None], sites), []
        for one, other in np.argwhere((lengths <= room) & ~np.eye(len(sites), dtype=np.bool_)).tolist():
            self._arcs[self._sites[one], self._sites[other]] = self.model.new_bool_var("")
            weights.append(math.floor(lengths[one, other] * scale))
        self.model.add(cp_model.LinearExpr.weighted_sum(list(self._arcs.values()), weights) <= math.floor(room * scale))

    def _add_circuit(self, paths: Sequence[Array]) -> None:
        node = {site: index for index, site in enumerate(self._sites)}
        arcs = [
            *self._arcs.items(),
            *self._along.items(),
            *(((s, s), literal) for s, literal in self._skipped.items()),
        ]
        self.model.add_circuit([(node[one], node[other], literal) for (one, other), literal in arcs])
        for path in paths:
            if len(path) > 1:
                self.model.add_exactly_one(self._along[int(way[0]), int(way[-1])] for way in self._ways(path))
        if 0 in self._skipped:
            for literal in self._skipped.values():
                self.model.add_implication(self._skipped[0], literal)

    def _add_objective(self, paths: Sequence[Array], free: Array) -> None:
        scores, step = self._site_data.space.scores, self._site_data.score_step
        total = exact(float(scores.sum()))
        self.unit: Fraction = step if step is not None and total <= _FINEST * step else total / _FINEST

        def units(sites: Array) -> list[int]:
            return [math.ceil(exact(score) / self.unit) for score in scores[sites].tolist()]

        visited = [~self._skipped[site] for site in free.tolist()]
        self.model.maximize(cp_model.LinearExpr.weighted_sum(visited, units(free)) + sum(units(np.concatenate(paths))))

    def _break_direction_symmetry(self, first: Array) -> None:
        """A tour and its reverse are the same. Keep the first path forward, or the lower neighbour first."""
        self._first = first.tolist()
        if len(first) > 1:
            self.model.add(self._along[self._first[0], self._first[-1]] == 1)
            return
        leaving = sum(other * literal for (one, other), literal in self._arcs.items() if one == 0)
        self.model.add(leaving <= sum(one * literal for (one, other), literal in self._arcs.items() if other == 0))

    def _runs_forward(self, sites: list[int]) -> bool:
        if len(self._first) > 1:
            return tuple(self._first[:2]) in set(pairwise([*sites, 0]))
        return len(sites) < 3 or sites[1] < sites[-1]
