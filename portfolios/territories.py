"""The plans from which the search starts where overlap or changes have a price.

A search moves borders, but it cannot gather routes that are mixed up, nor find its way back to today's. So it is given
today's territories, and connected ones of its own, each routed and briefly annealed. The better goes on.
"""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from routeproof.engine.workers import Steps
from routeproof.instances.streets.rules import Rule
from routeproof.instances.streets.territories import present_names
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import Itinerary, VisitList
from routeproof.kernels.streets.path_scanning import scan_territories
from routeproof.kernels.streets.state import SearchState, cooling, route_list
from routeproof.kernels.streets.territory_data import NO_ROUTE
from routeproof.lns.districts import DistrictSearch
from routeproof.lns.streets.decomposition import StreetDecomposition
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.lns.streets.territory_routes import filled_in, members_of, vehicles_for, workload_of
from routeproof.lns.weights import RuleWeights
from routeproof.portfolios.parameters import TERRITORIES


class TerritoryStarts:
    """The tables must be filled. With `in_districts`, plans are annealed in those.

    Attributes
    ----------
    best
        The best plan so far, which begins as `first`.
    """

    def __init__(
        self, pool: RoutePool, search_state: type[SearchState], first: StreetDecomposition, *, in_districts: bool
    ) -> None:
        self._pool, self._tables, self._network, self._search_state = pool, pool.tables, pool.network, search_state
        self.best, self._in_districts, self._rng = first, in_districts, pool.search_state().rng
        self._workers, self._removed = pool.session.cores, int(first.removed)

    def steps(self) -> Steps:
        network, territories = self._network, self._tables.territories
        assert territories is not None
        if Rule.CHANGES in network.rules:
            yield from self._try((yield from self._present(territories.present)))
        routing = route_list(self._tables, self.best.current())
        at_stake = self._tables.charges(routing.order, routing.sizes)
        upheaval = TERRITORIES.least_change * territories.change_cost * (territories.present != NO_ROUTE).sum()
        if Rule.OVERLAP in network.rules and at_stake > upheaval:
            if network.limits_routes or network.balanced:  # only a fair plan says how many routes are needed
                yield from self._try(self.best.current())
            yield from self._try((yield from self._partitioned()))

    def _present(self, present: Array) -> Generator[None, None, list[VisitList]]:
        """New streets join the nearest route. So do those of the smallest routes, if the fleet has too few vehicles."""
        kept = list(members_of(present))[: self._network.vehicles]
        territories = members_of(filled_in(self._tables, np.where(np.isin(present, kept), present, NO_ROUTE)))
        names, members = present_names(self._network.problem), list(territories.values())
        vehicles = vehicles_for(self._tables, members, [names[number] for number in territories])
        return (yield from scan_territories(self._tables, members, vehicles))

    def _partitioned(self) -> Generator[None, None, list[VisitList]]:
        from routeproof.evolution.grouping import GROUPING, GroupingSpecies, regrouped
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.streets.territories import BlockGrouping

        routes = self.best.current()
        work, vehicles, room = workload_of(self._tables, routes, self._measures(routes))
        if len(vehicles) < 2:
            return routes
        yield
        grouping = BlockGrouping(self._tables, vehicles, room, work, self._rng)
        species = GroupingSpecies[Any](grouping, np.random.default_rng(self._rng))
        genomes = np.clip(TERRITORIES.blocks_bred // grouping.items, 2, TERRITORIES.most_genomes)
        regime = GROUPING._replace(runs=1, population=max(2, genomes // 4))
        evolution = Evolution(
            self._pool.session, species, regime, int(self._rng[0]), counted=False, distances=regrouped
        )
        for _ in evolution.run():
            if grouping.improved > genomes:
                break
            yield
        territories = members_of(filled_in(self._tables, evolution.hall_of_fame[0].genome[grouping.block]))
        chosen = [vehicles[number] for number in territories]
        return (yield from scan_territories(self._tables, list(territories.values()), chosen))

    def _measures(self, routes: Sequence[VisitList]) -> Array:
        """As `workload_of` takes them."""
        spelled, times = map(Itinerary(self._tables).route, routes), self._network.times
        tick = 1.0 if times is None else float(times.unit)
        return np.array([((own.cost or 0) * self._tables.scale, (own.duration or 0) / tick) for own in spelled])

    def _try(self, routes: list[VisitList]) -> Steps:
        """Anneal a plan until it keeps the rules, and offer it."""
        for attempt in range(1, TERRITORIES.attempts + 1):
            routes = yield from self._annealed(routes, attempt * TERRITORIES.first_moves * len(self._network.services))
            plan = StreetDecomposition(self._tables, self._search_state, routes, self._workers, self._removed)
            if plan.best_objective is not None and (solution := plan.best_solution()) is not None:
                self._pool.session.incumbent.offer_plan(solution, "territories")
                self.best = min(
                    self.best, plan, key=lambda own: np.inf if own.best_objective is None else own.best_objective
                )
                return

    def _annealed(self, routes: list[VisitList], moves: int) -> Generator[None, None, list[VisitList]]:
        if not self._in_districts:
            state, heats = self._pool.search_state(), cooling(TERRITORIES.first_heat)
            yield from state.improve(route_list(self._tables, routes), moves // len(heats) + 1, heats)
            return state.best_visits()
        plan = StreetDecomposition(self._tables, self._search_state, routes, 1, self._removed)
        search = DistrictSearch(plan, np.random.default_rng(self._rng))
        rules = RuleWeights(plan.priors, adaptive=False).rules
        while moves > 0:
            moves -= search.run(rules, TERRITORIES.first_heat * plan.mean_cost, 1.0, moves)
            yield
        search.hand_in()
        return plan.current()
