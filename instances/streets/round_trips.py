"""The least that any route needs for one service: its cost, its duration, and when the service can begin."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from routeproof.instances.quantities import Number, exact
from routeproof.instances.streets.parts import Link, Node, ways_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.traversals import cost_of, time_of
from routeproof.instances.streets.vehicles import Vehicle, must_tip, vehicles_of

_Exact = Fraction | int


class Trip(NamedTuple):
    """Lower bounds on when a service begins, and on when its route is home again."""

    begins: _Exact
    ends: _Exact


def round_trips(problem: StreetRouting) -> dict[Link | Node, _Exact]:
    """A lower bound on the cost of the route that has each service."""
    costs: dict[Link | Node, _Exact] = {}
    for vehicle in vehicles_of(problem):
        for item, trip in _trips(problem, vehicle, timed=problem.minimise == "time"):
            cost = trip.ends + _exact(vehicle.fixed_cost)
            costs[item] = min(cost, costs.get(item, cost))
    return costs


def timed_trips(problem: StreetRouting, vehicle: Vehicle) -> dict[Link | Node, Trip]:
    """For the services that a vehicle can have."""
    return dict(_trips(problem, vehicle, timed=True))


def ways_home(problem: StreetRouting, vehicle: Vehicle, *, timed: bool) -> dict[Hashable, _Exact]:
    """The least cost or time from each node to the vehicle's end, where there is a way. Turns are left out."""
    ends = problem.nodes if vehicle.end is None else [vehicle.end]
    return _distances(problem, vehicle, dict.fromkeys(ends, 0), timed=timed, backward=True)


def _weight(problem: StreetRouting, vehicle: Vehicle, link: Link, timed: bool, way: bool, serving: bool) -> Number:
    if timed:
        return time_of(problem, link, vehicle, forward=way, serving=serving)
    return cost_of(link, forward=way, serving=serving)


def _trips(problem: StreetRouting, vehicle: Vehicle, *, timed: bool) -> Iterator[tuple[Link | Node, Trip]]:
    out = _distances(problem, vehicle, {vehicle.depot: 0}, timed=timed, backward=False)
    by_tip = home = ways_home(problem, vehicle, timed=timed)
    if must_tip(problem):
        tips = {
            at: home[at] + _exact(tip.time if timed else tip.cost) for at, tip in problem.tips.items() if at in home
        }
        by_tip = _distances(problem, vehicle, tips, timed=timed, backward=True)
    for item in services(problem):
        if isinstance(item, Node):
            ways = [(item.id, item.id, item.service_time * timed)]
        else:
            ends = {True: (item.start, item.end), False: (item.end, item.start)}
            ways = [(*ends[way], _weight(problem, vehicle, item, timed, way, True)) for way in ways_of(item)]
        opens, back = _exact(item.earliest or 0) * timed, by_tip if item.demand else home
        ways = [(start, end, own) for start, end, own in ways if start in out and end in back]
        options = [(begins := max(out[start], opens), begins + _exact(own) + back[end]) for start, end, own in ways]
        if options and vehicle.may_use(item) and vehicle.holds(item.demand):
            yield item, Trip(*map(min, zip(*options, strict=True)))


def _distances(
    problem: StreetRouting, vehicle: Vehicle, starts: Mapping[Hashable, _Exact], *, timed: bool, backward: bool
) -> dict[Hashable, _Exact]:
    """From some nodes or back to them, exactly. A route may serve a street on its way, if that is the lesser."""
    exits, settled = defaultdict(list), dict[Hashable, _Exact]()
    for link in filter(vehicle.may_use, problem.links.values()):
        for way in ways_of(link):
            start, end = (link.start, link.end)[:: 1 if way != backward else -1]
            weight = min(_weight(problem, vehicle, link, timed, way, serving) for serving in {False, link.required})
            exits[start].append((end, _exact(weight)))
    serial = itertools.count()
    heap: list[tuple[Any, int, Hashable]] = sorted((distance, next(serial), node) for node, distance in starts.items())
    while heap:
        distance, _, node = heapq.heappop(heap)
        if node not in settled:
            settled[node] = distance
            for end, length in exits[node]:
                if end not in settled:
                    heapq.heappush(heap, (distance + length, next(serial), end))
    return settled


def _exact(number: Number) -> _Exact:
    return number if isinstance(number, int) else exact(number)
