"""The portfolio for street routing with clusters: where it differs from that without."""

from collections.abc import Generator

import numpy as np

from routeproof._portfolios.street_provers import SMALL, Provers, warm_up_bound
from routeproof._portfolios.streets import Portfolio
from routeproof._settings import Settings
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, finish
from routeproof.instances.bins import fewest_bins_bound
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.kernels.clusters.workshop import ClusterWorkshop
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.routing import Routing, scanned
from routeproof.kernels.streets.tables import Tables
from routeproof.lns.streets.fleet import until_planned

_MOST_CLUSTERS, _MOST_SERVICES, _MOST_LINKS = 256, 600, 4000
_SHORT_ROUTE = 14  # services
_SECONDS_A_CLUSTER = 0.1  # that column generation takes to give a bound


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: Settings) -> None:
    _Portfolio.begin(session, problem, settings)


class _Provers(Provers):
    pricing_method, model_share = "branch-price-and-cut", 1.0

    def reach(self) -> float:
        """The LP knows nothing of clusters, so its gap does not say how near a proof is."""
        clusters, seconds = self._network.clusters, self._session.budget.remaining
        hopeful = clusters < SMALL or (seconds >= clusters * _SECONDS_A_CLUSTER and not self._lp_first)
        return 1.0 if self._priced and hopeful else super().reach()

    @property
    def _lp_first(self) -> bool:
        """Long routes take CP-SAT seconds each to cost, and the LP would lose its time to that."""
        return len(self._network.services) > _SHORT_ROUTE * self._network.fewest_vehicles

    @staticmethod
    def _beyond_pricing(network: Network) -> str | None:
        sizes, limits = (
            (network.clusters, len(network.services), len(network.links)),
            (_MOST_CLUSTERS, _MOST_SERVICES, _MOST_LINKS),
        )
        if all(size <= limit for size, limit in zip(sizes, limits, strict=True)):
            return None
        return "{} clusters, {} services and {} streets, not {}, {} and {}".format(*limits, *sizes)

    def _heuristic_for_the_model(self, routing: Routing) -> Steps:
        return self._short_search(routing)

    def _price(self) -> Steps:
        from routeproof.bounds.clusters.proofs import branch_price_and_cut

        return branch_price_and_cut(self._exchange, self._settings.bound, self._counting)


class _Portfolio(Portfolio):
    workshop, provers = ClusterWorkshop, _Provers

    def _first_routes(self) -> Generator[None, None, Routing]:
        network, workshop = self._network, self._exchange.workshop()
        sizes = network.by_cluster(network.relaxed_demand).tolist()
        if fewest_bins_bound(sizes, network.capacity) > (network.vehicles or len(sizes)):
            yield from until_planned(self._exchange)
        workshop.load(Routing.of([]))
        return workshop.current()

    def _evolve(self, routing: Routing, *, counted: bool) -> Steps:
        from routeproof.evolution.clusters.routes import RouteGrouping
        from routeproof.evolution.grouping import GROUPING, GroupingSpecies, regrouped
        from routeproof.evolution.loop import Evolution

        exchange, workshop = self._exchange, self._exchange.workshop()
        workshop.load(routing)
        species = GroupingSpecies(RouteGrouping(workshop, exchange.best, exchange.remember), workshop.random)
        regime, seed = GROUPING.overridden(self._settings.evolution), int(workshop.rng[0])
        yield from Evolution(self._session, species, regime, seed, counted=counted, distances=regrouped).run()


def warm_up(method: str) -> None:
    """Use each kernel of `method` on a tiny town."""
    network = Network(generate_town(8, capacity=400, oneway_share=0))
    tables = Tables(network)
    finish(tables.fill())
    workshop = ClusterWorkshop(tables, new_rng(0))
    routing = finish(workshop.improve(Routing.of([scanned(tables.streets, np.arange(1))]), 1, (1.0,)))
    routing.measure(tables.streets)
    workshop.solution(routing)
    if method == "evolution":
        import routeproof.evolution.grouping  # noqa: F401
    if method in ("auto", "exact", "cp-sat"):
        warm_up_bound(network)
    if method in ("auto", "exact"):
        from routeproof.bounds.clusters.proofs import warm_up_pricing

        warm_up_pricing(network)
