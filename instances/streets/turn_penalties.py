"""The reader for mixed general routing problems with turn penalties, in the format of Vidal (2017)."""

from collections import defaultdict
from collections.abc import Hashable

from routeproof.instances.errors import InputError, brief, counted
from routeproof.instances.quantities import whole
from routeproof.instances.source import Header, Line, Source, parse_number
from routeproof.instances.streets.carplib import parse_vertex
from routeproof.instances.streets.parts import ways_of
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.sintef import empty_problem, key_of, read_header
from routeproof.instances.streets.validation import require_fit

_ROLES = {
    "name": "name",
    "#vehicles": "vehicles",
    "capacity": "capacity",
    "depot": "depot",
    "#nodes": "vertices",
    "#edges": "edges",
    "#arcs": "arcs",
    "#required-n": "required nodes",
    "#required-e": "required edges",
    "#required-a": "required arcs",
    "#nb-turns": "turns",
}
_COLUMNS = {
    "nodes": "node demand required x y",
    "edges": "from to demand required cost",
    "arcs": "from to demand required cost",
    "turns": "from via to cost kind",
}


def is_turn_penalties(source: Source) -> bool:
    return any(key_of(line) in ("#nb-turns", "#required-n") for line in source.lines[:30])


def read_turn_penalties(source: Source) -> StreetRouting:
    first_title = next((index for index, line in enumerate(source.lines) if _title(line)), len(source.lines))
    header = read_header(source, source.lines[:first_title], _ROLES)
    rows = _Rows(empty_problem(source, header), header.count("vertices"))
    sections: dict[str, list[Line]] = {title: [] for title in _COLUMNS}
    for line in source.lines[first_title:]:
        if title := _title(line):
            section = sections[title]
        elif not line.text.upper().startswith("INDEX"):
            section.append(line)
    for title, lines in sections.items():
        header.expect("vertices" if title == "nodes" else title, len(lines))
        for line in lines:
            with source.at(line):
                rows.add(title, line.text.split())
    _check_required(header, rows.problem)
    if unlisted := rows.unlisted_turns():
        source.warn(header.line("turns"), f"it does not list {counted(unlisted, 'turn')}, which are taken as free")
    return rows.problem


def _title(line: Line) -> str | None:
    title = line.text.strip("- \t").lower()
    return title if line.text.startswith("-") and title in _COLUMNS else None


def _check_required(header: Header, problem: StreetRouting) -> None:
    header.expect("required nodes", sum(node.required for node in problem.nodes.values()))
    for role, oneway in (("required edges", False), ("required arcs", True)):
        header.expect(role, sum(link.required and link.oneway == oneway for link in problem.links.values()))


class _Rows:
    def __init__(self, problem: StreetRouting, vertices: int) -> None:
        self.problem, self._vertices = problem, vertices
        self._between = defaultdict[tuple[Hashable, Hashable], list[Hashable]](list)
        self._listed: set[tuple[Hashable, ...]] = set()

    def add(self, section: str, words: list[str]) -> None:
        if len(words) != len(_COLUMNS[section].split()):
            raise InputError(f"expected '{_COLUMNS[section]}', not {brief(' '.join(words))}")
        ends = {"nodes": 1, "turns": 3}.get(section, 2)
        nodes = [parse_vertex(word, self._vertices, "a vertex") for word in words[:ends]]
        if section == "turns":
            self._add_turn(nodes[0], nodes[1], nodes[2], parse_number(words[3], "the cost"))
            return
        if (flag := whole(parse_number(words[ends + 1], "IS-REQUIRED"), "IS-REQUIRED")) > 1:
            raise InputError(f"IS-REQUIRED must be 0 or 1, not {flag}")
        demand, problem = parse_number(words[ends], "the demand") * flag, self.problem
        if section == "nodes":
            position = parse_number(words[3], "x"), parse_number(words[4], "y")
            problem.add_node(nodes[0], demand, required=bool(flag), position=position)
            require_fit(problem.nodes[nodes[0]], problem.capacity)
            return
        add = problem.add_arc if section == "arcs" else problem.add_edge
        link = problem.links[add(nodes[0], nodes[1], parse_number(words[4], "the cost"), demand, required=bool(flag))]
        require_fit(link, problem.capacity)
        for forward in ways_of(link):
            self._between[(link.start, link.end) if forward else (link.end, link.start)].append(link.id)

    def unlisted_turns(self) -> int:
        onward = defaultdict(list)
        for start, end in self._between:
            onward[start].append(end)
        turns = {(start, via, end) for start, via in self._between for end in onward[via]}
        return len({turn for turn in turns if turn[1] != self.problem.depot} - self._listed)

    def _add_turn(self, start: int, via: int, end: int, cost: float) -> None:
        """Turns at the depot are free."""
        for pair in ((start, via), (via, end)):
            if pair not in self._between:
                raise InputError("no street leads from {} to {}".format(*pair))
        self._listed.add((start, via, end))
        for before in self._between[start, via]:
            for after in self._between[via, end]:
                self.problem.add_turn(before, after, at=via, cost=cost * (via != self.problem.depot))
