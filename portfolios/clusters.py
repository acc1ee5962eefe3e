"""The portfolio for street routing with clusters: where it differs from that without."""

import functools
from collections.abc import Generator

import numpy as np

from routeproof.engine.loading import WarmUps
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, finish
from routeproof.instances.bins import fewest_bins_bound
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.rules import Part, Rule
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.clusters.state import ClusterSearchState
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.cluster_scanning import scan_clusters
from routeproof.kernels.streets.route_lists import RouteList, by_nearness
from routeproof.kernels.streets.tables import DistanceTables
from routeproof.lns.streets import rethreading
from routeproof.lns.streets.fleet import until_planned
from routeproof.portfolios.parameters import CLUSTERS, STREETS
from routeproof.portfolios.settings import MethodSettings
from routeproof.portfolios.street_provers import Provers, warm_up_bound
from routeproof.portfolios.streets import Portfolio, territory_warm_ups, tiny_town


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: MethodSettings) -> None:
    _Portfolio.begin(session, problem, settings)


class _Provers(Provers):
    """Column generation over sets of clusters takes the place of that over routes."""

    pricing, pricing_method, model_share = Part.CLUSTER_PRICING, "branch-price-and-cut", 1.0

    def reach(self) -> float:
        """The LP knows nothing of clusters, so its gap does not say how near a proof is."""
        clusters, seconds = self._network.clusters, self._session.budget.remaining
        hopeful = clusters < STREETS.small or (seconds >= clusters * CLUSTERS.seconds_a_cluster and not self._lp_first)
        return 1.0 if self._priced and hopeful else super().reach()

    @property
    def _lp_first(self) -> bool:
        """Long routes take CP-SAT seconds each to cost, and the LP would lose its time to that."""
        return len(self._network.services) > CLUSTERS.short_route * self._network.fewest_vehicles

    @staticmethod
    def _beyond_pricing(network: Network) -> str | None:
        sizes, limits = (
            (network.clusters, len(network.services), len(network.links)),
            CLUSTERS.most_priced,
        )
        if all(size <= limit for size, limit in zip(sizes, limits, strict=True)):
            return None
        return "{} clusters, {} services and {} streets, not {}, {} and {}".format(*limits, *sizes)

    def _price(self) -> Steps:
        from routeproof.bounds.clusters.proofs import branch_price_and_cut

        return branch_price_and_cut(self._pool, self._settings.bound, self._counting)


class _Portfolio(Portfolio):
    """The search moves whole clusters, and the population is a grouping algorithm."""

    search_state, provers = ClusterSearchState, _Provers

    def _first_routes(self) -> Generator[None, None, RouteList]:
        network, search_state = self._network, self._pool.search_state()
        sizes = network.by_cluster(network.relaxed_demand).tolist()
        if network.is_packing and fewest_bins_bound(sizes, network.capacity) > (network.vehicles or len(sizes)):
            yield from until_planned(self._pool)
        search_state.load(RouteList.of([]))
        return search_state.current()

    def _evolve(self, routing: RouteList) -> Steps:
        from routeproof.evolution.clusters.routes import RouteGrouping
        from routeproof.evolution.grouping import GROUPING, GroupingSpecies, regrouped
        from routeproof.evolution.loop import Evolution

        pool, search_state = self._pool, self._pool.search_state()
        search_state.load(routing)
        species = GroupingSpecies(RouteGrouping(search_state, pool.best, pool.remember), search_state.random)
        regime, seed = GROUPING.overridden(self._settings.evolution), int(search_state.rng[0])
        yield from Evolution(self._session, species, regime, seed, distances=regrouped).run()


def warm_ups(method: str, rules: frozenset[Rule] = frozenset()) -> WarmUps:
    """They use each kernel of `method` on a tiny town."""
    network = tiny_town(rules, oneway_share=0)

    def search() -> None:
        finish(scan_clusters(tables := DistanceTables(network)))
        finish(tables.fill())
        search_state = ClusterSearchState(tables, new_rng(0))
        routing = finish(search_state.improve(RouteList.of([by_nearness(tables.data, np.arange(1))]), 1, (1.0,)))
        routing.measure(tables.data)
        search_state.solution(routing)

    def pricing() -> None:
        from routeproof.bounds.clusters.proofs import warm_up_pricing

        warm_up_pricing(network)

    if method == "evolution":
        import routeproof.evolution.grouping  # noqa: F401
    return {
        "the search": search,
        **rethreading.WARM_UPS,
        **territory_warm_ups(network),
        **({"the cuts": functools.partial(warm_up_bound, network)} if method in ("auto", "exact", "cp-sat") else {}),
        **({"the pricing": pricing} if method in ("auto", "exact") else {}),
    }
