"""The reader for SINTEF's format for mixed general routing problems."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import whole
from routeproof.instances.source import Header, Line, Source, is_number, parse_number
from routeproof.instances.streets.carplib import parse_vertex
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import require_fit

_ROLES = {
    "name": "name",
    "optimalvalue": "unused",
    "#vehicles": "vehicles",
    "capacity": "capacity",
    "depotnode": "depot",
    "#nodes": "vertices",
    "#edges": "edges",
    "#arcs": "arcs",
    "#requiredn": "required nodes",
    "#requirede": "required edges",
    "#requireda": "required arcs",
}


class _Section(NamedTuple):
    counts_as: tuple[str, ...]
    columns: str


_SECTIONS = {
    "ren.": _Section(("required nodes",), "node demand service-cost"),
    "ree.": _Section(("required edges", "edges"), "label from to cost demand service-cost"),
    "edge": _Section(("edges",), "label from to cost"),
    "rea.": _Section(("required arcs", "arcs"), "label from to cost demand service-cost"),
    "arc": _Section(("arcs",), "label from to cost"),
}
_COUNTS = ("required nodes", "required edges", "edges", "required arcs", "arcs")


def is_sintef(source: Source) -> bool:
    return any(key_of(line) in _ROLES.keys() - {"name", "capacity"} for line in source.lines[:30])


def read_sintef(source: Source) -> StreetRouting:
    lines = _first_instance(source)
    first_title = next((i for i, line in enumerate(lines) if _title(line)), len(lines))
    header = read_header(source, lines[:first_title], _ROLES)
    problem = empty_problem(source, header)
    vertices = header.count("vertices")
    missing = Counter({role: header.count(role) for role in _COUNTS})
    section = None
    for line in lines[first_title:]:
        if title := _title(line):
            section = title
        elif section is not None and (missing.total() > 0 or _looks_like_a_row(line)):
            # Once every promised row is there, free text is a remark: several published files end in one.
            with source.at(line):
                _add_row(problem, section, line.text.split(), vertices)
            missing.subtract(section.counts_as)
    for role in _COUNTS:
        header.expect(role, header.count(role) - missing[role])
    return problem


def key_of(line: Line) -> str | None:
    key, colon, _ = line.text.partition(":")
    return key.lower().replace(" ", "") if colon else None


def _title(line: Line) -> _Section | None:
    return _SECTIONS.get(line.text.split()[0].lower())


def _looks_like_a_row(line: Line) -> bool:
    words = line.text.split()
    return len(words) > 1 and is_number(words[1])


def _first_instance(source: Source) -> list[Line]:
    names = [index for index, line in enumerate(source.lines) if key_of(line) == "name"]
    if len(names) < 2:
        return source.lines
    source.warn(source.lines[names[1]], "a second instance begins here; only the first was read")
    return source.lines[: names[1]]


def read_header(source: Source, lines: list[Line], roles: Mapping[str, str]) -> Header:
    header = Header(source)
    for line in lines:
        key = key_of(line)
        if key is None:
            raise source.error(line, f"expected 'Key: value' or the title of a list, not {brief(line.text)}")
        if key not in roles:
            source.warn(line, f"ignored the unknown key in {brief(line.text)}")
        else:
            header.add(roles[key], line)
    return header


def empty_problem(source: Source, header: Header) -> StreetRouting:
    name = header.text("name") if "name" in header else ""
    vertices, depot = header.count("vertices"), header.text("depot")
    capacity, vehicles = header.number("capacity"), header.number("vehicles")
    with source.at(header.line("depot")):
        problem = StreetRouting(parse_vertex(depot, vertices, "the depot"), name=name or source.stem)
    with source.at(header.line("capacity")):
        problem.capacity = capacity
    with source.at(header.line("vehicles")):
        problem.vehicles = None if vehicles == -1 else whole(vehicles, "the number of vehicles", least=1)
    return problem


def _add_row(problem: StreetRouting, section: _Section, words: list[str], vertices: int) -> None:
    if len(words) != len(section.columns.split()):
        raise InputError(f"expected '{section.columns}', not {brief(' '.join(words))}")
    required = section.columns.endswith("service-cost")
    if required:
        parse_number(words[-1], "the service cost")  # the objective counts traversals only
    demand = parse_number(words[-2], "the demand") if required else 0
    if "required nodes" in section.counts_as:
        node = parse_vertex(re.sub("^[Nn]", "", words[0]), vertices, "a node")
        problem.add_node(node, demand, required=True)
        require_fit(problem.nodes[node], problem.capacity)
    else:
        start, end = (parse_vertex(word, vertices, "a vertex") for word in words[1:3])
        add = problem.add_arc if "arcs" in section.counts_as else problem.add_edge
        add(start, end, parse_number(words[3], "the cost"), demand, required=required, id=words[0])
        require_fit(problem.links[words[0]], problem.capacity)
