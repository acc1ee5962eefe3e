"""The route sheet: a CSV file with a row for each step."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from routeproof._output.route_table import RouteTable, label_text

_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@])")  # some locales split at a semicolon, even within quotes


def sheet_text(tables: Sequence[RouteTable]) -> str:
    rows = ([table.number, number, *step.values()] for table in tables for number, step in enumerate(table.steps, 1))
    return csv_text(["route", "step", *(tables[0].steps[0] if tables else ())], rows)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_harmless, row) for row in (header, *rows))
    return "\ufeff" + text.getvalue()


def _harmless(value: object) -> object:
    """An apostrophe tells a spreadsheet that what follows is no formula."""
    return value if isinstance(value, int | float | None) else _FORMULA.sub(r"\1'", label_text(value))
