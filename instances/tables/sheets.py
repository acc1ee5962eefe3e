"""The header and the rows of a text file, a workbook or a data frame."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from routeproof.instances.errors import InputError, listing, unknown_name
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.tables.cells import text_of
from routeproof.instances.tables.table import Cells, Sheet

Fit = Callable[[Sequence[object]], tuple[bool, int]]
"""Says of a row whether it has all the names that a header needs, and how many names it has."""

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 30
_MOST_CELLS = 50_000_000


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked Office file; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "itertuples")


def best_delimiter(text: str, fit: Fit) -> tuple[str, bool]:
    """The one that gives the best header, and whether that is a whole one. "" if the text is no table at all."""
    lines = [line for line in text[:200_000].split("\n") if line.strip(_DELIMITERS + " ")][:_MOST_TITLE_ROWS]

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = [[cell.strip(' "') for cell in line.split(delimiter)[:2000]] for line in lines]
        fits = ((*fit(row), row) for row in rows if len(row) > 1)
        return max(((whole and _is_tidy(row), found, len(row)) for whole, found, row in fits), default=(False, 0, 0))

    (whole, _, width), delimiter = max((merit(delimiter), delimiter) for delimiter in _DELIMITERS)
    return delimiter * (width > 1), whole


def _is_tidy(header: Sequence[str]) -> bool:
    """Benchmark files name their fields too, but in a comment or with a word twice."""
    names = list(filter(None, header))
    return len(set(names)) == len(names) and not header[0].startswith("#")


def text_sheet(text: str, delimiter: str, fit: Fit) -> Sheet:
    if text.count("\n") > MOST_ITEMS:
        require_size(len(re.findall(r"(?m)^.*?\w", text)) - 1, "rows")

    def rows() -> Iterator[Cells]:
        tidy = re.sub(rf'(?<=") +(?=[{delimiter}]|$)', "", text, flags=re.MULTILINE)
        reader, line = csv.reader(io.StringIO(tidy), delimiter=delimiter, skipinitialspace=True, strict=True), 1
        try:
            for values in reader:
                yield Cells(f"line {line}", values)
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: the quotes or the size of a cell are wrong: {error}") from None

    return _below_header(rows(), fit, "," if delimiter == ";" else ".")


def workbook_sheet(data: bytes, name: str | None, fit: Fit) -> Sheet:
    sheets = {title: _below_header(rows, fit) for title, rows in _worksheets(data).items()}
    if name is not None:
        if name not in sheets:
            raise unknown_name("sheet", name, sheets)
        return sheets[name]
    whole = [title for title, sheet in sheets.items() if fit(sheet.header)[0]]
    if len(whole) > 1:
        raise InputError(f"the sheets {listing(list(map(repr, whole)))} each hold a table; choose with --sheet")
    return max(sheets.values(), key=lambda sheet: (fit(sheet.header), len(sheet.rows)), default=Sheet((), ()))


def frame_sheet(frame: Any) -> Sheet:
    """A named index counts as a column."""
    require_size(len(frame), "rows")
    labels = list(frame.index)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = (Cells(f"row {label!r}", row) for label, row in zip(labels, values, strict=True))
    return Sheet(list(frame.columns), [row for row in rows if any(map(text_of, row.values))])


def _worksheets(data: bytes) -> dict[str, list[Cells]]:
    """Where a program has written formulas and never worked them out, the cells hold their text."""
    values, formulas = _cells_of(data, values=True), _cells_of(data, values=False)
    rows = (pair for title in values for pair in zip(values[title], formulas[title], strict=True))
    computed = any(
        value is not None and value != text for a, b in rows for value, text in zip(a.values, b.values, strict=False)
    )
    return values if computed else formulas


def _cells_of(data: bytes, *, values: bool) -> dict[str, list[Cells]]:
    import openpyxl

    sheets, cells = dict[str, list[Cells]](), 0
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = []
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    if (cells := cells + len(row) + 10) > _MOST_CELLS:
                        raise ValueError(f"it has over {_MOST_CELLS} cells")
                    sheets[sheet.title] += [Cells(f"row {number}", row)] * bool(row)
    except Exception as error:  # a damaged archive raises almost anything
        raise InputError(f"this cannot be read as an xlsx workbook: {error}") from None
    return sheets


def _below_header(rows: Iterable[Cells], fit: Fit, decimal: str = ".") -> Sheet:
    filled = [row for row in rows if any(map(text_of, row.values))]
    if not filled:
        return Sheet((), ())
    merits = [
        (*fit(row.values), sum(map(bool, map(text_of, row.values))))
        for row in itertools.islice(filled, _MOST_TITLE_ROWS)
    ]
    first = next((index for index, merit in enumerate(merits) if merit[0]), merits.index(max(merits)))
    return Sheet(filled[first].values, filled[first + 1 :], decimal)
