"""What a bound on the total cost says when each route's own cost matters."""

from fractions import Fraction

from routeproof.engine.incumbent import Incumbent
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.solution import StreetSolution


def offer_total(incumbent: Incumbent[StreetSolution], network: Network, total: Fraction, method: str) -> None:
    """Offer what follows if some best plan costs at least `total`."""
    fleet, limit = network.vehicles, network.route_limit
    if fleet is not None and limit is not None and total > fleet * limit:
        cause = f"the routes cost at least {float(total):.15g} together, more than {fleet} times the limit of a route"
        incumbent.prove_infeasible(f"the fleet is too small: {cause}", method)
    else:
        incumbent.offer_bound(
            total / min(fleet or 1, network.clusters) if network.balanced and total else total, method
        )
