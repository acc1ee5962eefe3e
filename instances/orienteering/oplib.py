"""OPLib's files: problems in TSPLIB's format with scores and a cost limit, and `.sol` tours."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.orienteering.check import check_orienteering
from routeproof.instances.orienteering.itinerary import tour_length
from routeproof.instances.orienteering.metrics import METRICS
from routeproof.instances.orienteering.problem import Orienteering, checked_position, has_clock, is_plain
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import LARGEST, Number, quantity, whole
from routeproof.instances.source import Header, Line, Source, parse_number

_USED_KEYS = "NAME TYPE DIMENSION COST_LIMIT EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT ROUTE_NODES ROUTE_SCORE ROUTE_COST"
_UNUSED_KEYS = "COMMENT NODE_COORD_TYPE DISPLAY_DATA_TYPE TSPSOL"
_SECTIONS = "NODE_COORD NODE_SCORE EDGE_WEIGHT DISPLAY_DATA DEPOT NODE_SEQUENCE"
# Each layout lists a triangle row by row: (upper, with the diagonal). A column layout mirrors a row layout.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


class _Section(NamedTuple):
    title: Line
    rows: list[Line]

    def words(self) -> Iterator[tuple[Line, str]]:
        return ((line, word) for line in self.rows for word in line.text.split())


class _File:
    """The header and the sections of a TSPLIB file."""

    def __init__(self, source: Source) -> None:
        self.source, self.header = source, Header(source)
        self.sections: dict[str, _Section] = {}
        rows: list[Line] | None = None
        for line in source.lines:
            key = _key(line)
            if key == "EOF":
                break
            if key.endswith("_SECTION"):
                if key.removesuffix("_SECTION") not in _SECTIONS.split() or key in self.sections:
                    raise source.error(line, f"{key} is {'repeated' if key in self.sections else 'not supported'}")
                rows = []
                self.sections[key] = _Section(line, rows)
            elif key in _USED_KEYS.split():
                self.header.add(key, line)
                if key == "DIMENSION":
                    self.header.count(key)
            elif key and ":" in line.text:
                if key not in _UNUSED_KEYS.split():
                    source.warn(line, f"ignored the unknown key in {brief(line.text)}")
            elif rows is None:
                raise source.error(line, f"expected 'KEY : value' or a section's title, not {brief(line.text)}")
            else:
                rows.append(line)

    def section(self, name: str) -> _Section:
        if name not in self.sections:
            raise self.source.ends_early(f"without a {name}")
        return self.sections[name]

    def choice(self, key: str, known: list[str]) -> str:
        value = self.header.text(key).upper()
        if value not in known:
            raise self.source.error(self.header.line(key), str(unknown_name(key, value, known)))
        return value

    def table(self, name: str) -> dict[int, tuple[Line, list[Number]]]:
        """The numbers on each site's row of a section."""
        section, count = self.section(name), self.header.count("DIMENSION")
        found: dict[int, tuple[Line, list[Number]]] = {}
        for line in section.rows:
            with self.source.at(line):
                first, *rest = line.text.split()
                site = _site_number(first)
                if site in found:
                    raise InputError(f"site {site} was already given on line {found[site][0].number}")
                found[site] = line, [parse_number(word, f"a value of site {site}") for word in rest]
        if len(found) != count:
            raise self.source.error(section.title, f"{name} has {len(found)} rows, but DIMENSION is {count}")
        return found

    def sequence(self, name: str) -> list[int]:
        """The sites of a section that ends with -1."""
        words = list(self.section(name).words())
        if not words or words[-1][1] != "-1":
            raise self.source.error(words[-1][0] if words else self.section(name).title, f"{name} must end with -1")
        sites = []
        for line, word in words[:-1]:
            with self.source.at(line):
                sites.append(_site_number(word))
        return sites


def is_oplib(source: Source) -> bool:
    return any(_key(line) in ("TYPE", "DIMENSION", "COST_LIMIT", "NODE_SEQUENCE_SECTION") for line in source.lines[:30])


def read_oplib(source: Source) -> Orienteering:
    file = _File(source)
    header = file.header
    if "NODE_SEQUENCE_SECTION" in file.sections:
        raise source.error(file.sections["NODE_SEQUENCE_SECTION"].title, "this is a tour, not a problem")
    if "TYPE" in header:
        file.choice("TYPE", ["OP"])
    metric = file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *(name for name in METRICS if name.isupper())])
    budget, explicit = header.number("COST_LIMIT"), metric == "EXPLICIT"
    with source.at(header.line("COST_LIMIT")):
        quantity(budget, "COST_LIMIT")
    matrix = _matrix(file) if explicit else None
    drawn = [name for name in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if name in file.sections]
    places = file.table(drawn[0] if explicit else "NODE_COORD_SECTION") if drawn or not explicit else None
    scores, metric = _scores(file), "euclidean" if explicit else metric
    ids = sorted(scores)
    return Orienteering(
        [scores[site] for site in ids],
        budget,
        coordinates=None if places is None else _positions(source, places, ids, metric),
        distances=matrix,
        metric=metric,
        ids=ids,
        depot=_depot(file, ids),
        name=(header.text("NAME") if "NAME" in header else "") or source.stem,
    )


