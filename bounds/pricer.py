"""A problem's side of branch-and-price."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.groups import Columns, Duals, Family, Pair
from routeproof.bounds.master import Master
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array


class Priced(NamedTuple):
    """Groups of low reduced cost. `least`, if pricing was exact, is at or below that of any group."""

    columns: Columns
    least: float | None


class Tuning(NamedTuple):
    """How the search goes about a problem. Duals and widths are in parts of the best plan's cost for each item."""

    first_duals: float = 0.9
    first_box: tuple[float, float] = (0.032, 1.3)  # around the duals: its first width, and its growth
    later_box: tuple[float, float] = (0.032, 1.3)  # once the root has converged
    smoothing: float = 0.5
    haste: float = 0.0  # of the root's gap: nearer the cutoff than this, a node that stays open is not solved fully
    tail: float = 0.0  # of a node's gap: where no bound depends on it, pricing ends when two rounds close less
    enough_columns: int = 1  # a round goes on to the next quick level until it has so many
    probe_pivots: int = 60
    priced_probes: int = 0  # so many of the best candidates for branching are tried again with pricing
    kept_columns: int = 8  # for each item, once there are twice as many
    first_discount: float = 0.25  # on the duals at which `least_within` is asked for an early bound


class Pricer(Family, ABC):
    """Finds groups, and may know more of them than the master does.

    Attributes
    ----------
    levels
        How many levels of effort there are. The last one tries to be exact.
    most_cuts, most_pairs
        How many subset-row cuts it can bear just now, and how many decisions on pairs.
    importance
        Of each total, as a candidate for branching. It is positive.
    fixed
        What `fix` has learned at the current node. The search sets it for each node, to None at the root.
    """

    levels: int
    most_cuts: int
    most_pairs: float
    importance: Array | float = 1.0
    fixed: object = None
    tuning = Tuning()

    @abstractmethod
    def most_groups(self, cost: float) -> int:
        """How many groups some best plan has at most, if it costs at most this."""

    @abstractmethod
    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]: ...

    def first_duals(self, items: int, best: int) -> tuple[Array, float]:
        """A guess at the items' duals from the best plan's cost, and the unit of the widths in `tuning`."""
        return np.full(items, self.tuning.first_duals * best / items), best / items

    def least_within(self, duals: Duals, effort: float) -> Generator[None, None, float | None]:
        """A value at or below every group's reduced cost, if one is found in about `effort` seconds' worth of work."""
        yield from ()
        return None

    def room_for_cuts(self, master: Master) -> int:
        """How many more subset-row cuts it can bear."""
        return self.most_cuts - len(master.cuts)

    def brancher(self) -> PseudoCosts:
        return PseudoCosts()

    def strengthen(self, master: Master, *, idle: bool) -> Generator[None, None, bool]:
        """Cut off the master's solution without making pricing much harder, and say whether that was done.

        `idle` says that this has lately gained little.
        """
        yield from ()
        return False

    def fix(self, duals: Duals, pairs: Sequence[Pair], gap: float) -> Steps:
        """Below this node, only groups with a reduced cost of at most `gap` are needed."""
        yield from ()
