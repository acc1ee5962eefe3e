"""Branch-and-price for any problem that partitions items into groups at a whole-number cost."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from routeproof.bounds.groups import Columns, Limit, Pair
from routeproof.bounds.master import Master
from routeproof.bounds.pricer import Pricer
from routeproof.bounds.tree import NUMERICAL, ROUNDED, Tree
from routeproof.engine.budget import Budget, counted
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array

_WHOLE = 1e-6
_TREE_BYTES = 300 * 2**20
_WIDEST = 1e4
_PROBE_WIDTH = 1.25
_CUTS_A_ROUND, _LEAST_CUT_GAIN = 15, 0.08  # of the gap, for another round of cuts
_TAIL, _ROOT_TAIL = 0.1, 0.02  # of the gap: two rounds that gain less have tailed off
_FIX_AGAIN = 0.8  # when the gap is down to this part of the last one that was used for fixing

_EARLY_ROUND, _EARLY_SPACING, _EARLY_EFFORT = 50, 1.4, 0.3
_NEXT_DISCOUNT = 0.6

_UNPRICED = "exact pricing would need more than its memory"

Decision = Pair | Limit
_Bounds = Generator[float | None, None, None]
_Children = Generator[float | None, None, Sequence[Decision] | None]


@dataclass
class _Node:
    """What a node knows, and hands down to its children."""

    bound: float = -math.inf
    limits: tuple[Limit, ...] = ()  # from reduced costs
    fixed: object = None
    fixing_gap: float = math.inf
    thorough: bool = False


class BranchAndPrice:
    """Solves each node of a branch-and-bound tree by column generation. It implements `Relaxation`.

    Exact pricing is dear, and can only lower the program's value. So it is run only where that value would give a
    better bound than the node already has. A pricer with `haste` also does without it near the leaves, at nodes that
    it could not close.

    Parameters
    ----------
    best
        Gives the cost that a plan must beat.
    offer
        Takes the groups of a plan.
    subset_rows
        Whether to separate subset-row cuts.

    Attributes
    ----------
    rounds
        How many times the program has been solved.
    shortfall
        Once it has run, why it gave no proof, if it gave none.
    """

    def __init__(
        self,
        master: Master,
        pricer: Pricer,
        best: Callable[[], int],
        offer: Callable[[Columns], None],
        *,
        subset_rows: bool,
    ) -> None:
        self._master, self._pricer, self._best, self._offer = master, pricer, best, offer
        self._subset_rows, self._brancher, self._tuning = subset_rows, pricer.brancher(), pricer.tuning
        self._waiting: dict[tuple[Decision, ...], _Node] = {}
        self._node, self._root, self.rounds = _Node(), True, 0
        self._proof: tuple[Array, float] | None = None  # the duals of the last exact pricing, and their bound
        self._root_value, self._gave_up, self.obstacle = math.inf, False, ""
        self.shortfall: str | None = None
        self._early_round, self._discount, self._early_effort = _EARLY_ROUND, self._tuning.first_discount, _EARLY_EFFORT
        self._centre, self._scale = pricer.first_duals(master.items, max(best(), 1))

    def run(
        self,
        report: Callable[[float], None],
        budget: Budget | None,
        share: Callable[[], None] = lambda: None,
        node_bytes: int = 0,
    ) -> Steps:
        """Search the tree. `report` takes its bound, `budget` counts its rounds, and `share` is called at new nodes."""
        tree, nodes = Tree(self, report, most_open=_TREE_BYTES // (node_bytes + 5000)), 0
        for _ in counted(tree.run(), self, budget):
            if tree.nodes > nodes:
                nodes = tree.nodes
                share()
            yield
        self.shortfall = tree.shortfall()

    def cutoff(self) -> float:
        return self._best() - 1

    def explore(self, decisions: tuple[Decision, ...]) -> _Children:
        master, pricer = self._master, self._pricer
        self._node, self._root = replace(self._waiting.pop(decisions, _Node())), not decisions
        node, last, pricer.fixed = self._node, -math.inf, self._node.fixed
        while True:
            pairs = master.restrict(decisions + node.limits)
            if pairs is None:
                return ()
            if len(pairs) > pricer.most_pairs:
                self.obstacle = f"its tree is over {pricer.most_pairs} decisions deep"
                return None
            cutoff = self.cutoff()
            yield from self._generate(pairs)
            if not master.program.optimal:
                yield master.bound_of_totals()
                self.obstacle = NUMERICAL
                return None
            value = master.program.value
            self._offer_if_whole()
            yield node.bound
            if self.cutoff() < min(value, cutoff):  # a better plan has come, and the node may now close
                continue
            if self._hasty() and not self._options()[0]:  # it cannot be split, so it must be solved fully
                node.thorough = True
                continue
            yield from self._fix(pairs)
            master.drop_slack_cuts()
            self._thin_out(2)
            room = min(_CUTS_A_ROUND, pricer.most_cuts - len(master.cuts))
            gaining = value - last > _LEAST_CUT_GAIN * max(self.cutoff() - value, 0.1)
            if not (self._subset_rows and room > 0 and gaining and master.add_cuts(room)):
                break
            last = value
        if self._root:
            self._root_value = value
        children = yield from self._branch(decisions + node.limits)
        self._waiting.update({(*decisions, child): node for child in children or ()})
        return children

    def _generate(self, pairs: Sequence[Pair]) -> _Bounds:
        """Add columns until none is found, and yield the bounds on the way.

        The program is very degenerate, and its duals would jump about for hundreds of rounds. So they are confined
        to a box, which moves and grows each time that the program has converged inside it (Marsten, Hogan and
        Blankenship 1975).
        """
        master, program, tuning = self._master, self._master.program, self._tuning
        width, growth = tuning.later_box if self.rounds else tuning.first_box
        while True:
            master.confine(self._centre, width * self._scale)
            yield from self._converge(pairs)
            if not program.optimal:
                return
            self._centre = master.split(program.duals).item
            if master.confined and width < _WIDEST:
                width *= growth
            elif self._proof is not None or not (yield from self._strengthen()):
                return

    def _converge(self, pairs: Sequence[Pair]) -> _Bounds:
        """Price at a running mean of the duals, then at the duals themselves with more and more effort."""
        master, program, mean, last = self._master, self._master.program, None, self._pricer.levels - 1
        values: list[float] = []
        while True:
            self.rounds, self._proof = self.rounds + 1, None
            yield from program.solve()
            if not program.optimal:
                return
            self._thin_out(4)
            values.append(program.value)
            if self.rounds >= self._early_round and self._root:
                yield from self._bound_early()
            if self._tails_off(values):
                return
            current, value = program.duals, math.ceil(program.value - _WHOLE)
            mean = current if mean is None else self._tuning.smoothing * mean + (1 - self._tuning.smoothing) * current
            for duals, level in [(mean, 0)] * (mean is not current) + [(current, level) for level in range(last + 1)]:
                if level and value <= self.cutoff() and (master.confined or self._hasty()):
                    return
                if level == 1 and (yield from self._strengthen()):
                    mean = None
                    break
                if level == last and value <= self._node.bound:
                    return
                columns = yield from self._price(duals, pairs, level)
                yield self._node.bound
                reduced = self._pricer.reduced_costs(columns, master.split(current))
                if master.add(columns.at(reduced < -_WHOLE * master.unit)):
                    break
                if level == last or (self._proof is not None and duals is current):
                    return

    def _bound_early(self) -> _Bounds:
        """Convergence may be far off. At discounted duals few groups are tempting, so exact pricing is much easier."""
        self._early_round = int(self.rounds * _EARLY_SPACING)
        duals = self._master.program.duals * (1 - self._discount)
        if (hope := self._master.certify(duals)) <= self._node.bound:
            return
        least = yield from self._pricer.least_within(self._master.split(duals), self._early_effort)
        bound = -math.inf if least is None else self._lagrangian(hope, least)
        if bound > hope - 1:
            self._discount *= _NEXT_DISCOUNT
        else:
            self._early_effort *= _EARLY_SPACING
        if bound > self._node.bound:
            self._node.bound = math.ceil(bound)
            yield self._node.bound

    def _lagrangian(self, certified: float, least: float) -> float:
        """The bound that holds for any duals: no group gains more than the best one."""
        shortfall = self._pricer.most_groups(self.cutoff()) * min(0.0, least)
        bound = certified + shortfall
        return bound - 1e-9 * (1 - shortfall) - 1e-15 * abs(bound)

    def _hasty(self) -> bool:
        gap, first_gap = self.cutoff() - self._master.program.value, self.cutoff() - self._root_value
        return not self._node.thorough and 0 <= gap < self._tuning.haste * first_gap

    def _tails_off(self, values: list[float]) -> bool:
        """Whether to stop pricing, because no bound depends on it and it gains little."""
        least = (self.cutoff() - values[-1]) * (_ROOT_TAIL if self._root else _TAIL)
        idle = len(values) > 2 and values[-3] - values[-1] < least
        return idle and (self._hasty() or (self._tuning.haste > 0 and self._master.confined))

    def _strengthen(self) -> Generator[None, None, bool]:
        hopeless = self._master.program.value > self.cutoff() + _WHOLE
        return not hopeless and (yield from self._pricer.strengthen(self._master, root=self._root))

    def _price(self, duals: Array, pairs: Sequence[Pair], level: int) -> Generator[None, None, Columns]:
        priced = yield from self._pricer.price(self._master.split(duals), pairs, level)
        self._proof, self._gave_up = None, priced.least is None and level == self._pricer.levels - 1
        if priced.least is not None:
            self._proof = duals, self._lagrangian(self._master.program.certificate(duals)[0], priced.least)
            self._node.bound = max(self._node.bound, math.ceil(self._proof[1]))
        return priced.columns

    def _offer_if_whole(self) -> None:
        columns = self._master.used()[0]
        columns = columns.at(np.argsort(columns.cost, kind="stable"))  # of equal sets, the cheapest
        columns = columns.at(np.unique(columns.members, axis=0, return_index=True)[1])
        if np.isin(columns.members.sum(axis=0), (0, 1) if self._master.optional else 1).all():
            self._offer(columns)

    def _fix(self, pairs: Sequence[Pair]) -> Steps:
        """Rule out what only a plan above the cutoff can have."""
        node = self._node
        if self._proof is not None and 0 <= (gap := self.cutoff() - self._proof[1]) < _FIX_AGAIN * node.fixing_gap:
            node.limits += tuple(self._master.implied_limits(self._proof[0], gap))
            yield from self._pricer.fix(self._master.split(self._proof[0]), pairs, gap)
            node.fixed, node.fixing_gap = self._pricer.fixed, gap

    def _thin_out(self, excess: int) -> None:
        keep = self._tuning.kept_columns * self._master.items
        if len(self._master.weights) > excess * keep:
            self._master.thin_out(keep)

    def _branch(self, decisions: tuple[Decision, ...]) -> _Children:
        """Branch on a total if one is fractional, and otherwise on a pair."""
        master = self._master
        options, values = self._options()
        if not options:
            self.obstacle = _UNPRICED if self._gave_up else ROUNDED
            return None
        value = master.program.value
        master.confine(self._centre, _PROBE_WIDTH * self._scale)

        def probe(index: int) -> Array:
            boxes = [master.box((*decisions, child)) for child in options[index]]
            return np.subtract(master.program.estimates(boxes, self._tuning.probe_pivots, self.cutoff() + 1), value)

        names = [down.feature if isinstance(down, Limit) else down for down, _ in options]
        best, gains = yield from self._brancher.choose(names, values % 1, probe)
        return [options[best][side] for side in np.argsort(gains)]

    def _options(self) -> tuple[list[tuple[Decision, Decision]], Array]:
        """Ways to split the node, down and up, and the values that they split. The most fractional come first."""
        totals = self._master.totals
        features = _most_fractional(totals, self._pricer.importance)
        if len(features):
            floors = zip(features.tolist(), np.floor(totals[features]).tolist(), strict=True)
            return [(Limit(f, -math.inf, at), Limit(f, at + 1, math.inf)) for f, at in floors], totals[features]
        together = np.triu(self._pricer.pairing(*self._master.used()), 1)
        chosen = _most_fractional(together.ravel())
        pairs = (divmod(index, len(together)) for index in chosen.tolist())
        return [(Pair(a, b, False), Pair(a, b, True)) for a, b in pairs], together.ravel()[chosen]


def _most_fractional(values: Array, importance: Array | float = 1.0) -> Array:
    doubt = np.abs(values - np.rint(values))
    doubt = np.where(doubt > 100 * _WHOLE, doubt * importance, 0)
    return np.argsort(-doubt, kind="stable")[: min(20, (doubt > 0).sum())]
