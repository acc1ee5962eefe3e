"""What a bound on the total cost says when each route's own cost matters."""

import math
from fractions import Fraction

from routeproof.engine.incumbent import Incumbent
from routeproof.instances.errors import counted
from routeproof.instances.quantities import exact
from routeproof.instances.streets.fleet_validation import fleet_hours
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.rules import shift_limits_cost
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.vehicles import vehicles_of
from routeproof.instances.times import duration_text


def offer_total(incumbent: Incumbent[StreetSolution], network: Network, total: Fraction, method: str) -> None:
    """Offer what follows if some best plan costs at least `total`."""
    fleet, limit = network.vehicles, network.route_limit
    if fleet is not None and limit is not None and total > fleet * limit:
        incumbent.prove_infeasible(_why_too_dear(network.problem, total, fleet), method)
    else:
        incumbent.offer_bound(
            total / min(fleet or 1, network.clusters) if network.balanced and total else total, method
        )


def too_few_hours(problem: StreetRouting, needed: Fraction) -> str | None:
    """Why there is no plan, if its routes would take these seconds together and the shifts have fewer."""
    if (hours := fleet_hours(problem)) is None or needed <= hours[1]:
        return None
    shown = math.floor(needed) if needed > hours[1] + 1 else float(needed)
    return (
        f"the fleet is too small: the work takes at least {duration_text(shown)} with the driving, and the shifts of "
        f"{counted(hours[0], 'vehicle')} have {duration_text(round(float(hours[1]), 6))}"
    )


def _why_too_dear(problem: StreetRouting, total: Fraction, fleet: int) -> str:
    fixed = fleet * exact(vehicles_of(problem)[0].fixed_cost)
    cause = f"the routes cost at least {float(total):.15g} together, more than {fleet} times the limit of a route"
    return (shift_limits_cost(problem) and too_few_hours(problem, total - fixed)) or f"the fleet is too small: {cause}"
