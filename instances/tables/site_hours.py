"""The visits and the opening hours of a table of sites, as people and spreadsheets write them."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple

from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.hours import Hour, hour_of, seconds_of_day, window_of
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.tables.cells import TableError, is_numeric, text_of
from routeproof.instances.tables.clock import has_words, unit_of
from routeproof.instances.tables.table import Row, Table
from routeproof.instances.times import DAY, SECONDS, budget_of, clock_text, is_time_of_day, seconds_of, time_of_day, times

_NAMES = {
    "opens": ("open", "opening", "opening_time", "open_time", "opens_at", "open_from", "earliest"),
    "closes": ("close", "closing", "closing_time", "close_time", "closes_at", "open_until"),
}
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
_HOUR, _NOON = 3600, DAY // 2
_EARLY = 7 * _HOUR  # few sites open or close before this
_LONGEST_NIGHT = 18 * _HOUR  # that hours such as 11:00 to 1:00 are taken to last
_LAST_EPOCH = 1904  # a spreadsheet puts a bare time of day in this year or before


class _Written(NamedTuple):
    """A cell's `hour`. `twelve` says that it has no am or pm, and could be on a clock of twelve hours."""

    hour: Hour
    twelve: bool = False
    date: datetime.date | None = None


class SiteTimes:
    """Columns get the roles `opens` and `closes` by their names only under an option for a clock.

    Attributes
    ----------
    in_seconds
        Whether times have units. Otherwise they are bare numbers, in the unit of the budget.
    visit_unit
        The seconds in a unit of the visits, if their column names it.
    """

    def __init__(self, table: Table) -> None:
        self._table, options = table, table.reading.options
        for role, names in _NAMES.items() if options.times_tours else ():
            table.find(role, *names)
        self.in_seconds = options.budget_unit == "s" or options.clock_has_units
        self.visit_unit = unit_of(table, "visit", SECONDS, strict=self.in_seconds)
        self._units = {role: unit_of(table, role, SECONDS, strict=False) for role in _NAMES}
        self._start = None if options.start_time is None else time_of_day(options.start_time, "the start time")
        self._budget = 0 if options.budget is None else budget_of(options.budget, "the budget")[0]
        cells = [cell for role in _NAMES for cell in table.column(role) if text_of(cell)]
        self._shows_24_hours = any(re.search(r"(?<![\d:])(0\d|1[3-9]|2[0-4]):\d\d", _as_typed(cell)) for cell in cells)
        numbers = [text_of(cell) for cell in cells if is_numeric(cell)]
        self._in_days = self._start is not None and all(re.fullmatch(r"0([.,]\d+)?|1", text) for text in numbers)
        self._in_days &= any(text[1:] for text in numbers) and not any(self._units.values())
        self._date: datetime.date | None = None
        self._announce()

    def visit(self, row: Row) -> Number:
        if not row.has("visit"):
            return 0
        cell = row.value("visit", "a number")
        if not self.in_seconds or not has_words(cell):
            number = quantity(row.number("visit"), "the time of a visit")
            return times(number, self.visit_unit or 60) if self.in_seconds else number
        if self.visit_unit in (1, 60) and isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", text_of(cell)):
            raise InputError(f"{row.title('visit')} is {cell}, in hours or in minutes; write it as 90 or as 1h30")
        return seconds_of(cell, row.title("visit"))

    def hours(self, row: Row) -> tuple[Hour, Hour]:
        """When a site opens and closes."""
        opens, closes = self._written(row, "opens"), self._written(row, "closes")
        self._require_one_reading(row, opens, closes)
        closing = self._on_one_day(opens, closes)
        window_of(opens.hour, closing, self._start, self._budget)
        return opens.hour, closing

    def _announce(self) -> None:
        table, remarks = self._table, self._table.reading.headlines
        if self.in_seconds and not self.visit_unit and any(map(is_numeric, table.column("visit"))):
            title = table.title("visit")
            remarks.append(f"{title!r} is taken in minutes; --column 'visit={title} (h)' sets another unit.")
        if self._in_days:
            remarks.append("Opening hours from 0 to 1 are taken as parts of a day, as a spreadsheet stores them.")

    def _written(self, row: Row, role: str) -> _Written:
        cell, title = row.value(role, "a time"), row.title(role) if role in self._table else ""
        if text_of(cell) in ("", "-"):
            return _Written(None)
        if not has_words(cell):
            return _Written(self._number(row, role))
        if not self.in_seconds:
            raise TableError(f"{title} is {text_of(cell)}, so the tours need a clock: --speed 4km/h --budget 8h")
        cell = _spelled_out(cell)
        if self._start is not None and re.fullmatch(r"\d\d? ?h ?(\d\d)?", text_of(cell).lower()):
            raise InputError(f"{title} is {cell}, a time of day or a duration; write it as 09:30 or as 570min")
        if isinstance(cell, str) and not is_time_of_day(cell) and not re.search(r"\d", cell):
            raise InputError(f"{title} must be a time of day such as 09:30, or blank, not {cell!r}")
        hour = hour_of(cell, title, closing=role == "closes")
        dated = isinstance(cell, datetime.datetime) and cell.year > _LAST_EPOCH
        twelve = re.fullmatch(r"([1-9]|1[01]):\d\d(:\d\d)?", _as_typed(cell)) is not None
        return _Written(hour, twelve and not dated, cell.date() if isinstance(cell, datetime.datetime) and dated else None)

    def _number(self, row: Row, role: str) -> Hour:
        number, unit = quantity(row.number(role), row.title(role)), self._units[role]
        if not self.in_seconds:
            return number
        if self._in_days:
            return clock_text(0, round(number * DAY) % DAY)
        if unit is None or (unit == _HOUR and self._start is not None):
            raise InputError(
                f"{row.title(role)} is {row.text(role)}, which could be read in several ways; "
                "write a time of day as 09:30, and a time since the start as 90min"
            )
        return times(number, unit)

    def _require_one_reading(self, row: Row, opens: _Written, closes: _Written) -> None:
        """Hours such as 9:00 to 5:00 are seldom meant as they stand."""
        first, last = (seconds_of_day(own.hour) if isinstance(own.hour, str) else None for own in (opens, closes))
        for role, own, time in (("opens", opens, first), ("closes", closes, last)):
            if not own.twelve or time is None:
                continue
            doubtful = time < _EARLY and not self._shows_24_hours
            if role == "closes" and first is not None and time < first < time + _NOON:
                doubtful |= time + DAY - first > _LONGEST_NIGHT and not (self._shows_24_hours and time >= _EARLY)
            if doubtful:
                morning, evening = (clock_text(0, time + half)[:5] for half in (0, _NOON))
                raise InputError(f"{row.title(role)} is {_as_typed(row.cell(role))}, which could be {morning} or {evening}")

    def _on_one_day(self, opens: _Written, closes: _Written) -> Hour:
        """The closing time, with "+1" if its date is the day after the others'."""
        self._date = self._date or opens.date or closes.date
        days = [(own.date - self._date).days if own.date and self._date else 0 for own in (opens, closes)]
        if days not in ([0, 0], [0, 1]):
            raise InputError(f"its hours are not on {self._date}, as others are; all tours have the same hours")
        return f"{closes.hour} +1d" if days[1] else closes.hour


def _spelled_out(cell: object) -> object:
    """In a form that `hour_of` takes."""
    if isinstance(cell, datetime.timedelta):  # as a spreadsheet holds 24:00, or any time in the format [h]:mm
        return clock_text(cell.total_seconds(), 0).replace("00:00:00 +1d", "24:00")
    if not isinstance(cell, str):
        return cell
    text = text_of(cell)
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d", text):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    return _WORDS.get(text.lower()) or re.sub(r"(?i)^(\d\d?)\.(\d\d) ?(?=[ap]\.?m)", r"\1:\2", text)


def _as_typed(cell: object) -> str:
    """A workbook does not keep whether a time of day had a leading zero. Text with am or pm loses its hour."""
    if isinstance(cell, datetime.time | datetime.datetime):
        return f"{cell.hour}:{cell.minute:02}"
    return re.sub(r"(?i)^\d+(?=.*[ap]\.?m)", "", text_of(cell))
