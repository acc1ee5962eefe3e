"""Plans from a relaxation: its deadheading is rounded to a balanced multigraph, and that is cut into routes.

The relaxation is a postman problem with the drives between the depot and the routes' shares of the work. It does not
know whose load a street is in. So few long routes can usually be cut from it as it is, and many short ones cannot.
"""

import itertools
import math
from collections.abc import Generator

import numpy as np

from routeproof.bounds.streets.postman import Streets, Traversals, cheapest_flow, connected, postman_tours, whole_costs
from routeproof.bounds.streets.remoteness import remoteness
from routeproof.instances.streets.clock_units import NEVER
from routeproof.instances.streets.network import Network
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.streets.euler_tours import Usage, cut_into_routes
from routeproof.kernels.streets.itinerary import VisitList

_FLOW_STEPS = 1000  # in one traversal
_COARSER = 100  # than the postman's unit of cost, which saves a quarter of the time
_ROUNDS = 2  # of matching and flow; more have not been seen to gain
_TIGHT = 0.99  # routes that must be fuller than this are often cheaper with one more


def relaxed_plan(network: Network, rng: Array, routes: int | None = None) -> Generator[None, None, list[VisitList]]:
    """For a network without a hub. It keeps the fleet limit, and tries to keep the tightest limit on a route.

    By default it has as many `routes` as leave a little room.
    """

    def least_work(usage: Usage) -> float:
        return float(usage.serving.sum() + usage.driving[: network.required_links].sum())

    limits = _limits(network)
    usage = max(limits, key=least_work)
    count = routes or _routes_for(network, least_work(usage))
    tour = yield from rounded(network, drives_from_depot(network, usage, count))
    usage = max(limits, key=lambda own: own.total(tour.counts))
    needed = routes or _routes_for(network, usage.total(tour.counts))  # the deadheading takes its part
    if needed > count:
        tour = yield from rounded(network, drives_from_depot(network, usage, count := needed))
    return (yield from routes_from(network, tour, count, rng))


def tight_fleet(network: Network) -> int | None:
    """The fewest routes that can carry the loads, if those would be so full that `relaxed_plan` takes one more."""
    loads = network.demand.sum() / max(1, network.capacity)
    return math.ceil(loads) if not network.balanced and _routes_for(network, loads) > math.ceil(loads) > 0 else None


def routes_from(
    network: Network, tour: Traversals, routes: int, rng: Array, *, shed: bool = True
) -> Generator[None, None, list[VisitList]]:
    """Cut a connected multigraph into so many routes. With `shed`, what does not fit goes into further ones."""
    usage = max(_limits(network), key=lambda own: own.total(tour.counts))
    if network.balanced:
        usage = Usage(*(part * (routes / (usage.total(tour.counts) or 1)) for part in usage))
    served = yield from cut_into_routes(network, *tour, usage, routes, remoteness(network, "either"), rng)
    if shed and not network.balanced:
        served = _without_excess(network, served, usage)
    return _visits(network, served)


def drives_from_depot(network: Network, usage: Usage, routes: int) -> Array:
    """The least deadheading, in fractions, that lets so many routes reach equal shares of the work and come home.

    Each traversal carries one such drive, and the required ones carry it for nothing.
    """
    work, required = usage.serving + 1e-9, np.arange(len(network.links)) < network.required_links
    work[: network.required_links] += usage.driving[required]
    ends = sum(np.bincount(end, work, network.vertices) for end in (network.first, network.last))
    supply = -np.diff(np.rint(np.cumsum(ends) * (routes * _FLOW_STEPS / work.sum())).astype(np.int64), prepend=0)
    supply[0] -= supply.sum()
    tail, head = np.append(network.tail, network.head), np.append(network.head, network.tail)
    room = np.append(np.full(len(tail), supply[0]), np.tile(required, 2) * _FLOW_STEPS)
    price = np.append(np.tile(whole_costs(network.cost) // _COARSER + 1, 2), 0 * tail)
    flow = cheapest_flow(np.tile(tail, 2), np.tile(head, 2), room, price, supply)
    return np.asarray(flow.reshape(4, -1)[:2].sum(axis=0) / _FLOW_STEPS)


def rounded(network: Network, deadheading: Array) -> Generator[None, None, Traversals]:
    """A balanced multigraph that joins the depot and the services, and has about this deadheading on each link.

    A fraction below a half only makes its link that much cheaper.
    """
    streets, whole = Streets.of(network), np.floor(deadheading + 0.5).astype(np.int64)
    least = least_traversals(network, whole)
    streets, found = streets._replace(cost=streets.cost * (1 - np.maximum(deadheading - whole, 0))), []
    yield
    for tour in itertools.islice(postman_tours(streets, least), _ROUNDS):
        found.append(tour)
        yield
    return min(found, key=lambda tour: float(tour.counts @ streets.cost))


def least_traversals(network: Network, deadheading: Array) -> Array:
    """Of each link: its service, this whole deadheading, and what joins those to each other and to the depot."""
    counts = deadheading + (np.arange(len(deadheading)) < network.required_links)
    return connected(Streets.of(network), counts, np.append(0, network.first))


def _without_excess(network: Network, served: Records, usage: Usage) -> Records:
    """The end of a route that is over its limit becomes a further route, if the fleet allows that.

    Such ends lie on the way home, so where only the load counts, several share a vehicle.
    """
    home = remoteness(network, "home", usage.driving)[served["head"]]
    over, shed = served["so_far"] + home > 1 + 1e-9, served.copy()
    ends = np.flatnonzero(np.maximum.accumulate(2 * served["route"] + over) % 2)
    route, load, previous = served["route"].max(), np.inf, -1
    for at, (old, own) in zip(ends.tolist(), served[["route", "serving"]][ends].tolist(), strict=True):
        if load + own > 1 or (old != previous and home.any()):
            route, load = route + 1, 0.0
        shed["route"][at], load, previous = route, load + own, old
    fits = len(np.unique(shed["route"])) <= (network.vehicles or len(shed))
    return shed[np.argsort(shed["route"], kind="stable")] if fits else served


def _visits(network: Network, served: Records) -> list[VisitList]:
    ways, service = network.graph.ways, served["service"]
    way = ways.offsets[service]
    way += (ways.counts[service] > 1) & (ways.backward[way] != (served["tail"] != network.first[service]))
    visits = np.column_stack([service, ways.start[way], ways.end[way]])
    parts = np.split(visits, np.flatnonzero(np.diff(served["route"])) + 1)
    return [VisitList(list(map(tuple, part.tolist()))) for part in parts]


def _limits(network: Network) -> list[Usage]:
    """The load, and any limited cost or time. Balanced routes have only their cost, in a unit of its own."""

    def parts(driving: Array, serving: Array, limit: float) -> Usage:
        driven = np.zeros(len(serving))
        driven[: network.required_links] = driving[: network.required_links]
        return Usage(driving / (limit or 1), (serving - driven) / (limit or 1))

    if network.balanced:
        return [parts(network.cost, network.serving, 1)]
    found = [parts(0 * network.cost, network.demand, network.capacity)]
    if network.route_limit is not None:
        found.append(parts(network.cost, network.serving, float(network.route_limit - network.fixed_cost)))
    if (times := network.times) is not None and times.shift < NEVER:
        found.append(parts(times.driving, times.serving, times.shift))
    return found


def _routes_for(network: Network, work: float) -> int:
    """For so many vehicles' worth of work."""
    most = min(network.vehicles or len(network.services), len(network.services))
    if network.balanced:
        return most
    return min(max(1, math.ceil(work / _TIGHT if work > 1 + 1e-9 else 1)), most)
