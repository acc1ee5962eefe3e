"""The times, speeds, windows and service costs of a table of streets, in the units that its columns name."""

import re
from collections.abc import Mapping

from routeproof.instances.errors import InputError, listing
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.tables.cells import TableError, is_numeric, text_of
from routeproof.instances.tables.profiles import kinds_in
from routeproof.instances.tables.roles import CLOCK_ROLES, words_of
from routeproof.instances.tables.selection import conditions_of, matches
from routeproof.instances.tables.table import Row, Table
from routeproof.instances.times import (
    METRES,
    METRES_A_SECOND,
    SECONDS,
    has_unit,
    seconds_of,
    since_start,
    speed_of,
    time_of_day,
    times,
    unit_in,
)

_OTHER_NAMES = {
    "speed": ("speed_limit",),
    "drive_time": ("driving_time", "travel_time", "deadhead_time"),
    "service_time": ("serve_time",),
    "service_cost": ("serve_cost",),
    "latest": ("deadline",),
}
_SUFFIXES = {"speed": ("kph", "kmh", "mph"), "service_cost": ()}
_OF_TIMES = ("sec", "secs", "seconds", "mins", "h", "hr", "hrs", "hours")
_TIMES = ("drive_time", "service_time", "earliest", "latest")
_BY_HIGHWAY = {"motorway": 100, "trunk": 80, "primary": 50, "secondary": 50, "tertiary": 40, "living_street": 7}
_BY_HIGHWAY |= {"service": 15, "track": 15, "pedestrian": 7}
"""In km/h, where no limit is given. These are a town's, and any other road or slip road has `_BY_PROFILE`'s."""
_BY_PROFILE = {"drive": 30, "bike": 15, "walk": 5}
_BY_ZONE = {"walk": 7, "living_street": 7, "urban": 50, "rural": 80}  # as in "maxspeed=DE:urban"
_KMH = METRES_A_SECOND["km/h"]


