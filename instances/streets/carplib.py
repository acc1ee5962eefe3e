"""Readers for CARPLIB files: the dialects with a header, and the one that is only numbers."""

import re
from typing import Any, NamedTuple

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.source import Header, Line, Source, is_number, parse_count, parse_number
from routeproof.instances.streets.cluster_list import add_clusters
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import require_fit
from routeproof.instances.times import times

# Keys in Spanish, English and Portuguese, in lower case and without spaces or punctuation.
_SPELLINGS = {
    "name": "nombre name nome",
    "vertices": "vertices nodes",
    "required edges": "aristasreq edgesreq requirededges arestasrequeridas",
    "other edges": "aristasnoreq edgesnoreq nonrequirededges arestasnaorequeridas",
    "capacity": "capacidad capacity capacidade",
    "depot": "deposito depot",
    "required list": "listaaristasreq edgereqlist",
    "other list": "listaaristasnoreq edgenoreqlist",
    "driving factor": "costmul",  # Wøhlk's files with time windows give each time as a multiple of the cost
    "serving factor": "demandmul",
    "clusters": "racimos",
    "cluster": "aristasenracimo",
    "vehicles": "vehiculos vehicles veiculos",  # a limit only in a file with clusters
    # Some of the totals and bounds in these files are wrong.
    "unused": "comentario comment listaracimo listaracimos tipocostesaristas tipocostes costetotalreq "
    "totalcostofrequirededges custototaldasarestasrequeridas upperbound lowerbound bestvalue",
}
_TIMES = (("drive", "driving"), ("service", "serving"))
_ROLES = {key: role for role, keys in _SPELLINGS.items() for key in keys.split()}
_TABLE_TITLE = re.compile(r"nodes cost demand|nodos custo procura", re.IGNORECASE)
_LISTED_EDGE = re.compile(
    r"\( ?([^\s,]+) ?, ?([^\s)]+) ?\) ?coste? (\S+)(?: demanda? (\S+)(?: start (\S+) end (\S+))?)?", re.IGNORECASE
)


class _Row(NamedTuple):
    line: Line
    start: str
    end: str
    cost: str
    demand: str
    required: bool | None
    window: tuple[str, ...] = ()


def is_carplib(source: Source) -> bool:
    return any(_role(line) not in (None, "name", "vehicles", "unused") for line in source.lines[:30]) or (
        _role(source.lines[0]) is not None
    )


def is_numeric_carplib(source: Source) -> bool:
    return all(line.text.isdecimal() for line in source.lines[:2])


def read_carplib(source: Source) -> StreetRouting:
    header, rows = _split(source)
    header.expect("required edges", sum(_is_required(source, row) for row in rows))
    header.expect("other edges", len(rows) - header.count("required edges"))
    name = header.text("name") if "name" in header else ""
    vertices, depot, capacity = header.count("vertices"), header.text("depot"), header.number("capacity")
    with source.at(header.line("depot")):
        problem = StreetRouting(parse_vertex(depot, vertices, "the depot"), name=name or source.stem)
    with source.at(header.line("capacity")):
        problem.capacity = capacity
    timed = "driving factor" in header or any(row.window for row in rows)
    factors = {f"{key}_time": header.number(f"{role} factor") for key, role in _TIMES} if timed else {}
    _add_edges(source, problem, rows, vertices, factors)
    clusters = [line for line in source.lines if _role(line) == "cluster"]
    if clusters or "clusters" in header:
        header.expect("clusters", len(clusters))
        add_clusters(source, problem, clusters)
        vehicles = header.number("vehicles")
        with source.at(header.line("vehicles")):
            problem.vehicles = whole(vehicles, "the number of vehicles", least=1)
    return problem


