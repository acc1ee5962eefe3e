"""What any plan needs of its fleet: the fewest loads and shifts, and the cheapest vehicles that can give them.

The work that only some vehicles can do must be covered by their capacities and by their shifts. Each such cover is a
knapsack problem over the kinds of vehicle.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from routeproof.bounds.lp import Rows
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.clock_units import NEVER, whole_limit
from routeproof.instances.streets.fleet_validation import fewest_tips, least_work, shares
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import Part
from routeproof.kernels.jit import Array

_SAFETY = 1e-9  # far above the rounding errors of a row
_MOST_NODES = 20_000


class Cover(NamedTuple):
    """Some routes, or with `of_loads` some loads, must give `need` together. `sizes` is what one gives, by vehicle."""

    sizes: Mapping[int, Fraction]
    need: Fraction
    of_loads: bool = False


class FleetChoice:
    """For a network with a hub."""

    def __init__(self, network: Network) -> None:
        assert network.hub is not None
        self._network, self._hub = network, network.hub
        self._covers = list(_covers(network)) if network.allows(Part.FLEET_CUTS) else []
        self._costs = [exact(network.links[link].cost) for link in self._hub.departures.tolist()]
        self._routes = self._hub.is_route & (self._hub.most > 0)
        self._route_costs: dict[int, Fraction] = {}
        for pair in np.flatnonzero(self._routes).tolist():
            vehicle, cost = int(self._hub.vehicle[pair]), self._costs[pair]
            self._route_costs[vehicle] = min(cost, self._route_costs.get(vehicle, cost))

    def least_cost(self) -> Fraction:
        """Of the hub's links: fixed costs, tips, and the drives home from the last tips."""
        network, loads = self._network, self._network.fewest_vehicles * bool(self._covers)
        tip = min((cost for cost, whole in zip(self._costs, self._hub.is_route, strict=True) if not whole), default=0)
        shared = min(Fraction(tip), *self._route_costs.values()) if self._route_costs else Fraction()

        def of_routes(discount: Fraction) -> Fraction:
            costs = {vehicle: cost - discount for vehicle, cost in self._route_costs.items()}
            return max((self._cheapest(own, costs) for own in self._covers if not own.of_loads), default=Fraction())

        # Each load but one on a route begins at a tip. Or else, each load pays what both kinds of departure cost.
        further = max(0, loads - (network.vehicles or loads))
        return max(of_routes(Fraction()) + further * tip, of_routes(shared) + loads * shared)

    def rows(self) -> Rows:
        """On the links of the network. They hold whatever paths join the services."""
        network, hub, found = self._network, self._hub, list[tuple[Array, float]]()
        for cover in self._covers:
            own = np.isin(hub.vehicle, list(cover.sizes)) & (hub.is_loaded if cover.of_loads else hub.is_route)
            sizes = np.array([float(min(cover.sizes.get(vehicle, 0), cover.need)) for vehicle in hub.vehicle.tolist()])
            found.append(_scaled(sizes * own, float(cover.need)))
            fewest = self._cheapest(cover, dict.fromkeys(cover.sizes, Fraction(1)))
            found.append((1.0 * own, math.ceil(fewest)))
            if not cover.of_loads and (cheapest := self._cheapest(cover, self._route_costs)):
                costs = np.array([float(self._route_costs.get(vehicle, 0)) for vehicle in hub.vehicle.tolist()])
                found.append(_scaled(costs * own, float(cheapest)))
        kinds = np.array([vehicle.kind for vehicle in network.fleet])[hub.vehicle]
        counts = [(kinds == name, kind.count) for name, kind in network.problem.vehicle_kinds.items()]
        found += [(-1.0 * (own & hub.is_route), -n) for own, n in (*counts, (True, network.vehicles)) if n is not None]
        most = len(network.problem.tips) * 2 * len(network.services)  # of the tips on a route of some best plan
        for own in (hub.vehicle == vehicle for vehicle in range(len(network.fleet) if most else 0)):
            found.append((own * np.where(hub.is_route, most, -1.0), 0))
        unit = sparse.eye_array(len(network.links), format="csr")
        departures, arrivals = unit[hub.departures], unit[hub.arrivals]
        parts = [Rows(sign * (departures - arrivals), np.zeros(len(hub.vehicle))) for sign in (1, -1)]
        if found:
            matrix, lower = map(np.array, zip(*found, strict=True))
            parts.append(Rows(sparse.csr_array(matrix) @ departures, 1.0 * lower))
        if network.route_limit and self._covers:
            limits = np.full(len(hub.vehicle), float(network.route_limit))
            parts.append(self._within(limits, network.cost, float(network.service_cost)))
        return Rows.stack(parts)

    def time_row(self) -> Rows:
        """The shifts hold all the driving, serving and tipping. That is so only for the paths which a plan takes."""
        network, times = self._network, self._network.relaxed_times
        if times is None or not 0 < times.shift < NEVER or not self._covers:
            return Rows.empty(len(network.links))
        shifts = np.array([whole_limit(vehicle.shift, times.unit) for vehicle in network.fleet], np.float64)
        return self._within(shifts[self._hub.vehicle], times.driving, float(times.serving.sum()))

    def fewest_routes_row(self, count: int) -> Rows:
        row = np.isin(np.arange(len(self._network.links)), self._hub.departures[self._hub.is_route])
        return Rows(sparse.csr_array(1.0 * row[None, :]), np.array([float(count)]))

    def _within(self, limits: Array, driving: Array, serving: float) -> Rows:
        """`limits` has an entry for each pair. No link counts for more than the largest, which only weakens the row."""
        unit = float(limits.max())
        row = -np.minimum(driving / unit, 1) * (1 - _SAFETY)
        row[self._hub.departures] += self._hub.is_route * limits / unit * (1 + _SAFETY)
        return Rows(sparse.csr_array(row[None, :]), np.array([serving / unit * (1 - _SAFETY)]))

    def _cheapest(self, cover: Cover, costs: Mapping[int, Fraction]) -> Fraction:
        """At most the least cost of a cover. A kind may stand at several depots, and takes the best of each figure."""
        kinds: dict[str | None, tuple[Fraction, Fraction, float]] = {}
        for index, size in cover.sizes.items():
            if index in costs and size:
                vehicle = self._network.fleet[index]
                cost, count = costs[index], math.inf if cover.of_loads else vehicle.count or math.inf
                kinds[vehicle.kind] = min(cost, kinds.get(vehicle.kind, (cost,))[0]), size, count
        return cheapest_cover(list(kinds.values()), cover.need) or Fraction()


