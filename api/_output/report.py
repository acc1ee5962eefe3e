"""The HTML report: one file that needs no network."""

import html
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from itertools import count
from string import Template
from typing import Any

from routeproof._output.colours import palette
from routeproof._output.directions import Directions
from routeproof._output.driver_pages import driver_pages
from routeproof._output.itineraries import itinerary_rows, tour_figures, tour_rows
from routeproof._output.markup import safe
from routeproof._output.report_chart import chart_svg
from routeproof._output.report_map import ReportMap
from routeproof._output.route_table import RouteTable, label_text
from routeproof._output.scene import Scene, on_paper
from routeproof._output.summary import comparison, gap_sentence, route_rows, street_figures
from routeproof._output.units import Units, number_text, share_text
from routeproof.engine.result import Result
from routeproof.instances.kinds import Problem
from routeproof.instances.orienteering.problem import Orienteering, has_clock
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.measures import measures_of
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.territories import changing_hands, served_by_routes

_MOST_LISTED = 500  # of the streets that change hands, or were left out
_VIEWS = {"after": "New plan", "before": "Today", "changes": "Changes"}


@dataclass(frozen=True, repr=False)
class Report:
    """A report, which a notebook shows when it is the value of a cell. `html` is the whole page."""

    html: str

    def _repr_html_(self) -> str:
        """In a frame, so that its styles and its script keep to themselves."""
        frame = 'sandbox="allow-scripts allow-modals" title="Report" style="width:100%;height:820px;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Report: {len(self.html):,} characters of HTML>"


