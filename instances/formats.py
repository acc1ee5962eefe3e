"""Recognising a problem file by its content, and writing one."""

import json
from collections.abc import Callable
from typing import Literal

from routeproof.instances.documents import field, parse_json, require_format
from routeproof.instances.errors import InputError, brief, located, unknown_name
from routeproof.instances.files import StrPath, read_text, write_text
from routeproof.instances.kinds import Problem, kind_named, kind_of
from routeproof.instances.orienteering import chao, oplib
from routeproof.instances.shuttle import colares
from routeproof.instances.source import Source
from routeproof.instances.streets import carplib, sintef
from routeproof.instances.streets.carplib_writer import carplib_text

_FORMAT = 1


def read(path: StrPath) -> Problem:
    """Read a problem. The format is recognised from the content.

    Parameters
    ----------
    path
        A CARPLIB file in any dialect, a file in SINTEF's format, an OPLib file, a shuttle file in Colares'
        format, or JSON made by `write`.

    Raises
    ------
    InputError
        If the file is malformed, or the problem plainly has no plan.
    """
    source = Source(str(path), read_text(path))
    if not source.lines:
        raise InputError(f"{path}: the file is empty")
    for recognises, reader in _READERS:
        if recognises(source):
            problem = reader(source)
            with located(path):
                kind_of(problem).validate(problem)
            return problem
    first = source.lines[0]
    raise source.error(first, f"{brief(first.text)} begins no known format (CARPLIB, SINTEF, OPLib, Colares or JSON)")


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


def _is_json(source: Source) -> bool:
    return source.lines[0].text.startswith("{")


def _read_json(source: Source) -> Problem:
    document = parse_json(source.text, source.path)
    with located(source.path):
        if "status" in document and "solution" in document:
            raise InputError("this is a result, not a problem")
        require_format(document, _FORMAT)
        problem: Problem = kind_named(field(document, "problem")).from_dict(document)
        return problem


_READERS: tuple[tuple[Callable[[Source], bool], Callable[[Source], Problem]], ...] = (
    (_is_json, _read_json),
    (oplib.is_oplib, oplib.read_oplib),
    (sintef.is_sintef, sintef.read_sintef),
    (carplib.is_carplib, carplib.read_carplib),
    (carplib.is_numeric_carplib, carplib.read_numeric_carplib),
    (chao.is_team, chao.read_team),
    (chao.is_path, chao.read_path),
    (colares.is_colares, colares.read_colares),
)
