"""The reader for the mixed CARP files of Belenguer, Benavent, Lacomme and Prins (2006): mval and Lpr."""

import re

from routeproof.instances.errors import brief
from routeproof.instances.source import Header, Source, parse_number
from routeproof.instances.streets.carplib import parse_vertex
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import require_fit

_LISTS = ("REQ_EDGES", "NOREQ_EDGES", "REQ_ARCS", "NOREQ_ARCS")
_KEYS = ("NAME", "NODES", *_LISTS, "CAPACITY", "DUMPING_COST", "DEPOT")
_UNUSED = ("VEHICLES", "MAX_TRIP", "COMMENT")  # the published values hold without these limits
_ENDS = r"\( ?([^\s,]+) ?, ?([^\s)]+) ?\) ?"
_REQUIRED = re.compile(rf"{_ENDS}serv_cost (?P<serving>\S+) trav_cost (?P<cost>\S+) demand (?P<demand>\S+)", re.I)
_OTHER = re.compile(rf"{_ENDS}cost (?P<cost>\S+)", re.I)


def is_mixed_carp(source: Source) -> bool:
    return any(re.match(r"(?i)(NO)?REQ_(EDGES|ARCS) ?:", line.text) for line in source.lines[:30])


def read_mixed_carp(source: Source) -> StreetRouting:
    """`serv_cost` includes driving the street, and `DUMPING_COST` is paid once a route."""
    header, rows, section = Header(source), [], ""
    for line in source.lines:
        key, colon, _ = (part.strip().upper() for part in line.text.partition(":"))
        if key == "DUMPING_SITES":
            raise source.error(line, "this problem has tips, which cannot be planned")
        if colon and key.removeprefix("LIST_") in _LISTS and key not in _LISTS:
            section = key.removeprefix("LIST_")
        elif colon and key in _KEYS:
            header.add(key, line)
        elif not colon:
            rows.append((line, section))
        elif key not in _UNUSED:
            source.warn(line, f"ignored the unknown key in {brief(line.text)}")
    for name in _LISTS:
        header.expect(name, sum(own == name for _, own in rows))
    vertices, name = header.count("NODES"), header.text("NAME") if "NAME" in header else source.stem
    with source.at(header.line("DEPOT")):
        problem = StreetRouting(
            parse_vertex(header.text("DEPOT"), vertices, "the depot"), name=name.removesuffix(".dat")
        )
    for key, setting in (("CAPACITY", "capacity"), ("DUMPING_COST", "fixed_cost")):
        value = header.number(key)
        with source.at(header.line(key)):
            setattr(problem, setting, value)
    for line, section in rows:
        required = section.startswith("REQ")
        if not section or not (row := (_REQUIRED if required else _OTHER).fullmatch(line.text)):
            form = "(from,to) serv_cost S trav_cost C demand D" if required else "(from,to) cost C"
            raise source.error(line, f"expected a street as '{form}' under a list's title, not {brief(line.text)}")
        with source.at(line):
            start, end = (parse_vertex(word, vertices, "a vertex") for word in row.group(1, 2))
            numbers = {key: parse_number(text, f"the {key}") for key, text in row.groupdict().items()}
            add = problem.add_arc if section.endswith("ARCS") else problem.add_edge
            cost, demand = numbers["cost"], numbers.get("demand", 0)
            id = add(start, end, cost, demand, required=required, service_cost=numbers.get("serving"))
            require_fit(problem.links[id], problem.capacity)
    return problem
