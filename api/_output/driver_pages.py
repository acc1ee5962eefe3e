"""The report's pages for drivers: the directions in parts that each fill a sheet of paper, under a map of their own."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence

from routeproof._output.directions import Directions, Manoeuvre
from routeproof._output.layout import beside, midway
from routeproof._output.markup import path_of, safe
from routeproof._output.route_table import RouteTable
from routeproof._output.scene import Leg, Line, Point, Scene
from routeproof._output.units import Units
from routeproof.instances.errors import counted

_KEY = "Solid lines and bold rows are served, and dashed lines only driven."
_LINES_A_SHEET = 24
_MOST_LINES = 20_000  # in all; more would make the report slow to open
_MOST_BUILT = 2000  # lines; a browser builds the later pages only when they are opened
_WIDTH, _HEIGHT, _MARGIN = 700, 400, 34  # of a map, in pixels
_BADGE, _LETTER = 8.5, 5.6  # the radius of a number, and about the width of a letter


def driver_pages(
    scene: Scene, tables: Sequence[RouteTable], directions: Directions, at: Callable[[Point], Point], units: Units
) -> str:
    """`at` gives the coordinates of the report's map."""
    pages, lines = list[str](), 0
    for index, (table, legs) in enumerate(zip(tables, scene.routes, strict=True)):
        if lines > _MOST_LINES:
            pages.append(f"<p>The other {counted(len(tables) - index, 'route')} are in a file of directions.</p>")
            break
        manoeuvres = directions.of(table)
        legs = [leg._replace(line=list(map(at, leg.centre or leg.line))) for leg in legs]
        lines += len(manoeuvres)
        summary, sheets = _page(table, manoeuvres, legs, directions, scene.colours[index], units)
        sheets = sheets if lines <= _MOST_BUILT else f'<script type="text/html">{sheets}</script>'
        pages.append(f'<details><summary>{summary}</summary><button class="print">Print</button>{sheets}</details>')
    return (
        '<section id="directions"><h2>Directions</h2><button id="print-all">Print all</button>'
        + "".join(pages)
        + "</section>"
    )


def _page(
    table: RouteTable,
    manoeuvres: Sequence[Manoeuvre],
    legs: Sequence[Leg],
    directions: Directions,
    shade: str,
    units: Units,
) -> tuple[str, str]:
    """Its heading, and its sheets."""
    side = 1 if directions.traffic == "right" else -1
    count = math.ceil(len(manoeuvres) / _LINES_A_SHEET)
    size, last = math.ceil(len(manoeuvres) / count), manoeuvres[-1]
    totals = f"{directions.amount(last.running_distance)}, load {units.load(table.summary['load'])}"
    totals += f", {'back' if last.node == manoeuvres[0].node else 'done'} at {last.time}" * (last.time is not None)
    parts = [(first, manoeuvres[first : first + size]) for first in range(0, len(manoeuvres), size)]
    sheets = []
    if parts[1:]:
        starts = [(part[0].steps.start, str(number)) for number, (_, part) in enumerate(parts, 1)]
        whole = _Sketch(legs, range(len(legs)), side, height=2 * _HEIGHT).svg(starts, shade, names=False)
        sheets.append(
            f"<h3>{safe(table.title)}: {totals}</h3>{whole}<p>The numbers are where each part begins. {_KEY}</p>"
        )
    for number, (first, part) in enumerate(parts, 1):
        title = f"{table.name}, part {number} of {len(parts)}" if parts[1:] else f"{safe(table.title)}: {totals}"
        numbers = [(own.steps.start, str(line)) for line, own in enumerate(part, first + 1)]
        sketch = _Sketch(legs, range(part[0].steps.start, part[-1].steps.stop), side).svg(numbers, shade, names=True)
        sheets.append(f"<h3>{title}</h3>{sketch}{_table(part, first, directions, units)}<p>{_KEY}</p>")
    summary = f"{safe(table.title)}: {totals}, {counted(len(manoeuvres), 'manoeuvre')}"
    return summary, "".join(f'<div class="sheet">{sheet}</div>' for sheet in sheets)


def _table(manoeuvres: Sequence[Manoeuvre], earlier: int, directions: Directions, units: Units) -> str:
    timed = manoeuvres[0].time is not None
    headings = ["", "Direction", "km" if directions.in_metres else "Cost", *["Time"] * timed, "Load"]
    rows = []
    for number, own in enumerate(manoeuvres, earlier + 1):
        distance = f"{own.running_distance / 1000:.2f}" if directions.in_metres else own.running_distance
        load = units.load(own.running_load)
        cells = "".join(
            f"<td>{safe(cell)}</td>" for cell in (number, own.instruction, distance, *[own.time] * timed, load)
        )
        rows.append(f'<tr class="serve">{cells}</tr>' if own.serve else f"<tr>{cells}</tr>")
    return f"<table><tr>{''.join(f'<th>{heading}</th>' for heading in headings)}</tr>{''.join(rows)}</table>"


