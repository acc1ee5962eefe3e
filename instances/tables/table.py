"""A table whose columns have roles, and its rows."""

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from routeproof.instances.earth import require_degrees
from routeproof.instances.errors import InputError, brief, listing
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import (
    Numbers,
    TableError,
    Uncalculated,
    answer_of,
    is_error,
    is_missing,
    label_of,
    marks_of,
    text_of,
    word_of,
)
from routeproof.instances.tables.roles import CLOCK_ROLES, columns_named

T = TypeVar("T")
_AMOUNTS, _COORDINATES = (
    ("cost", "forward_cost", "reverse_cost", "demand", "score", "visit", "opens", "closes", "seats", *CLOCK_ROLES),
    ("x", "y", "lat", "lon"),
)
_TELLING = ("oneway", "twoway", "reverse_cost", "required", "cluster", "visit", "mandatory")  # a blank has a meaning
_LAST_ROWS = 3  # among which a row of totals is looked for


class Cells(NamedTuple):
    """A row that is not blank.

    `place` says where it is, and `extra` is what a map knows beside its attributes. `position` counts from 1, and is
    needed only where earlier rows have been taken out.
    """

    place: str
    values: Sequence[object]
    extra: Any = None
    position: int | None = None


@dataclass(frozen=True)
class Sheet:
    """The cells of a table.

    Attributes
    ----------
    decimal
        The decimal mark that its form suggests.
    origin
        Which part of a file it is, such as a sheet or a layer.
    geometry, crs
        The column that holds its geometries, and their coordinate system.
    """

    header: Sequence[object]
    rows: Sequence[Cells]
    decimal: str = "."
    origin: str = ""
    geometry: int | None = None
    crs: str | None = None


class Table:
    """`roles` gives the column of each role that it has."""

    def __init__(self, sheet: Sheet, roles: Mapping[str, int], reading: Reading) -> None:
        self.sheet, self.roles, self.reading = sheet, dict(roles), reading
        if sheet.geometry is not None and sheet.rows and sheet.rows[0].extra is not None:
            self.roles["geometry"] = sheet.geometry
        self.required_by_default = self._weigh_blanks() if "required" in roles else True
        self.spellings: dict[tuple[str, str], dict[str, None]] = {}

    @functools.cached_property
    def amounts(self) -> Numbers:
        """Coordinates often come from elsewhere, so they say nothing of the decimal mark of these."""
        return self._numbers(_AMOUNTS)

    @functools.cached_property
    def coordinates(self) -> Numbers:
        return self._numbers(_AMOUNTS + _COORDINATES)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def column(self, role: str) -> Iterator[object]:
        return self.cells_at(self.roles.get(role))

    def cells_at(self, index: int | None) -> Iterator[object]:
        """The cells of a column, by its position. A row may end before it."""
        return (None if index is None or index >= len(row.values) else row.values[index] for row in self.sheet.rows)

    def title(self, role: str) -> str:
        """The name of the column that has a role."""
        return text_of(self.sheet.header[self.roles[role]])

    def unused(self) -> dict[int, str]:
        """The names of the columns that have no role, by position."""
        used = set(self.roles.values())
        return {i: text_of(name) for i, name in enumerate(self.sheet.header) if i not in used and text_of(name)}

    def find(self, role: str, *names: str, own_name: bool = True) -> None:
        """Give a role to the first unused column with its own name or one of these, unless the user has chosen."""
        if role not in self.roles and role not in self.reading.options.columns:
            unused = self.unused()
            free = [name if index in unused else None for index, name in enumerate(self.sheet.header)]
            for index in (index for name in (role,) * own_name + names for index in columns_named(free, name)):
                self.roles.setdefault(role, index)

    def remembering(self, judge: Callable[["Row"], T], roles: Iterable[str]) -> Callable[["Row"], T]:
        """`judge`, asked once for each combination of cells under these roles. A map repeats a few of them."""
        columns, answers = [self.roles[role] for role in roles if role in self.roles], dict[str, T]()

        def remembered(row: Row) -> T:
            if (key := repr([row.cell_at(index) for index in columns])) not in answers:
                answers[key] = judge(row)
            return answers[key]

        return remembered

    def announce(self, rows: str) -> None:
        """Say what the table was taken for and what became of each column, and warn of one that is empty."""
        reading = self.reading
        reading.used, reading.ignored = {role: self.title(role) for role in self.roles}, list(self.unused().values())
        found = ", ".join(f"{role}={name}" for role, name in reading.used.items())
        if reading.osm:  # its roles are its tags, and it has hundreds that are never looked at
            reading.ignored = []
            reading.headlines.append(
                f"Read {self.sheet.origin} as {rows}, by the tags {', '.join(reading.used.values())}."
            )
            return
        reading.headlines.append(
            f"Read {self.sheet.origin}{' ' * bool(self.sheet.origin)}as {rows}"
            + f", with the columns {found}" * bool(found)
            + "."
            + f" Unused, and so ignored: {listing(reading.ignored, most=40)}." * bool(reading.ignored)
        )
        for role in self.roles if self.sheet.rows and not reading.options.legacy else ():
            if (role in _TELLING or role in reading.options.columns) and not any(map(text_of, self.column(role))):
                reading.warn(f"the column {self.title(role)!r}, taken for {role!r}, is blank in every row")

    def read(self, parse: Callable[["Row"], T]) -> list[T]:
        """What `parse` makes of each row. A row at which it raises `InputError` is bad."""
        parsed, ids = [], dict[Hashable, str]()
        width = max((index + 1 for index, name in enumerate(self.sheet.header) if text_of(name)), default=0)
        for position, cells in enumerate(self.sheet.rows, 1):
            row = Row(self, cells, position)
            try:
                if any(map(text_of, cells.values[len(self.sheet.header) :])):
                    raise InputError(f"it has {len(cells.values)} cells, and the header {width}")
                if position > len(self.sheet.rows) - _LAST_ROWS and cells.extra is None and _is_total(cells):
                    raise InputError("it is a row of totals")
                if (id := row.id) in ids:
                    raise InputError(f"the id {id!r} is that of {ids[id]} (--column id= numbers the rows)")
                parsed.append(parse(row))
                ids[id] = cells.place
            except InputError as error:
                self.reading.add_bad_row(cells.place, InputError(f"{error}{row.in_brackets()}"))
            except TableError as error:
                raise InputError(f"{cells.place}: {error}{row.in_brackets()}") from None
        if mixed := [" and ".join(map(repr, forms)) for forms in self.spellings.values() if len(forms) > 1]:
            self.reading.warn(f"labels that differ only in letter case are taken as one: {listing(mixed, '; ')}")
        return parsed

    def _numbers(self, roles: Sequence[str]) -> Numbers:
        cells = (cell for role in roles if role in self.roles for cell in self.column(role))
        return Numbers(cells, self.reading.options.decimal, self.sheet.decimal)

    def _weigh_blanks(self) -> bool:
        """What a blank in `required` means: yes, unless other rows say yes."""
        marks = marks_of(self.column("required"))
        if marks >= {"yes", "no", ""}:
            blanks = sum(not text_of(cell) for cell in self.column("required"))
            self.reading.warn(f"{blanks} streets do not say whether they are required, and are taken as not")
        return "yes" not in marks


