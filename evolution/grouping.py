"""A grouping genetic algorithm (Falkenauer 1998), for any problem that partitions items into groups.

A genome gives each item its group's number. A child inherits whole groups, because it is the groups, not their
numbers, that make a plan good.
"""

from collections.abc import Generator, Iterable, Sequence
from typing import Generic, Protocol

import numpy as np

from routeproof.engine.result import S_co
from routeproof.evolution.loop import Regime
from routeproof.kernels.jit import Array

GROUPING = Regime(population=20, candidates=4, period=1, mutation=0.3, runs=10**9)
LOOSE = -1
"""The group of an item that has none yet."""


class Grouping(Protocol[S_co]):
    """A problem's side of the algorithm."""

    @property
    def items(self) -> int: ...

    def complete(self, genome: Array) -> Array:
        """Put each `LOOSE` item into a group, greedily."""

    def improve(self, genome: Array) -> Generator[None, None, Array]: ...

    def evaluate(self, genome: Array) -> float:
        """Its objective, or if it is infeasible something worse than any."""

    def solution(self, genome: Array) -> S_co | None:
        """Its plan, if it is feasible."""

    def immigrants(self) -> Iterable[Array]: ...


class GroupingSpecies(Generic[S_co]):
    """Partitions as genomes, whose children inherit whole groups. It implements `Species`."""

    def __init__(self, grouping: Grouping[S_co], random: np.random.Generator) -> None:
        self._grouping, self._random = grouping, random
        self.refine, self.evaluate = grouping.improve, grouping.evaluate
        self.solution, self.immigrants = grouping.solution, grouping.immigrants

    def spawn(self) -> Generator[None, None, Array]:
        yield
        return self._grouping.complete(np.full(self._grouping.items, LOOSE))

    def mate(self, mother: Array, father: Array) -> Array:
        """Some of the father's groups go in whole. The mother's stay whole where those do not touch them.

        Half the time, what is left of her other groups stays together too. Otherwise it is placed anew.
        """
        groups = np.unique(father)
        given = np.isin(
            father, self._random.choice(groups, self._random.integers(1, len(groups) // 2 + 2), replace=False)
        )
        broken = np.isin(mother, mother[given]) & (self._random.random() < 0.5)
        return self._grouping.complete(np.where(given, father + mother.max() + 1, np.where(broken, LOOSE, mother)))

    def mutate(self, genome: Array) -> Array:
        """Break up one or two groups."""
        return self._grouping.complete(np.where(np.isin(genome, self._random.choice(genome, 2)), LOOSE, genome))


def regrouped(genomes: Sequence[Array]) -> Array:
    """For each two genomes, how many items have another first item in their group."""
    groups = (np.unique(genome, return_index=True, return_inverse=True) for genome in genomes)
    firsts = np.array([first[group] for _, first, group in groups])
    return np.asarray((firsts[:, None] != firsts).sum(axis=2))
