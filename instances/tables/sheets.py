"""The header and the rows of a text file or a data frame."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from routeproof.instances.errors import InputError
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.options import Options
from routeproof.instances.tables.cells import WELL_KNOWN_TEXT, text_of
from routeproof.instances.tables.headers import MOST_TITLE_ROWS, Judge, Names, below_header
from routeproof.instances.tables.table import Cells, Sheet

_DELIMITERS = ",;\t|"
_LONGEST_CELL = 50_000_000  # the well-known text of a long road is far above the csv module's own limit


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def best_delimiter(text: str, judge: Judge) -> tuple[str, bool]:
    """The one that gives the best header, and whether that has the usual names. "" if the text is no table at all."""
    lines = [line for line in text[:200_000].split("\n") if line.strip(_DELIMITERS + " ")][:MOST_TITLE_ROWS]
    # A geometry is full of commas, so only the lines above the first one can tell.
    placed = next((index for index, line in enumerate(lines) if WELL_KNOWN_TEXT.search(line[:5000])), None)
    lines = lines[:placed]

    def merit(delimiter: str) -> tuple[Names, int, int]:
        rows = [[cell.strip(' "') for cell in line.split(delimiter)[:2000]] for line in lines]
        fits = ((*judge(row), row) for row in rows if len(row) > 1)
        tidy = ((names if _is_tidy(row) else Names.LACKING, roles, len(row)) for names, roles, row in fits)
        return max(tidy, default=(Names.LACKING, 0, 0))

    (names, _, width), delimiter = max((merit(delimiter), delimiter) for delimiter in _DELIMITERS)
    if width < 2 and (placed is not None or (lines and judge([lines[0].strip(' "')]).names)):  # geometries alone
        return "\t" if lines else ",", False
    return delimiter * (width > 1), names == Names.USUAL


def _is_tidy(header: Sequence[str]) -> bool:
    """Benchmark files name their fields too, but in a comment or with a word twice."""
    names = list(filter(None, header))
    return len(set(names)) == len(names) and not header[0].startswith("#")


def text_sheet(text: str, delimiter: str, judge: Judge, options: Options) -> Sheet:
    if text.count("\n") > MOST_ITEMS:
        require_size(len(re.findall(r"(?m)^.*?\w", text)) - 1, "rows")

    def rows() -> Iterator[Cells]:
        tidy = re.sub(rf'(?<=") +(?=[{delimiter}]|$)', "", text, flags=re.MULTILINE)
        reader, line = csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=True), 1
        usual = csv.field_size_limit(max(_LONGEST_CELL, csv.field_size_limit()))
        try:
            for values in reader:
                yield Cells(f"line {line}", values)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: the quotes or the size of a cell are wrong: {error}") from None
        finally:
            csv.field_size_limit(usual)

    return below_header(rows(), judge, options, "," if delimiter == ";" else ".")


def frame_sheet(frame: Any) -> Sheet:
    """A named index counts as a column."""
    require_size(len(frame), "rows")
    labels, active = list(frame.index), getattr(frame, "active_geometry_name", None)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = list(frame.columns)
    columns = (frame.iloc[:, index] for index in range(len(header)))
    values = zip(*(_cells(column) for column in columns), strict=True)
    rows = (Cells(f"row {label!r}", row) for label, row in zip(labels, values, strict=False))
    return Sheet(
        header,
        [row for row in rows if any(map(text_of, row.values))],
        geometry=None if active is None else header.index(active),
        crs=None if active is None or frame.crs is None else frame.crs.to_wkt(),
    )


def _cells(column: Any) -> list[object]:
    return [None if blank else cell for cell, blank in zip(column.tolist(), column.isna().tolist(), strict=True)]
