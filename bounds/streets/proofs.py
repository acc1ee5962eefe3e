"""The two ways from the one-index bound to a proof. Pricing needs a plan to beat."""

import functools
import math

import numpy as np

from routeproof.bounds.branch_and_price import BranchAndPrice
from routeproof.bounds.groups import Columns, Duals
from routeproof.bounds.lp import Rows
from routeproof.bounds.master_lp import warm_up_simplex
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.one_index import OneIndexBound
from routeproof.bounds.streets.paths import Paths
from routeproof.bounds.streets.pricing import RoutePricer
from routeproof.bounds.streets.shared_plans import SharedPlans
from routeproof.bounds.streets.units import CostUnits
from routeproof.bounds.streets.vehicle_cuts import binding_cuts
from routeproof.cp_models.parameters import CpSatParameters
from routeproof.engine.budget import Budget
from routeproof.engine.workers import Steps, finish
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.subgraph import whole_map

_MOST_SEPARATED = 2_000_000  # vehicles times vertices times links


def branch_cut_and_price(
    pool: SharedPlans, first_phase: OneIndexBound, parameters: BoundParameters, counting: Budget | None
) -> Steps:
    """The LP solves count as iterations of the budget `counting`, if one is given."""
    method, incumbent = "branch-cut-and-price", pool.session.incumbent
    units = CostUnits(pool.network, pool.objective)
    paths, search_state, best = Paths(pool.network, units), pool.search_state(), pool.best()
    yield
    assert best is not None
    search_state.load(best)
    pricer = RoutePricer(paths, first_phase.search, first_phase.known_cuts(), first_phase.rules())
    # The LP's limits hold for true costs. A path that is shortest only in rounded ones may break them.
    most = first_phase.most_deadheading(pool.objective if units.exact else math.inf)
    master = pricer.new_master(paths.of(search_state.best_visits()), most, first_phase.priced_cuts())

    def offer(columns: Columns) -> None:
        pool.offer(paths.plan(columns.identity), method)

    def report(least: float) -> None:
        incumbent.offer_bound(units.bound(least, pool.objective), method)

    def share() -> None:
        used = master.used()[0]
        pool.remember(paths.route_list(used.identity[used.members.max(axis=1) == 1]))

    to_beat = functools.lru_cache(1)(units.to_beat)
    relaxation = BranchAndPrice(
        master, pricer, lambda: to_beat(pool.objective), offer, subset_rows=parameters.subset_rows
    )
    yield from relaxation.run(report, counting, share, paths.joins.size // 8)
    incumbent.stopped_short(method, relaxation.shortfall)


def solve_two_index(
    pool: SharedPlans, first_phase: OneIndexBound, parameters: CpSatParameters, cores: int, effort: float
) -> Steps:
    """The second phase of Bode, Irnich, Laganà and Vocaturo (2014). It looks only for a plan that beats the best."""
    from routeproof.cp_models.runner import Values, run_method  # loading CP-SAT takes half a second
    from routeproof.cp_models.streets.two_index import TwoIndexModel

    network, incumbent = pool.network, pool.session.incumbent
    units = CostUnits(network, incumbent.best.objective)
    subgraph = whole_map(network, units.cost, units.serving, units.fixed_cost)
    vehicles, totals = network.enough_vehicles, first_phase.binding_cuts()
    order = np.argsort(-pool.tables.data.services["remoteness"], kind="stable")
    model = TwoIndexModel(subgraph, vehicles, parameters.symmetry, order)
    yield
    model.cut_totals(totals.matrix, totals.lower)
    if parameters.separation and vehicles > 1 and vehicles * subgraph.vertices * len(subgraph.cost) <= _MOST_SEPARATED:
        cuts = yield from binding_cuts(subgraph, vehicles, order, totals)
        model.cut_vehicles(cuts.matrix, cuts.lower)
    objective = incumbent.best.objective
    if network.route_limit is not None:
        model.limit_routes(units.within(network.route_limit))
    if (times := network.relaxed_times) is not None:
        model.limit_durations(times.driving, times.serving, times.shift)
    if network.balanced and objective is not None:
        model.minimise_longest(units.to_beat(objective))
    if objective is not None:
        model.limit_totals(first_phase.most_deadheading(objective * (vehicles if network.balanced else 1)))
        model.require_below(units.to_beat(objective))
    yield

    def report(least: float) -> None:
        if objective is not None:
            incumbent.offer_bound(units.bound(least - 0.01, objective), "cp-sat")
        elif least == math.inf:
            cause = f"the streets cannot be shared among {vehicles} routes within the limits"
            incumbent.prove_infeasible(f"there is no plan: {cause}", "cp-sat")

    def offer(values: Values) -> None:
        pool.offer(RouteList.of(model.routes(values)), "cp-sat")
        if times is not None:  # it may be in time only by paths that are not the cheapest
            pool.offer_driven(model.walks(values), "cp-sat")

    outcome = run_method(model.model, pool.session, offer, report, cores=cores, effort=effort)
    if outcome.status == "infeasible":
        report(math.inf)


def warm_up_pricing(search: CutSearch) -> None:
    """Use each kernel of the pricing."""
    network = search.network
    paths = Paths(network, CostUnits(network))
    pricer, services = RoutePricer(paths, search, Rows.empty(len(network.links))), len(network.services)
    duals = Duals(np.zeros(services), np.zeros(len(network.links) + 1), pricer.no_cuts(services), np.zeros(0))
    pricer.in_cuts(finish(pricer.price(duals, (), 0)).columns, duals.cuts)
    finish(pricer.fix(duals, (), 0.0))
    warm_up_simplex()
    if pricer.enforce_limits():
        finish(pricer.price(duals, (), 0))