def read_numeric_carplib(source: Source) -> StreetRouting:
    """Vertices, edges, rows `from to cost demand`, vehicles, capacity and two bounds. The depot is 0."""
    lines = source.lines
    with source.at(lines[0]):
        vertices = parse_count(lines[0].text, "the number of vertices")
    if len(lines) < 2:
        raise source.ends_early("before the number of edges")
    with source.at(lines[1]):
        edges = parse_count(lines[1].text, "the number of edges")
    rows = [_table_row(source, line) for line in lines[2 : 2 + edges]]
    if len(rows) < edges:
        raise source.ends_early(f"after {len(rows)} of the {edges} edges that line {lines[1].number} promises")
    footer = [(line, word) for line in lines[2 + edges :] for word in line.text.split()]
    if len(footer) < 4:
        raise source.ends_early("but the edges must be followed by the vehicles, the capacity and two bounds")
    if len(footer) > 4 or not all(is_number(word) for _, word in footer):
        cause = f"expected only the vehicles, the capacity and two bounds after the {edges} edges"
        raise source.error(footer[0][0], cause)
    with source.at(footer[1][0]):
        problem = StreetRouting(0, capacity=parse_number(footer[1][1], "the capacity"), name=source.stem)
    _add_edges(source, problem, rows, vertices, {})
    return problem


def parse_vertex(text: str, vertices: int, what: str) -> int:
    """Files count their vertices from 0 or from 1."""
    vertex = whole(parse_number(text, what), what)
    if vertex > vertices:
        raise InputError(f"{what} is {vertex}, but the file declares {vertices} vertices")
    return vertex


def _role(line: Line) -> str | None:
    key, colon, _ = line.text.partition(":")
    return _ROLES.get(re.sub("[^a-z]", "", key.lower())) if colon else None


def _split(source: Source) -> tuple[Header, list[_Row]]:
    """Sort the lines into the header and the edges."""
    header, rows, section = Header(source), [], None
    for line in source.lines:
        role = _role(line)
        if section == "end":
            raise source.error(line, f"unexpected {brief(line.text)} after END")
        if role in ("required list", "other list"):
            section = role
        elif role is not None:
            if role not in ("unused", "cluster"):
                header.add(role, line)
            if role in ("vertices", "required edges", "other edges"):
                header.count(role)
        elif _TABLE_TITLE.fullmatch(line.text):
            section = "table"
        elif line.text.lower() == "end":
            section = "end"
        elif re.match(r"[^\W\d][\w -]*:", line.text):
            source.warn(line, f"ignored the unknown key in {brief(line.text)}")
        elif line.text.strip("-") and not line.text.startswith("#"):
            rows.append(_row(source, line, section))
    if section == "table":
        raise source.ends_early(f"after {len(rows)} edges and without END")
    return header, rows


def _row(source: Source, line: Line, section: str | None) -> _Row:
    if section is None:
        raise source.error(line, f"expected 'KEY : value' or the title of a list, not {brief(line.text)}")
    if section == "table":
        return _table_row(source, line)
    required = section == "required list"
    match = _LISTED_EDGE.fullmatch(line.text)
    if match is None or (required and match[4] is None):
        form = "(from, to) coste C" + " demanda D" * required
        raise source.error(line, f"expected an edge as '{form}', not {brief(line.text)}")
    with source.at(line):
        if not required and parse_number(match[4] or "0", "the demand") != 0:
            raise InputError(f"an edge with demand {match[4]} stands among those that are not required")
    return _Row(line, match[1], match[2], match[3], match[4] or "0", required, match.group(5, 6) if match[5] else ())


def _table_row(source: Source, line: Line) -> _Row:
    words = line.text.split()
    if len(words) != 4:
        raise source.error(line, f"expected an edge as 'from to cost demand', not {brief(line.text)}")
    return _Row(line, words[0], words[1], words[2], words[3], None)


def _is_required(source: Source, row: _Row) -> bool:
    with source.at(row.line):
        return parse_number(row.demand, "the demand") != 0 if row.required is None else row.required


def _add_edges(
    source: Source, problem: StreetRouting, rows: list[_Row], vertices: int, factors: dict[str, Number]
) -> None:
    for row in rows:
        with source.at(row.line):
            start, end = (parse_vertex(word, vertices, "a vertex") for word in (row.start, row.end))
            cost, demand = parse_number(row.cost, "the cost"), parse_number(row.demand, "the demand")
            more: Any = {
                key: times(quantity(cost, "the cost"), quantity(by, "a factor")) for key, by in factors.items()
            }
            more |= {
                key: parse_number(text, key) for key, text in zip(("earliest", "latest"), row.window, strict=False)
            }
            added = problem.add_edge(start, end, cost, demand, required=row.required, **more)
            require_fit(problem.links[added], problem.capacity)