def _is_total(cells: Cells) -> bool:
    return next(filter(None, map(text_of, cells.values)), "").casefold().rstrip(":") in (
        "total",
        "totals",
        "grand total",
        "sum",
    )


class Row:
    """Gives the value of a role, or raises `InputError` with the name of its column."""

    def __init__(self, table: Table, cells: Cells, position: int) -> None:
        self._table, self.place, self._values, self.extra = table, cells.place, cells.values, cells.extra
        self._position = cells.position or position

    @property
    def id(self) -> Hashable:
        if "id" in self._table and not self.has("id"):
            raise InputError(f"{self.title('id')} is blank")
        return label_of(self.value("id", "a label")) if "id" in self._table else self._position

    @property
    def name(self) -> str:
        return text_of(self.value("name", "a name"))

    def in_brackets(self) -> str:
        """What a person would know the row by, to follow a message."""
        ends = [self.text(role) for role in ("from", "to")]
        known = self.text("name") or " to ".join(ends) * all(ends)
        return f" ({known[:70]})" * bool(known)

    def cell(self, role: str) -> object:
        index = self._table.roles.get(role)
        return None if index is None or index >= len(self._values) else self._values[index]

    def cell_at(self, index: int | None) -> object:
        return None if index is None or index >= len(self._values) else self._values[index]

    def word(self, role: str) -> str:
        """The cell in lower case, or "" if the table has no such role."""
        cell = self.cell(role)
        return "" if cell is None else word_of(cell)

    def value(self, role: str, expected: str) -> object:
        """The cell, unless a spreadsheet has left an error value or a bare formula in it."""
        cell = self.cell(role)
        if isinstance(cell, str) and not self._table.reading.options.legacy:
            if isinstance(cell, Uncalculated):
                raise InputError(
                    f"{self.title(role)} must be {expected}, not {brief(str(cell))}, a formula that was never "
                    "calculated; recalculate the workbook in a spreadsheet program, and save it"
                )
            if is_error(cell):
                raise InputError(f"{self.title(role)} is {cell.strip()}, a spreadsheet's error value")
        return cell

    def has(self, role: str) -> bool:
        return bool(self.text(role))

    def text(self, role: str) -> str:
        return text_of(self.cell(role))

    def label(self, role: str, of: str) -> Hashable:
        """The labels `of` one thing are spelled as they first were."""
        label = label_of(self.value(role, "a label"))
        if label is None or is_missing(label):
            raise InputError(f"{self.title(role)} is {label or 'blank'}")
        if not isinstance(label, str):
            return label
        forms = self._table.spellings.setdefault((of, label.casefold()), {})
        forms[label] = None
        return next(iter(forms))

    def number(self, role: str) -> Number:
        numbers = self._table.amounts if role in _AMOUNTS else self._table.coordinates
        return numbers(self.value(role, "a number"), self.title(role))

    def answer(self, role: str, default: bool) -> bool:
        return answer_of(self.value(role, "yes or no"), self.title(role)) if self.has(role) else default

    def degrees(self) -> tuple[Number, Number]:
        """The latitude and the longitude."""
        require_degrees(*(point := (self.number("lat"), self.number("lon"))))
        return point

    def title(self, role: str) -> str:
        """The name of the role's column, in quotes."""
        return repr(self._table.title(role))
