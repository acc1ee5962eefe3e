"""The report's map: a few long SVG paths, which a browser draws quickly, and the steps as data for its script."""

import json
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from routeproof._output.markup import path_of, printable, safe
from routeproof._output.route_table import RouteTable
from routeproof._output.scene import Leg, Line, Mark, Point, Scene

_SPAN = 60_000  # of the map's own coordinates, which are whole numbers
_CROWDED = 15_000  # streets; on a larger map, deadheading is drawn only for a few routes at a time


class ReportMap:
    """`today` has the colour and the streets of each present route, and `changes` the streets that change hands."""

    def __init__(
        self, scene: Scene, today: Sequence[tuple[str, Sequence[Hashable]]], changes: Iterable[Hashable]
    ) -> None:
        self._scene, (self._left, bottom, width, height) = scene, scene.box()
        self._today, self._changes = today, set(changes)
        self._crowded = len(scene.streets) > _CROWDED and not scene.streets_are_background
        self._top, self._scale = bottom + height, _SPAN / max(width, height)
        self._size = f"{width * self._scale:.0f} {height * self._scale:.0f}"
        self._largest = min(9.0, max(2.0, 150 / math.sqrt(len(scene.marks) or 1))) if scene.directed else 9.0
        self._streets = {id: self._path(line) for id, line in scene.streets.items()}

    def at(self, point: Point) -> tuple[int, int]:
        return round((point[0] - self._left) * self._scale), round((self._top - point[1]) * self._scale)

    def svg(self) -> str:
        scene, marks = self._scene, dict[int | None, list[str]]()
        for mark in scene.marks:
            marks.setdefault(mark.route if mark.kind == "stop" else -1, []).append(self._mark(mark))
        parts = [f'<path id="streets" class="streets" d="{"".join(self._streets.values())}"/>', *marks.get(None, ())]
        before = (f'<path class="served" color="{shade}" d="{self._joined(ids)}"/>' for shade, ids in self._today)
        parts.append(f'<g id="before">{"".join(before)}</g><g id="after">')
        for index, legs in enumerate(scene.routes):
            drawn = "".join([*self._route(legs), *marks.get(index, ())])
            parts.append(f'<g id="route-{index}" class="route" color="{scene.colours[index]}">{drawn}</g>')
        lost = "".join(self._path(line) + "h.01" for _, line in scene.lost)
        parts.append(f'</g><g id="lost"><path class="halo" d="{lost}"/><path d="{lost}"/></g>')
        parts.append('<g id="progress"><path class="done"/><path class="halo"/><path class="now"/></g>')
        for point, text, side in scene.captions:
            parts.append('<text class="{}" x="{}" y="{}">{}</text>'.format(side, *self.at(point), safe(text)))
        drawn, kind = "".join(parts + marks.get(-1, [])), ' class="crowded"' * self._crowded
        return f'<svg id="map"{kind} role="img" aria-label="Map" viewBox="0 0 {self._size}">{drawn}</svg>'

    def data(self, tables: Sequence[RouteTable], today: Mapping[Hashable, object]) -> str:
        """As JSON that is safe inside a script element. `today` has the present route of each street.

        The lines are those of the path of all streets, and then the `others`. A step is four times the number of its
        line, plus 2 if it is driven backward, plus 1 if it is served.
        """
        scene, others, routes = self._scene, list[str](), list[dict[str, Any]]()
        numbers, titles = {id: index for index, id in enumerate(scene.streets)}, [""] * len(scene.streets)
        for table, legs in zip(tables, scene.routes, strict=True):
            steps = []
            for leg in legs:
                if leg.street is None:
                    others.append(self._path(leg.line))
                    titles.append("")
                line = len(titles) - 1 if leg.street is None else numbers[leg.street]
                titles[line] = leg.title
                steps.append(4 * line + 2 * leg.backward + leg.serving)
            times, trips = [leg.time for leg in legs], [leg.trip for leg in legs]
            routes.append(
                {"name": table.title, "steps": steps, "times": times * any(times), "trips": trips * any(trips)}
            )
        plan = {
            "others": others,
            "titles": list(map(printable, titles)),
            "today": [printable(str(today.get(id, ""))) for id in scene.streets] * bool(today),
            "lost": [(printable(title), self._path(line)) for title, line in scene.lost],
            "routes": routes,
            "directed": scene.directed,
            "metres": scene.metres and scene.metres / self._scale,
        }
        return json.dumps(plan, separators=(",", ":")).replace("<", "\\u003c")

    def _route(self, legs: Sequence[Leg]) -> Iterator[str]:
        """Deadheading is drawn once for each street and direction, or on a crowded map by the script."""
        driven = {
            (leg.street, leg.backward): leg for leg in legs if not (leg.serving or self._crowded) and leg.line[1:]
        }
        served = [leg for leg in legs if leg.serving and leg.line[1:]]
        kinds = {
            "driven": list(driven.values()),
            "served": [leg for leg in served if not leg.is_light],
            "served light": [leg for leg in served if leg.is_light],
            "changed": [leg for leg in served if leg.street in self._changes],
        }
        for kind, own in kinds.items():
            paths = (
                self._streets[leg.street] if leg.serving and leg.street is not None else self._path(leg.line)
                for leg in own
            )
            yield f'<path class="{kind}" d="{"".join(paths)}"/>' * (bool(own) or kind == "driven")
        yield '<path class="arrows"/>'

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

    def _joined(self, ids: Iterable[Hashable]) -> str:
        return "".join(map(self._streets.__getitem__, ids))

    def _path(self, line: Line) -> str:
        return path_of(map(self.at, line))
