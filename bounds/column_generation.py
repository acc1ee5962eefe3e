"""Column generation: the master program of one node, solved as far as the tree needs it.

The program is very degenerate, so its last percent takes most of the rounds, and exact pricing is dear. Neither is
needed to choose cuts or a branch. They are needed for a bound, and even then only as far as that bound needs them.
"""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

from routeproof.bounds.groups import Pair
from routeproof.bounds.master import Master
from routeproof.bounds.pricer import Pricer
from routeproof.kernels.jit import Array

WHOLE = 1e-6

_WIDEST = 1e4
_ROOT_TAIL = 0.2  # times that of other nodes
_ROOT_PATIENCE, _LEAST_GAIN = 3, 0.03  # so many rounds of the pricer's own cuts, or elsewhere one, must close this part
_LOSS = 0.01  # of the gap, which a bound may stay below the program's value
_MARGIN = 0.25  # over the cutoff; a value that is nearer may well fall back, so cuts come before exact pricing
_LEAST_GAP = 0.5
_EARLY_ROUND, _EARLY_SPACING, _EARLY_EFFORT = 50, 1.4, 0.3
_NEXT_DISCOUNT = 0.6

Bounds = Generator[float | None, None, None]


class Proof(NamedTuple):
    """Duals at which pricing was exact, and the bound that they give."""

    duals: Array
    bound: float


