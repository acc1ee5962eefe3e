"""When `auto` breeds annealed street plans, and with how much of a search's time."""

import math

from routeproof.engine.workers import Steps, Task
from routeproof.instances.streets.rules import Part
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.portfolios.parameters import STREETS
from routeproof.portfolios.settings import MethodSettings


class Breeding:
    """Call it after each step of a `search`. If asked for, a population takes most of a long run on many routes."""

    def __init__(self, pool: RoutePool, settings: MethodSettings, search: Task) -> None:
        self._pool, self._settings, self._search = pool, settings, search
        self._size = pool.network.clusters
        self._wanted = settings.lns.population == "always" and self._size <= STREETS.most_evolved
        self._wanted &= pool.network.allows(Part.EVOLUTION)
        self._population: Task | None = None
        self._kept = math.nan

    def __call__(self, step: int) -> None:
        session, search = self._pool.session, self._search
        due = self._wanted and session.budget.iterations_done >= STREETS.moves_before_breeding * self._size
        if due and (plan := session.incumbent.best.solution) is not None:
            self._wanted, left = False, self._iterations_left() / self._size
            if len(plan.routes) >= STREETS.fewest_bred_routes and left >= STREETS.fewest_breeding_moves:
                moves = min(STREETS.first_individual * left, STREETS.most_first_moves)
                self._population = Task("evolution", self._steps(moves), search.share)
                session.workers.add(self._population)
        if self._population is not None and search.share != self._kept:  # its share has been set anew
            self._population.share = STREETS.population_share * search.share
            self._kept = search.share = search.share - self._population.share

    def _iterations_left(self) -> float:
        """About, for one search."""
        session, budget = self._pool.session, self._pool.session.budget
        by_count = math.inf if budget.iterations is None else budget.iterations - budget.iterations_done
        by_time = math.inf if session.repeatable else budget.iterations_done * budget.remaining / budget.elapsed
        return min(by_count, by_time) / session.cores

    def _steps(self, moves: float) -> Steps:
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.streets.memetic import broken_pairs
        from routeproof.evolution.streets.route_exchange import EXCHANGE, AnnealedPlans

        pool, search_state = self._pool, self._pool.search_state()
        species = AnnealedPlans(search_state, moves, pool.best, pool.remember)
        regime, seed = EXCHANGE.overridden(self._settings.evolution), int(search_state.rng[0])
        yield from Evolution(pool.session, species, regime, seed, counted=False, distances=broken_pairs).run()
