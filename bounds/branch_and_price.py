"""Branch-and-price for any problem that partitions items into groups at a whole-number cost."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from routeproof.bounds.branching import PseudoCosts
from routeproof.bounds.master import Columns, Duals, Limit, Master, Pair
from routeproof.kernels.jit import Array

_WHOLE = 1e-6
_SMOOTHING = 0.5
_FIRST_WIDTH, _GROWTH, _WIDEST = 0.025, 1.3, 1e4
_KEPT_COLUMNS = 8  # for each item
_CUTS_A_ROUND = 15
_LEAST_CUT_GAIN = 0.08  # of the gap, for another round of cuts
_PROBE_WIDTH = 1.0
_PROBE_PIVOTS = 60

Decision = Pair | Limit
_Node = Generator[float | None, None, Sequence[Decision] | None]


class Priced(NamedTuple):
    """Groups of low reduced cost. `least`, if pricing was exact, is at or below that of any group."""

    columns: Columns
    least: float | None


class Pricer(Protocol):
    """A problem's side of column generation."""

    @property
    def levels(self) -> int:
        """How many levels of effort there are. The last one tries to be exact."""

    @property
    def most_cuts(self) -> int:
        """How many subset-row cuts it can bear just now."""

    @property
    def most_pairs(self) -> int: ...

    def most_groups(self, cost: float) -> int:
        """How many groups some best plan has at most, if it costs at most this."""

    def price(self, duals: Duals, pairs: Sequence[Pair], level: int) -> Generator[None, None, Priced]: ...


