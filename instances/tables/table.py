"""A table whose columns have roles, and its rows."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from routeproof.instances.earth import require_degrees
from routeproof.instances.errors import InputError, listing
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import (
    AmbiguousNumberError,
    Numbers,
    answer_of,
    direction_of,
    is_error,
    label_of,
    marks_of,
    text_of,
)

T = TypeVar("T")
_AMOUNTS, _COORDINATES = ("cost", "demand", "score", "visit", "seats"), ("x", "y", "lat", "lon")
_LAST_ROWS = 3  # among which a row of totals is looked for


class Cells(NamedTuple):
    """A row that is not blank. `place` says where it is, and `extra` is what a map knows beside its attributes."""

    place: str
    values: Sequence[object]
    extra: Any = None


@dataclass(frozen=True)
class Sheet:
    """The cells of a table. `decimal` is the mark that its form suggests."""

    header: Sequence[object]
    rows: Sequence[Cells]
    decimal: str = "."


class Table:
    """`roles` gives the column of each role that it has."""

    def __init__(self, sheet: Sheet, roles: Mapping[str, int], reading: Reading) -> None:
        self.sheet, self.roles, self.reading = sheet, dict(roles), reading
        # Coordinates often come from elsewhere, so they say nothing of the other numbers.
        amounts, places = (
            [cell for role in group if role in roles for cell in self.column(role)]
            for group in (_AMOUNTS, _COORDINATES)
        )
        self.amounts, self.coordinates = (
            Numbers(cells, reading.options.decimal, sheet.decimal) for cells in (amounts, amounts + places)
        )
        self.lettered = "oneway" in roles and "b" in marks_of(self.column("oneway"))
        self.required_by_default = self._weigh_blanks() if "required" in roles else True
        self.spellings: dict[tuple[str, str], dict[str, None]] = {}

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def column(self, role: str) -> Iterator[object]:
        return (Row(self, cells, 0).cell(role) for cells in self.sheet.rows)

    def announce(self, rows: str) -> None:
        found = ", ".join(f"{role}={text_of(self.sheet.header[index])}" for role, index in self.roles.items())
        self.reading.notes.append(f"Read as {rows}" + f", with the columns {found}" * bool(found) + ".")

    def read(self, parse: Callable[["Row"], T]) -> list[T]:
        """What `parse` makes of each row. A row at which it raises `InputError` is bad."""
        parsed, ids = [], dict[Hashable, str]()
        width = max((index + 1 for index, name in enumerate(self.sheet.header) if text_of(name)), default=0)
        for position, cells in enumerate(self.sheet.rows, 1):
            with self.reading.row(cells.place):
                if any(map(text_of, cells.values[max(width, len(self.sheet.header)) :])):
                    raise InputError(f"it has {len(cells.values)} cells, and the header {width}")
                if position > len(self.sheet.rows) - _LAST_ROWS and cells.extra is None and _is_total(cells):
                    raise InputError("it is a row of totals")
                row = Row(self, cells, position)
                if row.id in ids:
                    raise InputError(f"the id {row.id!r} is that of {ids[row.id]} (--column id= numbers the rows)")
                try:
                    parsed.append(parse(row))
                except AmbiguousNumberError as error:
                    raise AmbiguousNumberError(f"{cells.place}: {error}") from None
                ids[row.id] = cells.place
        if mixed := [" and ".join(map(repr, forms)) for forms in self.spellings.values() if len(forms) > 1]:
            self.reading.warn(f"labels that differ only in letter case are taken as one: {listing(mixed, '; ')}")
        return parsed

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
        self._table, self.place, self._values, self.extra, self._position = table, *cells, position

    @property
    def id(self) -> Hashable:
        if "id" in self._table and not self.has("id"):
            raise InputError(f"{self._name('id')} is blank")
        return label_of(self.cell("id")) if "id" in self._table else self._position

    def cell(self, role: str) -> object:
        index = self._table.roles.get(role, len(self._values))
        return self._values[index] if index < len(self._values) else None

    def has(self, role: str) -> bool:
        return bool(self.text(role))

    def text(self, role: str) -> str:
        return text_of(self.cell(role))

    def label(self, role: str, of: str) -> Hashable:
        """The labels `of` one thing are spelled as they first were."""
        label = label_of(self.cell(role))
        if label is None or is_error(label):
            raise InputError(f"{self._name(role)} is {label or 'blank'}")
        if not isinstance(label, str):
            return label
        forms = self._table.spellings.setdefault((of, label.casefold()), {})
        forms[label] = None
        return next(iter(forms))

    def number(self, role: str) -> Number:
        return (self._table.amounts if role in _AMOUNTS else self._table.coordinates)(self.cell(role), self._name(role))

    def answer(self, role: str, default: bool) -> bool:
        return answer_of(self.cell(role), self._name(role)) if self.has(role) else default

    def direction(self, role: str) -> int:
        return direction_of(self.cell(role), self._name(role), lettered=self._table.lettered) if self.has(role) else 0

    def degrees(self) -> tuple[Number, Number]:
        """The latitude and the longitude."""
        require_degrees(*(point := (self.number("lat"), self.number("lon"))))
        return point

    def _name(self, role: str) -> str:
        return repr(text_of(self._table.sheet.header[self._table.roles[role]]))
