"""Which row of a table is its header."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from routeproof.instances.errors import InputError
from routeproof.instances.options import Options
from routeproof.instances.tables.cells import is_geometry, is_numeric, text_of
from routeproof.instances.tables.roles import NODES, columns_named, matches_of, missing, node_columns, plain
from routeproof.instances.tables.table import Cells, Sheet

MOST_TITLE_ROWS = 30
_GEOMETRY_NAMES = ("wkt", "wkb", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "wkbgeometry", "geometrywkt")


class Names(IntEnum):
    """Whether a row has all the names that a header needs."""

    LACKING = 0
    UNUSUAL = 1  # only with compound names, or with a geometry in place of ends and costs
    USUAL = 2


class Fit(NamedTuple):
    """How well a row would do as a header. `roles` counts the names that it has."""

    names: Names
    roles: int


Judge = Callable[[Sequence[object]], Fit]


def problem_judge(options: Options) -> Judge:
    """For a table of streets, sites or rides."""

    def fit(row: Sequence[object]) -> Fit:
        complete, roles = max((match.complete, len(match.roles)) for match in matches_of(row, options))
        if complete or options.legacy:
            return Fit(Names.USUAL if complete else Names.LACKING, roles)
        placed = columns_named(row, options.columns.get("geometry", "")) or {*map(plain, row)} & {*_GEOMETRY_NAMES}
        unusual = placed or any(match.complete for match in matches_of(row, options, compound=True))
        return Fit(Names.UNUSUAL if unusual else Names.LACKING, roles)

    return fit


def node_judge(row: Sequence[object]) -> Fit:
    """For a table that places nodes."""
    roles = node_columns(row)
    return Fit(Names.LACKING if missing(roles, NODES) else Names.USUAL, len(roles))


def header_index(rows: Sequence[Cells], judge: Judge, options: Options) -> int:
    """The first of the best rows, among some that are not blank. Titles and notes may stand above it."""
    top = [row.values for row in rows[:MOST_TITLE_ROWS]]
    merits = {
        index: (*judge(row), _width(row))
        for index, row in enumerate(top)
        if options.legacy or not _is_data(row, top[index - 1] if index else (), judge)
    }
    if not merits:
        raise InputError(f"{rows[0].place}: this is data, and a table must begin with a row that names its columns")
    best = max(merits, key=merits.__getitem__)
    return next(i for i, merit in merits.items() if i == best or merit[0] == merits[best][0] != Names.LACKING)


def below_header(rows: Iterable[Cells], judge: Judge, options: Options, decimal: str = ".") -> Sheet:
    filled = [row for row in rows if any(map(text_of, row.values))]
    if not filled:
        return Sheet((), ())
    first = header_index(filled, judge, options)
    return Sheet(filled[first].values, filled[first + 1 :], decimal)


def _is_data(row: Sequence[object], above: Sequence[object], judge: Judge) -> bool:
    """Whether a row is data, whatever its cells may spell.

    It is if it holds a geometry, or if it holds a number, is no wider than the row above, and is no header without it.
    """
    if any(map(is_geometry, row)):
        return True
    words = [cell for cell in row if not is_numeric(cell)]
    return len(words) < len(row) and _width(above) >= _width(row) and judge(words).names != Names.USUAL


def _width(row: Sequence[object]) -> int:
    return sum(map(bool, map(text_of, row)))