def report_text(problem: Problem, result: Result[Any], solution: Any, tables: Sequence[RouteTable]) -> str:
    """`solution` is the result's checked plan, with the problem's own labels."""
    scene, streets = on_paper(problem, tables), problem if isinstance(problem, StreetRouting) else None
    if streets is not None:
        result = _measured(streets, result, solution)
    today = {
        id: link.current
        for id, link in (streets.links if streets else {}).items()
        if link.required and link.current is not None
    }
    changed = changing_hands(streets, served_by_routes(streets, solution)) if streets and today else []
    changes = (item.id for items in changed for item in items if isinstance(item, Link))
    drawing = ReportMap(scene, _territories(scene, today, result.measures), changes)
    page, style, script = (
        resources.files(__package__).joinpath(f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    if isinstance(problem, Orienteering):
        rows = tour_rows(problem, tables)
    else:
        rows = route_rows(streets, solution, result.measures) if streets else list(map(_row, tables))
    units = Units(problem)
    return Template(page).substitute(
        style=style,
        script=script,
        name=safe(result.name or result.problem),
        summary=_summary(problem, result, tables),
        gap=safe(gap_sentence(problem, result)),
        map=drawing.svg(),
        plan=drawing.data(tables, today),
        views="".join(f'<button data-view="{view}">{text}</button>' for view, text in _VIEWS.items()) * bool(today),
        key=safe(_key(scene)),
        routes=_route_table(rows, scene.colours),
        itineraries=_itineraries(problem, tables) if isinstance(problem, Orienteering) else "",
        comparison=_comparison(streets, result.measures, changed) if streets and "changes" in result.measures else "",
        chart=chart_svg(result, units.cost if streets else number_text),
        notes=_list("Left out", result.left_out) + _list("Notes", [*result.messages, *result.errors]),
        directions=driver_pages(scene, tables, Directions(streets), drawing.at, units) if streets and tables else "",
    )


def _measured(problem: StreetRouting, result: Result[Any], solution: Any) -> Result[Any]:
    """A stored result may have no measures. Only those of today's routes cannot be worked out again."""
    present = {"present": result.measures["present"]} if "present" in result.measures else {}
    return replace(result, measures=measures_of(problem, solution, result.bound) | present)


def _summary(problem: Problem, result: Result[Any], tables: Sequence[RouteTable]) -> str:
    if isinstance(problem, StreetRouting):
        figures = street_figures(problem, result.measures)
    elif isinstance(problem, Orienteering):
        figures = {"Score": number_text(result.objective or 0), "Tours": str(len(tables))} | tour_figures(
            problem, tables
        )
    else:
        figures = {"Stops": number_text(result.objective or 0), "Vehicles": str(len(tables))}
    if (above := result.measures.get("driving_above_bound")) is not None:
        figures["Above the bound"] = share_text(above, math.ceil)
    else:
        figures["Gap"] = "unknown" if result.gap is None else share_text(result.gap, math.ceil)
    figures |= {"Left out": dropped} if (dropped := reading_of(problem).dropped) else {}
    return "".join(f"<div><dt>{term}</dt><dd>{safe(value)}</dd></div>" for term, value in figures.items())


def _key(scene: Scene) -> str:
    deadheading = any(not leg.serving for route in scene.routes for leg in route)
    parts = scene.remark, "Solid lines are served, and dashed lines only driven" * deadheading, scene.key
    return "".join(f"{part}. " for part in parts if part)


def _territories(
    scene: Scene, today: Mapping[Hashable, object], measures: Mapping[str, Any]
) -> list[tuple[str, list[Hashable]]]:
    """The colour and the streets of each present route. It has the colour of the route that takes it over."""
    members: dict[object, list[Hashable]] = {}
    for id, name in today.items():
        members.setdefault(name, []).append(id)
    used = [route for route in measures.get("routes", ()) if route["served"] or route["length"]]
    shades = {route.get("current"): shade for route, shade in zip(used, scene.colours, strict=False)}
    spare, turn = [shade for shade in palette() if shade not in scene.colours] or palette(), count()
    return [(shades.get(name) or spare[next(turn) % len(spare)], ids) for name, ids in members.items()]


def _comparison(problem: StreetRouting, measures: Mapping[str, Any], changed: Sequence[Sequence[Any]]) -> str:
    text = f'<h2>Before and after</h2><p class="lead">{safe(" ".join(comparison(problem, measures)))}</p>'
    if (present := measures.get("present")) is not None:
        before, after = street_figures(problem, present), street_figures(problem, measures)
        compared = ([name, before.get(name, ""), after[name]] for name in after)
        text += "" if present["saving"] is None else _table(["", "Today", "New plan"], compared)
        text += _list("Rules that today's routes break", present["faults"], "h3")
    rows = [
        [getattr(item, "name", "") or label_text(item.id), label_text(item.id), item.current, f"Route {number}"]
        for number, items in enumerate(changed, 1)
        for item in items
    ]
    more = f"<p>The result file has the other {len(rows) - _MOST_LISTED:,}.</p>" * (len(rows) > _MOST_LISTED)
    listed = _table(["Street", "Id", "Today", "New plan"], rows[:_MOST_LISTED]) + more
    return text + f"<details><summary>The streets that change hands</summary>{listed}</details>" * bool(rows)


def _itineraries(problem: Orienteering, tables: Sequence[RouteTable]) -> str:
    parts = []
    for table in tables if has_clock(problem) else ():
        rows = itinerary_rows(problem, table)
        listed = _table(list(rows[0]), (list(row.values()) for row in rows))
        parts.append(f'<section class="sheet">{f"<h3>{table.name}</h3>" * bool(tables[1:])}{listed}</section>')
    return f'<div id="itinerary"><h2>Itinerary</h2>{"".join(parts)}</div>' * bool(parts)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{safe(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{"".join(f"<th>{name}</th>" for name in headings)}</tr>{body}</table></div>'


def _list(heading: str, items: Sequence[str], level: str = "h2") -> str:
    shown = [*items[:_MOST_LISTED], *[f"and {len(items) - _MOST_LISTED:,} more"] * (len(items) > _MOST_LISTED)]
    listed = f"<ul>{''.join(f'<li>{safe(item)}</li>' for item in shown)}</ul>"
    folded = f"<details><summary>All {len(items):,}</summary>{listed}</details>" if len(items) > 8 else listed
    return f"<{level}>{heading}</{level}>{folded}" * bool(items)


def _row(table: RouteTable) -> dict[str, str]:
    figures = {name.capitalize(): number_text(value) for name, value in table.summary.items()}
    return {table.kind: str(table.number)} | figures


def _route_table(rows: Sequence[Mapping[str, str]], colours: Sequence[str]) -> str:
    kind, *headings = rows[0] if rows else ("Route",)
    body = (
        f'<tr><td><label><input type="checkbox" checked data-route="{index}" style="accent-color:{shade}"> '
        f"{kind} {row[kind]}</label></td>{''.join(f'<td>{safe(row[name])}</td>' for name in headings)}</tr>"
        for index, (row, shade) in enumerate(zip(rows, colours, strict=True))
    )
    every = '<th><label><input type="checkbox" checked id="all"> All</label></th>'
    head = "".join(f"<th>{name}</th>" for name in headings)
    return f"<thead><tr>{every}{head}</tr></thead><tbody>{''.join(body)}</tbody>"
