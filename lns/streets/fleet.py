"""A way out when a method finds no plan within the fleet limit."""

import numpy as np

from routeproof.engine.workers import Steps
from routeproof.lns.streets.route_pool import RoutePool

_FIRST_SLICES, _FIRST_MOVES = 60, 200  # the first packing waits for these, or these for each service; most need none
_FIRST_EFFORT = 0.25


def with_packing(search: Steps, pool: RoutePool) -> Steps:
    """Run `search`. While there is no plan, try now and then to pack the demands or prove it impossible."""
    session, next_try, effort = pool.session, _FIRST_SLICES, _FIRST_EFFORT
    moves = _FIRST_MOVES * max(30, len(pool.network.services))
    for step, _ in enumerate(search):
        yield
        due = step >= next_try or (effort == _FIRST_EFFORT and session.budget.iterations_done >= moves)
        if due and not pool.planned and pool.network.is_packing:
            _pack(pool, effort)
            next_try, effort = 2 * step, 2 * effort


def until_planned(pool: RoutePool) -> Steps:
    """Pack the demands with more and more effort, until there is a plan or the solve has ended."""
    effort = _FIRST_EFFORT
    while not pool.planned:
        _pack(pool, effort)
        effort *= 2
        yield


def _pack(pool: RoutePool, effort: float) -> None:
    from routeproof.cp_models.packing import fewest_bins, pack  # loading CP-SAT takes half a second

    network, budget = pool.network, pool.session.budget
    vehicles, capacity = network.vehicles or network.clusters, network.capacity
    sizes, relaxed = (network.by_cluster(demand).tolist() for demand in (network.demand, network.relaxed_demand))
    packing = pack(sizes, capacity, vehicles, budget, effort=effort)
    if packing.bins is not None:
        parts = (np.flatnonzero(np.isin(network.cluster, clusters)) for clusters in packing.bins)
        pool.offer_unordered(parts, "packing")
    elif packing.impossible and (
        sizes == relaxed or pack(relaxed, capacity, vehicles, budget, effort=effort).impossible
    ):
        needed, enough = fewest_bins(relaxed, capacity, budget, effort=effort)
        needed, what = max(needed, vehicles + 1), "clusters" if network.clustered else "demands"
        reason = f"the {what} cannot be shared among {vehicles} vehicles, and need at least {needed}"
        enough_too = ", which is enough" if needed == enough else f"; {enough} are enough"
        pool.session.incumbent.prove_infeasible(f"the fleet is too small: {reason}{enough_too}", "packing")
