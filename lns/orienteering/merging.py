"""A population of annealed tours, which CP-SAT recombines with the best tour."""

import numpy as np

from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.tour_pool import TourPool

_EFFORT = 0.3  # CP-SAT's deterministic seconds
_POPULATION, _FRESH = 10, 2  # tours that are kept, and new ones for which a merge waits
_FIRST_STEP = 80  # of the search; until then it gains more in the time that CP-SAT takes to load
_FIRST_MATES, _GROWTH = 2.0, 1 / 3
_KICKS = 300


class TourMerging:
    """Call it after each step of a search. Each merge is a task with this `share`.

    More tours are merged at once for as long as CP-SAT solves their union.
    """

    def __init__(
        self, session: Session[OrienteeringSolution], operators: TourOperators, tour_pool: TourPool, share: float
    ) -> None:
        self._session, self._operators, self._site_data = session, operators, operators.site_data
        self._tour_pool, self._share, self._random = tour_pool, share, np.random.default_rng(operators.rng)
        self._population: list[Array] = []
        self._mates, self._busy = _FIRST_MATES, False

    def __call__(self, step: int) -> None:
        if step >= _FIRST_STEP and len(self._tour_pool.annealed) >= _FRESH and not self._busy:
            self._busy = True
            self._session.workers.add(Task("merging", self.steps(), self._share))

    def steps(self) -> Steps:
        site_data, incumbent, mates = self._site_data, self._session.incumbent, self._choose_mates()
        assert incumbent.best.solution is not None
        child = self._merged([site_data.tour(incumbent.best.solution), *mates])
        yield
        if child is not None:
            child = yield from self._operators.mended(child, kicks=_KICKS)
            incumbent.offer_plan(site_data.solution(child), "merging")
        self._busy = False

    def _choose_mates(self) -> list[Array]:
        """New tours that are good enough to stay come first, and the others in any order."""
        tour_pool = self._tour_pool
        fresh = [tour_pool.annealed.popleft() for _ in range(len(tour_pool.annealed))]
        self._population = sorted(fresh + self._population, key=self._site_data.score, reverse=True)[:_POPULATION]
        mates = sorted(self._population, key=lambda tour: self._random.random() - any(tour is own for own in fresh))
        return mates[: round(self._mates)]

    def _merged(self, tours: list[Array]) -> Array | None:
        from routeproof.cp_models.orienteering.tour_union import TourUnionModel  # loading CP-SAT takes half a second
        from routeproof.cp_models.runner import run_model

        union = TourUnionModel(self._site_data, tours)
        outcome = run_model(union.model, self._session.budget, effort=_EFFORT)
        solved = outcome.status in ("optimal", "infeasible")
        self._mates = min(max(1, self._mates + (_GROWTH if solved else -2 * _GROWTH)), _POPULATION)
        return None if outcome.values is None else union.tour(outcome.values)
