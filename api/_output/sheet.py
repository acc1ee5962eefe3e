"""CSV files: the route sheet, with a row for each step, and the directions."""

import csv
import io
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

from routeproof._output.directions import Directions
from routeproof._output.route_table import RouteTable, label_text

_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@])")  # some locales split at a semicolon, even within quotes


def sheet_text(tables: Sequence[RouteTable]) -> str:
    rows = ([table.number, number, *step.values()] for table in tables for number, step in enumerate(table.steps, 1))
    return csv_text(["route", "step", *(tables[0].steps[0] if tables else ())], rows)


def directions_text(
    directions: Directions, tables: Sequence[RouteTable], degrees: Mapping[Hashable, tuple[float, float]]
) -> str:
    """A row for each manoeuvre. `degrees` has the longitude and the latitude of each node, or is empty."""
    unit, timed = "_m" * directions.in_metres, any(table.duration is not None for table in tables)
    header = ["route", "manoeuvre", "instruction", "street", "serve", f"distance{unit}", f"running_distance{unit}"]
    header += ["time"] * timed + ["running_load", "node"] + ["lat", "lon"] * bool(degrees)
    rows = (
        [
            own.route,
            number,
            own.instruction,
            own.street,
            "yes" if own.serve else "no",
            own.distance,
            own.running_distance,
        ]
        + [own.time] * timed
        + [own.running_load, own.node, *(round(value, 7) for value in degrees.get(own.node, ())[::-1])]
        for table in tables
        for number, own in enumerate(directions.of(table), 1)
    )
    return csv_text(header, rows)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_harmless, row) for row in (header, *rows))
    return "\ufeff" + text.getvalue()


def _harmless(value: object) -> object:
    """An apostrophe tells a spreadsheet that what follows is no formula."""
    return value if isinstance(value, int | float | None) else _FORMULA.sub(r"\1'", label_text(value))
