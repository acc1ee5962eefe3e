"""Branch-and-price for any problem that partitions items into groups at a whole-number cost."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from routeproof.bounds.column_generation import WHOLE, ColumnGeneration
from routeproof.bounds.groups import Columns, Limit, Pair
from routeproof.bounds.master import Master
from routeproof.bounds.pricer import Pricer
from routeproof.bounds.tree import NUMERICAL, ROUNDED, Tree
from routeproof.engine.budget import Budget, counted
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array

_TREE_BYTES = 300 * 2**20
_PROBE_WIDTH, _PRICED_WIDTH = 1.25, 0.45  # of the box around the duals
_PRICED_ROUNDS, _PRICED_GAP = 2, 0.5  # a probe prices so often, at a node that still has this part of the root's gap
_CUTS_A_ROUND, _LEAST_CUT_GAIN = 15, 0.08  # of the gap, for another round of cuts
_FIX_AGAIN = 0.8  # when the gap is down to this part of the last one that was used for fixing

_UNPRICED = "exact pricing would need more than its memory"

Decision = Pair | Limit
_Children = Generator[float | None, None, Sequence[Decision] | None]


@dataclass
class _Node:
    """What a node knows, and hands down to its children."""

    bound: float = -math.inf
    limits: tuple[Limit, ...] = ()  # from reduced costs
    fixed: object = None
    fixing_gap: float = math.inf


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
        self._generation = ColumnGeneration(master, pricer, self.cutoff)
        self._root_value, self.obstacle = math.inf, ""
        self._share: Callable[[], None] = lambda: None
        self.shortfall: str | None = None

    @property
    def rounds(self) -> int:
        """How many times the program has been solved."""
        return self._generation.rounds

    def run(
        self,
        report: Callable[[float], None],
        budget: Budget | None,
        share: Callable[[], None] = lambda: None,
        node_bytes: int = 0,
    ) -> Steps:
        """Search the tree. `report` takes its bound, `budget` counts its rounds, and each split calls `share`."""
        tree, self._share = Tree(self, report, most_open=_TREE_BYTES // (node_bytes + 5000)), share
        yield from counted(tree.run(), self, budget)
        self.shortfall = tree.shortfall()

    def cutoff(self) -> float:
        return self._best() - 1

    def explore(self, decisions: tuple[Decision, ...]) -> _Children:
        master, generation, pricer, root = self._master, self._generation, self._pricer, not decisions
        node = replace(self._waiting.pop(decisions, _Node()))
        generation.enter(node.bound, root=root)
        pricer.fixed, last, cutting, thorough = node.fixed, -math.inf, self._subset_rows, root or not self._tuning.haste
        while True:
            pairs = master.restrict(decisions + node.limits)
            if pairs is None:
                return ()
            if len(pairs) > pricer.most_pairs:
                self.obstacle = f"its tree is over {pricer.most_pairs} decisions deep"
                return None
            cutoff = self.cutoff()
            yield from generation.run(pairs, thorough=thorough)
            if not master.program.optimal:
                if master.is_infeasible():
                    return ()
                self.obstacle = NUMERICAL
                return None
            value = master.program.value
            self._offer_if_whole()
            yield generation.bound
            if self.cutoff() < min(value, cutoff):  # a better plan has come, and the node may now close
                continue
            yield from self._fix(node, pairs)
            master.drop_slack_cuts()
            cutting = cutting and value - last > _LEAST_CUT_GAIN * max(self.cutoff() - value, 0.1) and self._cut()
            if not cutting and (thorough or self._within(self._tuning.haste)):
                if self._options()[0]:
                    break
                if thorough and not (yield from pricer.strengthen(master, idle=True)):  # it may break a relaxed rule
                    break
            last, thorough = value, not cutting or not self._tuning.haste
        if root:
            self._root_value = value
        node.bound = generation.bound
        self._share()
        children = yield from self._branch(decisions + node.limits)
        self._waiting.update({(*decisions, child): node for child in children or ()})
        return children

    def _within(self, share: float) -> bool:
        """Whether the program's value is below the cutoff by less than this part of the root's gap."""
        gap, first_gap = self.cutoff() - self._master.program.value, self.cutoff() - self._root_value
        return -WHOLE <= gap < share * first_gap

    def _cut(self) -> bool:
        """Add subset-row cuts, and say whether there were any."""
        master = self._master
        if self._pricer.room_for_cuts(master) < _CUTS_A_ROUND:
            master.drop_slack_cuts(unpriced=True)
        room = min(_CUTS_A_ROUND, self._pricer.room_for_cuts(master))
        return room > 0 and master.add_cuts(self._pricer.violated_cuts(*master.fractional(), room)) > 0

    def _offer_if_whole(self) -> None:
        columns = self._master.used()[0]
        columns = columns.at(np.argsort(columns.cost, kind="stable"))  # of equal sets, the cheapest
        columns = columns.at(np.unique(columns.members, axis=0, return_index=True)[1])
        if np.isin(columns.members.sum(axis=0), (0, 1) if self._master.optional else 1).all():
            self._offer(columns)

    def _fix(self, node: _Node, pairs: Sequence[Pair]) -> Steps:
        """Rule out what only a plan above the cutoff can have."""
        proof = self._generation.proof
        if proof is not None and 0 <= (gap := self.cutoff() - proof.bound) < _FIX_AGAIN * node.fixing_gap:
            node.limits += tuple(self._master.implied_limits(proof.duals, gap))
            yield from self._pricer.fix(self._master.split(proof.duals), pairs, gap)
            node.fixed, node.fixing_gap = self._pricer.fixed, gap

    def _branch(self, decisions: tuple[Decision, ...]) -> _Children:
        """Branch on a total if one is fractional, and otherwise on a pair."""
        master = self._master
        options, values = self._options()
        if not options:
            self.obstacle = _UNPRICED if self._generation.gave_up else ROUNDED
            return None
        value, closed = master.program.value, self.cutoff() + 1
        self._generation.confine(_PROBE_WIDTH)

        def probe(index: int) -> Array:
            return np.asarray(np.minimum(master.estimates(options[index], self._tuning.probe_pivots), closed) - value)

        names = [down.feature if isinstance(down, Limit) else down for down, _ in options]
        ranking, gains = yield from self._brancher.rank(names, values % 1, probe)
        if self._tuning.priced_probes and len(options) > 1 and not self._within(_PRICED_GAP):
            ranking = ranking[: self._tuning.priced_probes]
            for index in ranking:
                estimates = yield from self._priced_estimates(decisions, options[index])
                gains[index] = np.maximum(np.minimum(estimates, closed) - value, 1e-3 * (closed - value))
            ranking.sort(key=lambda index: -gains[index].prod())
        return [options[ranking[0]][side] for side in np.argsort(gains[ranking[0]])]

    def _priced_estimates(
        self, decisions: tuple[Decision, ...], children: Sequence[Decision]
    ) -> Generator[None, None, list[float]]:
        """The LP alone overrates a branch that new groups can get round. Those groups are kept for the children."""
        master, estimates = self._master, []
        self._generation.confine(_PRICED_WIDTH)
        for child in children:
            basis, pairs = master.program.basis(), master.restrict((*decisions, child))
            possible = pairs is not None and len(pairs) <= self._pricer.most_pairs
            estimates.append(
                (yield from self._generation.estimate(pairs or (), _PRICED_ROUNDS)) if possible else math.inf
            )
            master.program.restore(basis)
        return estimates

    def _options(self) -> tuple[list[tuple[Decision, Decision]], Array]:
        """Ways to split the node, down and up, and the values that they split. The most fractional come first."""
        totals = self._master.totals.clip(0)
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
    doubt = np.where(doubt > 100 * WHOLE, doubt * importance, 0)
    return np.argsort(-doubt, kind="stable")[: min(20, (doubt > 0).sum())]
