"""A Lagrangian bound for a team, by the proximal bundle method (Kiwiel 1990; Briant and others 2008).

Give each site a profit of at most its prize. A plan then leaves out at least all profits, less what its tours earn, and
no tour earns more than the best one. Column generation reaches the same bound, but with few and long tours its duals
jump about for hundreds of rounds. Here each step stays near the best profits so far, and some dozens are enough.
"""

import math
from collections.abc import Callable, Generator

import numpy as np

from routeproof.bounds.groups import Columns, Duals
from routeproof.bounds.teams.pricing import TourPricer
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.teams.bundle import Step, spread

_NEW_TOURS, _IDLE_STEPS, _MOVES = 8, 15, 300
_FIRST_LENGTH, _LONGER, _SHORTER, _LONGEST = 0.5, 1.3, 0.93, 30.0  # of a step, in prizes
_SERIOUS, _GOOD = 0.05, 0.4  # of the expected gain: a step that has the first is taken, and the second lengthens it
_SETTLED = 0.001  # of the score; a smaller gain is not worth a further step
_MOST_STEPS, _MOST_PASSES = 60, 8  # at one level of pricing, and through all levels


class Bundle:
    """Raises the bound on the prizes that a plan leaves out.

    Attributes
    ----------
    centre, tours
        The best profits so far, and the tours that earn about the most at those. The first is empty.
    rounds
        How many steps it has made.
    """

    def __init__(self, pricer: TourPricer, first: Columns, prizes: Array, mandatory: Array, vehicles: int) -> None:
        self._pricer, self._vehicles, self._all = pricer, vehicles, float(prizes.sum())
        self._most = prizes + (self._all + 1) * mandatory  # such a site is never left out, so any profit is valid
        self._scale = np.sqrt((prizes + 1.0) * (prizes.mean() + 1))
        self.centre, self.tours, self.rounds = prizes / 2, pricer.columns_of([np.zeros(0, np.int64)]), 0
        self._weights, self._idle = np.array([float(vehicles)]), np.zeros(1, np.int64)
        self._length, self._expected = _FIRST_LENGTH, 0.0
        self._add(first)

    def run(self, report: Callable[[float], None]) -> Steps:
        """Settle with more and more effort in pricing, and take a bound. Then forbid some cycles, and go on."""
        for _ in range(_MOST_PASSES):
            for level in range(self._pricer.levels - 1):
                yield from self._settle(level)
            hoped = self._value(self.centre)
            if (bound := (yield from self._price(self.centre, self._pricer.levels - 1))) is not None:
                report(bound)
            if not self._forbid_cycles() and (bound is None or hoped - bound <= 2 * self._tolerance()):
                return

    def _settle(self, level: int) -> Steps:
        self._length = min(2 * self._length, _LONGEST)
        for _ in range(_MOST_STEPS):
            yield from self._step(level)
            yield
            if self._expected <= self._tolerance():
                return

    def _step(self, level: int) -> Steps:
        self.rounds, cover = self.rounds + 1, self._weights @ self.tours.members
        step = Step(self.centre, self._length * self._scale, self._most, cover, np.zeros(len(cover)))
        accuracy = 0.1 * max(self._expected, self._tolerance())
        spread(step, self.tours.identity, self.tours.members, self._weights, _MOVES, accuracy)
        self._expected = self._value(step.profit) - self._value(self.centre)
        self._idle = np.where(self._weights > 0, 0, self._idle + 1)
        self._keep(self._idle < _IDLE_STEPS)
        yield from self._price(step.profit, level)
        gain = self._value(step.profit) - self._value(self.centre)
        if gain > _SERIOUS * max(self._expected, 0):
            self.centre = step.profit
            self._length = min(self._length * (_LONGER if gain > _GOOD * self._expected else 1), _LONGEST)
        else:
            self._length *= _SHORTER

    def _price(self, profit: Array, level: int) -> Generator[None, None, float | None]:
        """Add tours that earn more than the known ones. If none can have been missed, return the bound."""
        known = self._earned(profit)
        duals = Duals(profit, np.array([-known]), self._pricer.no_cuts(len(profit)), np.zeros(0))
        found = yield from self._pricer.price(duals, (), level)
        self._add(found.columns.at(np.arange(len(found.columns.cost)) < _NEW_TOURS))
        if found.least is None:
            return None
        total, earned = math.fsum(profit.tolist()), self._vehicles * (known - min(0.0, found.least))
        return total - earned - 1e-12 * (total + earned)

    def _forbid_cycles(self) -> bool:
        if grown := self._pricer.forbid_cycles(self.tours.at(self._weights > 0)):
            self._keep(self._pricer.are_ng_routes(self.tours))
        return grown

    def _earned(self, profit: Array) -> float:
        return float((self.tours.members @ profit).max())

    def _value(self, profit: Array) -> float:
        """What the bound would be if no other tour earned more. It is no bound."""
        return float(profit.sum()) - self._vehicles * self._earned(profit)

    def _tolerance(self) -> float:
        return _SETTLED * max(1.0, self._all - self._value(self.centre))

    def _add(self, tours: Columns) -> None:
        self.tours = Columns(*(np.concatenate(parts) for parts in zip(self.tours, tours, strict=True)))
        self._weights, self._idle = (np.pad(own, (0, len(tours.cost))) for own in (self._weights, self._idle))

    def _keep(self, kept: Array) -> None:
        """The empty tour stays, and takes over the weight of those that go."""
        kept[0] = True
        self._weights[0] += self._weights[~kept].sum()
        self.tours, self._weights, self._idle = self.tours.at(kept), self._weights[kept], self._idle[kept]
