"""Odd-cut and capacity cuts on the joins between services (after Bartolini, Cordeau and Laporte 2013).

Each service has two ends, and a join is the path from the end of one to the start of the next, or from or to the depot.
Take any set of ends, without the depot. A route passes in and out of it an even number of times, and at least twice if
it has an end in it. The services with just one end inside account for some of those passes, and joins for the rest.

The one-index inequalities count every street on the border that is deadheaded. So there a path that only passes
through a set satisfies its cut, and here it does not.
"""

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns
from routeproof.bounds.lp import Matrix
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.vertex_sets import components, light_cuts
from routeproof.engine.workers import finish
from routeproof.kernels.jit import Array
from routeproof.kernels.paths import adjacency
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.capacity_sets import VERTEX, Support, improve_sets

_MARK = 4
_LEAST_VIOLATION, _MOST_KNOWN, _ENOUGH_ODD = 0.03, 2000, 3
_STARTS, _STEPS = 40, 40  # of each kind, and of the tabu search from each


def is_end_set(cuts: Array) -> Array:
    """Such a cut has for each service 4, plus 1 if its first end is inside and 2 if its last is. Others have less."""
    return np.asarray(cuts[:, 0] >= _MARK)


class EndSets:
    """Finds these cuts, and gives their terms. Here a set is a mask of the ends, and then of the depot's two."""

    def __init__(self, paths: Paths) -> None:
        self._paths, self._ends = paths, 2 * paths.services
        self._capacity, network = max(paths.capacities), paths.network
        self._junction = np.append(np.column_stack([network.first, network.last]).ravel() + 1, [0, 0])
        self._known = np.zeros((0, self._ends + 2), np.bool_)
        self._random, self._rng = np.random.default_rng(0), new_rng(0)

    def least_crossings(self, cuts: Array) -> Array:
        """How many joins of any plan cross the border of each."""
        return self._least(self._sets(cuts))

    def crossings(self, columns: Columns, cuts: Array) -> Array:
        """Shape (cuts, columns)."""
        (route, left, entered), sets = self._joins(columns), np.ascontiguousarray(self._sets(cuts).T)
        firsts = np.searchsorted(route, np.arange(len(columns.cost)))
        return np.asarray(np.add.reduceat(sets[left] != sets[entered], firsts, dtype=np.int16).T)

    def rewards(self, cuts: Array, duals: Array) -> Array:
        """For the join from each node to each other, the duals of the cuts that it crosses."""
        sets, end = self._sets(cuts), self._paths.end[: self._paths.depot + 1]
        left, entered = sets[:, end ^ 1].T * duals, sets[:, end] * 1.0
        both = sparse.csr_array(left) @ entered
        return np.asarray(left.sum(axis=1)[:, None] + np.einsum("k,kn->n", duals, entered) - 2 * both)

    def violated(self, columns: Columns, weights: Array, most: int, junction_sets: Matrix) -> Array:
        """Up to `most` cuts that some weighted routes break. The search also starts from the `junction_sets`."""
        route, left, entered = self._joins(columns)
        size = self._ends + 2
        pairs, pair = np.unique(np.minimum(left, entered) * size + np.maximum(left, entered), return_inverse=True)
        joins = *np.divmod(pairs, size), np.bincount(pair, weights[route])
        sets = self._deepest(self._known, joins, most)
        if len(sets) < most // 2:
            found = self._odd_sets(*joins), *self._crowded_sets(joins, columns, junction_sets)
            sets = self._deepest(np.vstack([sets, *found]), joins, most)
            self._known = np.vstack([self._known, sets])[-_MOST_KNOWN:]
        return np.asarray(_MARK + sets[:, :-2:2] + 2 * sets[:, 1:-2:2], np.int8)

    def _sets(self, cuts: Array) -> Array:
        sets = np.zeros((len(cuts), self._ends + 2), np.bool_)
        sets[:, :-2:2], sets[:, 1:-2:2] = cuts & 1, cuts & 2
        return sets

    def _least(self, sets: Array) -> Array:
        first, last = sets[:, :-2:2], sets[:, 1:-2:2]
        across, touched = (first != last).sum(axis=1), first | last
        loads = np.maximum(-(-(touched @ self._paths.weight) // self._capacity), touched.any(axis=1))
        return np.asarray(np.maximum(2 * loads - across, across % 2))

    def _joins(self, columns: Columns) -> tuple[Array, Array, Array]:
        """The route and the two ends of each."""
        route, tail, head = self._paths.steps(columns.identity)
        return route, self._paths.end[tail] ^ 1, self._paths.end[head]

    def _deepest(self, sets: Array, joins: tuple[Array, Array, Array], most: int) -> Array:
        """Of those that the same joins cross, the smallest stands for all."""
        crossed = sets[:, joins[0]] != sets[:, joins[1]]
        violation = self._least(sets) - np.einsum("kj,j->k", crossed, joins[2])
        order = np.lexsort((sets.sum(axis=1), -violation.round(3)))[: (violation > _LEAST_VIOLATION).sum()]
        distinct = {np.packbits(crossed[index]).tobytes(): index for index in order[::-1].tolist()}
        return np.asarray(sets[order[np.isin(order, list(distinct.values()))][:most]])

    def _odd_sets(self, one: Array, other: Array, weight: Array) -> Array:
        """The lightest, by a Gomory-Hu tree: first among whole junctions, which stay violated for longer."""
        found, ends = [], np.arange(self._ends + 2)
        for group in (self._junction, ends.clip(max=self._ends)):
            odd = np.bincount(group[:-2], minlength=group.max() + 1) % 2 == 1
            sets = finish(light_cuts(len(odd), group[one], group[other], weight, 1 - _LEAST_VIOLATION, odd))
            found.append(sets.toarray()[:, group] > 0)
            if len(found[-1]) >= _ENOUGH_ODD:
                break
        sets = np.vstack(found)
        return np.asarray(sets ^ sets[:, -1:])

    def _crowded_sets(self, joins: tuple[Array, Array, Array], columns: Columns, junction_sets: Matrix) -> list[Array]:
        """A tabu search that moves whole junctions, and then one that moves the ends that are always joined."""
        given = self._sample(junction_sets).toarray() > 0
        given = np.pad(given ^ given[:, :1], ((0, 0), (1, 0)))[:, self._junction]
        routes = np.pad(self._sample(columns.members) > 0, ((0, 0), (0, 1))).repeat(2, axis=1)
        seeds = self._sample(self._junction[:-2, None])[: _STARTS // 2] == self._junction
        starts = np.vstack([given, self._sample(self._known[-5 * _STARTS :]), seeds])
        coarse = self._improved(self._junction, joins, starts)
        whole = (joins[2] > 0.9) & (joins[1] < self._ends)
        group = 1 + components(self._ends + 2, joins[0][whole], joins[1][whole])
        group[-2:] = 0
        unions = routes | routes[self._random.permutation(len(routes))]
        return [coarse, self._improved(group, joins, np.vstack([self._sample(coarse), routes, unions]))]

    def _improved(self, group: Array, joins: tuple[Array, Array, Array], starts: Array) -> Array:
        """The ends of one `group` move together. Group 0 is the depot."""
        count, first, last = group.max() + 1, group[:-2:2], group[1:-2:2]
        tail, head = np.append(first, group[joins[0]]), np.append(last, group[joins[1]])
        loads = self._paths.weight / self._capacity
        demands = np.append(loads, 0 * joins[2]), np.bincount(first, loads * (first == last), count)
        graph, weight = (
            adjacency(count, tail, head, np.ones(len(tail), np.bool_)),
            np.append(np.ones(len(first)), joins[2]),
        )
        sets = np.zeros((len(starts), count), np.uint8)
        sets[:, group] = starts
        improve_sets(
            Support(graph, weight, *demands, np.zeros(count, VERTEX)), self._rng, sets, _STEPS, np.zeros(len(sets))
        )
        return np.asarray(sets[:, group] > 0)

    def _sample(self, rows: Matrix) -> Matrix:
        return rows[self._random.permutation(rows.shape[0])[:_STARTS]]
