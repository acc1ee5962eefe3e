"""A way out when a method finds no plan within the fleet limit."""

from routeproof.bounds.streets.exchange import Exchange
from routeproof.engine.workers import Steps
from routeproof.kernels.streets.routing import Routing

_FIRST_TRY = 60  # slices of search before the first packing; most fleets need none
_FIRST_EFFORT = 0.25


def with_packing(search: Steps, exchange: Exchange) -> Steps:
    """Run `search`. While there is no plan, try now and then to pack the demands or prove it impossible."""
    next_try, effort = _FIRST_TRY, _FIRST_EFFORT
    for step, _ in enumerate(search):
        yield
        if step == next_try and exchange.session.incumbent.best.solution is None:
            _pack(exchange, effort)
            next_try, effort = 2 * next_try, 2 * effort


def until_planned(exchange: Exchange) -> Steps:
    """Pack the demands with more and more effort, until there is a plan or the solve has ended."""
    effort = _FIRST_EFFORT
    while exchange.session.incumbent.best.solution is None:
        _pack(exchange, effort)
        effort *= 2
        yield


def _pack(exchange: Exchange, effort: float) -> None:
    from routeproof.cp_models.packing import pack  # loading CP-SAT takes half a second

    network, session = exchange.network, exchange.session
    vehicles, capacity = network.vehicles or len(network.services), network.capacity
    packing = pack(network.demand.tolist(), capacity, vehicles, session.budget, effort=effort)
    if packing.bins is not None:
        exchange.offer(Routing.of(packing.bins), "packing")
    elif packing.impossible and (
        (network.demand == network.relaxed_demand).all()
        or pack(network.relaxed_demand.tolist(), capacity, vehicles, session.budget, effort=effort).impossible
    ):
        reason = f"the fleet is too small: the demands cannot be shared among {vehicles} vehicles"
        session.incumbent.prove_infeasible(f"{reason}, and need at least {vehicles + 1}", "packing")
