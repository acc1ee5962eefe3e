"""Subset-row cuts on three to five rows (Hintsch, Irnich and Kiilerich 2019, section 4.1).

A cut is a row of five items, their five numerators and the divisor. It says that the groups' sums of numerators, each
divided and rounded down, add up to at most the same for all five. The paper's brackets in (8) and (9) are floors.
"""

import functools
import itertools

import numpy as np
from scipy import sparse

from routeproof.bounds.groups import Columns, Family, deepest_apart, togetherness
from routeproof.bounds.lp import Rows
from routeproof.bounds.parameters import Enforcement
from routeproof.kernels.jit import Array

_WEIGHTS = (  # table 1, after Pecin, Pessoa, Poggi, Uchoa and Santos (2017)
    ((1, 1, 1, 0, 0), 2),
    ((2, 1, 1, 1, 0), 3),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)
_NEIGHBOURS = 7
_SUBSETS = (np.arange(32)[:, None] >> np.arange(5)) & 1


class WeightedCuts(Family):
    """The family of columns that are plain sets, with subset-row cuts whose rows have weights."""

    def no_cuts(self, items: int) -> Array:
        return np.zeros((0, 11), np.int64)

    def violated_cuts(self, columns: Columns, weights: Array, most: int) -> Array:
        """All cuts on three rows are tried, and for more rows each item with four of those that it meets most."""
        triples = super().violated_cuts(columns, weights, most)
        small = np.hstack([triples, triples[:, :2], np.tile([1, 1, 1, 0, 0, 2], (len(triples), 1))])
        cuts = np.vstack([small, _best_on_five(columns.members, weights)]) if len(triples) < most else small
        violation = np.einsum("kc,c->k", self.in_cuts(columns, cuts), weights) - self.cut_limits(cuts)
        return np.asarray(cuts[deepest_apart(cuts[:, :5], violation, most, uses=3)])

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        return np.asarray(np.einsum("kic,ki->kc", columns.members.T[cuts[:, :5]], cuts[:, 5:10]) // cuts[:, 10:])

    def cut_limits(self, cuts: Array) -> Array:
        return np.asarray(cuts[:, 5:10].sum(axis=1) // cuts[:, 10])


def numerators(cuts: Array, items: int) -> Array:
    """Shape (cuts, items)."""
    table = np.zeros((len(cuts), items), np.int64)
    np.add.at(table, (np.arange(len(cuts))[:, None], cuts[:, :5]), cuts[:, 5:10])
    return table


def enforcing_rows(cuts: Array, items: int, enforcement: Enforcement) -> Rows:
    """Rows over z, one an item, and s, one a cut, which make s at least the cut's coefficient for the set z.

    "single" is (10), one row a cut. "multiple" is (11), a row for each least subset that raises the coefficient.
    """
    rows, lower = [np.zeros((0, items + len(cuts)))], [np.zeros(0)]
    for number, cut in enumerate(cuts):
        weight, divisor = cut[5:10], cut[10]
        worth = _SUBSETS @ weight // divisor
        least = ((worth[np.arange(32)[:, None] ^ (1 << np.arange(5))] < worth[:, None]) | (_SUBSETS == 0)).all(axis=1)
        subsets, worth = _SUBSETS[least & (worth > 0)], worth[least & (worth > 0)]
        single, multiple = (weight[None, :], divisor, [divisor - 1]), (subsets, 1, subsets.sum(axis=1) - worth)
        for z, s, most in {"single": [single], "multiple": [multiple], "combined": [single, multiple]}[enforcement]:
            block = np.zeros((len(z), items + len(cuts)))
            np.subtract.at(block.T, cut[:5], z.T)
            block[:, items + number] = s
            rows.append(block)
            lower.append(np.negative(most))
    return Rows(sparse.csr_array(np.vstack(rows)), np.concatenate(lower))


@functools.cache
def _variants() -> Array:
    """Each order of the weights on four or five rows, and its divisor."""
    return np.array([(*w, q) for weights, q in _WEIGHTS[1:] for w in sorted(set(itertools.permutations(weights)))])


def _best_on_five(members: Array, weights: Array) -> Array:
    """For each candidate set of five items, its most violated cut."""
    together, items = togetherness(members, weights), members.shape[1]
    if items < 5:
        return np.zeros((0, 11), np.int64)
    doubt = np.minimum(together, 1 - together) - np.eye(items)
    near = np.argsort(-doubt, axis=1, kind="stable")[:, : min(_NEIGHBOURS, items - 1)]
    fours = near[:, list(itertools.combinations(range(near.shape[1]), 4))].reshape(-1, 4)
    sets = np.unique(np.sort(np.column_stack([np.arange(items).repeat(len(fours) // items), fours]), axis=1), axis=0)
    patterns = np.einsum("kic,i->kc", members.T[sets], 1 << np.arange(5)) + 32 * np.arange(len(sets))[:, None]
    mass = np.bincount(patterns.ravel(), np.tile(weights, len(sets)), 32 * len(sets)).reshape(-1, 32)
    worth = _SUBSETS @ _variants()[:, :5].T // _variants()[:, 5]
    best = (np.einsum("kp,pv->kv", mass, worth) - worth[-1]).argmax(axis=1)
    return np.hstack([sets, _variants()[best]])