def read_sol(source: Source) -> tuple[str, Number | None, OrienteeringSolution]:
    """The name, the stated score and the tour of a `.sol` file."""
    file = _File(source)
    header, visits = file.header, file.sequence("NODE_SEQUENCE_SECTION")
    if len(visits) > 1 and visits[0] == visits[-1]:
        visits.pop()
    if "ROUTE_NODES" in header and header.count("ROUTE_NODES") != len(visits):
        raise source.error(header.line("ROUTE_NODES"), f"the tour has {len(visits)} sites, not as stated here")
    for depot in file.sequence("DEPOT_SECTION")[:1] if "DEPOT_SECTION" in file.sections else []:
        start = visits.index(depot) if depot in visits else 0
        visits = visits[start:] + visits[:start]
    score, length = (header.number(key) if key in header else None for key in ("ROUTE_SCORE", "ROUTE_COST"))
    name = header.text("NAME") if "NAME" in header else source.stem
    return name, score, OrienteeringSolution((Tour((*visits, *visits[:1]), length),))


def require_numbered_sites(problem: object) -> None:
    """Refuse a problem whose tours a `.sol` file cannot hold."""
    if not isinstance(problem, Orienteering):
        raise InputError("a .sol file holds only an orienteering tour")
    if not is_plain(problem) or has_clock(problem):
        raise InputError("a .sol file holds only one closed tour, without mandatory sites, visiting times or a clock")
    for label in problem.sites:
        if not re.fullmatch(r"\d+", repr(label)):
            raise InputError(f"a .sol file needs sites with whole numbers as ids, not {brief(label)}")


def sol_text(problem: Orienteering, solution: OrienteeringSolution) -> str:
    score, visits = check_orienteering(problem, solution), solution.routes[0].visits
    sites = visits[:-1] or visits
    header = {
        "NAME": " ".join(str(problem.name).split()),
        "TYPE": "OP",
        "DIMENSION": len(problem.sites),
        "COST_LIMIT": problem.budget,
        "ROUTE_NODES": len(sites),
        "ROUTE_SCORE": score,
        "ROUTE_COST": tour_length(problem, visits),
    }
    lines = [*(f"{key} : {value}" for key, value in header.items()), "NODE_SEQUENCE_SECTION", *sites, -1]
    return "".join(f"{line}\n" for line in (*lines, "DEPOT_SECTION", problem.depot, -1, "EOF"))


def _key(line: Line) -> str:
    match = re.match(r"([A-Za-z]\w*) ?(:|$)", line.text)
    return match[1].upper() if match else ""


def _site_number(word: str) -> int:
    return whole(parse_number(word, "a site's number"), "a site's number")


def _scores(file: _File) -> dict[int, Number]:
    scores = {}
    for site, (line, values) in file.table("NODE_SCORE_SECTION").items():
        with file.source.at(line):
            if len(values) != 1:
                raise InputError(f"expected 'site score', not {brief(line.text)}")
            scores[site] = quantity(values[0], f"the score of site {site}")
    return scores


def _positions(
    source: Source, places: dict[int, tuple[Line, list[Number]]], ids: list[int], metric: str
) -> list[tuple[Number, ...]]:
    positions, scored = {}, set(ids)
    for site, (line, values) in places.items():
        with source.at(line):
            if site not in scored:
                raise InputError(f"site {site} has no score")
            positions[site] = checked_position(values, metric)
    return [positions[site] for site in ids]


def _depot(file: _File, ids: list[int]) -> int:
    if "DEPOT_SECTION" not in file.sections and ids and _key(file.source.lines[-1]) == "EOF":
        return ids[0]  # without the EOF, the section may have been cut off
    depots = file.sequence("DEPOT_SECTION")
    if len(depots) != 1 or depots[0] not in ids:
        cause = f"DEPOT_SECTION must name one of the sites, not {brief(depots)}"
        raise file.source.error(file.section("DEPOT_SECTION").title, cause)
    return depots[0]


def _matrix(file: _File) -> Any:
    import numpy as np  # importing the package does not load NumPy

    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    section, count = file.section("EDGE_WEIGHT_SECTION"), file.header.count("DIMENSION")
    upper, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = count * count if layout == "FULL_MATRIX" else count * (count + (1 if diagonal else -1)) // 2
    values: list[Number] = []
    for line in section.rows:
        with file.source.at(line):
            row = [parse_number(word, "a distance") for word in line.text.split()]
            values += [value if 0 <= value <= LARGEST else quantity(value, "a distance") for value in row]
    if len(values) != needed:
        cause = f"EDGE_WEIGHT_SECTION has {len(values)} numbers, but {layout} for {count} sites needs {needed}"
        raise file.source.error(section.title, cause)
    if layout == "FULL_MATRIX":
        return np.reshape(values, (count, count))
    rows, columns = np.triu_indices(count, 1 - diagonal) if upper else np.tril_indices(count, diagonal - 1)
    matrix = np.zeros((count, count))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix
