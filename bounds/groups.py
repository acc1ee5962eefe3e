"""The columns of a master program, and the decisions that a tree takes on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array


class Columns(NamedTuple):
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
    cuts: Array  # a row a cut, as `Family.cuts_on` gives them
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

    def cuts_on(self, triples: Array, columns: Columns) -> Array:
        """A cut for each row of three items, at full strength for these columns."""
        return triples

    def in_cuts(self, columns: Columns, cuts: Array) -> Array:
        """The coefficients, shape (cuts, columns)."""
        return pairs_among(columns.members, cuts)


def togetherness(members: Array, weights: Array) -> Array:
    return np.asarray(np.einsum("ci,cj->ij", members * weights[:, None], members))


def pairs_among(members: Array, triples: Array) -> Array:
    """Half of how often each group covers the items of each triple, rounded down. Shape (triples, groups)."""
    return np.asarray(members.T[triples].sum(axis=1, dtype=np.int16) >> 1)