def unit_of(table: Table, role: str, units: Mapping[str, float], *, strict: bool = True) -> Number | None:
    """What a column's name says, or the name that the user has given for it. `strict` refuses an unknown one."""
    for title in (table.reading.options.columns.get(role, ""), table.title(role)) if role in table else ():
        words = re.findall(r"[a-z/:]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
        if words and (size := unit_in(words[-1], units)):
            return size
        if strict and title.endswith((")", "]")) and words and not re.fullmatch(r"hh?:mm(:ss)?", words[-1]):
            raise InputError(f"the unit of {title!r} is none of {', '.join(units)}")
    return None


def has_words(cell: object) -> bool:
    """Whether a cell is more than a number, as 2min and 07:30 are."""
    return bool(text_of(cell)) and not isinstance(cell, int | float) and not is_numeric(cell) and has_unit(cell)


class ClockColumns:
    """Columns get these roles by their names only under an option for the clock. `measured` costs are in metres."""

    def __init__(self, table: Table, *, measured: bool) -> None:
        self._table, self._options = table, table.reading.options
        options, reading = self._options, table.reading
        reading.stated_metres = 1 if measured else unit_of(table, "cost", METRES, strict=False)
        for role in CLOCK_ROLES if reading.asks_for_clock else ():
            names = (role, *_OTHER_NAMES.get(role, ()))
            table.find(role, *names, *(f"{name}_{unit}" for name in names for unit in _SUFFIXES.get(role, _OF_TIMES)))
        timed = any(role in table for role in ("speed", "drive_time"))
        self._by_limits = reading.asks_for_clock and not timed and (reading.osm or "highway" in table)
        if self._by_limits:
            table.find("maxspeed")
        self._start = None if options.start_time is None else time_of_day(options.start_time, "the start time")
        self._deadlines = [
            (conditions_of(table, "deadline", {column: [value]}), self._moment(time, f"the deadline for {value!r}"))
            for column, values in (options.deadlines or {}).items()
            for value, time in values.items()
        ]
        self._used = reading.asks_for_clock or any(role in table for role in CLOCK_ROLES)
        self._seconds = {role: unit_of(table, role, SECONDS) for role in _TIMES if role in table}
        self._worded = [role for role in self._seconds if any(map(has_words, table.column(role)))]
        reading.has_units = self._by_limits or any(self._seconds.values()) or bool(self._worded)
        self._speed_unit = self._unit_of_speeds()
        self._limit_unit = unit_of(table, "maxspeed", METRES_A_SECOND) or _KMH
        self._limit = table.remembering(self._posted_speed, ("highway", "maxspeed"))
        if self._used:
            self._settle_cost_unit(timed=timed)

    def figures(self, row: Row, *, required: bool) -> dict[str, Number]:
        """The keywords of `add_edge` that a row gives, and its `speed` in units of cost a second."""
        if not self._used:
            return {}
        roles = (role for role in (_TIMES if required else _TIMES[:1]) if row.has(role))
        figures = {role: self._time(row, role) for role in roles}
        if row.has("speed") or self._by_limits:
            figures["speed"] = self._speed(row) if row.has("speed") else self._limit(row)
            figures["speed"] /= self._table.reading.metres or 1
        if required and row.has("service_cost"):
            figures["service_cost"] = quantity(row.number("service_cost"), "the service cost")
        for conditions, deadline in self._deadlines if required else ():
            if any(matches(row, role, words) for role, words in conditions.items()):
                figures["latest"] = min(deadline, figures.get("latest", deadline))
        if figures.get("earliest", 0) > figures.get("latest", figures.get("earliest", 0)):
            closes, opens = figures["latest"], figures["earliest"]
            raise InputError(f"its window closes {closes:g} s after the start, before it opens at {opens:g} s")
        return figures

    def _settle_cost_unit(self, *, timed: bool) -> None:
        """A speed needs a length. Where the costs are times themselves, they are the driving times."""
        table, reading, options = self._table, self._table.reading, self._options
        reading.metres = reading.stated_metres
        seconds = unit_of(table, "cost", SECONDS, strict=False)
        if (serving := unit_of(table, "service_cost", METRES, strict=False)) and serving != (reading.metres or serving):
            raise InputError(f"the units do not fit: {table.title('service_cost')!r} is not in the unit of the cost")
        if "cost" in table and not reading.metres and (seconds or "time" in "".join(words_of(table.title("cost")))):
            if "speed" in table or options.service_speed is not None or options.speed is not None:
                raise InputError(f"the units do not fit: a speed needs lengths, and {table.title('cost')!r} is a time")
            self._by_limits, self._seconds["cost"] = False, seconds
            reading.has_units = any(self._seconds.values()) or bool(self._worded)
            reading.speed = None if timed else 1 / (seconds or 1)
            if seconds is None and not timed:
                self._require_unit("cost", "a number")
        elif self._by_limits or ("speed" in table and self._speed_unit):
            reading.metres_needed = reading.has_units = True
        if self._by_limits:
            source = "'maxspeed', or else from " * ("maxspeed" in table)
            reading.remarks.append(f"Speeds come from {source}the kind of road. --speed sets the highest.")
        units = [role for role, size in self._seconds.items() if size not in (None, 1) or role in self._worded]
        if units and (bare := [time for time in options.durations if not has_unit(time)]):
            titles = listing([repr(table.title(role)) for role in units])
            raise InputError(f"the units do not fit: the shift or deadline {bare[0]} has none, unlike {titles}")

    def _unit_of_speeds(self) -> Number | None:
        """Without its own, a column of speeds has the unit of the options' speeds, or km/h if anything has a unit."""
        table, options = self._table, self._options
        if "speed" not in table or (own := unit_of(table, "speed", METRES_A_SECOND)):
            return own if "speed" in table else None
        given = (str(speed).lower() for speed in (options.speed, options.service_speed))
        unit = next((unit for speed in given for unit in METRES_A_SECOND if unit in speed), None)
        measured = "cost" not in table or unit_of(table, "cost", METRES, strict=False)
        if unit is None and (measured or self._others_have_units() or any(map(has_words, table.column("speed")))):
            unit = "km/h"
        if any(map(is_numeric, table.column("speed"))):
            title, taken = table.title("speed"), unit or "units of cost for each unit of time"
            table.reading.remarks.append(f"{title!r} is taken in {taken}; --column 'speed={title} (mph)' sets another.")
        return None if unit is None else METRES_A_SECOND[unit]

    def _others_have_units(self) -> bool:
        return self._table.reading.clock_has_units or self._table.reading.has_units

    def _require_unit(self, role: str, value: object) -> None:
        """Bare numbers are right among themselves in any unit, but not beside hours."""
        if self._others_have_units():
            title = self._table.title(role)
            raise TableError(
                f"the units do not fit: {title!r} is {value} with no unit, unlike the other times; "
                f"say which with --column '{role}={title} (min)', or (s) or (h)"
            )

    def _time(self, row: Row, role: str) -> Number:
        cell = row.value(role, "a time")
        if has_words(cell):
            if role in ("earliest", "latest"):
                return since_start(cell, self._start, row.title(role), opening=role == "earliest")
            return seconds_of(cell, row.title(role))
        number = quantity(row.number(role), row.title(role))
        if number and self._seconds[role] is None:
            self._require_unit(role, number)
        return times(number, self._seconds[role] or 1)

    def _moment(self, value: object, what: str) -> Number:
        return since_start(value, self._start, what, opening=False)

    def _speed(self, row: Row) -> Number:
        cell = row.value("speed", "a speed")
        if has_words(cell):
            return speed_of(row.text("speed"), row.title("speed"))
        return speed_of(row.number("speed"), row.title("speed")) * (self._speed_unit or 1)

    def _posted_speed(self, row: Row) -> Number:
        """The lowest limit that the tag lists, and no more than the vehicle's own speed."""
        profile, limits = self._options.profile or "drive", []
        for word in re.split(r"[;|]| / ", row.word("maxspeed")):
            if number := re.fullmatch(r"\s*(?:\w+:zone:?)?(\d+(?:\.\d+)?) ?(mph|km/h|kmh|kph)?\s*", word):
                limits += [float(number[1]) * METRES_A_SECOND.get(number[2], self._limit_unit)] * (float(number[1]) > 0)
            elif (zone := word.rpartition(":")[2]) in _BY_ZONE:
                limits.append(_BY_ZONE[zone] * _KMH)
        usual = min(_BY_HIGHWAY.get(kind, _BY_PROFILE["drive"]) for kind in kinds_in(row.word("highway"))) * _KMH
        own = self._options.speed
        if own is None and profile == "drive":
            return min(limits, default=usual)
        top = _BY_PROFILE[profile] * _KMH if own is None else speed_of(own, "the speed")
        return min([top, *limits]) if profile == "drive" else top
