"""Branch-price-and-cut (Hintsch, Irnich and Kiilerich 2019) on the shared master. It needs a plan to beat."""

import numpy as np

from routeproof.bounds.branch_and_price import BranchAndPrice
from routeproof.bounds.clusters.pricing import ClusterPricer
from routeproof.bounds.groups import Columns, Duals
from routeproof.bounds.master_lp import warm_up_simplex
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.shared_plans import SharedPlans
from routeproof.bounds.streets.units import CostUnits
from routeproof.engine.budget import Budget
from routeproof.engine.workers import Steps, finish
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList, by_nearness

METHOD = "branch-price-and-cut"


def branch_price_and_cut(pool: SharedPlans, parameters: BoundParameters, counting: Budget | None) -> Steps:
    """The LP solves count as iterations of the budget `counting`, if one is given."""
    network, session, best = pool.network, pool.session, pool.best()
    units = CostUnits(network, pool.objective)
    pricer = ClusterPricer(network, units.cost, session.budget, parameters)
    yield
    assert best is not None
    master = pricer.new_master(
        np.array([np.isin(np.arange(network.clusters), network.cluster[r]) for r in best.routes()])
    )
    shared: set[bytes] = set()

    def routing(sets: Array) -> RouteList:
        """Without time for the best order, any will do."""
        routes = ((pricer.postmen.route(members), np.flatnonzero(members[network.cluster])) for members in sets)
        return RouteList.of(by_nearness(pool.tables.data, every) if route is None else route for route, every in routes)

    def offer(columns: Columns) -> None:
        pool.offer(routing(columns.members), METHOD)

    def report(least: float) -> None:
        session.incumbent.offer_bound(units.bound(least, pool.objective), METHOD)

    def share() -> None:
        new = [members for members in master.used()[0].members if members.tobytes() not in shared]
        shared.update(members.tobytes() for members in new)
        pool.remember(routing(np.array(new)))

    relaxation = BranchAndPrice(
        master, pricer, lambda: units.to_beat(pool.objective), offer, subset_rows=parameters.subset_rows
    )
    yield from relaxation.run(report, counting, share)
    session.incumbent.stopped_short(METHOD, relaxation.shortfall)


def warm_up_pricing(network: Network) -> None:
    """Use each kernel of the pricing."""
    pricer = ClusterPricer(network, CostUnits(network).cost, Budget(None, None), BoundParameters())
    duals = Duals(np.zeros(network.clusters), np.zeros(1), pricer.no_cuts(network.clusters), np.zeros(0))
    for level in range(pricer.levels):
        finish(pricer.price(duals, (), level))
    pricer.postmen.deadheading(np.arange(network.clusters) == 0)
    pricer.postmen.route(np.arange(network.clusters) == 0)
    warm_up_simplex()
