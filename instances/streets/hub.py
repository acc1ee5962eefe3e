"""A fleet as the bounds see it: each load is a round trip from one further vertex, the hub.

A load leaves the hub by a *departure*, to a depot or a tip, and returns by an *arrival*, from a tip or an end. These
links come in pairs. Going on from a tip is an arrival from it and a departure to it. A whole route is a departure to
its depot and an arrival from where it ends. If it must come home empty, that is its last tip, and the drive home is a
part of the pair's cost. So every inequality for routes from one depot holds for loads.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from routeproof.instances.quantities import Number, exact, total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.round_trips import ways_home
from routeproof.instances.streets.standard_form import Added, Figures
from routeproof.instances.streets.traversals import has_clock
from routeproof.instances.streets.vehicles import Vehicle, must_tip, vehicles_of

HUB, FREE_END = Added(None, None, "hub"), Added(None, None, "free end")
"""Labels. Where a route may end anywhere, a link that costs nothing leads from every node to `FREE_END`."""


class Pair(NamedTuple):
    """An arrival from the node `start`, and a departure to the node `end`, which bears the figures of both."""

    vehicle: int
    start: Hashable
    end: Hashable
    is_route: bool  # it stands for a whole route, and not for going on from a tip
    figures: Figures
    most: float = math.inf  # in some best plan
    is_loaded: bool = True  # a vehicle may arrive with a load


class Hub:
    """The links of the hub are the last of a network: the departures, and then their arrivals.

    Attributes
    ----------
    vehicle, is_route, most, is_loaded
        As `Pair` has them.
    start, end
        The vertices of each pair's nodes.
    departures, arrivals
        The indices of their links.
    """

    def __init__(self, problem: StreetRouting, vertex: Mapping[Hashable, int], first_link: int) -> None:
        pairs = [pair for number, own in enumerate(vehicles_of(problem)) for pair in _pairs(problem, number, own)]
        self.vehicle, self.is_route, self.most, self.is_loaded = (
            np.array([getattr(pair, name) for pair in pairs]) for name in ("vehicle", "is_route", "most", "is_loaded")
        )
        self.start, self.end = np.array([(vertex[pair.start], vertex[pair.end]) for pair in pairs]).T
        self.departures, self.arrivals = first_link + np.arange(2 * len(pairs)).reshape(2, -1)
        self.links = [_arc((n, "departure"), HUB, pair.end, pair.figures) for n, pair in enumerate(pairs)]
        self.links += [_arc((n, "arrival"), pair.start, HUB, Figures(0, 0)) for n, pair in enumerate(pairs)]


def links_to_free_end(nodes: Sequence[Hashable]) -> list[Link]:
    return [_arc((node, "free end"), node, FREE_END, Figures(0, 0)) for node in nodes]


def tip_figures(problem: StreetRouting) -> list[Figures]:
    """Of a visit to each tip. The cost is whatever is minimised."""
    by_time = problem.minimise == "time"
    return [Figures(total([tip.cost, tip.time * by_time]), tip.time) for tip in problem.tips.values()]


def _pairs(problem: StreetRouting, number: int, vehicle: Vehicle) -> Iterator[Pair]:
    end, tips = (
        FREE_END if vehicle.end is None else vehicle.end,
        dict(zip(problem.tips, tip_figures(problem), strict=True)),
    )
    # A route that must come home empty serves nothing after its last tip, unless that has no demand.
    most = sum(not item.demand for item in services(problem)) if must_tip(problem) else math.inf
    yield Pair(number, end, vehicle.depot, True, Figures(vehicle.fixed_cost, 0), most, not must_tip(problem))
    yield from (Pair(number, tip, tip, False, own) for tip, own in tips.items())
    if must_tip(problem):
        times = ways_home(problem, vehicle, timed=True) if has_clock(problem) else {}
        costs = times if problem.minimise == "time" else ways_home(problem, vehicle, timed=False)
        for tip in filter(costs.__contains__, tips):
            cost = costs[tip] + exact(tips[tip].cost) + exact(vehicle.fixed_cost)
            time = times.get(tip, 0) + exact(tips[tip].time)
            yield Pair(number, tip, vehicle.depot, True, Figures(_at_most(cost), _at_most(time)))


def _at_most(value: Fraction) -> Number:
    if value.denominator == 1:
        return int(value)
    return float(value) if exact(float(value)) <= value else math.nextafter(float(value), 0)


def _arc(name: tuple[Hashable, str], start: Hashable, end: Hashable, figures: Figures) -> Link:
    cost, time = figures
    return Link(
        id=Added(None, *name), start=start, end=end, cost=cost, drive_time=time, demand=0, required=False, oneway=True
    )
