"""The HTML report: one file that needs no network."""

import math
from collections.abc import Iterator, Sequence
from importlib import resources
from itertools import groupby
from string import Template
from typing import Any

from routeproof._output.curves import curves_of
from routeproof._output.directions import Directions
from routeproof._output.driver_pages import driver_pages
from routeproof._output.layout import midway
from routeproof._output.markup import path_of, safe
from routeproof._output.route_table import RouteTable, label_text
from routeproof._output.scene import Leg, Line, Mark, Point, Scene, colour
from routeproof.engine.result import Result, percentage

_SPAN = 20_000  # of the map's own coordinates, which are whole numbers
_CHART = 90, 10, 700, 220  # left, top, width, height


def report_text(
    scene: Scene, tables: Sequence[RouteTable], result: Result[Any], dropped: str, directions: Directions | None
) -> str:
    """`dropped` says how much of the map is unreachable, and so left out. Only streets have `directions`."""
    drawing = _Map(scene)
    page, style, script = (
        resources.files(__package__).joinpath(f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    key = "Solid lines are served, and dashed lines only driven." * any(
        not leg.serving for r in scene.routes for leg in r
    )
    return Template(page).substitute(
        style=style,
        script=script,
        name=safe(result.name or result.problem),
        summary="".join(
            f"<div><dt>{term}</dt><dd>{safe(value)}</dd></div>" for term, value in _summary(result, tables, dropped)
        ),
        map=drawing.svg(),
        directions=driver_pages(scene, tables, directions, drawing.at) if directions and tables else "",
        key=safe(f"{scene.remark}." * bool(scene.remark) + f" {key}" + f" {scene.key}." * bool(scene.key)),
        routes=_route_table(tables),
        chart=_chart(result),
        notes=_list("Notes", [*result.messages, *result.errors]) + _list("Left out", result.left_out),
    )


def _summary(result: Result[Any], tables: Sequence[RouteTable], dropped: str) -> Iterator[tuple[str, object]]:
    yield from (("Status", result.status), ("Objective", result.objective))
    yield "Bound", "none" if result.bound is None else result.bound
    yield "Gap", "unknown" if result.gap is None else percentage(result.gap)
    yield from (("Vehicles", len(tables)), ("Seconds", round(result.seconds, 2)))
    yield from [("Left out", dropped)] * bool(dropped)


def _list(heading: str, items: Sequence[str]) -> str:
    return f"<h2>{heading}</h2><ul>{''.join(f'<li>{safe(item)}</li>' for item in items)}</ul>" * bool(items)


def _route_table(tables: Sequence[RouteTable]) -> str:
    head = "".join(f"<th>{heading.capitalize()}</th>" for heading in (tables[0].summary if tables else ()))
    rows = (
        f'<tr><td><label><input type="checkbox" checked data-route="{index}" style="accent-color:{colour(index)}"> '
        f"{table.name}</label></td>{''.join(map(_cell, table.summary.values()))}</tr>"
        for index, table in enumerate(tables)
    )
    every = '<th><label><input type="checkbox" checked id="all"> All</label></th>'
    return f"<thead><tr>{every}{head}</tr></thead><tbody>{''.join(rows)}</tbody>"


def _cell(value: object) -> str:
    return f"<td>{safe(label_text(value) if isinstance(value, tuple) else value)}</td>"


class _Map:
    def __init__(self, scene: Scene) -> None:
        self._scene, (self._left, bottom, width, height) = scene, scene.box()
        self._top, self._scale = bottom + height, _SPAN / max(width, height)
        self._size = f"{width * self._scale:.0f} {height * self._scale:.0f}"
        self._largest = min(9.0, max(2.0, 150 / math.sqrt(len(scene.marks) or 1))) if scene.directed else 9.0

    def svg(self) -> str:
        scene, marks = self._scene, dict[int | None, list[str]]()
        for mark in scene.marks:
            marks.setdefault(mark.route if mark.kind == "stop" else -1, []).append(self._mark(mark))
        parts = [
            f'<path id="streets" class="streets" d="{"".join(map(self._path, scene.streets.values()))}"/>',
            *marks.get(None, ()),
        ]
        for index, legs in enumerate(scene.routes):
            drawn = "".join([*self._route(legs), *marks.get(index, ())])
            parts.append(f'<g id="route-{index}" class="route" color="{colour(index)}">{drawn}</g>')
        for point, text, side in scene.captions:
            parts.append('<text class="{}" x="{}" y="{}">{}</text>'.format(side, *self.at(point), safe(text)))
        drawn = "".join(parts + marks.get(-1, []))
        return f'<svg id="map" role="img" aria-label="Map" viewBox="0 0 {self._size}">{drawn}</svg>'

    def _route(self, legs: Sequence[Leg]) -> Iterator[str]:
        for (serving, title, trip), run in groupby(
            (leg for leg in legs if leg.line[1:]), lambda leg: (leg.serving, leg.title * leg.serving, leg.trip)
        ):
            stretch = list(run)
            path, kind = "".join(self._path(leg.line) for leg in stretch), "served" if serving else "driven"
            title = ", from ".join(filter(None, (title, stretch[0].time))) + f" (load {trip})" * bool(trip and serving)
            kind += " light" * (serving and stretch[0].is_light)
            yield f'<path class="{kind}" d="{path}"><title>{safe(title)}</title></path>'
        middles = (midway([self.at(point) for point in leg.line]) for leg in legs if self._scene.directed)
        arrows = " ".join(f"{x:.0f},{y:.0f},{angle:.2f},{length:.0f}" for x, y, angle, length in middles if length)
        yield f'<path class="arrows" data-arrows="{arrows}"/>'

    def _mark(self, mark: Mark) -> str:
        width = 2 * self._largest * math.sqrt(0.04 + mark.size) if mark.kind == "stop" else 12
        at = "M{} {}h.01".format(*self.at(mark.point))
        title = f"<title>{safe(mark.title)}</title>"
        drawn = f'<path class="{mark.kind}" style="stroke-width:{width:.1f}px" d="{at}">{title}</path>'
        drawn += f'<path class="hole" d="{at}">{title}</path>' * (mark.kind == "tip")
        if mark.kind != "stop" and self._scene.names_terminals:
            drawn += '<text class="name {}" x="{}" y="{}">{}</text>'.format(
                f"of-{mark.kind}", *self.at(mark.point), safe(mark.title)
            )
        return drawn

    def _path(self, line: Line) -> str:
        return path_of(map(self.at, line))

    def at(self, point: Point) -> tuple[int, int]:
        return round((point[0] - self._left) * self._scale), round((self._top - point[1]) * self._scale)


def _chart(result: Result[Any]) -> str:
    (series, (first, last), (low, high)), (left, top, width, height) = curves_of(result), _CHART

    def across(seconds: float) -> float:
        return round(left + width * math.log(seconds / first) / math.log(last / first), 1)

    def down(value: float) -> float:
        return round(top + height * min(2, max(-1, (high - value) / (high - low))), 1)

    parts = [f'<clipPath id="in"><rect x="{left}" y="{top}" width="{width}" height="{height}"/></clipPath>']
    power = 10.0 ** math.floor(math.log10((high - low) / 3))
    step = max(power * factor for factor in (1, 2, 5) if power * factor <= (high - low) / 2.999)
    for value in (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)):
        parts.append(f'<path class="rule" d="M{left} {down(value)}h{width}"/>')
        parts.append(f'<text class="left" x="{left - 6}" y="{down(value)}">{safe(value)}</text>')
    for seconds in (factor * 10.0**power for power in range(-3, 8) for factor in (1, 3)):
        if first <= seconds <= last:
            parts.append(f'<text class="below" x="{across(seconds)}" y="{top + height + 6}">{seconds:g} s</text>')
    for name, corners in series.items():
        points, shade = " ".join(f"{across(at)},{down(value)}" for at, value in corners), colour(name == "bound")
        parts.append(f'<polyline class="{name}" stroke="{shade}" clip-path="url(#in)" points="{points}"/>')
        parts.append(
            f'<text x="{left + width + 10}" y="{top + 14 + 18 * (name == "bound")}" fill="{shade}">{name}</text>'
        )
    box = f"0 0 {left + width + 80} {top + height + 26}"
    return (
        f'<svg id="chart" role="img" aria-label="Objective and bound over time" viewBox="{box}">{"".join(parts)}</svg>'
    )
