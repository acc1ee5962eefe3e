"""A memetic algorithm on giant tours (Prins and Bouchenoua 2005). A genome is a tour with its split into routes."""

from collections.abc import Callable, Generator, Iterator, Sequence

import numpy as np

from routeproof.evolution.loop import Regime
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList, split
from routeproof.kernels.streets.state import SearchState

MEMETIC = Regime(population=10, candidates=4, period=1, mutation=0.1, runs=10**9)

_MOVES_A_SERVICE = 4  # at each heat
_HEATS: tuple[float, ...] = (0.1, 0.05, 0.02)


class GiantTours:
    """Giant tours as genomes, with order crossover and an optimal split into routes. It implements `Species`.

    Parameters
    ----------
    seeds
        Giant tours for the first individuals. The rest are random.
    incumbent
        Gives the best plan of any method, which immigrates when it changes.
    share
        Takes each improved genome.
    """

    def __init__(
        self,
        search_state: SearchState,
        seeds: Iterator[Array],
        incumbent: Callable[[], RouteList | None],
        share: Callable[[RouteList], None],
    ) -> None:
        self._search_state, self._random, self._tables = search_state, search_state.random, search_state.tables
        self._seeds, self._incumbent, self._share, self._best = seeds, incumbent, share, np.inf
        self._moves, self._heats = _MOVES_A_SERVICE * search_state.size, _HEATS
        self.solution, self.evaluate = search_state.solution, search_state.fitness

    def spawn(self) -> Generator[None, None, RouteList]:
        tour = next(self._seeds, None)
        yield
        return self._split(self._random.permutation(self._search_state.size) if tour is None else tour)

    def mate(self, mother: RouteList, father: RouteList) -> RouteList:
        """Order crossover: a stretch of the father's tour, and the rest in the mother's order.

        Both tours first get their routes in order of distance from one service, so the stretch is a district.
        """
        distance = self._tables.distances_to(self._random.integers(self._search_state.size))
        hers, his = (self._by_distance(parent, distance) for parent in (mother, father))
        stop = his.sizes[: self._random.integers(1, len(his.sizes) // 2 + 2)].sum()
        stretch = his.order[: stop if len(his.sizes) > 2 else self._random.integers(1, len(his.order) + 1)]
        return self._split(np.append(stretch, hers.order[~np.isin(hers.order, stretch)]))

    def mutate(self, genome: RouteList) -> RouteList:
        """Shuffle a stretch of about one route."""
        tour, start = genome.order.copy(), self._random.integers(len(genome.order))
        self._random.shuffle(tour[start : start + min(30, genome.sizes.max())])
        return self._split(tour)

    def refine(self, genome: RouteList) -> Generator[None, None, RouteList]:
        improved = yield from self._search_state.improve(genome, self._moves, self._heats)
        self._share(improved)
        self._best = min(self._best, self.evaluate(improved))
        return improved

    def immigrants(self) -> Iterator[RouteList]:
        genome = self._incumbent()
        if genome is not None and self.evaluate(genome) < self._best:
            self._best = self.evaluate(genome)
            yield genome

    def _split(self, tour: Array) -> RouteList:
        return split(self._tables.data, tour, self._tables.network.vehicles, self._search_state.penalties)

    @staticmethod
    def _by_distance(genome: RouteList, distance: Array) -> RouteList:
        routes, means = genome.routes(), np.add.reduceat(distance[genome.order], genome.starts) / genome.sizes
        ranks = np.argsort(means, kind="stable")
        return RouteList(np.concatenate([routes[rank] for rank in ranks]), genome.sizes[ranks])


def broken_pairs(genomes: Sequence[RouteList]) -> Array:
    """For each two plans, how many services are followed in one by what is not beside them in the other."""
    before, after = np.zeros((2, len(genomes), len(genomes[0].order)), np.int32)
    for row, genome in enumerate(genomes):
        before[row, genome.order], after[row, genome.order] = np.roll(genome.order, 1), np.roll(genome.order, -1)
        before[row, genome.order[genome.starts]] = after[row, genome.order[genome.starts - 1]] = -1
    broken = np.array([((own != after) & (own != before)).sum(axis=1) for own in after])
    return np.asarray(broken + broken.T)
