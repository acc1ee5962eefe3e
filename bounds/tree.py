"""Branch and bound for any relaxation. Everything here minimises."""

import heapq
import itertools
import math
from collections.abc import Callable, Generator, Sequence
from typing import Generic, Protocol, TypeVar

from routeproof.engine.workers import Steps

D = TypeVar("D")

NUMERICAL = "the LP solver fails on it, which is likely where the costs differ by many orders of size"
ROUNDED = "its LP has a whole solution that is no better plan, because of rounding or of a rule that it relaxes"

_PLUNGE = 0.7  # a child is explored at once while its bound is within this part of the gap


class Relaxation(Protocol[D]):
    """A problem's side of the tree. `D` is a branching decision.

    Attributes
    ----------
    obstacle
        Why the last node that could be neither closed nor split was so, in words for the user.
    """

    obstacle: str

    def cutoff(self) -> float:
        """A node whose bound is above this holds nothing better than the incumbent."""

    def explore(self, decisions: tuple[D, ...]) -> Generator[float | None, None, Sequence[D] | None]:
        """Solve a node, yielding its valid bounds as they rise, or None to pause.

        Return a decision for each child, the most promising first. No children close the node. None says
        that the node can be neither closed nor split, so that its bound stays.
        """


class Tree(Generic[D]):
    """Best-first search that plunges, because a child starts from its parent's basis.

    Parameters
    ----------
    report
        Called with the least bound of all nodes that are not closed; infinite once all are.
    most_open
        The search stops at this many open nodes, before memory runs short.
    """

    def __init__(self, relaxation: Relaxation[D], report: Callable[[float], None], most_open: int = 500_000) -> None:
        self._relaxation, self._report, self._most_open = relaxation, report, most_open
        self._open: list[tuple[float, int, tuple[D, ...]]] = [(-math.inf, 0, ())]
        self._stuck = math.inf
        self.nodes = 0

    def run(self) -> Steps:
        """Search until no node is open, or too many are."""
        serial = itertools.count(1)
        node: tuple[float, int, tuple[D, ...]] | None = None
        while (node or self._open) and len(self._open) < self._most_open:
            bound, _, decisions = node or heapq.heappop(self._open)
            node = None
            if bound <= self._relaxation.cutoff():
                bound, children = yield from self._explore(bound, decisions)
                if children is None:
                    self._stuck = min(self._stuck, bound)
                for child in children or ():
                    entry = (bound, -next(serial), (*decisions, child))
                    if node is None and self._worth_a_plunge(bound):
                        node = entry
                    else:
                        heapq.heappush(self._open, entry)
            self._report(self._least(node[0] if node else math.inf))

    def shortfall(self) -> str | None:
        """Why the search has ended without closing every node. None if it has closed them."""
        if len(self._open) >= self._most_open:
            return f"its tree has reached the limit of {self._most_open:,} open nodes"
        return self._relaxation.obstacle if self._stuck <= self._relaxation.cutoff() else None

    def _explore(
        self, bound: float, decisions: tuple[D, ...]
    ) -> Generator[None, None, tuple[float, Sequence[D] | None]]:
        self.nodes += 1
        steps = self._relaxation.explore(decisions)
        while True:
            try:
                found = next(steps)
            except StopIteration as end:
                return bound, end.value
            if found is not None and found > bound:
                bound = found
                self._report(self._least(bound))
            if bound > self._relaxation.cutoff():
                return bound, ()
            yield

    def _least(self, current: float) -> float:
        return min(current, self._stuck, self._open[0][0] if self._open else math.inf)

    def _worth_a_plunge(self, bound: float) -> bool:
        least = self._least(bound)
        return bound == least or bound <= least + _PLUNGE * (self._relaxation.cutoff() - least)
