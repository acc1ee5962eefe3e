"""Symmetry breaking for models that assign items to identical bins.

`assigned[item][bin]` is a literal. Every setting keeps, of all relabellings of a solution, the one whose list of
bins is least in dictionary order.
"""

from collections.abc import Sequence
from itertools import pairwise

from ortools.sat.python import cp_model

from routeproof.cp_models.parameters import Symmetry

Assigned = Sequence[Sequence[cp_model.IntVar]]


class BinOrder:
    """Makes bins open in order, and puts each of a run of identical items, `twins`, no later than the next."""

    def __init__(self, model: cp_model.CpModel, assigned: Assigned, twins: Sequence[Sequence[int]], symmetry: Symmetry):
        self._model, self._assigned, self._twins = model, assigned, twins
        self._reached: list[list[cp_model.IntVar]] = []
        if symmetry in ("none", "auto"):
            return
        for item, literals in enumerate(assigned):  # (5.1) of Colares (2019)
            for literal in literals[item + 1 :]:
                model.add(literal == 0)
        if symmetry == "inequalities":
            self._add_inequalities()
        else:
            self._add_orbitope()
        for one, other in (pair for run in twins for pair in pairwise(run)):
            for last in range(len(assigned[one]) - 1):
                model.add(sum(assigned[other][: last + 1]) <= sum(assigned[one][: last + 1]))

    def hint(self, bins: Sequence[int]) -> list[int]:
        """Hint the assignment that these constraints keep in place of `bins`, and return it."""
        bins, settled = list(bins), None
        while bins != settled:  # each pass makes the list less in dictionary order
            settled, order = bins, {label: rank for rank, label in enumerate(dict.fromkeys(bins))}
            bins = [order[label] for label in bins]
            for run in self._twins:
                for item, label in zip(run, sorted(bins[item] for item in run), strict=True):
                    bins[item] = label
        for item, literals in enumerate(self._assigned):
            for label, literal in enumerate(literals):
                self._model.add_hint(literal, label == bins[item])
        for item, literals in enumerate(self._reached):
            highest = max(bins[: item + 1])
            for label, literal in enumerate(literals):
                self._model.add_hint(literal, label <= highest)
        return bins

    def _add_inequalities(self) -> None:
        """(5.2): an item goes to a bin or a later one only if an earlier item is in the bin before."""
        assigned = self._assigned
        for item, literals in enumerate(assigned):
            for label in range(1, min(item + 1, len(literals))):
                earlier = [assigned[other][label - 1] for other in range(label - 1, item)]
                self._model.add(sum(literals[label : item + 1]) <= sum(earlier))

    def _add_orbitope(self) -> None:
        """Track how many bins the first items reach. Propagating these clauses is orbitopal fixing.

        This is the extended formulation of Faenza and Kaibel (2009).
        """
        model = self._model
        for item, literals in enumerate(self._assigned):
            reached = [model.new_bool_var("") for _ in literals[: item + 1]]
            before = self._reached[-1] if item else []
            for label, now in enumerate(reached):
                model.add_implication(literals[label], now)
                model.add_bool_or([~now, literals[label], *before[label : label + 1]])
                if label < len(before):
                    model.add_implication(before[label], now)
                if label:
                    model.add_implication(now, before[label - 1])
            self._reached.append(reached)
