"""The files of Tsiligirides (1984) and of Chao, Golden and Wasil (1996): rows `x y score` under a short header."""

import re

from routeproof.instances.errors import InputError, brief
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.quantities import Number, quantity, real
from routeproof.instances.source import Line, Source, is_number, parse_count, parse_number

_TEAM_KEYS = ("n", "m", "tmax")


def is_path(source: Source) -> bool:
    words = _words(source.lines[0])
    return len(words) == 2 and all(map(is_number, words))


def is_team(source: Source) -> bool:
    words = _words(source.lines[0])
    return len(words) == 2 and words[0].lower() == "n" and is_number(words[1])


def read_path(source: Source) -> Orienteering:
    """After `budget paths`, the first row is the start and the second the end."""
    header, *rows = source.lines
    with source.at(header):
        budget, paths = parse_number(_words(header)[0], "the budget"), parse_count(_words(header)[1], "the paths")
    return _problem(source, rows, budget, paths, end=2)


def read_team(source: Source) -> Orienteering:
    """After `n`, `m` and `tmax`, the first row is the start and the last the end."""
    values, rows = [], source.lines[len(_TEAM_KEYS) :]
    for key, line in zip(_TEAM_KEYS, source.lines, strict=False):
        with source.at(line):
            words = _words(line)
            if len(words) != 2 or words[0].lower() != key:
                raise InputError(f"expected {key!r} and a number, not {brief(line.text)}")
            values.append(parse_number(words[1], key) if key == "tmax" else parse_count(words[1], key))
    if len(values) < len(_TEAM_KEYS) or values[0] != len(rows):
        raise source.ends_early(f"with {len(rows)} sites where it promises {values[0]}")
    return _problem(source, rows, values[2], int(values[1]), end=len(rows))


def _problem(source: Source, rows: list[Line], budget: Number, vehicles: int, end: int) -> Orienteering:
    if len(rows) < 2:
        raise source.ends_early("without a start and an end")
    points, scores = [], []
    for line in rows:
        with source.at(line):
            if len(words := _words(line)) != 3:
                raise InputError(f"expected 'x y score', not {brief(line.text)}")
            points.append([real(parse_number(word, "a coordinate"), "a coordinate") for word in words[:2]])
            scores.append(quantity(parse_number(words[2], "the score"), "the score"))
    with source.at(source.lines[0]):
        ids = range(1, len(rows) + 1)
        return Orienteering(scores, budget, coordinates=points, ids=ids, end=end, vehicles=vehicles, name=source.stem)


def _words(line: Line) -> list[str]:
    return re.split("[ ;]+", line.text.strip(";"))
