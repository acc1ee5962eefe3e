"""The steady-state loop on DEAP that all problems share. A problem supplies a `Species`.

DEAP's stock operators draw from the global `random`, and its `creator` makes global classes. So the loop uses
its toolbox, fitness, hall of fame and logbook with plain classes, and operators that take a generator.
"""

import operator
import random
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from deap import base, tools

from routeproof.engine.result import S_co
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.evolution.parameters import EvolutionParameters
from routeproof.kernels.jit import Array

G = TypeVar("G")

_LOGGED_PHASES = 1000
_ELITE, _CLOSE = 4, 3  # so many of the best always survive; so many neighbours measure an individual's diversity


class Regime(NamedTuple):
    """`EvolutionParameters`, with nothing left open."""

    population: int
    candidates: int
    period: int
    mutation: float
    runs: int

    def overridden(self, parameters: EvolutionParameters) -> "Regime":
        return self._replace(**{name: value for name, value in vars(parameters).items() if value is not None})


class Species(Protocol[G, S_co]):
    """A problem's genomes and their operators. No operator changes a genome that it is given."""

    def spawn(self) -> Generator[None, None, G]: ...

    def mate(self, mother: G, father: G) -> G: ...

    def mutate(self, genome: G) -> G: ...

    def refine(self, genome: G) -> Generator[None, None, G]:
        """Make a genome feasible, and improve it."""

    def evaluate(self, genome: G) -> float:
        """Its objective, feasible or not."""

    def solution(self, genome: G) -> S_co | None:
        """The plan of a refined genome, unless it could not be made feasible."""

    def immigrants(self) -> Iterable[G]:
        """Refined genomes that other methods have found since the last call."""


class _Highest(base.Fitness):  # type: ignore[misc]
    weights = (1.0,)


class _Lowest(base.Fitness):  # type: ignore[misc]
    weights = (-1.0,)


class Individual(Generic[G]):
    def __init__(self, genome: G, fitness: Any, *, refined: bool) -> None:
        self.genome, self.fitness, self.refined = genome, fitness, refined


def select_parents(
    population: Sequence[Individual[G]], candidates: int, rng: random.Random, floor: float
) -> list[Individual[G]]:
    """Two draws among a few candidates, by how far each is above the worst of them (Kobeaga 2021, algorithm 3)."""
    drawn = rng.sample(population, min(candidates, len(population)))
    values = [individual.fitness.wvalues[0] for individual in drawn]
    least = min(values)
    return rng.choices(drawn, [value - least + floor for value in values], k=2)


def least_fit(values: Array, distances: Array) -> int:
    """Who dies: a clone, or else the worst by the ranks of value and of diversity together (Vidal et al. 2012)."""
    nearest = np.sort(distances, axis=1)[:, 1 : _CLOSE + 1]
    by_value, by_diversity = (np.argsort(np.argsort(-key, kind="stable")) for key in (values, nearest.mean(axis=1)))
    ranks = by_value + max(0.0, 1 - _ELITE / len(values)) * by_diversity
    return int(np.argmax(np.where(nearest[:, 0] == 0, by_value + 2 * len(values), ranks)))


class Evolution(Generic[G]):
    """A steady-state genetic algorithm: each generation breeds one child, which replaces the worst if it is better.

    Children may be infeasible. Every `period` generations they are refined, or with a period of 1 before they compete.
    The population has converged if its first quartile is as good as its best.

    Parameters
    ----------
    counted
        Generations count as the solve's iterations.
    distances
        Gives the table of distances between genomes. With it, those that differ from the rest survive for longer.

    Attributes
    ----------
    logbook
        The best, the mean and the first quartile after each of the latest refinements, with gains positive.
    """

    def __init__(
        self,
        session: Session[Any],
        species: Species[G, Any],
        regime: Regime,
        seed: int,
        *,
        counted: bool = True,
        distances: Callable[[Sequence[G]], Array] | None = None,
    ) -> None:
        self._distances = distances
        self._session, self._species, self._regime, self._counted = session, species, regime, counted
        self._rng, self._fitness = random.Random(seed), _Highest if session.goal.maximise else _Lowest
        self._toolbox = toolbox = base.Toolbox()
        floor = float(session.goal.step or 1e-9)
        toolbox.register("select", select_parents, candidates=regime.candidates, rng=self._rng, floor=floor)
        for name in ("mate", "mutate", "evaluate"):
            toolbox.register(name, getattr(species, name))
        self._statistics = tools.Statistics(lambda individual: individual.fitness.wvalues[0])
        self._statistics.register("best", max)
        self._statistics.register("mean", np.mean)
        self._statistics.register("quartile", np.quantile, q=0.25, method="lower")
        self.hall_of_fame = tools.HallOfFame(1, similar=lambda one, other: one.fitness == other.fitness)
        self.logbook = tools.Logbook()
        self.population: list[Individual[G]] = []

    def run(self) -> Steps:
        """Evolve one population after another, each until it has converged."""
        for _ in range(self._regime.runs):
            self.population = []
            for _ in range(self._regime.population):
                self.population.append((yield from self._refined((yield from self._species.spawn()))))
                yield
            converged = False
            while not converged:
                for genome in self._species.immigrants():
                    self._admit(self._individual(genome, refined=True))
                for generation in range(max(1, self._regime.period - 1)):
                    yield from self._breed()
                    if generation % 50 == 49:
                        yield
                yield from self._refine_all()
                converged = self._converged()

    def _breed(self) -> Steps:
        mother, father = self._toolbox.select(self.population)
        child = self._toolbox.mate(mother.genome, father.genome)
        if self._rng.random() < self._regime.mutation:
            child = self._toolbox.mutate(child)
        if self._regime.period == 1:
            self._admit((yield from self._refined(child)))
        else:
            self._admit(self._individual(child, refined=child is mother.genome and mother.refined))

    def _admit(self, newcomer: Individual[G]) -> None:
        if self._distances is not None:
            crowd = self.population
            crowd.append(newcomer)
            values = np.array([individual.fitness.wvalues[0] for individual in crowd])
            del crowd[least_fit(values, self._distances([individual.genome for individual in crowd]))]
            return
        worst = min(self.population, key=operator.attrgetter("fitness.wvalues"))
        if newcomer.fitness > worst.fitness:
            self.population[self.population.index(worst)] = newcomer

    def _refine_all(self) -> Steps:
        for index, individual in enumerate(self.population):
            if not individual.refined:
                self.population[index] = yield from self._refined(individual.genome)
                yield
        if self._counted:
            self._session.budget.count(self._regime.period)
        yield

    def _refined(self, genome: G) -> Generator[None, None, Individual[G]]:
        individual = self._individual((yield from self._species.refine(genome)), refined=True)
        self.hall_of_fame.update([individual])
        champion, incumbent = self.hall_of_fame[0], self._session.incumbent
        if incumbent.improves(champion.fitness.values[0]) and champion.fitness == individual.fitness:
            solution = self._species.solution(champion.genome)
            if solution is not None:
                incumbent.offer_plan(solution, "evolution")
        return individual

    def _individual(self, genome: G, *, refined: bool) -> Individual[G]:
        return Individual(genome, self._fitness((self._toolbox.evaluate(genome),)), refined=refined)

    def _converged(self) -> bool:
        self.logbook.record(**self._statistics.compile(self.population))
        if len(self.logbook) > _LOGGED_PHASES:
            self.logbook.pop(0)
        return bool(self.logbook[-1]["quartile"] == self.logbook[-1]["best"])
