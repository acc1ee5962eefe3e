"""The figures by which a planner judges a street plan, beside its cost. They are `Result.measures`."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from routeproof.instances.documents import label_to_json
from routeproof.instances.quantities import Number, total
from routeproof.instances.streets.keywords import whole_street
from routeproof.instances.streets.parts import Link, Node, RouteName, ends_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.solution import LinkStep, StreetRoute, StreetSolution, between_tips
from routeproof.instances.streets.territories import (
    Served,
    carried_on,
    changing_hands,
    overlap_price,
    routes_at_junctions,
    served_by_routes,
)
from routeproof.instances.streets.timetable import Timetable, vehicle_of
from routeproof.instances.streets.traversals import cost_of


class PresentPlan(NamedTuple):
    """Today's routes in the best order found, and the rules that they break.

    Their cost is not `comparable` if one is missing because it cannot be driven, or if they have not yet been searched.
    """

    routes: Mapping[RouteName, StreetRoute]
    faults: Sequence[str]
    comparable: bool


def measures_of(
    problem: StreetRouting, solution: StreetSolution, bound: Number | None, present: PresentPlan | None = None
) -> dict[str, Any]:
    """As JSON can hold them. The plan must be valid."""
    measures, served = _of_plan(problem, solution), served_by_routes(problem, solution)
    if bound and bound <= measures["driving"] * (1 + 1e-9) and (overlap_price(problem) or problem.change_cost):
        measures["driving_above_bound"] = max(0.0, measures["driving"] / bound - 1)
    if any(item.current is not None for items in served for item in items):
        for figures, name in zip(measures["routes"], carried_on(problem, served), strict=True):
            figures["current"] = name
        measures["changes"] = _changes(problem, served)
        measures["new_streets"] = sum(item.current is None for item in services(problem))
    if present is not None:
        measures["present"] = _of_present(problem, present, measures["driving"])
    return measures


def _of_plan(problem: StreetRouting, solution: StreetSolution) -> dict[str, Any]:
    served, dead_ends = served_by_routes(problem, solution), _dead_ends(problem)
    routes = [_of_route(problem, *pair, dead_ends) for pair in zip(solution.routes, served, strict=True)]
    used, at_junctions = [own for own in routes if own["served"]], routes_at_junctions(served)
    costs, durations = [own["cost"] for own in routes], [own["duration"] for own in used if own["duration"] is not None]
    sums = {key: total(own[key] for own in routes) for key in ("length", "deadheading")}
    return {
        "driving": total(costs) if problem.objective == "total" else max(costs, default=0),
        "length": sums["length"],
        "deadheading_share": sums["deadheading"] / (sums["length"] or 1),
        **{key: sum(own[key] for own in routes) for key in ("pieces", "u_turns", "dead_end_turns")},
        "shared_junctions": sum(count > 1 for count in at_junctions.values()),
        "overlap": at_junctions.total() - len(at_junctions),
        "spread_of_hours": (max(durations) - min(durations)) / 3600 if durations else None,
        "routes": routes,
    }


def _of_route(
    problem: StreetRouting, route: StreetRoute, served: Sequence[Link | Node], dead_ends: set[Hashable]
) -> dict[str, Any]:
    if route.steps and (route.cost is None or route.load is None):
        route = Timetable(problem, vehicle_of(problem, route)).route(route.steps)
    drives = [[step for step in part if isinstance(step, LinkStep)] for part in between_tips(route.steps)]
    lengths, links = {True: list[Number](), False: list[Number]()}, problem.links
    for (id, start, serve), count in Counter((s.link, s.start, s.serve) for part in drives for s in part).items():
        lengths[serve] += [cost_of(links[id], forward=start == links[id].start, serving=False)] * count
    turns = [
        one.end in dead_ends
        for part in drives
        for one, other in pairwise(part)
        if one.start == other.end != one.end and whole_street(one.link) == whole_street(other.link)
    ]
    return {
        "cost": route.cost or 0,
        "length": total([*lengths[True], *lengths[False]]),
        "deadheading": total(lengths[False]),
        "load": route.load or 0,
        "duration": route.duration,
        "served": len(served),
        "pieces": _pieces(served),
        "u_turns": len(turns) - sum(turns),
        "dead_end_turns": sum(turns),
    }


def _dead_ends(problem: StreetRouting) -> set[Hashable]:
    arms = {(end, whole_street(link.id)) for link in problem.links.values() for end in (link.start, link.end)}
    return {end for end, count in Counter(end for end, _ in arms).items() if count == 1}


def _pieces(served: Sequence[Link | Node]) -> int:
    """The connected sets among some streets and stops, by union and find."""
    parent = {end: end for item in served for end in ends_of(item)}

    def root(end: Hashable) -> Hashable:
        while parent[end] != end:
            parent[end] = parent[parent[end]]
            end = parent[end]
        return end

    for start, end in map(ends_of, served):
        parent[root(start)] = root(end)
    return len(set(map(root, parent)))


def _changes(problem: StreetRouting, served: Served) -> list[dict[str, Any]]:
    return [
        {"link" if isinstance(item, Link) else "node": label_to_json(item.id), "current": item.current, "route": number}
        for number, items in enumerate(changing_hands(problem, served), 1)
        for item in items
    ]


def _of_present(problem: StreetRouting, present: PresentPlan, driving: Number) -> dict[str, Any]:
    measures = _of_plan(problem, StreetSolution(tuple(present.routes.values())))
    for figures, name in zip(measures["routes"], present.routes, strict=True):
        figures["current"] = name
    saving = total([measures["driving"], -driving]) if present.comparable else None
    return measures | {"saving": saving, "faults": list(present.faults)}