class ColumnGeneration:
    """Adds columns to a master. Call `enter` at each node, and then `run` after each change to the master.

    Parameters
    ----------
    cutoff
        Gives the value above which a node is closed.

    Attributes
    ----------
    bound
        The node's best so far, a whole number.
    proof
        That of the last pricing, if it was exact.
    gave_up
        The last pricing tried to be exact, and failed.
    rounds
        How many times the program has been solved.
    """

    def __init__(self, master: Master, pricer: Pricer, cutoff: Callable[[], float]) -> None:
        self._master, self._pricer, self._cutoff, self._tuning = master, pricer, cutoff, pricer.tuning
        self.bound, self.rounds, self.gave_up, self._root = -math.inf, 0, False, True
        self.proof: Proof | None = None
        self._early_round, self._discount, self._early_effort = _EARLY_ROUND, self._tuning.first_discount, _EARLY_EFFORT
        self._centre, self._scale = pricer.first_duals(master.items, max(int(cutoff()) + 1, 1))
        self._margin = _MARGIN if self._tuning.tail else WHOLE

    def enter(self, bound: float, *, root: bool) -> None:
        self.bound, self._root = bound, root

    def confine(self, width: float) -> None:
        """Keep the duals near the last good ones."""
        self._master.confine(self._centre, width * self._scale)

    def run(self, pairs: Sequence[Pair], *, thorough: bool) -> Bounds:
        """Add columns until they gain little, or if `thorough` until the value is a bound. Yield bounds on the way.

        The duals would jump about for hundreds of rounds. So they are confined to a box, which moves and grows each
        time that the program has settled inside it (Marsten, Hogan and Blankenship 1975).
        """
        master, program, tuning = self._master, self._master.program, self._tuning
        width, growth = tuning.later_box if self.rounds else tuning.first_box
        values, finishing = list[float](), False
        while True:
            self.confine(width)
            yield from self._converge(pairs, finishing=finishing)
            if not program.optimal:
                return
            self._centre = master.split(program.duals).item
            if master.confined and width < _WIDEST:
                width *= growth
            elif self.proof is not None or self.gave_up:
                return
            elif (yield from self._strengthen(values)):
                finishing = False
            elif thorough and not finishing:
                finishing = True
            else:
                return

    def estimate(self, pairs: Sequence[Pair], rounds: int) -> Generator[None, None, float]:
        """The program's value after a few rounds of the quickest pricing. It is no bound, and leaves none."""
        master, pricer, program = self._master, self._pricer, self._master.program
        for left in range(rounds, -1, -1):
            yield from program.solve()
            if not program.optimal:
                return math.inf
            if not left or not master.add((yield from pricer.price(master.split(program.duals), pairs, 0)).columns):
                break
        return program.value

    def _converge(self, pairs: Sequence[Pair], *, finishing: bool) -> Bounds:
        """Price at a running mean of the duals, and failing that with more and more effort."""
        program, mean, values = self._master.program, None, list[float]()
        smoothing, last = self._tuning.smoothing, self._pricer.levels - 1
        while True:
            self.rounds, self.proof, self.gave_up = self.rounds + 1, None, False
            yield from program.solve()
            if not program.optimal:
                return
            self._master.thin_out(self._tuning.kept_columns * self._master.items)
            values.append(program.value)
            if self.rounds >= self._early_round and self._root:
                yield from self._bound_early()
            goal = self._goal(finishing=finishing)
            if goal is None and self._tails_off(values):
                return
            current = program.duals if goal is None else self._discounted(goal)
            mean = current if mean is None else smoothing * mean + (1 - smoothing) * current
            attempts = [(mean, 0)] * (mean is not current) + [(current, 0)]
            if goal is not None:
                attempts += [(current, level) for level in range(1, last + 1)]
                attempts += [(program.duals, last)] * (current is not program.duals)
            added = 0
            for duals, level in attempts:
                if added >= (self._tuning.enough_columns if level < min(2, last) else 1):
                    break
                added += yield from self._price(duals, pairs, level)
                yield self.bound
                if (goal is not None and self.bound > goal) or (self.gave_up and not added):
                    return
                if self.proof is not None and duals is program.duals:
                    break
            if not added:
                return

    def _goal(self, *, finishing: bool) -> float | None:
        """A whole number that the bound should pass, if the program's value gives hope of one that matters."""
        value, cutoff = self._master.program.value, self._cutoff()
        settled = finishing and not self._master.confined
        if value > cutoff + (WHOLE if settled else self._margin):
            return cutoff
        goal = math.ceil(value - WHOLE - _LOSS * (cutoff - value) * bool(self._tuning.tail)) - 1
        return goal if settled and goal >= self.bound else None

    def _discounted(self, goal: float) -> Array:
        """The duals, scaled down until they only just pass a goal. Far fewer groups are then tempting or tied."""
        value, duals = self._master.program.value, self._master.program.duals
        target = goal + 0.1 * max(1.0, value - goal)
        return duals * (target / value) if 0 < target < value and not self._master.optional else duals

    def _tails_off(self, values: list[float]) -> bool:
        tail = self._tuning.tail * (_ROOT_TAIL if self._root else 1)
        least = tail * max(self._cutoff() - values[-1], _LEAST_GAP)
        return tail > 0 and len(values) > 2 and values[-3] - values[-1] < least

    def _strengthen(self, values: list[float]) -> Generator[None, None, bool]:
        """`values` are those at the earlier calls for this run."""
        value, patience = self._master.program.value, _ROOT_PATIENCE if self._root else 1
        values.append(value)
        least = _LEAST_GAIN * max(self._cutoff() - value, _LEAST_GAP)
        idle = len(values) > patience and value - values[-1 - patience] < least
        return value <= self._cutoff() + self._margin and (yield from self._pricer.strengthen(self._master, idle=idle))

    def _price(self, duals: Array, pairs: Sequence[Pair], level: int) -> Generator[None, None, int]:
        """Add the groups that would lower the program's value, and count them."""
        master, pricer = self._master, self._pricer
        columns, least = yield from pricer.price(master.split(duals), pairs, level)
        self.proof, self.gave_up = None, least is None and level == pricer.levels - 1
        if least is not None:
            self.proof = Proof(duals, self._lagrangian(master.certify(duals), least))
            self.bound = max(self.bound, math.ceil(self.proof.bound))
        reduced = pricer.reduced_costs(columns, master.split(master.program.duals))
        return master.add(columns.at(reduced < -WHOLE * master.unit))

    def _bound_early(self) -> Bounds:
        """Convergence may be far off. At discounted duals few groups are tempting, so exact pricing is much easier."""
        self._early_round = int(self.rounds * _EARLY_SPACING)
        duals = self._master.program.duals * (1 - self._discount)
        if (hope := self._master.certify(duals)) <= self.bound:
            return
        least = yield from self._pricer.least_within(self._master.split(duals), self._early_effort)
        bound = -math.inf if least is None else self._lagrangian(hope, least)
        if bound > hope - 1:
            self._discount *= _NEXT_DISCOUNT
        else:
            self._early_effort *= _EARLY_SPACING
        if bound > self.bound:
            self.bound = math.ceil(bound)
            yield self.bound

    def _lagrangian(self, certified: float, least: float) -> float:
        """The bound that holds for any duals: no group gains more than the best one."""
        shortfall = self._pricer.most_groups(self._cutoff()) * min(0.0, least)
        bound = certified + shortfall
        return bound - 1e-9 * (1 - shortfall) - 1e-15 * abs(bound)
