"""Choosing where to branch: strong branching until a candidate's history can be trusted (Achterberg 2007)."""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence

import numpy as np

from routeproof.kernels.jit import Array

_TRUSTED = 2  # probes after which a candidate's mean gains stand in for another


class PseudoCosts:
    """What each candidate has gained, down and up, for each unit that its value was moved.

    Parameters
    ----------
    probes
        The most candidates to probe for one choice.
    weaker_side
        The weight of the lesser gain in a candidate's score. By default the score is the product of both.
    """

    def __init__(self, *, probes: int = 3, weaker_side: float | None = None) -> None:
        self._probes, self._weaker_side = probes, weaker_side
        self._sums: defaultdict[Hashable, Array] = defaultdict(lambda: np.zeros(2))
        self._counts: defaultdict[Hashable, int] = defaultdict(int)

    def rank(
        self, names: Sequence[Hashable], fractions: Array, probe: Callable[[int], Array]
    ) -> Generator[None, None, tuple[list[int], Array]]:
        """The candidates' indices, the best first, and the gains of each, down and up.

        Candidates come most promising first. `probe` estimates the gains of the one at an index.
        """
        moves = np.column_stack([fractions, 1 - fractions])
        gains, probes = np.zeros((len(names), 2)), 0
        for index, name in enumerate(names):
            if self._counts[name] < _TRUSTED and probes < self._probes:
                gains[index] = np.maximum(probe(index), 0)
                self._sums[name] += gains[index] / moves[index]
                self._counts[name] += 1
                probes += 1
                yield
            elif self._counts[name]:
                gains[index] = self._sums[name] / self._counts[name] * moves[index]
        if self._weaker_side is None:
            scores = np.log(np.maximum(gains, max(1e-3 * gains.max(), 1e-300))).sum(axis=1)
        else:
            scores = self._weaker_side * gains.min(axis=1) + (1 - self._weaker_side) * gains.max(axis=1)
        return np.argsort(-scores, kind="stable").tolist(), gains
