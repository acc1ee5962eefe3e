"""The columns of a master program, and the decisions that a tree takes on them."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import distinct_rows
from routeproof.kernels.jit import Array

_PARTLY, _LEAST_VIOLATION = 1e-7, 0.1


class Columns(NamedTuple):
    """Some columns of a master program, as arrays with an entry for each."""

    members: Array  # (columns, items) how often each item is covered
    cost: Array  # (columns,)
    features: Array  # (columns, features)
    identity: Array  # (columns, any) what tells columns apart: their members, or for routes their paths

    def at(self, which: Array) -> "Columns":
        return Columns(*(part[which] for part in self))


class Duals(NamedTuple):
    """A column's reduced cost is its cost, less `item` and `feature` for what it has, plus its cuts' penalties."""

    item: Array
    feature: Array
    cuts: Array  # a row a cut, as `Family.violated_cuts` gives them
    penalty: Array


class Pair(NamedTuple):
    """A decision of Ryan and Foster (1981): two things go together, or they do not."""

    one: int
    other: int
    together: bool


class Limit(NamedTuple):
    """A decision on the total of a feature."""

    feature: int
    lower: float
    upper: float


class Family:
    """What pairs and subset-row cuts mean for some kind of group. Here a group is a plain set, and pairs are items."""

    def permitted(self, columns: Columns, pairs: Sequence[Pair]) -> Array:
        members, permitted = columns.members, np.ones(len(columns.cost), np.bool_)
        for one, other, together in pairs:
            permitted &= members[:, one] == members[:, other] if together else ~(members[:, one] & members[:, other])
        return permitted

    def pairing(self, columns: Columns, weights: Array) -> Array:
        """A square table of how far these columns put two things together. Where it is whole, they are a plan."""
        return togetherness(columns.members, weights)

    def no_cuts(self, items: int) -> Array:
        return np.zeros((0, 3), np.int64)

    def violated_cuts(self, columns: Columns, weights: Array, most: int) -> Array:
        """At most one group holds two or more of three items (Jepsen, Petersen, Spoorendonk and Pisinger 2008)."""
        return _violated_triples(columns.members, weights, most)

    def cut_limits(self, cuts: Array) -> Array:
        return np.ones(len(cuts))

    def reduced_costs(self, columns: Columns, duals: Duals) -> Array:
        earned = np.einsum("ci,i->c", columns.members, duals.item)
        earned += np.einsum("cf,f->c", columns.features, duals.feature)
        penalties = np.einsum("kc,k->c", self.in_cuts(columns, duals.cuts), duals.penalty)
        return np.asarray(columns.cost - earned + penalties)

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        """The coefficients, shape (cuts, columns)."""
        return pairs_among(columns.members, cuts)


def togetherness(members: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("ci,cj->ij", members * weights[:, None], members))


def pairs_among(members: Array, triples: Array) -> Array:
    """Half of how often each group covers the items of each triple, rounded down. Shape (triples, groups)."""
    return np.asarray(members.T[triples].sum(axis=1, dtype=np.int16) >> 1)


def deepest_apart(items: Array, violation: Array, most: int, *, uses: int) -> list[int]:
    """Up to `most` of the most violated cuts, no more than `uses` of them on one item. `items` has a row a cut."""
    used, chosen = Counter[int](), list[int]()
    for index in np.argsort(-violation, kind="stable")[: min(50 * most, (violation > _LEAST_VIOLATION).sum())].tolist():
        own = set(items[index].tolist())
        if len(chosen) < most and all(used[item] < uses for item in own):
            used.update(own)
            chosen.append(index)
    return chosen


def _violated_triples(members: Array, weights: Array, most: int) -> Array:
    together = togetherness(members, weights)
    # Items that are always in the same groups give the same violation, so one stands for all.
    items = distinct_rows(sparse.csr_array(members.T.astype(np.float64)))
    partial = (together[np.ix_(items, items)] > _PARTLY) & (together[np.ix_(items, items)] < 1 - _PARTLY)
    found = [np.zeros((0, 3), np.int64)]
    for middle in range(len(items)):
        near = np.flatnonzero(partial[middle])
        one, other = near[np.array(np.triu_indices(len(near), 1))]
        first = ((middle < one) | ~partial[one, other]) & (middle != one) & (middle != other)
        found.append(items[np.column_stack([np.full(first.sum(), middle), one[first], other[first]])])
    triples = np.sort(np.vstack(found), axis=1)
    triples = triples[sum(together[a, b] for a, b in itertools.combinations(triples.T, 2)) > 1 + _LEAST_VIOLATION]
    violation = np.einsum("kc,c->k", pairs_among(members, triples), weights) - 1
    return np.asarray(triples[deepest_apart(triples, violation, most, uses=2)])


def violated_odd_sets(members: Array, weights: Array, size: int, most: int) -> Array:
    """Sets of an odd number of items that break the subset-row cut with multipliers of a half, by a local search.

    That cut is violated if the groups that hold an odd number of those items weigh less than 1 together.
    """
    items = distinct_rows(sparse.csr_array(members.T.astype(np.float64)))
    items = items[members[:, items].any(axis=0)]
    if len(items) < size:
        return np.zeros((0, size), np.int64)
    odd = np.ascontiguousarray(members.T[items] % 2 == 1)
    incidence, random = sparse.csr_array(odd * 1.0), np.random.default_rng(len(weights))
    starts = np.arange(len(items)).repeat(3)
    together = togetherness(odd.T, weights)[starts]
    noise, tie_break = random.random((2, *together.shape))
    closeness = np.minimum(together, 1 - together) * noise + 1e-9 * tie_break
    closeness[np.arange(len(starts)), starts] = 2
    sets = np.argsort(-closeness, axis=1)[:, :size]
    for position in itertools.islice(itertools.cycle(range(size - 1, -1, -1)), 3 * size):
        others = np.delete(sets, position, axis=1)
        change = (incidence @ (weights * (1 - 2 * np.logical_xor.reduce(odd[others], axis=1))).T).T
        np.put_along_axis(change, others, np.inf, axis=1)
        sets[:, position] = change.argmin(axis=1)
    sets = items[np.unique(np.sort(sets, axis=1), axis=0)]
    violation = np.einsum("kc,c->k", pairs_among(members, sets), weights) - size // 2
    return np.asarray(sets[deepest_apart(sets, violation, most, uses=2)])
