"""Deadheading in whole numbers, for the methods that need them."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from routeproof.engine.result import CLOSED_GAP
from routeproof.instances.quantities import Number, exact
from routeproof.instances.streets.driving_graph import DrivingGraph
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array

_MOST_UNITS = 2**42  # in all links together, so that a plan's cost is exact as a float and fits CP-SAT's sums


class CostUnits:
    """Costs in their common step. Without one they are rounded down to a fine grid, so bounds stay valid.

    Parameters
    ----------
    objective
        Of some plan. A link that costs more than all its deadheading is in no better one, whatever more it costs. So it
        is capped, and a closed road cannot swamp the other costs.

    Attributes
    ----------
    cost, serving, fixed_cost
        Of each link and of each service, as floats that are whole, and of each route. The services count only where a
        route's own cost matters.
    exact
        No cost that matters is rounded.
    """

    def __init__(self, network: Network, objective: Number | None = None) -> None:
        # When routes are balanced, a model's objective is a whole route's cost, and not only deadheading.
        self._serving, step = Fraction() if network.balanced else network.service_cost, network.cost_step
        surpluses = [s for own in network.profiles for s in own.graph.surplus[own.graph.surplus > 0].tolist()]
        costs = [*map(exact, surpluses), *(exact(link.cost) for link in network.links)]
        costs += [exact(cost) * network.limits_route_cost for cost in network.service_costs] + [network.fixed_cost]
        limits = [] if network.route_limit is None else [network.route_limit]
        if objective is not None:  # where each route's cost matters, its service does too, and must keep its cost
            limits.append(
                exact(objective) if network.limits_route_cost else max(exact(objective) - self._serving, Fraction())
            )
        self._cap, self._least_serving = 2 * min(limits) + (step or 0) if limits else math.inf, network.service_costs
        costs = [Fraction(min(cost, self._cap)) for cost in costs]
        grid = Fraction(sum(costs), _MOST_UNITS)
        self.exact = step is not None and step >= grid
        self._unit = step if step is not None and self.exact else grid or Fraction(1)
        whole, links = self._whole(costs[len(surpluses) :]), len(network.links)
        self.cost, self.serving, self.fixed_cost = whole[:links], whole[links:-1], int(whole[-1])

    def surplus_of(self, graph: DrivingGraph) -> Array:
        """Of each link of a profile's driving graph."""
        surplus, dearer = np.zeros(len(graph.surplus)), graph.surplus > 0
        surplus[dearer] = self._whole(map(exact, graph.surplus[dearer].tolist()))
        return surplus

    def serving_surplus(self, costs: Sequence[Number]) -> Array:
        """By how much a profile's `costs` for the services are above the least."""
        pairs = zip(costs, self._least_serving, strict=True)
        return self._whole(exact(cost) - exact(least) if cost > least else Fraction() for cost, least in pairs)

    def within(self, limit: Fraction) -> int:
        """No route within a limit has more units."""
        return min(limit // self._unit, 2**60)

    def to_beat(self, objective: Number) -> int:
        """The deadheading, with the fixed costs, that a bound must reach to meet a plan's objective."""
        if self.exact:
            return round((exact(objective) - self._serving) / self._unit)
        return math.ceil((exact(objective) * (1 - Fraction(CLOSED_GAP) / 2) - self._serving) / self._unit)

    def bound(self, deadheading: float, objective: Number) -> Fraction:
        """The bound on the total cost, if no plan that beats `objective` deadheads less than this."""
        least = min(max(deadheading, 0), self.to_beat(objective))
        return self._serving + math.ceil(least) * self._unit

    def _whole(self, costs: Iterable[Fraction]) -> Array:
        return np.array([min(cost, self._cap) // self._unit for cost in costs], np.float64)