def cheapest_cover(kinds: Sequence[tuple[Fraction, Fraction, float]], need: Fraction) -> Fraction | None:
    """The least cost of whole items whose sizes reach `need`, from kinds with a cost, a size and a count each.

    None if there is no cover. If the search would take long, the result is that with fractions of items.
    """
    ranked, nodes = sorted(kinds, key=lambda kind: kind[0] / kind[1]), 0

    def relaxed(first: int, left: Fraction) -> Fraction | float:
        cost = Fraction()
        for price, size, count in ranked[first:]:
            taken = max(left, Fraction()) / size if left / size < count else int(count)
            cost, left = cost + taken * price, left - taken * size
        return cost if left <= 0 else math.inf

    def least(first: int, left: Fraction, ceiling: Fraction | float) -> Fraction | float:
        nonlocal nodes
        if left <= 0:
            return min(Fraction(), ceiling)
        price, size, count = ranked[first]
        for taken in range(most := int(min(count, math.ceil(left / size))), -1, -1):
            nodes, rest = nodes + 1, left - taken * size
            if nodes < _MOST_NODES and taken * price + relaxed(first + 1, rest) < ceiling:
                ceiling = taken * price + least(first + 1, rest, ceiling - taken * price)
            elif taken < most:  # with fewer of the best kind, the relaxation only gets dearer
                break
        return ceiling

    if (bound := relaxed(0, need)) == math.inf:
        return None
    best = least(0, need, math.inf)
    return Fraction(best if nodes < _MOST_NODES else bound)


def _covers(network: Network) -> Iterator[Cover]:
    problem = network.problem
    for share in (share for share in shares(problem) if share.items):
        own = {network.fleet.index(vehicle): vehicle for vehicle in share.vehicles}
        yield Cover(dict.fromkeys(own, Fraction(1)), Fraction(1))
        if demand := exact(total(item.demand for item in share.items)) * (1 - Fraction(1, 10**15)):
            sizes = {index: _most(vehicle.capacity, demand) for index, vehicle in own.items()}
            yield Cover(sizes, demand, of_loads=bool(problem.tips))
        if any(vehicle.shift is not None for vehicle in own.values()):
            tips = fewest_tips(problem, share, network.vehicles or len(network.services))
            work = least_work(problem, share) + tips * min(
                (exact(tip.time) for tip in problem.tips.values()), default=0
            )
            if work := work * (1 - Fraction(1, 10**15)):
                yield Cover({index: _most(vehicle.shift, work) for index, vehicle in own.items()}, work)
    if network.route_limit and network.service_cost:
        yield Cover(dict.fromkeys(range(len(network.fleet)), network.route_limit), network.service_cost)


def _most(limit: Number | None, otherwise: Fraction) -> Fraction:
    return otherwise if limit is None else allowance(limit)


def _scaled(sizes: Array, need: float) -> tuple[Array, float]:
    unit = float(sizes.max()) or 1.0
    return sizes / unit * (1 + _SAFETY), need / unit
