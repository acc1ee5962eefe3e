"""The adaptive choice among a search's rules."""

from collections.abc import Sequence

import numpy as np

from routeproof.kernels.annealing import RULE

_MEMORY = 0.9  # the part of a rule's record that outlives a slice
_MOST_SHIFT = 3.0


class RuleWeights:
    """Shares the effort among rules by their reward for each unit of work, after Ropke and Pisinger (2006).

    A rule's share stays within a factor of its prior. Quick gains are a poor guide to the rules that move the
    search somewhere new, so none may take over or starve.

    Attributes
    ----------
    rules
        The array that a kernel draws from and reports to.
    """

    def __init__(self, priors: Sequence[float], *, adaptive: bool) -> None:
        self._priors, self._adaptive = np.array(priors), adaptive
        self._record = np.zeros((3, len(priors)))
        self.rules = np.zeros(len(priors), RULE)
        self.rules["share"] = self._priors / self._priors.sum()

    def update(self) -> None:
        """Take in what the kernel has recorded, and set the chances for the next slice."""
        self._record *= _MEMORY
        for row, name in enumerate(("uses", "work", "reward")):
            self._record[row] += self.rules[name]
            self.rules[name] = 0
        uses, work, reward = self._record + 1e-9
        effort = self._priors
        if self._adaptive:
            effort = effort * np.clip(reward / work * work.sum() / reward.sum(), 1 / _MOST_SHIFT, _MOST_SHIFT)
        typical = work.sum() / uses.sum()  # stands in for the cost of a rule that has hardly been used
        chances = effort * (uses + 1) / (work + typical)
        self.rules["share"] = chances / chances.sum()
