"""Where the LP would not deadhead as the best plan does."""

import itertools

import numpy as np

from routeproof.instances.streets.solution import LinkStep
from routeproof.instances.streets.standard_form import original
from routeproof.kernels.jit import Array
from routeproof.lns.streets.route_pool import RoutePool

_SUSPECTS = 64
_MOST_SERVICES = 3000  # beyond this, reading the plan takes longer than a slice of search


def suspects(pool: RoutePool, random: np.random.Generator) -> Array:
    """Services, drawn by the reduced cost of the deadheading before and after them. Without an LP there are none.

    Those reduced costs are part of the gap between the plan and the bound, and they say where it lies.
    """
    solution, optimum = pool.session.incumbent.best.solution, pool.optimum
    if solution is None or optimum is None or len(pool.network.services) > _MOST_SERVICES:
        return np.zeros(0, np.uint32)
    reduced = np.maximum(optimum.reduced_costs, 0).tolist()
    dearest_first = sorted(zip(reduced, itertools.count(), pool.network.links), reverse=True)
    price = {original(link.id): cost for cost, _, link in dearest_first}  # a street may stand as several links
    blame: list[float] = []
    for route in solution.routes:
        gaps = [0.0]
        for step in route.steps:
            if step.serve:
                gaps.append(0.0)
            elif isinstance(step, LinkStep):
                gaps[-1] += price[step.link]
        blame += np.add(gaps[:-1], gaps[1:]).tolist()
    if not any(blame):
        return np.zeros(0, np.uint32)
    order = pool.routing(solution).order
    return random.choice(order, _SUSPECTS, p=np.divide(blame, sum(blame))).astype(np.uint32)
