"""Settings of the evolutionary algorithms."""

from dataclasses import dataclass

from routeproof.engine.parameters import Parameters
from routeproof.instances.errors import InputError

_LARGEST_POPULATION = 10_000


@dataclass(frozen=True, kw_only=True)
class EvolutionParameters(Parameters):
    """Settings of `method="evolution"`, and but for orienteering, of the population in "auto".

    None asks for the problem's default. Those below are for orienteering, for shuttles and clusters, and for streets.

    Parameters
    ----------
    population
        The number of individuals: 100, 20, 10.
    candidates
        How many are drawn for the choice of two parents: 10, 4, 4.
    period
        Generations from one repair and improvement of the population to the next, EA4OP's `d2d`: 50, 1, 1.
    mutation
        The chance that a child is mutated: 0.01, 0.3, 0.1.
    runs
        Populations to evolve, each until it converges, before the method stops: 10, and otherwise no limit.
    """

    population: int | None = None
    candidates: int | None = None
    period: int | None = None
    mutation: float | None = None
    runs: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mutation is not None and self.mutation > 1:
            raise InputError(f"mutation is a chance from 0 to 1, not {self.mutation}")
        if self.population is not None and not 2 <= self.population <= _LARGEST_POPULATION:
            raise InputError(f"population must be from 2 to {_LARGEST_POPULATION}, not {self.population}")
