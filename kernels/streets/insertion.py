"""The search for the cheapest place of a service, with blinks: now and then a better place is passed over."""

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, inline
from routeproof.kernels.rng import uniform
from routeproof.kernels.streets.linked_routes import Plan
from routeproof.kernels.streets.move_costs import insertion_price, most_saved, route_price
from routeproof.kernels.streets.problem_data import NO_TIP, ProblemData
from routeproof.kernels.streets.vehicles import Tips, as_seen_from, tips_beside

_BLINK_CHANCE = 0.01

Insertion = tuple[float, Index, Integer, Tips]
"""A price, the visit after which a service goes, its way, and the tips beside it."""


@inline
def no_insertion() -> Insertion:
    return np.inf, np.uint32(0), np.int64(0), (np.int64(NO_TIP), np.int64(NO_TIP))


@inline
def try_gap(
    data: ProblemData, plan: Plan, rng: Array, service: Index, before: Index, tips: Tips, base: float, best: Insertion
) -> Insertion:
    """Return the better of `best` and the gap after a visit. The arguments are those of `insertion_price`."""
    plan.totals[0].work += 1
    value, way = insertion_price(data, plan, service, before, tips, base, best[0])
    if value < best[0] and (best[0] == np.inf or uniform(rng) >= _BLINK_CHANCE):
        return value, before, way, tips
    return best


@inline
def try_beside(whole: ProblemData, plan: Plan, rng: Array, service: Index, visit: Index, best: Insertion) -> Insertion:
    """Return the better of `best` and the gaps on both sides of `visit`, on its trip."""
    data = as_seen_from(whole, plan.visits[visit])
    base = route_price(data, plan, service, visit)
    if base - most_saved(data, plan, service, plan.visits[visit].route) < best[0]:
        for before in (visit, plan.visits[visit].before):
            tips = tips_beside(data.fleet, plan.visits[before], before == visit)
            best = try_gap(data, plan, rng, service, before, tips, base, best)
    return best
