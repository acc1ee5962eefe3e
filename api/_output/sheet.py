"""The route sheet: a CSV file with a row for each step."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from routeproof._output.logbook import Log, label_text

_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@])")  # some locales split at a semicolon, even within quotes


def sheet_text(logs: Sequence[Log]) -> str:
    rows = ([log.number, number, *step.values()] for log in logs for number, step in enumerate(log.steps, 1))
    return csv_text(["route", "step", *(logs[0].steps[0] if logs else ())], rows)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_harmless, row) for row in (header, *rows))
    return "\ufeff" + text.getvalue()


def _harmless(value: object) -> object:
    """An apostrophe tells a spreadsheet that what follows is no formula."""
    return value if isinstance(value, int | float | None) else _FORMULA.sub(r"\1'", label_text(value))
