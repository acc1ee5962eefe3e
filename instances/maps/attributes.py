"""The attributes of a map's streets, as a table."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import label_of, text_of
from routeproof.instances.tables.roles import Layout, columns_of, settled
from routeproof.instances.tables.table import Cells, Sheet, Table
from routeproof.instances.tables.tags import with_tags

Record = tuple[str, Mapping[Any, Any], Any]
"""Where an item is, its attributes, and whatever else its reader needs."""


def sheet_of(records: Sequence[Record]) -> Sheet:
    header = list(dict.fromkeys(key for _, attributes, _ in records for key in attributes if key != "geometry"))
    columns, rows = {key: index for index, key in enumerate(header)}, []
    for place, attributes, extra in records:
        cells: list[object] = [None] * len(header)
        for key, value in attributes.items():
            if key in columns:
                cells[columns[key]] = _cell(value)
        rows.append(Cells(place, cells, extra))
    return Sheet(header, rows)


def table_of(sheet: Sheet, layout: Layout, reading: Reading) -> Table:
    """An `id` attribute counts only if it tells the streets apart."""
    sheet, chosen = with_tags(sheet, reading), reading.options.columns
    roles = columns_of(sheet.header, layout, chosen, sure=True)
    if "cost" in roles and "cost" not in chosen:
        del roles["cost"][1:]  # a graph often has a length and a weight
    table = Table(sheet, settled(sheet.header, roles, layout, chosen, "streets"), reading)
    if "id" in table and "id" not in chosen and not distinct(list(table.column("id"))):
        del table.roles["id"]
    return table


def distinct(cells: Sequence[object]) -> bool:
    return len(set(map(label_of, cells)) - {None}) == len(cells)


def _cell(value: object) -> object:
    """OSMnx lists the values of the ways that it has merged, and GraphML has that list as text."""
    if isinstance(value, str) and value[:1] + value[-1:] == "[]" and len(value) < 2000:
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return value
    return " / ".join(dict.fromkeys(map(text_of, value))) if isinstance(value, list) else value
