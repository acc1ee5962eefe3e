"""Cooling schedules that fit any budget.

One slow cooling gives the best plan in the end, but a poor one until late. So a search cools several times:
a quench, then cycles that each take five times as long as the last, and once such a cycle would be a large
part of what is left, one cycle that takes it all.
"""

import math

from routeproof.engine.budget import Budget

# Lengths are in iterations for each item of the problem.
_QUENCH, _FIRST_CYCLE, _LONGEST_CYCLE = 20, 200, 200_000
_GROWTH = 5
_LEAST_SLICE = 2000  # iterations; with fewer, the interpreter takes a tenth of the time
_LAST_CYCLE_SHARE = 1 / 8
_QUENCH_SHARE = 1 / 20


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

    def __init__(self, budget: Budget, size: int, *, repeatable: bool, warm: bool) -> None:
        self._budget, self._size = budget, max(size, 30)
        self._repeatable, self._warm = repeatable, warm
        self._cycle = 0
        self._done = self._done_before = 0
        self._first_spent = self._spent_before = self._spent()
        self._length = _QUENCH * self._size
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
        self._length = self._size * min(_FIRST_CYCLE * _GROWTH ** min(self._cycle, 20), _LONGEST_CYCLE)
        self._from = 0.5 if self._warm and self._cycle == 0 else 0.0
        self._cycle += 1
        self._done_before, self._spent_before, self._share = self._done, self._spent(), 1.0
        needed = self._length * (self._spent_before - self._first_spent) / max(1, self._done)
        allowed = 1 / 2 if self._length == self._size * _LONGEST_CYCLE else _LAST_CYCLE_SHARE
        self.last = needed > allowed * (1 - self._spent_before)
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