class _Sketch:
    """A map of some steps of a route, in pixels. Each is drawn on its own side of the road."""

    def __init__(self, legs: Sequence[Leg], steps: range, side: int, height: int = _HEIGHT) -> None:
        shown = legs[steps.start : steps.stop] or legs[-1:]
        xs, ys = zip(*(point for leg in shown for point in leg.line), strict=True)
        width, tall = max(max(xs) - min(xs), 1), max(max(ys) - min(ys), 1)
        self._scale = scale = min((_WIDTH - 2 * _MARGIN) / width, (height - 2 * _MARGIN) / tall)
        self._height = min(height, max(_HEIGHT, round(tall * scale) + 2 * _MARGIN))
        self._shift = _WIDTH / 2 - scale * (min(xs) + max(xs)) / 2, self._height / 2 - scale * (min(ys) + max(ys)) / 2
        self._legs, self._steps, self._side = legs, steps, side
        self._taken: list[tuple[complex, float]] = []

    def svg(self, numbers: Sequence[tuple[int, str]], shade: str, *, names: bool) -> str:
        """`numbers` are written where those steps begin."""
        (x, y), legs = self._shift, self._legs[self._steps.start : self._steps.stop]
        parts = [f'<use href="#streets" transform="matrix({self._scale:.5f} 0 0 {self._scale:.5f} {x:.1f} {y:.1f})"/>']
        for kind, serving, gap in (("driven", False, 5.5), ("served", True, 2.2)):
            lines = [
                beside(self._pixels(leg.line), -gap * self._side)
                for leg in legs
                if leg.serving == serving and leg.line[1:]
            ]
            parts.append(f'<path class="{kind}" d="{"".join(path_of(line, 1) for line in lines)}"/>')
            parts.append(f'<path class="arrows" d="{"".join(self._arrows(lines))}"/>')
        parts.append('<path class="depot" d="M{:.1f} {:.1f}h.01"/>'.format(*self._pixels(self._legs[0].line)[0]))
        for tip in (leg for leg in legs if not leg.serving and not leg.line[1:]):
            at = "M{:.1f} {:.1f}h.01".format(*self._pixels(tip.line)[0])
            parts.append(f'<path class="tip" d="{at}"/><path class="hole" d="{at}"/>')
        badges = [self._badge(*number) for number in numbers]
        parts += [*(self._names(legs) if names else ()), *badges]
        frame = f'role="img" aria-label="Map" color="{shade}" viewBox="0 0 {_WIDTH} {self._height}"'
        return f"<svg {frame}>{''.join(parts)}</svg>"

    def _pixels(self, line: Line) -> list[Point]:
        return [(x * self._scale + self._shift[0], y * self._scale + self._shift[1]) for x, y in line]

    def _arrows(self, lines: Sequence[Line]) -> Iterator[str]:
        since = math.inf
        for x, y, angle, length in map(midway, lines):
            if (since := since + length) >= 45 and length >= 9:
                since, corners = 0, (complex(x, y) + cmath.rect(5.5, angle + turn) for turn in (0, 2.5, -2.5))
                yield path_of([(corner.real, corner.imag) for corner in corners], 1) + "z"

    def _room(self, centre: complex, radius: float) -> float:
        """To the nearest label or edge, and negative if it overlaps that."""
        edges = centre.real, centre.imag, _WIDTH - centre.real, self._height - centre.imag
        return min(*edges, *(abs(centre - other) - own for other, own in self._taken)) - radius

    def _badge(self, step: int, text: str) -> str:
        """Beside its junction, at the nearest place that is free."""
        line = self._pixels(self._legs[step].line if step < len(self._legs) else self._legs[-1].line[-1:])
        start = complex(*line[0])
        aside = cmath.phase(complex(*line[-1]) - start) + self._side * math.pi / 4
        spots = [
            start + cmath.rect(far, aside + turn * math.pi / 4)
            for far in (16, 28, 40, 54)
            for turn in (0, 2, -2, 4, 1, -1, 3, -3)
        ]
        spot = max(spots, key=lambda centre: min(0, self._room(centre, _BADGE)))
        self._taken += [(spot, _BADGE + 1), (start, 2)]
        x, y = round(spot.real, 1), round(spot.imag, 1)
        lead = path_of([line[0], (x, y)], 1)
        circle = f'<circle cx="{x}" cy="{y}" r="{_BADGE}"/>'
        return f'<g class="number"><path d="{lead}"/>{circle}<text x="{x}" y="{y}">{text}</text></g>'

    def _names(self, legs: Sequence[Leg]) -> Iterator[str]:
        """Once for each street, beside its longest piece that has room."""
        named: set[str] = set()
        pieces = sorted(
            ((midway(self._pixels(leg.line)), leg.name) for leg in legs if leg.name), key=lambda p: -p[0][3]
        )
        for (x, y, angle, length), name in pieces:
            angle, half = (angle + math.pi / 2) % math.pi - math.pi / 2, len(name) * _LETTER / 2
            for gap in (-13, 13) if name not in named and length > 12 else ():
                middle = complex(x, y) + cmath.rect(gap, angle + math.pi / 2)
                letters = [middle + cmath.rect(half * step / 4, angle) for step in range(-4, 5)]
                if name not in named and all(self._room(letter, 5) >= 0 for letter in letters):
                    named.add(name)
                    self._taken += [(letter, 6) for letter in letters]
                    place = f"translate({middle.real:.1f} {middle.imag:.1f}) rotate({math.degrees(angle):.0f})"
                    yield f'<text class="name" transform="{place}">{safe(name)}</text>'
