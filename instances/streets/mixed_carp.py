"""The reader for the mixed CARP files of Belenguer, Benavent, Lacomme and Prins (2006): mval and Lpr.

Willemse and Joubert (2016) add tips and a shift to the same format.
"""

import re

from routeproof.instances.errors import InputError, brief
from routeproof.instances.source import Header, Source, parse_number
from routeproof.instances.streets.carplib import parse_vertex
from routeproof.instances.streets.fleet_validation import require_names
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import require_fit

_LISTS = ("REQ_EDGES", "NOREQ_EDGES", "REQ_ARCS", "NOREQ_ARCS")
_KEYS = ("NAME", "NODES", *_LISTS, "CAPACITY", "DUMPING_COST", "DEPOT", "DUMPING_SITES", "MAX_TRIP")
_UNUSED = ("VEHICLES", "COMMENT")  # the published values hold without a limit on the vehicles
_ENDS = r"\( ?([^\s,]+) ?, ?([^\s)]+) ?\) ?"
_REQUIRED = re.compile(rf"{_ENDS}serv_cost (?P<serving>\S+) trav_cost (?P<cost>\S+) demand (?P<demand>\S+)", re.I)
_OTHER = re.compile(rf"{_ENDS}cost (?P<cost>\S+)", re.I)


def is_mixed_carp(source: Source) -> bool:
    return any(re.match(r"(?i)(NO)?REQ_(EDGES|ARCS) ?:", line.text) for line in source.lines[:30])


def read_mixed_carp(source: Source) -> StreetRouting:
    """`serv_cost` includes driving the street, and `DUMPING_COST` is paid once a route.

    With `DUMPING_SITES`, these figures are seconds, `DUMPING_COST` is the time of each tip, and `MAX_TRIP` the shift.
    """
    header, rows, section = Header(source), [], ""
    for line in source.lines:
        key, colon, _ = (part.strip().upper() for part in line.text.partition(":"))
        if colon and key.removeprefix("LIST_") in _LISTS and key not in _LISTS:
            section = key.removeprefix("LIST_")
        elif colon and key in _KEYS:
            header.add(key, line)
        elif not colon:
            rows.append((line, section))
        elif key not in _UNUSED:
            source.warn(line, f"ignored the unknown key in {brief(line.text)}")
    tipping = "DUMPING_SITES" in header
    for name in _LISTS:
        found = sum(own == name for _, own in rows)
        # A published file counts one too many. The tips come last, so a file that has them was not cut short.
        if tipping and header.count(name) == found + 1:
            source.warn(header.line(name), f"{name} promises {found + 1}, but the file has {found}, and those are read")
        else:
            header.expect(name, found)
    vertices, name = header.count("NODES"), header.text("NAME") if "NAME" in header else source.stem

    def vertex(text: str, what: str) -> int:
        """Files with tips name their nodes by any whole numbers."""
        if not tipping:
            return parse_vertex(text, vertices, what)
        if not isinstance(number := parse_number(text, what), int):
            raise InputError(f"{what} must be a whole number, not {brief(text)}")
        return number

    with source.at(header.line("DEPOT")):
        problem = StreetRouting(vertex(header.text("DEPOT"), "the depot"), name=re.sub(r"\.(dat|txt)$", "", name))
    for key, setting in (
        ("CAPACITY", "capacity"),
        ("MAX_TRIP", "shift") if tipping else ("DUMPING_COST", "fixed_cost"),
    ):
        value = header.number(key)
        with source.at(header.line(key)):
            setattr(problem, setting, value)
    for line, section in rows:
        required = section.startswith("REQ")
        if not section or not (row := (_REQUIRED if required else _OTHER).fullmatch(line.text)):
            form = "(from,to) serv_cost S trav_cost C demand D" if required else "(from,to) cost C"
            raise source.error(line, f"expected a street as '{form}' under a list's title, not {brief(line.text)}")
        with source.at(line):
            start, end = (vertex(word, "a vertex") for word in row.group(1, 2))
            numbers = {key: parse_number(text, f"the {key}") for key, text in row.groupdict().items()}
            add = problem.add_arc if section.endswith("ARCS") else problem.add_edge
            cost, demand = numbers["cost"], numbers.get("demand", 0)
            serving = numbers.get("serving")
            id = add(
                start,
                end,
                cost,
                demand,
                required=required,
                service_cost=serving,
                service_time=serving if tipping else None,
            )
            require_fit(problem.links[id], problem.capacity)
    if tipping:
        problem.speed, problem.minimise, time = 1, "time", header.number("DUMPING_COST")
        with source.at(header.line("DUMPING_SITES")):
            for word in re.split(r" ?, ?| ", header.text("DUMPING_SITES")):
                problem.add_tip(vertex(word, "a tip"), time=time)
            require_names(problem)
        if len(problem.nodes) > vertices:
            raise source.error(header.line("NODES"), f"NODES is {vertices}, but the streets have {len(problem.nodes)}")
    return problem
