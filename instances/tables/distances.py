"""A labelled matrix of the distances between sites."""

from collections.abc import Sequence
from typing import Any

from routeproof.instances.errors import InputError, counted, listing, located
from routeproof.instances.orienteering.problem import Site
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import Numbers, TableError, label_of, text_of
from routeproof.instances.tables.files import further_sheet
from routeproof.instances.tables.headers import Fit, Names
from routeproof.instances.tables.sheets import is_frame
from routeproof.instances.tables.table import Sheet


def read_distances(sites: Sequence[Site], reading: Reading) -> tuple[str, list[list[Number]]]:
    """The text in its corner, and the figures from the site of each row to that of each column.

    The labels are ids or names, in any order.
    """
    source = reading.options.distances
    with located("the table of distances" if is_frame(source) else source):
        sheet = _sheet(source, {_key(label) for site in sites for label in (site.id, site.name)} - {""}, reading)
        rows = _positions(sites, [row.values[0] for row in sheet.rows], "row")
        columns = _positions(sites, sheet.header[1:], "column")
        numbers = Numbers((c for row in sheet.rows for c in row.values[1:]), reading.options.decimal, sheet.decimal)
        matrix: list[list[Number]] = []
        for start, position in zip(sites, rows, strict=True):
            place, cells = sheet.rows[position][:2]
            if any(map(text_of, cells[len(sheet.header) :])):
                raise InputError(f"{place}: it has {len(cells)} cells, and the header {len(sheet.header)}")
            matrix.append([])
            for end, column in zip(sites, columns, strict=True):
                cell, what = cells[column + 1 : column + 2], f"the distance from {start.id!r} to {end.id!r}"
                try:
                    matrix[-1].append(0 if start is end else quantity(numbers(next(iter(cell), None), what), what))
                except (InputError, TableError) as error:
                    raise InputError(f"{place}: {error}") from None
    if spare := len(sheet.rows) - len(sites):
        reading.remarks.append(f"The table of distances has {counted(spare, 'row')} that no site needs.")
    return text_of(sheet.header[0]), matrix


def _sheet(source: Any, labels: set[str], reading: Reading) -> Sheet:
    """With the labels of the rows in its first column. pandas may have put its own row numbers before them."""

    def judge(row: Sequence[object]) -> Fit:
        known = len(labels.intersection(map(_key, row)))
        return Fit(Names.USUAL if known > 1 else Names.LACKING, known)

    if is_frame(source):
        source = source.rename_axis(index=None).reset_index(allow_duplicates=True)
    sheet = further_sheet(source, judge, reading)
    if len(sheet.header) == len(sheet.rows) and all(len(row.values) == len(sheet.header) + 1 for row in sheet.rows):
        return Sheet([None, *sheet.header], sheet.rows, sheet.decimal)  # R writes no cell in the corner
    first, second = ({_key(cell) for row in sheet.rows for cell in row.values[at : at + 1]} for at in (0, 1))
    names = list(map(_key, sheet.header))
    if first.isdisjoint(names[1:2]) and len(second & {*names[2:]}) >= max(1, len(first & {*names[2:]})):
        return Sheet(
            sheet.header[1:], [row._replace(values=row.values[1:] or [None]) for row in sheet.rows], sheet.decimal
        )
    return sheet


def _positions(sites: Sequence[Site], labels: Sequence[object], what: str) -> list[int]:
    """Where each site is among the labels: by its id if all are there, and otherwise by its name."""
    found: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        found.setdefault(_key(label), []).append(position)
    found.pop("", None)
    by_id, by_name = ([_key(getattr(site, field)) for site in sites] for field in ("id", "name"))
    keys = max(by_id, by_name, key=lambda keys: len(found.keys() & set(keys)))
    if absent := [repr(site.name or site.id) for site, key in zip(sites, keys, strict=True) if key not in found]:
        hint = "; its first row and its first column must name the sites" * (len(absent) > len(sites) / 2)
        raise InputError(f"there is no {what} for {listing(absent)}{hint}")
    if len(set(keys)) < len(keys):
        raise InputError("several sites have one name, so give them ids, and label the distances with those")
    if twice := [repr(labels[found[key][0]]) for key in keys if len(found[key]) > 1]:
        raise InputError(f"there is more than one {what} for {listing(twice)}")
    return [found[key][0] for key in keys]


def _key(label: object) -> str:
    return text_of(label_of(label)).casefold()
