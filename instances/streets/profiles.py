"""The map as each kind of vehicle drives it. Vehicles with the same streets and the same speeds share a profile."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number
from routeproof.instances.streets.clock_units import Times
from routeproof.instances.streets.driving_graph import DrivingGraph
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.rules import Rule
from routeproof.instances.streets.vehicles import Vehicle

_FIGURES = ("cost", "service_cost", "drive_time", "service_time")


class Profile(NamedTuple):
    """All profiles of a problem have the same vertices, links and ways. A link that may not be driven is a loop."""

    graph: DrivingGraph
    service_costs: list[Number]
    may_serve: NDArray[np.bool_]
    times: Times | None = None
    relaxed_times: Times | None = None


def shared_profiles(
    problem: StreetRouting, rules: frozenset[Rule], vehicles: Sequence[Vehicle]
) -> tuple[list[Vehicle], list[int]]:
    """One vehicle of each profile, and each vehicle's profile. The first has the most streets."""
    timed = problem.minimise == "time" or not rules.isdisjoint((Rule.SHIFT, Rule.WINDOWS))
    reserved = dict.fromkeys(link.vehicles for link in problem.links.values() if link.vehicles is not None)
    keys = [
        (tuple(own.kind in kinds for kinds in reserved), (own.speed, own.service_speed) * timed) for own in vehicles
    ]
    ranked = sorted(dict.fromkeys(keys), key=lambda key: -sum(key[0]))
    return [vehicles[keys.index(key)] for key in ranked], list(map(ranked.index, keys))


def least_figures(item: Any, forms: Sequence[StreetRouting], vehicles: Sequence[Vehicle]) -> Any:
    """A street or a node with the least of each figure that it has in the standard `forms` of some vehicles."""
    if not forms[1:] or isinstance(item, Node):
        return item
    own = [form.links[item.id] for form, vehicle in zip(forms, vehicles, strict=True) if vehicle.may_use(item)]
    least = {name: min(getattr(link, name) for link in own) for name in _FIGURES if own and getattr(item, name)}
    return replace(item, **least)


def version_in(form: StreetRouting, item: Link | Node) -> Any:
    """A street or a node as one standard form has it."""
    parts: Any = form.links if isinstance(item, Link) else form.nodes
    return parts.get(item.id, item)


def cheapest_graph(graphs: Sequence[DrivingGraph]) -> DrivingGraph:
    """With the least of each link's costs."""
    if not graphs[1:]:
        return graphs[0]
    names = ("cost", "surplus", "least_surplus")
    least: dict[str, Any] = {name: np.min([getattr(graph, name) for graph in graphs], axis=0) for name in names}
    return replace(graphs[0], **least)
