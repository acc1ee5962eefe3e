"""A result in a planner's words. The report and the terminal both show these."""

from collections.abc import Iterator, Mapping
from typing import Any

from routeproof._output.route_table import label_text
from routeproof._output.units import Units, hours_text, number_text, share_text
from routeproof.engine.result import Result
from routeproof.instances.errors import counted
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.quantities import total
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.timetable import vehicle_of

Measures = Mapping[str, Any]


def gap_sentence(problem: Problem, result: Result[Any]) -> str:
    """What the bound says of the plan."""
    if result.objective is None or result.bound is None or result.gap is None:
        return "There is no bound, so it is not known how much better a plan could be."
    if result.status == "optimal":
        return "This plan is proved to be the best."
    units, name = Units(problem), kind_of(problem).name
    bound, most, share = result.bound, abs(result.objective - result.bound), share_text(result.gap)
    margin = f"{number_text(most)}, or {share}"
    if name == "orienteering":
        return f"No plan can score more than {number_text(bound)}, so this one misses at most {margin}."
    if name == "shuttle":
        return f"No plan can make fewer than {counted(int(bound), 'stop')}, so one could save at most {margin}."
    verb = "take" if units.timed else "drive" if units.metres else "cost"
    least = f"{verb} less than {units.cost(bound)}"
    if isinstance(problem, StreetRouting) and problem.objective == "longest":
        least = f"have its longest route {least}"
    if (above := result.measures.get("driving_above_bound")) is not None:
        extra = units.cost(max(0, result.measures["driving"] - bound))
        price = f"This one is {extra} above that, so its territories cost at most {share_text(above)}."
        return f"No plan, however untidy, can {least}. {price}"
    return f"No plan can {least}, so a better one could save at most {units.cost(most)}, or {share}."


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
        row = {"Route": str(number)} | (
            {"Takes over": "" if own["current"] is None else str(own["current"])} if "current" in own else {}
        )
        row |= {"Vehicle": str(vehicle.kind)} if problem.vehicle_kinds else {}
        row |= {"Depot": label_text(vehicle.depot)} if problem.depots[1:] else {}
        row["Distance" if units.metres else "Driven"] = units.length(own["length"])
        if today:
            row["Today"] = units.length(today[own["current"]]["length"]) if own["current"] in today else ""
        row |= (
            {"Cost": units.cost(own["cost"])}
            if not units.timed and measures["driving"] != measures["length"] and problem.objective == "total"
            else {}
        )
        row |= {} if own["duration"] is None else {"Time": hours_text(own["duration"])}
        row["Load"] = units.load(own["load"])
        row |= {"Tips": str(sum(hasattr(step, "tip") for step in route.steps))} if problem.tips else {}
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
