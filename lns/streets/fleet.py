"""A way out when the search finds no plan within the fleet limit."""

from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.solution import StreetSolution
from routeproof.lns.streets.walker import StreetWalker

_FIRST_TRY = 60  # slices of search before the first packing; most fleets need none
_FIRST_EFFORT = 0.25


def with_packing(search: Steps, session: Session[StreetSolution], network: Network, walker: StreetWalker) -> Steps:
    """Run `search`. While there is no plan, try now and then to pack the demands or prove it impossible."""
    next_try, effort = _FIRST_TRY, _FIRST_EFFORT
    for step, _ in enumerate(search):
        yield
        if step == next_try and session.incumbent.best.solution is None:
            _pack(session, network, walker, effort)
            next_try, effort = 2 * next_try, 2 * effort


def _pack(session: Session[StreetSolution], network: Network, walker: StreetWalker, effort: float) -> None:
    from routeproof.cp_models.packing import pack  # loading CP-SAT takes half a second

    vehicles, capacity = network.vehicles or len(network.services), network.capacity
    packing = pack(network.demand.tolist(), capacity, vehicles, session.budget, effort=effort)
    if packing.bins is not None:
        walker.load([services for services in packing.bins if services])
        session.incumbent.offer_plan(walker.best_solution(), "packing")
    elif packing.impossible and (
        (network.demand == network.relaxed_demand).all()
        or pack(network.relaxed_demand.tolist(), capacity, vehicles, session.budget, effort=effort).impossible
    ):
        reason = f"the fleet is too small: the demands cannot be shared among {vehicles} vehicles"
        session.incumbent.prove_infeasible(f"{reason}, and need at least {vehicles + 1}", "packing")
