"""A problem and its plan as lines and marks, for every output that has geometry."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

from routeproof._output import layout
from routeproof._output.colours import colour, colours_for
from routeproof._output.route_table import Entry, RouteTable, label_text, lap_length
from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.kinds import Problem
from routeproof.instances.memo import Memo
from routeproof.instances.orienteering.metrics import geo_radians
from routeproof.instances.orienteering.problem import Orienteering, is_geographic, last_site
from routeproof.instances.reading import reading_of
from routeproof.instances.shuttle.problem import Shuttle, station_at
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.vehicles import has_fleet, vehicles_of

Point = tuple[float, float]
Line = Sequence[Point]

_METRES_A_DEGREE = 111_195  # of latitude


class Leg(NamedTuple):
    """One step of a table, as it is driven."""

    line: Line
    serving: bool
    title: str
    time: str = ""  # at which it begins, if there is a clock
    name: str = ""  # of its street
    centre: Line = ()  # the middle of the street, if `line` has been set aside
    trip: int = 0  # with tips, the number of its load
    street: Hashable = None  # its id
    backward: bool = False  # against the street's line

    @property
    def is_light(self) -> bool:
        """Every second load is drawn lighter."""
        return self.trip > 0 and self.trip % 2 == 0


class Mark(NamedTuple):
    """`size` goes from 0 to 1. `route` is the index of the one that stops here, if any."""

    point: Point
    title: str
    kind: Literal["depot", "end", "tip", "stop"] = "stop"
    size: float = 0.15
    route: int | None = None


@dataclass
class Scene:
    """`streets` has the line of each link, and `captions` are texts to the left of a point or below it.

    `lost` has what was left out, each with the cause, and `metres` is the length of a unit, if that is known.
    """

    routes: list[list[Leg]] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    streets: dict[Hashable, Line] = field(default_factory=dict)
    places: Mapping[Hashable, Point] = field(default_factory=dict)
    captions: list[tuple[Point, str, Literal["left", "below"]]] = field(default_factory=list)
    remark: str = ""
    directed: bool = True
    names_terminals: bool = False
    lost: list[tuple[str, Line]] = field(default_factory=list)
    metres: float | None = None

    @functools.cached_property
    def colours(self) -> list[str]:
        """Of each route."""
        if not self.streets or not self.directed:
            return list(map(colour, range(len(self.routes))))
        return colours_for(
            [[leg.line[end] for leg in route if leg.serving for end in (0, -1)] for route in self.routes]
        )

    @property
    def streets_are_background(self) -> bool:
        """As for tours of sites, which serve none."""
        return bool(self.streets) and not self.places

    @property
    def key(self) -> str:
        """What the lines mean beside serving and driving."""
        light = any(leg.is_light and leg.serving for route in self.routes for leg in route)
        parts = "Every second load of a route is lighter" * light, "Black dotted lines were left out" * bool(self.lost)
        return ". ".join(filter(None, parts))

    def box(self) -> tuple[float, float, float, float]:
        """Left, bottom, width and height, with a margin. What lies far from every route is left outside."""
        lines = {id(leg) if leg.street is None else (leg.street,): leg.line for route in self.routes for leg in route}
        driven = [point for line in lines.values() for point in line]
        others = [
            *(p for line in self.streets.values() for p in line),
            *(mark.point for mark in self.marks),
            *(caption[0] for caption in self.captions),
        ]
        left, bottom, right, top = _extent(driven + others or [(0.0, 0.0)])
        if self.directed and len(set(driven)) > 1:
            low_x, low_y, high_x, high_y = _extent(driven)
            near = 0.4 * max(high_x - low_x, high_y - low_y)
            left, bottom = max(left, low_x - near), max(bottom, low_y - near)
            right, top = min(right, high_x + near), min(top, high_y + near)
        margin = 0.04 * (max(right - left, top - bottom) or 1)
        left -= margin * (1 + 2 * bool(self.captions))
        return left, bottom - margin, right + margin - left, top - bottom + 2 * margin


def _extent(points: Sequence[Point]) -> tuple[float, float, float, float]:
    xs, ys = [x for x, _ in points], [y for _, y in points]
    return min(xs), min(ys), max(xs), max(ys)


def degrees(problem: Problem) -> dict[Hashable, Point]:
    """The (longitude, latitude) of each node or site, or an error that says why there is none."""
    if isinstance(problem, Orienteering) and _is_on_earth(problem):
        angle = float if is_geographic(problem) else lambda value: math.degrees(geo_radians(value))
        return {s.id: (angle(s.position[1]), angle(s.position[0])) for s in problem.sites.values() if s.position}
    if not isinstance(problem, StreetRouting) or not problem.geographic:
        raise InputError("this format needs latitudes and longitudes, and the problem has none")
    if unplaced := [str(node) for node in problem.nodes.values() if node.position is None]:
        raise InputError(f"this format needs latitudes and longitudes, and there are none for {listing(unplaced)}")
    return {label: node.position for label, node in problem.nodes.items() if node.position}


def _is_on_earth(problem: StreetRouting | Orienteering) -> bool:
    return (
        problem.geographic if isinstance(problem, StreetRouting) else is_geographic(problem) or problem.metric == "GEO"
    )


def on_earth(problem: Problem, tables: Sequence[RouteTable]) -> Scene:
    places = degrees(problem)
    if isinstance(problem, Orienteering):
        return _tours(problem, tables, places, layout.as_is)
    assert isinstance(problem, StreetRouting)
    lines = {id: link.shape or (places[link.start], places[link.end]) for id, link in problem.links.items()}
    return _streets(problem, tables, places, lines)


def on_paper(problem: Problem, tables: Sequence[RouteTable]) -> Scene:
    """Both axes have the same scale. A problem without positions is laid out by its distances."""
    if isinstance(problem, Shuttle):
        return _lanes(problem, tables)
    items = problem.sites if isinstance(problem, Orienteering) else problem.nodes
    placed = all(item.position for item in items.values())
    round_earth = _is_on_earth(problem)
    places: dict[Hashable, Point]
    flat: Callable[[Point], Point]
    if not placed:
        places, flat = layout.positions(problem), layout.as_is
    else:
        places = (
            degrees(problem)
            if round_earth
            else {k: (i.position[0], i.position[1]) for k, i in items.items() if i.position}
        )
        flat = layout.projection(list(places.values())) if round_earth else layout.as_is
    places = {label: flat(point) for label, point in places.items()}
    if isinstance(problem, Orienteering):
        scene = _tours(problem, tables, places, flat)
        scene.streets = _streets_around(problem, scene, flat)
    else:
        shapes = {id: list(map(flat, link.shape)) for id, link in problem.links.items() if link.shape and placed}
        scene = _streets(problem, tables, places, _spread(list(problem.links.values()), places, shapes))
        _set_deadheading_aside(scene)
        reading = reading_of(problem)
        for item, cause in reading.lost.items():
            scene.lost.append(
                (f"{item} {cause}", scene.streets[item.id] if isinstance(item, Link) else [places[item.id]])
            )
        scene.lost += [(cause, list(map(flat, line))) for cause, line in reading.lost_lines if placed]
    scene.metres = _METRES_A_DEGREE if placed and round_earth else None
    scene.remark = "" if placed else "Laid out by distances, not a map"
    return scene


def _set_deadheading_aside(scene: Scene) -> None:
    """Or it would hide under the line that serves the same street."""
    usual = median([math.dist(line[0], line[-1]) for line in scene.streets.values()] or [0])
    gap = min(0.15 * usual, max(scene.box()[2:]) / 130)
    aside = Memo[tuple[Hashable, bool], Line](
        lambda way: layout.beside(scene.streets[way[0]][:: -1 if way[1] else 1], gap)
    )
    for route in scene.routes:
        route[:] = [
            leg
            if leg.serving or not leg.line[1:]
            else leg._replace(line=aside[leg.street, leg.backward], centre=leg.line)
            for leg in route
        ]


def _spread(
    links: Sequence[Link], places: Mapping[Hashable, Point], shapes: Mapping[Hashable, Line]
) -> dict[Hashable, Line]:
    """Parallel streets without a shape are bent apart, and a loop is drawn as one."""
    lines, seen = dict[Hashable, Line](), Counter[frozenset[Hashable]]()
    usual = math.fsum(math.dist(places[link.start], places[link.end]) for link in links) / max(1, len(links)) or 1
    for link in links:
        start, end, pair = places[link.start], places[link.end], frozenset((link.start, link.end))
        lines[link.id] = shapes.get(link.id) or layout.bent(start, end, seen[pair], usual)
        seen[pair] += link.id not in shapes
    return lines


def _streets(
    problem: StreetRouting,
    tables: Sequence[RouteTable],
    places: Mapping[Hashable, Point],
    lines: Mapping[Hashable, Line],
) -> Scene:
    def leg(step: Entry, backward: bool) -> Leg:
        if step["action"] == "tip":
            return Leg([places[step["id"]]], False, f"Tip {label_text(step['id'])}", step.get("time", ""))
        if step["action"] == "stop":
            return Leg([places[step["id"]]], True, label_text(step["id"]), step.get("time", ""))
        line, forward = lines[step["id"]], step["from"] == problem.links[step["id"]].start and not backward
        title = step["street"] or label_text(step["id"])
        return Leg(
            line if forward else line[::-1],
            step["action"] == "serve",
            title,
            step.get("time", ""),
            step["street"],
            trip=step.get("trip", 0),
            street=step["id"],
            backward=not forward,
        )

    routes = [[leg(step, index in table.backward) for index, step in enumerate(table.steps)] for table in tables]
    scene = Scene(routes, streets=dict(lines), places=places, names_terminals=has_fleet(problem))
    for index, route in enumerate(scene.routes):
        scene.marks += [
            Mark(leg.line[0], leg.title, route=index) for leg in route if len(leg.line) == 1 and leg.serving
        ]
    visits, vehicles = (
        Counter(s["id"] for table in tables for s in table.steps if s["action"] == "tip"),
        vehicles_of(problem),
    )
    depots = dict.fromkeys(vehicle.depot for vehicle in vehicles)
    for end in dict.fromkeys(vehicle.end for vehicle in vehicles if vehicle.end not in (None, *depots)):
        scene.marks.append(Mark(places[end], f"End {label_text(end)}", "end"))
    scene.marks += [Mark(places[depot], f"Depot {label_text(depot)}", "depot") for depot in depots]
    for tip in problem.tips:
        title = f"Tip {label_text(tip)}" + f": {counted(visits[tip], 'visit')}" * bool(tables)
        scene.marks.append(Mark(places[tip], title, "tip"))
    return scene


def _tours(
    problem: Orienteering,
    tables: Sequence[RouteTable],
    places: Mapping[Hashable, Point],
    flat: Callable[[Point], Point],
) -> Scene:
    """On a map, a leg follows the streets, and `flat` places their points."""
    titles = {site.id: site.name or label_text(site.id) for site in problem.sites.values()}
    scene, top, ways = Scene(), max(site.score for site in problem.sites.values()) or 1, reading_of(problem).legs

    def line(one: Hashable, other: Hashable) -> Line:
        return [places[one], places[other]] if ways is None else list(map(flat, ways.line(one, other)))

    for table in tables:
        ids = [step["id"] for step in table.steps]
        lines = [line(one, other) for one, other in pairwise(ids)]
        lines.insert(0, lines[0][:1] if lines else [places[ids[0]]])
        steps = zip(lines, table.steps, strict=True)
        scene.routes.append([Leg(own, True, titles[step["id"]], str(step.get("arrive", ""))) for own, step in steps])
    route = {step["id"]: index for index, table in enumerate(tables) for step in table.steps}
    for site in problem.sites.values():
        scene.marks.append(
            Mark(places[site.id], f"{titles[site.id]}: {site.score}", "stop", site.score / top, route.get(site.id))
        )
    if (end := last_site(problem)) not in (None, problem.depot):
        scene.marks.append(Mark(places[end], f"End {titles[end]}", "end"))
    scene.marks.append(Mark(places[problem.depot], f"Depot {titles[problem.depot]}", "depot"))
    return scene


def _streets_around(problem: Orienteering, scene: Scene, flat: Callable[[Point], Point]) -> dict[Hashable, Line]:
    """Those of its map that a picture of the scene shows."""
    if (ways := reading_of(problem).legs) is None:
        return {}
    left, bottom, width, height = scene.box()
    middle, reach = (left + width / 2, bottom + height / 2), math.hypot(width, height) / 2
    near = ((id, line) for id, line in ways.streets.items() if math.dist(flat(line[0]), middle) <= reach)
    return {id: list(map(flat, line)) for id, line in near}


def _lanes(problem: Shuttle, tables: Sequence[RouteTable]) -> Scene:
    """A lane for each vehicle, with its stops on the floor and its load above."""
    last, count = max(1, lap_length(problem) - 1, *(table.along[-1] for table in tables)), max(1, len(tables))
    lane = last * min(0.12, max(0.8 / count, 0.012))
    way = ", out and back" * problem.both_directions + ", lap after lap" * (last >= lap_length(problem) > 1)
    scene = Scene(remark=f"Stops{way}, and riders aboard up to {problem.capacity}", directed=False)
    for index, table in enumerate(tables):
        floor, line = -index * lane, list[Point]()
        for step, x in zip(table.steps, table.along, strict=True):
            height = floor + 0.75 * lane * step["running_load"] / problem.capacity
            line += [(x, line[-1][1] if line else floor), (x, height)]
            title = f"{label_text(step['station'])}: {step['running_load']} aboard"
            scene.marks.append(Mark((x, floor), title, size=min(0.15, 1.5 / count), route=index))
        scene.routes.append([Leg(line, True, table.name)])
        scene.streets[index] = [(0, floor), (last, floor)]
        if index % math.ceil(count / 40) == 0:
            scene.captions.append(((-0.015 * last, floor), table.name, "left"))
    widest = max((len(label_text(station)) for station in problem.stations), default=1)
    for x in range(0, last + 1 if problem.stations[1:] else 0, math.ceil((last + 1) * (widest + 2) / 110)):
        station = station_at(problem, x % lap_length(problem))
        scene.captions.append(((x, (1 - count) * lane - 0.02 * last), label_text(station), "below"))
    return scene
