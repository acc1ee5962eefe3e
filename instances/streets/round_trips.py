"""The least that any route needs for one service: its cost, its duration, and when the service can begin."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, NamedTuple

from routeproof.instances.quantities import Number, exact
from routeproof.instances.streets.parts import Link, Node, ways_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.traversals import cost_of, time_of

_Exact = Fraction | int
_Weight = Callable[[Link, bool, bool], Number]
"""Of a traversal: the street, whether it is driven forward, and whether it is served."""


class Trip(NamedTuple):
    """Lower bounds on when a service begins, and on when its route is home again."""

    begins: _Exact
    ends: _Exact


def round_trips(problem: StreetRouting) -> dict[Link | Node, _Exact]:
    """A lower bound on the cost of the route that has each service."""
    if problem.minimise == "time":
        trips = timed_trips(problem)
    else:
        trips = _trips(problem, lambda link, way, serving: cost_of(link, forward=way, serving=serving), timed=False)
    return {item: trip.ends + _exact(problem.fixed_cost) for item, trip in trips.items()}


def timed_trips(problem: StreetRouting) -> dict[Link | Node, Trip]:
    return _trips(problem, lambda link, way, serving: time_of(problem, link, forward=way, serving=serving), timed=True)


def _trips(problem: StreetRouting, weight: _Weight, *, timed: bool) -> dict[Link | Node, Trip]:
    (out, home), trips = (_distances(problem, weight, backward=backward) for backward in (False, True)), {}
    for item in services(problem):
        if isinstance(item, Node):
            ways = [(item.id, item.id, item.service_time * timed)]
        else:
            ends = {True: (item.start, item.end), False: (item.end, item.start)}
            ways = [(*ends[way], weight(item, way, True)) for way in ways_of(item)]
        opens = _exact(item.earliest or 0) * timed
        options = [(begins := max(out[start], opens), begins + _exact(own) + home[end]) for start, end, own in ways]
        trips[item] = Trip(*map(min, zip(*options, strict=True)))
    return trips


def _distances(problem: StreetRouting, weight: _Weight, *, backward: bool) -> dict[Hashable, _Exact]:
    """From the depot or back to it, exactly. A route may serve a street on its way, if that is the lesser."""
    exits, settled = defaultdict(list), dict[Hashable, _Exact]()
    for link in problem.links.values():
        for way in ways_of(link):
            start, end = (link.start, link.end)[:: 1 if way != backward else -1]
            exits[start].append((end, _exact(min(weight(link, way, False), weight(link, way, link.required)))))
    heap: list[tuple[Any, int, Hashable]] = [(0, 0, problem.depot)]
    serial = itertools.count(1)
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
