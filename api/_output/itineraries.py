"""Tours in a planner's words: their figures, and the itinerary of each. The report and the terminal show these."""

from collections.abc import Sequence

from routeproof._output.route_table import RouteTable, in_seconds, label_text
from routeproof._output.units import hours_text, length_text, number_text
from routeproof.instances.orienteering.problem import Orienteering, has_clock, has_hours, matrix_of, times_of
from routeproof.instances.quantities import Number, total
from routeproof.instances.reading import reading_of


def tour_figures(problem: Orienteering, tables: Sequence[RouteTable]) -> dict[str, str]:
    """Of some tours together, by their names."""
    figures = {"Visits": number_text(sum(table.summary["stops"] for table in tables))}
    if _has_lengths(problem):
        figures["Distance"] = _length(problem, total(step["distance"] for table in tables for step in table.steps))
    if has_clock(problem):
        figures["Time"] = _duration(problem, total(table.duration or 0 for table in tables))
    elif any(site.visit for site in problem.sites.values()):
        figures["With visits"] = _length(problem, total(table.summary["length"] for table in tables))
    if has_hours(problem):
        figures["Waiting"] = _duration(problem, total(table.summary["waiting"] for table in tables))
    return figures


def tour_rows(problem: Orienteering, tables: Sequence[RouteTable]) -> list[dict[str, str]]:
    """For each tour, its figures by their headings."""
    heads = ({"Tour": str(table.number), "Score": number_text(table.summary["score"])} for table in tables)
    return [head | tour_figures(problem, [table]) for head, table in zip(heads, tables, strict=True)]


def itinerary_rows(problem: Orienteering, table: RouteTable) -> list[dict[str, str]]:
    """For each site of a tour with a clock: when to arrive, how long to wait, and when to leave."""
    rows = []
    for number, step in enumerate(table.steps):
        stop = 0 < number <= table.summary["stops"]
        row = {"Stop": str(number) * stop, "Site": step["site"] or label_text(step["id"])}
        row |= {"Leg": _length(problem, step["distance"]) * (number > 0)} if _has_lengths(problem) else {}
        row["Arrive"] = _minute(step["arrive"]) * (number > 0)
        row |= {"Wait": _span(step["wait"])} if has_hours(problem) else {}
        row |= {"Visit": _span(step["visit"]), "Leave": _minute(step["leave"]) * (stop or not number)}
        row |= {"Closes": _minute(step["closes"])} if has_hours(problem) else {}
        rows.append(row | {"Score": number_text(step["score"]) * bool(step["score"])})
    return rows


def _has_lengths(problem: Orienteering) -> bool:
    return times_of(problem) is None or times_of(problem) is not matrix_of(problem)


def _length(problem: Orienteering, length: Number) -> str:
    metres = 1 if problem.metric == "haversine" else reading_of(problem).metres
    return length_text(length * metres) if metres else number_text(length)


def _duration(problem: Orienteering, time: Number) -> str:
    return hours_text(time) if in_seconds(problem) and time else number_text(time)


def _minute(time: Number | str) -> str:
    """A time of the sheet, without its seconds."""
    if not isinstance(time, str):
        return number_text(time)
    clock, space, days = time.partition(" ")
    return clock[:-3] + space + days


def _span(time: Number | str) -> str:
    """A duration of the sheet, or nothing for none."""
    if not isinstance(time, str):
        return number_text(time) * bool(time)
    hours, minutes, seconds = map(int, time.split(":"))
    return hours_text(3600 * hours + 60 * minutes + seconds) * any((hours, minutes, seconds))
