"""A street problem restated for the solvers, with the same plans at the same costs.

In the standard form a cost is whatever is minimised, every time is written out, and no street's figures depend on its
direction. So no method needs to know of speeds, of `minimise`, or of reverse costs. With turns, each direction has
links of its own in the driving graph, which charges what it costs above the cheaper one.
"""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from routeproof.instances.quantities import Number, total
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting, with_parts
from routeproof.instances.streets.rules import Rule, shift_limits_cost
from routeproof.instances.streets.traversals import cost_of, time_of
from routeproof.instances.streets.vehicles import Vehicle


@dataclass(frozen=True)
class Added:
    """The label of a link or a node that only the standard form has.

    `original` is that of the street or the node which it stands for. It is None for a link that is no street at all.
    """

    original: Hashable
    street: Hashable
    kind: str


class Figures(NamedTuple):
    cost: Number
    time: Number

    def plus(self, other: "Figures", sign: int = 1) -> "Figures":
        return Figures(total([self.cost, sign * other.cost]), total([self.time, sign * other.time]))


def original(label: Hashable) -> Hashable:
    return label.original if isinstance(label, Added) else label


def standard_form(problem: StreetRouting, rules: frozenset[Rule], vehicle: Vehicle) -> StreetRouting:
    """The problem itself, if it needs no restating. A required street or node keeps its id.

    The figures are those of a vehicle. The links are the same for all.
    """
    if rules.isdisjoint((Rule.REVERSE_COST, Rule.SHIFT, Rule.WINDOWS)) and problem.minimise == "distance":
        return problem
    parts = (part for link in problem.links.values() for part in _restated(problem, link, vehicle, Rule.TURNS in rules))
    standard = with_parts(problem, parts)
    if vehicle.shift is not None and shift_limits_cost(problem):
        limit = total([vehicle.shift, vehicle.fixed_cost])
        standard.max_route_cost = limit if problem.max_route_cost is None else min(limit, problem.max_route_cost)
    return standard


def figures_of(problem: StreetRouting, link: Link, vehicle: Vehicle, forward: bool, serving: bool) -> Figures:
    """Of one traversal."""
    time = time_of(problem, link, vehicle, forward=forward, serving=serving)
    return Figures(time if problem.minimise == "time" else cost_of(link, forward=forward, serving=serving), time)


def _restated(problem: StreetRouting, link: Link, vehicle: Vehicle, turns: bool) -> list[Link]:
    """A street that is cheaper one way gets an arc for driving it that way, and is itself as dear as the other way.

    If serving it is cheaper one way too, it counts as that. The dear way then ends at a node of its own, from which the
    difference is the price of moving on. The service still begins when it really does, so its window holds.
    """
    figures = functools.partial(figures_of, problem, link, vehicle)

    def restated(driving: Figures, serving: Figures, **more: Any) -> Link:
        numbers: dict[str, Any] = {"cost": driving.cost, "drive_time": driving.time}
        return replace(link, reverse_cost=None, service_cost=serving.cost, service_time=serving.time, **numbers | more)

    def arc(id: Added, start: Hashable, end: Hashable, driving: Figures) -> Link:
        return restated(driving, driving, id=id, start=start, end=end, oneway=True, required=False, demand=0)

    if link.reverse_cost is None or link.start == link.end:
        return [restated(figures(True, False), figures(True, True))]
    cheap = link.cost <= link.reverse_cost
    if turns:
        return [restated(figures(cheap, False), figures(cheap, True))]
    (start, end), dear = (link.start, link.end)[:: 1 if cheap else -1], figures(not cheap, False)
    cheap_way = arc(Added(link.id, link.id, "cheap way"), start, end, figures(cheap, False))
    serving = figures(cheap, True)
    extra = figures(not cheap, True).plus(serving, -1)
    if not link.required or not (any(extra) or problem.vehicle_kinds):
        return [restated(dear, serving), cheap_way]
    side = Added(start, link.id, "side")
    return [
        restated(dear.plus(extra), serving, **{"start" if cheap else "end": side}),
        cheap_way,
        arc(Added(link.id, link.id, "dear way"), end, start, dear),
        arc(Added(None, link.id, "onto the side"), start, side, Figures(0, 0)),
        arc(Added(None, link.id, "off the side"), side, start, extra),
    ]
