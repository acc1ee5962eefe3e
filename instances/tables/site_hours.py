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
from routeproof.instances.times import (
    DAY,
    SECONDS,
    budget_of,
    clock_text,
    is_time_of_day,
    seconds_of,
    time_of_day,
    times,
)

_NAMES = {
    "opens": ("open", "opening", "opening_time", "open_time", "opens_at", "open_from", "earliest"),
    "closes": ("close", "closing", "closing_time", "close_time", "closes_at", "open_until", "latest"),
}
_VISITS = [
    f"{name}_{unit}" for name in ("visit", "duration", "stay") for unit in ("h", "hrs", "hours", "mins", "seconds")
]
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
_HOUR, _NOON = 3600, DAY // 2
_EARLY = 7 * _HOUR  # few sites open or close before this
_LATE_NIGHT, _LONGEST_NIGHT = 4 * _HOUR, 16 * _HOUR  # within these, hours such as 11:00 to 01:00 pass midnight
_LAST_EPOCH = 1904  # a spreadsheet puts a bare time of day in this year or before


class _Written(NamedTuple):
    """A cell's `hour`. A `morning` is from 1:00 to 11:59 without am or pm, and may be `padded` with a zero."""

    hour: Hour
    morning: bool = False
    padded: bool = False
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
        if options.times_tours:
            table.find("visit", *_VISITS)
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
        visits = [text_of(cell) for cell in table.column("visit") if is_numeric(cell)]
        if self._in_days and not self.visit_unit and all(re.fullmatch(r"0([.,]\d+)?", text) for text in visits):
            self.visit_unit = DAY
        self._date: datetime.date | None = None
        self._announce()

    def visit(self, row: Row) -> Number:
        if not row.has("visit"):
            return 0
        cell = row.value("visit", "a number")
        if not self.in_seconds or not has_words(cell):
            number = quantity(row.number("visit"), "the time of a visit")
            seconds = times(number, self.visit_unit or 60) if self.in_seconds else number
            return round(seconds) if self.visit_unit == DAY else seconds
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
            remarks.append("Times from 0 to 1 are taken as parts of a day, as a spreadsheet stores them.")
        for title in table.unused().values() if table.reading.options.times_tours else ():
            if re.search(r"(?i)hours|open|clos(e|ing)", title):
                table.reading.warn(f"the column {title!r} is not used; hours go in two, --column opens= and closes=")

    def _written(self, row: Row, role: str) -> _Written:
        cell, title = row.value(role, "a time"), row.title(role) if role in self._table else ""
        if text_of(cell) in ("", "-"):
            return _Written(None)
        if not has_words(cell):
            return _Written(self._number(row, role))
        if not self.in_seconds:
            raise TableError(f"{title} is {text_of(cell)}, so the tours need a clock: --speed 4km/h --budget 8h")
        cell = _spelled_out(cell)
        if self._start is not None and re.fullmatch(r"[\d.,]+ ?(h|hrs?|hours?) ?(\d\d)?", text_of(cell).lower()):
            raise InputError(f"{title} is {cell}, a time of day or a duration; write it as 09:30 or as 570min")
        if isinstance(cell, str) and not is_time_of_day(cell) and not re.search(r"\d", cell):
            raise InputError(f"{title} must be a time of day such as 09:30, or blank, not {cell!r}")
        hour = hour_of(cell, title, closing=role == "closes")
        if isinstance(cell, datetime.datetime) and cell.year > _LAST_EPOCH:
            return _Written(hour, date=cell.date())
        morning = re.fullmatch(r"(0?[1-9]|1[01]):\d\d(:\d\d)?", _as_typed(cell)) is not None
        return _Written(hour, morning, _as_typed(cell).startswith("0"))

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
        doubts = {
            "opens": first if self._is_oddly_early(opens, first) else None,
            "closes": last if self._is_oddly_early(closes, last) or self._may_be_pm(closes, first, last) else None,
        }
        for role, time in doubts.items():
            if time is not None:
                morning, evening = (clock_text(0, time + half)[:5] for half in (0, _NOON))
                typed = _as_typed(row.cell(role))
                raise InputError(f"{row.title(role)} is {typed}, which could be {morning} or {evening}; add am or pm")

    def _is_oddly_early(self, written: _Written, time: int | None) -> bool:
        return written.morning and not written.padded and (time or 0) < _EARLY and not self._shows_24_hours

    def _may_be_pm(self, closes: _Written, first: int | None, last: int | None) -> bool:
        """Whether a closing time comes before the opening time, unless it is read as in the afternoon."""
        first = self._start if first is None else first
        if not closes.morning or first is None or last is None or not last <= first < last + _NOON:
            return False
        if last >= _EARLY:
            return not closes.padded and first < _NOON
        return not closes.padded or last >= _LATE_NIGHT or last + DAY - first > _LONGEST_NIGHT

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
