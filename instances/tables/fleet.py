"""A table of the kinds of vehicle, and which of them may use each street."""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from routeproof.instances.documents import label_from_json
from routeproof.instances.errors import InputError, listing, located, unknown_name
from routeproof.instances.options import choice_of
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.reading import FleetRow, Reading
from routeproof.instances.tables.cells import Numbers, is_numeric, label_of, text_of
from routeproof.instances.tables.files import further_sheet
from routeproof.instances.tables.headers import Fit, Names
from routeproof.instances.tables.roles import Layout, columns_of, plain, the_columns
from routeproof.instances.tables.selection import conditions_of, matches
from routeproof.instances.tables.table import Cells, Row, Sheet, Table
from routeproof.instances.times import METRES_A_SECOND, SECONDS, seconds_of, speed_of, unit_in

_FLEET = Layout(
    {
        "id": "name kind vehicle type vehicletype vehiclekind truck",
        "count": "number vehicles trucks available quantity",
        "capacity": "payload",
        "depot": "start home base",
        "end": "enddepot finish",
        "shift": "shifth shifthours shifthrs shiftminutes shiftmins maxtime",
        "speed": "speedkmh speedkph speedmph",
        "servicespeed": "servicespeedkmh servicespeedkph servicespeedmph",
        "fixedcost": "costperroute",
        "avoid": "",
    },
    ("",),
)
_NUMBERS = ("count", "capacity", "fixedcost", "shift", "speed", "servicespeed")
_REMARKS = ("note", "notes", "comment", "remark", "description")
_ALL = ("", "all", "any")


def fleet_rows(reading: Reading) -> list[FleetRow]:
    """Those of the option `fleet`, which is read once."""
    source = reading.options.fleet
    if source is not None and not reading.fleet:
        with located(source if isinstance(source, str | os.PathLike) else "the fleet"):
            table = _table(source, reading)
        reading.fleet = table.read(_Rows(table).parse)
        reading.settle_bad_rows(len(reading.fleet))
        if len({row.name.casefold() for row in reading.fleet}) < len(reading.fleet):
            raise InputError("two kinds of vehicle have the same name")
        if not any(row.count != 0 for row in reading.fleet):
            raise InputError("the fleet has no vehicles: every count is 0")
    return reading.fleet


def _table(source: Any, reading: Reading) -> Table:
    if listed := isinstance(source, tuple):
        header = list(dict.fromkeys(key for row in source for key in row))
        sheet = Sheet(header, [Cells(f"row {n}", [row.get(key) for key in header]) for n, row in enumerate(source, 1)])
    else:
        sheet = further_sheet(source, _judge, reading)
    found = columns_of(sheet.header, _FLEET, {}, sure=True)
    if not found:
        raise InputError(f"a fleet needs columns such as 'name', 'count' and 'capacity'. {the_columns(sheet.header)}")
    if not sheet.rows:
        raise InputError("the table of the fleet has no rows")
    if twice := [role for role, columns in found.items() if columns[1:] and role != "id"]:
        raise InputError(f"several columns could be {twice[0]!r}. {the_columns(sheet.header)}")
    rows = [row._replace(place=f"{row.place} of the fleet") for row in sheet.rows]
    table = Table(replace(sheet, rows=rows), {role: columns[0] for role, columns in found.items()}, reading)
    if unused := [name for name in table.unused().values() if plain(name) not in _REMARKS]:
        if listed:
            raise unknown_name("key", unused[0], [entry.name for entry in fields(FleetRow)[1:]])
        reading.warn(f"the fleet's {listing(list(map(repr, unused)))} mean nothing here, and are ignored")
    return table


def _judge(row: Sequence[object]) -> Fit:
    roles = columns_of(row, _FLEET, {}, sure=True)
    return Fit(Names.USUAL if roles else Names.LACKING, len(roles))


class _Rows:
    def __init__(self, table: Table) -> None:
        cells = (cell for role in _NUMBERS for cell in table.column(role))
        self._table, self._numbers = table, Numbers(cells, table.reading.options.decimal, table.sheet.decimal)

    def parse(self, row: Row) -> FleetRow:
        count, capacity, fixed_cost = (self._number(row, role) for role in _NUMBERS[:3])
        avoid = [part for part in row.text("avoid").split(";") if part.strip()]
        return FleetRow(
            place=row.place,
            name=str(row.id),
            count=None if count is None else whole(count, row.title("count")),
            capacity=None if capacity is None else quantity(capacity, row.title("capacity"), positive=True),
            depot=self._place(row, "depot"),
            end=self._place(row, "end"),
            shift=self._measure(row, "shift", SECONDS),
            speed=self._measure(row, "speed", METRES_A_SECOND),
            service_speed=self._measure(row, "servicespeed", METRES_A_SECOND),
            fixed_cost=None if fixed_cost is None else quantity(fixed_cost, row.title("fixedcost")),
            avoid=choice_of("avoid", avoid),
        )

    def _number(self, row: Row, role: str) -> Number | None:
        return self._numbers(row.value(role, "a number"), row.title(role)) if row.has(role) else None

    def _place(self, row: Row, role: str) -> Hashable:
        cell = row.value(role, "a place")
        return label_from_json(cell) if isinstance(cell, list) else label_of(cell) if row.has(role) else None

    def _measure(self, row: Row, role: str, units: Mapping[str, float]) -> Number | str | None:
        """As an option is written: with its own unit or its column's, or else as a bare number."""
        if not row.has(role):
            return None
        cell, title, parse = (
            row.value(role, "a number"),
            self._table.title(role),
            seconds_of if role == "shift" else speed_of,
        )
        if not (isinstance(cell, int | float) or is_numeric(cell)):
            return f"{parse(cell, row.title(role))}{'s' if role == 'shift' else 'm/s'}"
        number, last = (
            self._numbers(cell, row.title(role)),
            re.findall(r"[a-z/]+", re.sub("(?=[A-Z][a-z])", " ", title).lower())[-1],
        )
        parse(number, row.title(role))
        if unit_in(last, units):
            return f"{number}{last}"
        if title.endswith((")", "]")):
            raise InputError(f"the unit of {title!r} is none of {', '.join(units)}")
        return number


class StreetAccess:
    """Which kinds may use the street of each row: by the column `vehicles`, and by what each kind is to `avoid`."""

    def __init__(self, table: Table) -> None:
        self._kinds = {row.name.casefold(): row for row in fleet_rows(table.reading)}
        if self._kinds:
            table.find("vehicles", "vehicle", "allowed_vehicles")
        self._avoided = {
            row.name: conditions_of(table, "fleet", row.avoid) for row in self._kinds.values() if row.avoid
        }
        self._listed, self._all = "vehicles" in table, [row.name for row in self._kinds.values() if row.count != 0]

    def of(self, row: Row) -> tuple[str, ...] | None:
        """None if all may."""
        if not self._listed and not self._avoided:
            return None
        names, cell = self._all, text_of(row.value("vehicles", "a list of vehicles"))
        if cell.casefold() not in _ALL:
            given = [part.strip() for part in re.split(r"[,;|]| / ", cell) if part.strip()]
            if not self._kinds:
                return tuple(given)
            for name in (name for name in given if name.casefold() not in self._kinds):
                raise unknown_name("vehicle", name, (kind.name for kind in self._kinds.values()))
            names = [name for name in names if name.casefold() in map(str.casefold, given)]
        barred = [name for name, own in self._avoided.items() if any(matches(row, *pair) for pair in own.items())]
        names = [name for name in names if name not in barred]
        return None if len(names) == len(self._all) else tuple(names)
