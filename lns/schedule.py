"""Cooling schedules that fit any budget.

One slow cooling gives the best plan in the end, but a poor one until late. So a search cools several times: a quench,
and then cycles that each take about as long as all before them. They end at an eighth of the budget, a quarter, a half,
and so on, so whenever the search is stopped, it has finished one that took a good part of its time.
"""

import math
from typing import NamedTuple

from routeproof.engine.budget import Budget

# Lengths are in iterations for each item of the problem.
_QUENCH, _FIRST_CYCLE = 20, 200
_LEAST_SLICE = 2000  # iterations; with fewer, the interpreter takes a tenth of the time
_QUENCH_SHARE = 1 / 20


class Cycles(NamedTuple):
    """Each multiplies the effort so far by `growth`, up to the `longest`, in iterations for each item."""

    growth: int = 2
    longest: int = 200_000


DOUBLING = Cycles()
PATIENT = Cycles(growth=16)
"""For a search beside one that doubles. Its last cycle has nearly all the time, which gains most on long routes."""


class Schedule:
    """Says how far one worker's cooling has come.

    Parameters
    ----------
    size
        The number of items in the problem.
    repeatable
        Go by iterations alone, unless the time is sure to run out first.
    warm
        The search starts from a good plan, which its first cycle should not melt.
    """

    def __init__(self, budget: Budget, size: int, *, repeatable: bool, warm: bool, cycles: Cycles = DOUBLING) -> None:
        self._budget, self._size = budget, max(size, 30)
        self._repeatable, self._warm, self._cycles = repeatable, warm, cycles
        self._done = self._done_before = 0
        self._first_spent = self._spent_before = self._spent()
        self._length: float = _QUENCH * self._size
        self._share = _QUENCH_SHARE  # of the rest of the budget, after which the cycle ends whatever its length
        self._from = 0.7
        self.last = False

    @property
    def cooled(self) -> float:
        """From 0 at the start temperature to 1 at the end temperature."""
        by_budget = (self._spent() - self._spent_before) / max(1e-12, self._share * (1 - self._spent_before))
        by_length = 0.0 if self.last else (self._done - self._done_before) / self._length
        return self._from + (1 - self._from) * min(1.0, max(by_budget, by_length))

    @property
    def slice(self) -> int:
        """The most iterations to run at one temperature."""
        budget = self._budget.iterations or math.inf
        return max(20, int(min(budget / 50, max(self._length / 20, min(self._length / 4, _LEAST_SLICE)))))

    def advance(self, iterations: int) -> bool:
        """Count iterations, and return whether a new cycle begins."""
        self._done += iterations
        if self.last or self.cooled < 1:
            return False
        growth, longest, spent = self._cycles.growth, self._size * self._cycles.longest, self._spent()
        self._length = min(max(_FIRST_CYCLE * self._size, (growth - 1) * self._done), longest)
        self._from = 0.5 if self._warm and not self._done_before else 0.0
        self._done_before, self._spent_before, self._share = self._done, spent, 1.0
        needed = self._length * (spent - self._first_spent) / max(1, self._done)
        if self._length == longest:
            self.last = needed > (1 - spent) / 2
        elif needed > 0:  # the pace is unknown without a limit, or if the deadline has moved back
            end = growth ** round(math.log(spent + needed, growth))
            end *= growth if end < spent + needed / 2 else 1
            self._length, self.last = self._length * (end - spent) / needed, end >= 1
        return True

    def _spent(self) -> float:
        """The part of the budget that is gone."""
        budget = self._budget
        elapsed = budget.elapsed
        by_time = elapsed / (elapsed + budget.remaining + 1e-12)
        if budget.iterations is None:
            return by_time
        by_count = budget.iterations_done / budget.iterations
        if self._repeatable and not (by_time > 0.5 and by_time > 2 * by_count):
            return by_count
        return max(by_time, by_count)
