"""Applying the options of `read` to a problem: its depot, its fleet, its limits, and what cannot be reached."""

import math
import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from statistics import fmean

from routeproof.instances.earth import great_circle
from routeproof.instances.errors import InputError, brief, listing, unknown_name
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.orienteering.problem import FREE, Orienteering
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import ends_of
from routeproof.instances.streets.problem import StreetRouting, release, services
from routeproof.instances.streets.validation import cut_off

_SETTINGS = {
    "street-routing": ("capacity", "vehicles", "max_route_cost", "objective"),
    "orienteering": ("budget", "vehicles"),
    "shuttle": ("capacity", "vehicles"),
}
_OTHERS = {
    "street-routing": ("depot", "drop_unreachable", "both_sides", "nodes"),
    "orienteering": ("depot", "end"),
    "shuttle": ("stations",),
}
_FARTHEST = 20_000  # metres from a given point to its node; more suggests that its two numbers are swapped
_POINT = re.compile(r"\s*([+-]?\d+\.?\d*)\s*,\s*([+-]?\d+\.?\d*)\s*")
_Places = Mapping[Hashable, tuple[float, float]]


def adjust(problem: Problem, reading: Reading) -> None:
    kind, given = kind_of(problem).name, reading.options.given()
    if given.get("problem", kind) != kind:
        raise InputError(f"it holds a {kind} problem, not {given['problem']}")
    for name in (name for names in (*_SETTINGS.values(), *_OTHERS.values()) for name in names):
        if name in given and name not in _SETTINGS[kind] + _OTHERS[kind]:
            raise InputError(f"--{name.replace('_', '-')} does not apply to this problem, which is {kind}")
    for name in _SETTINGS[kind]:
        if name in given:
            setattr(problem, name, given[name])
    if isinstance(problem, StreetRouting):
        _adjust_streets(problem, reading)
    elif isinstance(problem, Orienteering):
        _adjust_sites(problem, reading)


def _adjust_streets(problem: StreetRouting, reading: Reading) -> None:
    positions = {label: node.position for label, node in problem.nodes.items() if node.position}
    if reading.options.depot is not None:
        degrees = {label: (y, x) for label, (x, y) in positions.items() if problem.geographic}
        problem.depot = _named(reading.options.depot, "depot", problem.nodes, degrees, reading)
    elif not reading.has_depot:
        problem.depot = _central_node(problem, positions)
        reading.notes.append(
            f"The depot is node {problem.depot!r}, in the largest connected part. --depot sets another."
        )
    if reading.options.drop_unreachable and (lost := cut_off(problem)):
        if len(lost) == len(services(problem)):
            raise InputError(f"nothing can be served from the depot {problem.depot!r}, which is cut off from the map")
        release(problem, lost)
        reading.left_out += [f"{item} {cause} the depot" for item, cause in lost.items()]
        reading.warn(f"left out {len(lost)} that cannot be reached or left: {listing(list(map(str, lost)), most=3)}")


def _adjust_sites(problem: Orienteering, reading: Reading) -> None:
    options, sites = reading.options, problem.sites
    degrees = {
        s.id: (s.position[0], s.position[1]) for s in sites.values() if s.position and problem.metric == "haversine"
    }
    if options.depot is not None:
        problem.depot = _named(options.depot, "depot", sites, degrees, reading)
    elif not reading.has_depot:
        reading.notes.append(f"The depot is the first site, {problem.depot!r}. --depot sets another.")
    if options.end is not None:
        problem.end = FREE if options.end == FREE else _named(options.end, "end", sites, degrees, reading)


def _named(wanted: Hashable, what: str, labels: Collection[Hashable], degrees: _Places, reading: Reading) -> Hashable:
    """By its label, by how that is written, or as the nearest to a latitude and a longitude."""
    if wanted in labels:
        return wanted
    text = ",".join(map(str, wanted)) if isinstance(wanted, tuple) else str(wanted).strip()
    for spelled in (str, lambda label: str(label).casefold()):
        if len(matches := [label for label in labels if spelled(label) == spelled(text)]) == 1:
            return matches[0]
    if not (numbers := _POINT.fullmatch(text)):
        raise unknown_name(what, wanted, [str(label) for label in labels])
    if not degrees:
        raise InputError(f"the {what} {brief(text)} is no label, and the input has no latitudes and longitudes")
    point = float(numbers[1]), float(numbers[2])
    nearest = min(degrees, key=lambda label: great_circle(point, degrees[label]))
    if (away := great_circle(point, degrees[nearest])) > _FARTHEST:
        raise InputError(f"the {what} {text} is {away / 1000:.0f} km from the map; give the latitude first")
    reading.notes.append(f"The {what} is {nearest!r}, {away:.0f} m from {text}.")
    return nearest


def _central_node(problem: StreetRouting, positions: _Places) -> Hashable:
    """Of the strongly connected part with the most services: the nearest to its middle, or else its first."""
    import networkx as nx

    graph = nx.DiGraph((link.start, link.end) for link in problem.links.values())
    graph.add_edges_from((link.end, link.start) for link in problem.links.values() if not link.oneway)
    part = {node: number for number, nodes in enumerate(nx.strongly_connected_components(graph)) for node in nodes}
    ends = (ends_of(item) for item in services(problem))
    served = Counter(part[start] for start, end in ends if part[start] == part[end])
    largest = max(served, key=served.__getitem__, default=part[problem.depot])
    nodes = [label for label in problem.nodes if part[label] == largest]
    if not (placed := [label for label in nodes if label in positions]):
        return nodes[0]
    middle = [fmean(positions[label][axis] for label in placed) for axis in (0, 1)]
    return min(placed, key=lambda label: math.dist(middle, positions[label]))
