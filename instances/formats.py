"""Recognising a problem file by its content, and writing one."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar, Unpack

from routeproof.instances.adjusting import adjust
from routeproof.instances.documents import Document, field, parse_json, require_format
from routeproof.instances.errors import InputError, brief, located, unknown_name
from routeproof.instances.files import StrPath, decoded, read_bytes, write_text
from routeproof.instances.kinds import Problem, kind_named, kind_of
from routeproof.instances.maps import geojson, graphs
from routeproof.instances.options import Options, ReadKeywords
from routeproof.instances.orienteering import chao, oplib
from routeproof.instances.reading import Reading, attach
from routeproof.instances.shuttle import colares
from routeproof.instances.source import Source
from routeproof.instances.streets import carplib, sintef
from routeproof.instances.streets.carplib_writer import carplib_text
from routeproof.instances.tables import sheets
from routeproof.instances.tables.cells import AmbiguousNumberError
from routeproof.instances.tables.loading import problem_fit, read_table

T = TypeVar("T")
_FORMAT = 1
_KNOWN = "a table, GeoJSON, GraphML, CARPLIB, SINTEF, OPLib, Chao, Colares or JSON"
_MEANT_FOR = {
    "tables and maps": ("columns", "both_sides", "stations", "decimal"),
    "tables": ("nodes",),
    "workbooks": ("sheet",),
}


def read(source: Any, **options: Unpack[ReadKeywords]) -> Problem:
    """Read a problem from a file, a pandas data frame or a networkx graph. A format is recognised from the content.

    Parameters
    ----------
    source
        A file can be a table (CSV, TSV or xlsx) of streets, sites or rides, a map (GeoJSON or GraphML), a benchmark
        file, or JSON made by `write`.
    problem : {"street-routing", "orienteering", "shuttle"}, optional
        What a table holds, where its columns do not tell.
    columns : dict, optional
        The name of the column for each role that is not recognised, such as `{"cost": "Minutes"}`. "" means none.
    depot
        A label, or (latitude, longitude) for the nearest node or site.
    capacity, vehicles, max_route_cost, objective, budget, end
        As the problem classes take them. They replace what the file says. `end` may be a position too.
    skip_bad_rows, drop_unreachable : bool, default False
        Go on without rows that cannot be used, or streets that cannot be reached or left. Results name them.
    both_sides : bool, default False
        Serve a two-way street once in each direction.
    nodes
        A table that places the nodes of a table of streets.
    stations : list, optional
        The stations of a table of rides, in order.
    sheet, decimal, encoding : str, optional
        The sheet of a workbook, the decimal mark and the text encoding, where a file leaves them in doubt.

    Raises
    ------
    InputError
        If the input is malformed or ambiguous, or the problem plainly has no plan.
    """
    reading = Reading(Options.of(options))
    if isinstance(source, str | os.PathLike):
        reading.source, reading.name = str(source), Path(source).stem
        problem = _read_file(read_bytes(source), reading)
    elif graphs.is_graph(source):
        reading.source, reading.name = "the graph", str(source.name)
        _refuse_options(reading, "workbooks", "tables")
        problem = _told(reading, lambda: graphs.read_graph(source, reading))
    elif sheets.is_frame(source):
        reading.source = "the data frame"
        _refuse_options(reading, "workbooks")
        problem = _told(reading, lambda: read_table(sheets.frame_sheet(source), reading))
    else:
        raise InputError(f"expected a path, a data frame or a networkx graph, not {brief(source)}")
    with located(reading.source):
        adjust(problem, reading)
        kind_of(problem).validate(problem)
    attach(problem, reading)
    return problem


def _told(reading: Reading, action: Callable[[], T]) -> T:
    """Errors name the input."""
    try:
        return action()
    except (InputError, AmbiguousNumberError) as error:
        raise InputError(f"{reading.source}: {error}") from None


def _read_file(data: bytes, reading: Reading) -> Problem:
    path, options, fit = reading.source, reading.options, problem_fit(reading.options)
    if _told(reading, lambda: sheets.is_workbook(data)):
        return _told(reading, lambda: read_table(sheets.workbook_sheet(data, options.sheet, fit), reading))
    _refuse_options(reading, "workbooks")
    text, assumed = decoded(data, path, options.encoding)
    if assumed:
        reading.notes.append("The text is not UTF-8, and was read as Windows-1252. --encoding names another code page.")
        if garbled := re.search(r"[^\x00-\x7f]{4,20}", text):
            reading.warn(f"{garbled[0]!r} looks like another code page than Windows-1252; name it with --encoding")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if text.lstrip().startswith("{"):
        document = parse_json(text, path)
        if geojson.is_geojson(document):
            _refuse_options(reading, "tables")
            return _told(reading, lambda: geojson.read_geojson(document, reading))
        _refuse_options(reading, *_MEANT_FOR)
        return _told(reading, lambda: _read_json(document))
    if graphs.is_graphml(text):
        _refuse_options(reading, "tables")
        return _told(reading, lambda: graphs.read_graph(graphs.parse_graphml(text), reading))
    delimiter, is_table = _told(reading, lambda: sheets.best_delimiter(text, fit))
    source = Source(path, "" if is_table else text)
    for recognises, reader in () if is_table else _READERS:
        if recognises(source):
            _refuse_options(reading, *_MEANT_FOR)
            return reader(source)
    if delimiter:
        return _told(reading, lambda: read_table(sheets.text_sheet(text, delimiter, fit), reading))
    raise source.error(source.lines[0], f"{brief(source.lines[0].text)} begins no known format ({_KNOWN})")


def _refuse_options(reading: Reading, *inputs: str) -> None:
    """Those that are meant for these other kinds of input."""
    for kind in inputs:
        for name in (name for name in _MEANT_FOR[kind] if name in reading.options.given()):
            raise InputError(f"{reading.source}: {name!r} is for {kind}, and not for this input")


def write(problem: Problem, path: StrPath, *, format: Literal["json", "colares", "carplib"] = "json") -> None:
    """Save a problem for `read`. An old file is replaced in one step.

    JSON holds any problem. "colares" holds a shuttle, and "carplib" two-way streets between numbered nodes.
    """
    writers: dict[str, Callable[[Problem], str]] = {
        "json": _json_text,
        "colares": colares.colares_text,
        "carplib": carplib_text,
    }
    if format not in writers:
        raise unknown_name("format", format, writers)
    write_text(path, writers[format](problem))


def _json_text(problem: Problem) -> str:
    kind = kind_of(problem)
    document = {"format": _FORMAT, "problem": kind.name, "name": str(problem.name)}
    entries = []
    for key, value in (document | kind.to_dict(problem)).items():
        if isinstance(value, list) and key not in ("depot", "stations"):  # a row a line, for people who edit the file
            text = "[" + ",".join(f"\n  {json.dumps(row)}" for row in value) + "\n ]"
        else:
            text = json.dumps(value)
        entries.append(f" {json.dumps(key)}: {text}")
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _read_json(document: Document) -> Problem:
    if "status" in document and "solution" in document:
        raise InputError("this is a result, not a problem")
    require_format(document, _FORMAT)
    problem: Problem = kind_named(field(document, "problem")).from_dict(document)
    return problem


_READERS: tuple[tuple[Callable[[Source], bool], Callable[[Source], Problem]], ...] = (
    (oplib.is_oplib, oplib.read_oplib),
    (sintef.is_sintef, sintef.read_sintef),
    (carplib.is_carplib, carplib.read_carplib),
    (carplib.is_numeric_carplib, carplib.read_numeric_carplib),
    (chao.is_team, chao.read_team),
    (chao.is_path, chao.read_path),
    (colares.is_colares, colares.read_colares),
)
