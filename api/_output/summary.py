"""A result in a planner's words. The report and the terminal both show these."""

from collections.abc import Iterator, Mapping
from math import ceil, floor
from typing import Any

from routeproof._output.route_table import label_text
from routeproof._output.units import Units, hours_text, number_text, share_text
from routeproof.engine.result import Result
from routeproof.instances.errors import counted
from routeproof.instances.kinds import Problem
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.quantities import total
from routeproof.instances.streets.problem import StreetRouting, start_of
from routeproof.instances.streets.solution import TipStep
from routeproof.instances.streets.timetable import vehicle_of
from routeproof.instances.streets.traversals import turn_figures
from routeproof.instances.streets.vehicles import vehicles_of
from routeproof.instances.times import clock_text

Measures = Mapping[str, Any]


def gap_sentence(problem: Problem, result: Result[Any]) -> str:
    """What the bound says of the plan."""
    if result.objective is None or result.bound is None or result.gap is None:
        return "There is no bound, so it is not known how much better a plan could be."
    if result.status == "optimal":
        return "This plan is proved to be the best."
    bound, most, share = result.bound, abs(result.objective - result.bound), share_text(result.gap, ceil)
    margin = f"{number_text(most, ceil)}, or {share}"
    if isinstance(problem, Orienteering):
        return f"No plan can score more than {number_text(bound, ceil)}, so this one misses at most {margin}."
    if not isinstance(problem, StreetRouting):
        return f"No plan can make fewer than {counted(int(bound), 'stop')}, so one could save at most {margin}."
    units = Units(problem)
    least = f"{_verb(problem, units)} less than {units.cost(bound, floor)}"
    least = f"have its longest route {least}" if problem.objective == "longest" else least
    if (above := result.measures.get("driving_above_bound")) is not None:
        extra = units.cost(max(0, result.measures["driving"] - bound), ceil)
        price = f"This one is {extra} above that, so its territories cost at most {share_text(above, ceil)}."
        return f"No plan, however untidy, can {least}. {price}"
    return f"No plan can {least}, so a better one could save at most {units.cost(most, ceil)}, or {share}."


def _verb(problem: StreetRouting, units: Units) -> str:
    """A bound is on the time or the distance only if nothing else has a cost."""
    others = [*turn_figures(problem, "cost"), *(tip.cost for tip in problem.tips.values())]
    if any(others) or any(vehicle.fixed_cost for vehicle in vehicles_of(problem)):
        return "cost"
    if units.timed:
        return "take"
    return "drive" if units.metres and all(link.service_cost is None for link in problem.links.values()) else "cost"


def street_figures(problem: StreetRouting, measures: Measures) -> dict[str, str]:
    """The headline figures of a plan, or of today's routes, by their names."""
    units, routes = Units(problem), [route for route in measures["routes"] if route["served"]]
    figures = {
        "Routes": number_text(len(routes)),
        "Distance" if units.metres else "Driven": units.length(measures["length"]),
    }
    if problem.objective == "longest":
        figures["Longest route"] = units.cost(measures["driving"])
    elif not units.timed and measures["driving"] != measures["length"]:
        figures["Cost"] = units.cost(measures["driving"])
    if measures["spread_of_hours"] is not None:
        figures["Time"] = hours_text(total(route["duration"] for route in routes))
        figures["Spread of hours"] = hours_text(3600 * measures["spread_of_hours"])
    return figures | {
        "Load": units.load(total(route["load"] for route in routes)),
        "Deadheading": share_text(measures["deadheading_share"]),
        "Pieces a route": f"{measures['pieces'] / max(1, len(routes)):.1f}".removesuffix(".0"),
        "Shared junctions": number_text(measures["shared_junctions"]),
        "U-turns": number_text(measures["u_turns"]),
    }


def route_rows(problem: StreetRouting, plan: Any, measures: Measures) -> list[dict[str, str]]:
    """For each route of a plan that has steps, its figures by their headings."""
    units, rows = Units(problem), []
    present = measures.get("present", {})
    today = {} if present.get("saving") is None else {route["current"]: route for route in present["routes"]}
    for number, (route, own) in enumerate(zip(plan.routes, measures["routes"], strict=True), 1):
        vehicle = vehicle_of(problem, route)
        row = {"Route": str(number)}
        if "current" in own:
            row["Takes over"] = "" if own["current"] is None else str(own["current"])
        row |= {"Vehicle": str(vehicle.kind)} if problem.vehicle_kinds else {}
        row |= {"Depot": label_text(vehicle.depot)} if problem.depots[1:] else {}
        row["Distance" if units.metres else "Driven"] = units.length(own["length"])
        if today:
            row["Today"] = units.length(today[own["current"]]["length"]) if own["current"] in today else ""
        if not units.timed and measures["driving"] != measures["length"] and problem.objective == "total":
            row["Cost"] = units.cost(own["cost"])
        row |= {} if own["duration"] is None else {"Time": hours_text(own["duration"])}
        if problem.start_time and own["duration"] is not None:
            row["Returns"] = clock_text(own["duration"], start_of(problem))
        row["Load"] = units.load(own["load"])
        row |= {"Tips": str(sum(isinstance(step, TipStep) for step in route.steps))} if problem.tips else {}
        row["Deadheading"] = share_text(own["deadheading"] / (own["length"] or 1))
        rows += [row | {"Pieces": str(own["pieces"]), "U-turns": str(own["u_turns"])}] * bool(route.steps)
    return rows


def comparison(problem: StreetRouting, measures: Measures) -> Iterator[str]:
    """Sentences on today's routes, if there are any."""
    units, present = Units(problem), measures.get("present")
    if present is not None and (saving := present["saving"]) is not None:
        subject = "the longest comes" if problem.objective == "longest" else "they come"
        yield f"With today's routes each in the best order found, {subject} to {units.cost(present['driving'])}."
        share = f", or {share_text(abs(saving) / present['driving'])}" if present["driving"] and saving else ""
        yield f"The new plan {'saves' if saving >= 0 else 'adds'} {units.cost(abs(saving))}{share}."
    elif present is not None:
        yield "Today's routes could not all be put in a good order, so no saving is given."
    if new := measures.get("new_streets", 0):
        yield f"It also serves {counted(new, 'street')} that no route has today."
    if "changes" in measures:
        known, changes = sum(route["served"] for route in measures["routes"]) - new, len(measures["changes"])
        yield f"Of today's {counted(known, 'street')}, {changes:,} change hands ({share_text(changes / known)})."