class BranchAndPrice:
    """Implements `Relaxation`.

    Exact pricing is dear, and can only lower the program's value. So it is run only where that value would give a
    better bound than the node already has.

    Parameters
    ----------
    best
        Gives the cost that a plan must beat.
    offer
        Takes the groups of a plan, shape (groups, items).
    subset_rows
        Whether to separate subset-row cuts.

    Attributes
    ----------
    rounds
        How many times the program has been solved.
    """

    def __init__(
        self,
        master: Master,
        pricer: Pricer,
        best: Callable[[], int],
        offer: Callable[[Array], None],
        *,
        subset_rows: bool,
    ) -> None:
        self._master, self._pricer, self._best, self._offer = master, pricer, best, offer
        self._subset_rows, self._pseudo_costs = subset_rows, PseudoCosts()
        self._bounds: dict[tuple[Decision, ...], float] = {}
        self.rounds = 0
        items = master.columns.members.shape[1]
        self._centre = np.full(items, 0.9 * best() / items)

    def cutoff(self) -> float:
        return self._best() - 1

    def explore(self, decisions: tuple[Decision, ...]) -> _Node:
        master = self._master
        if np.greater(*master.box(decisions)).any():
            return ()
        pairs = master.restrict(decisions)
        if len(pairs) > self._pricer.most_pairs:
            return None
        known, last = self._bounds.pop(decisions, -math.inf), -math.inf
        while True:
            known = yield from self._generate(pairs, known)
            if not master.program.optimal:
                return None
            value = master.program.value
            if (np.minimum(master.weights, np.abs(1 - master.weights)) < _WHOLE).all():
                groups = master.columns.members[master.weights > 0.5]
                if (groups.sum(axis=0) == 1).all():
                    self._offer(groups)
                    yield known
            master.drop_cuts(master.slack_cuts())
            if len(master.weights) > 2 * _KEPT_COLUMNS * master.columns.members.shape[1]:
                master.thin_out(_KEPT_COLUMNS * master.columns.members.shape[1])
            room = min(_CUTS_A_ROUND, self._pricer.most_cuts - len(master.cuts))
            gaining = value - last > _LEAST_CUT_GAIN * max(self.cutoff() - value, 0.1)
            if not (self._subset_rows and room > 0 and gaining and master.add_cuts(room)):
                break
            last = value
        children = yield from self._branch(decisions)
        self._bounds.update({(*decisions, child): known for child in children or ()})
        return children

    def _generate(self, pairs: Sequence[Pair], known: float) -> Generator[float | None, None, float]:
        """Add columns until none is found. Yield bounds, and return the best one, rounded up.

        The program is very degenerate, and its duals would jump about for hundreds of rounds. So they are confined
        to a box, which moves and grows each time that the program has converged inside it (Marsten, Hogan and
        Blankenship 1975).
        """
        master, program, width = self._master, self._master.program, _FIRST_WIDTH
        while True:
            master.confine(self._centre, width)
            known = yield from self._converge(pairs, known)
            if not program.optimal:
                return known
            self._centre = master.split(program.duals).item
            if not master.confined or width > _WIDEST:
                return known
            width *= _GROWTH

    def _converge(self, pairs: Sequence[Pair], known: float) -> Generator[float | None, None, float]:
        """Price at a running mean of the duals, then at the duals themselves with more and more effort."""
        master, program, mean = self._master, self._master.program, None
        while True:
            self.rounds += 1
            yield from program.solve()
            if not program.optimal:
                return known
            current = program.duals
            mean = current if mean is None else _SMOOTHING * mean + (1 - _SMOOTHING) * current
            last = self._pricer.levels - 1
            attempts = [(mean, 0)] * (mean is not current) + [(current, level) for level in range(last + 1)]
            for duals, level in attempts:
                value = math.ceil(program.value - _WHOLE)
                if level and master.confined and value <= self.cutoff():
                    return known
                if level == last and value <= known:
                    return known
                priced = yield from self._pricer.price(master.split(duals), pairs, level)
                if priced.least is not None:
                    # The Lagrangian bound, which holds for any duals: no group gains more than the best one.
                    shortfall = self._pricer.most_groups(self.cutoff()) * min(0.0, priced.least)
                    known = max(known, math.ceil(program.certificate(duals)[0] + shortfall - 1e-9 * (1 - shortfall)))
                yield known
                if master.add(priced.columns.at(master.reduced_costs(priced.columns, master.split(current)) < -_WHOLE)):
                    break
                if level == last or (priced.least is not None and duals is current):
                    return known

    def _branch(self, decisions: tuple[Decision, ...]) -> _Node:
        """Branch on the total of a feature if one is fractional, and otherwise on a pair of items."""
        master = self._master
        options, values = self._options()
        if not options:
            return None
        value = master.program.value
        master.confine(self._centre, _PROBE_WIDTH)

        def probe(index: int) -> Array:
            boxes = [master.box((*decisions, child)) for child in options[index]]
            return np.subtract(master.program.estimates(boxes, _PROBE_PIVOTS, self.cutoff() + 1), value)

        names = [down.feature if isinstance(down, Limit) else down for down, _ in options]
        best, gains = yield from self._pseudo_costs.choose(names, values % 1, probe)
        return [options[best][side] for side in np.argsort(gains)]

    def _options(self) -> tuple[list[tuple[Decision, Decision]], Array]:
        """Ways to split the node, down and up, and the values that they split. The most fractional come first."""
        totals = self._master.totals
        features = _most_fractional(totals)
        if len(features):
            floors = zip(features.tolist(), np.floor(totals[features]).tolist(), strict=True)
            return [(Limit(f, -math.inf, at), Limit(f, at + 1, math.inf)) for f, at in floors], totals[features]
        together = np.triu(self._master.togetherness(), 1)
        chosen = _most_fractional(together.ravel())
        pairs = (divmod(index, len(together)) for index in chosen.tolist())
        return [(Pair(a, b, False), Pair(a, b, True)) for a, b in pairs], together.ravel()[chosen]


def _most_fractional(values: Array) -> Array:
    doubt = np.abs(values - np.rint(values))
    return np.argsort(-doubt, kind="stable")[: min(20, (doubt > 100 * _WHOLE).sum())]
