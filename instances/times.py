"""Durations, speeds and times of day: as people write them, and as seconds."""

import datetime
import re
from collections.abc import Mapping

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import Number, exact, quantity, total

Duration = Number | str | datetime.timedelta
"""Seconds, or text such as "8h", "1h30", "90min" or "0:45"."""
Moment = Duration | datetime.time
"""A time of day such as "07:30", or a duration since the start."""

DAY = 86_400
SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
METRES = {"mm": 0.001, "cm": 0.01, "m": 1, "metre": 1, "meter": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048}
METRES |= {"kilometre": 1000, "kilometer": 1000, "mi": 1609.344, "mile": 1609.344, "yd": 0.9144, "yard": 0.9144}
METRES_A_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "mi/h": 0.44704}

_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([a-z/]*)\s*")
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?|(\d{1,2})\s*([ap])\.?m\.?")
_SLOWEST = 1e-9
_EARLIER = 6 * 3600  # a time of day up to so long before the start is on the same day, and any other on the next


def unit_in(word: str, units: Mapping[str, float]) -> Number | None:
    """The size of the unit that a word names, in the singular or the plural."""
    return units.get(word) or (units.get(word[:-1]) if word.endswith("s") and len(word) > 2 else None)


def has_unit(value: object) -> bool:
    """Whether a quantity says what it is measured in."""
    return not isinstance(value, int | float) and re.fullmatch(rf"\s*{_NUMBER}\s*", str(value).lower()) is None


def seconds_of(value: object, what: str, *, positive: bool = False) -> Number:
    """A `Duration` in seconds. A bare number stays as it is."""
    if isinstance(value, datetime.time):  # as a spreadsheet holds 0:45
        value = datetime.datetime.combine(datetime.date.min, value.replace(tzinfo=None)) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        value = _tidy(value.total_seconds())
    if not isinstance(value, str):
        return quantity(value, what, positive=positive)
    text = value.strip().lower()
    if (clock := _CLOCK.fullmatch(text)) and clock[1] and not clock[4]:
        return quantity(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0), what, positive=positive)
    amounts = _AMOUNT.findall(text) if re.fullmatch(rf"(?:{_AMOUNT.pattern}){{1,3}}", text[:60]) else []
    sizes = [unit_in(unit, SECONDS) for _, unit in amounts]
    if amounts and not amounts[-1][1]:
        sizes[-1] = 1 if len(amounts) == 1 else 60 if sizes[-2] == 3600 else None  # "1h30"
    if not amounts or None in sizes:
        raise InputError(f"{what} must be a duration such as 8h or 90min, not {brief(value)}")
    parts = (times(_number(number, what), size or 1) for (number, _), size in zip(amounts, sizes, strict=True))
    return quantity(_tidy(total(parts)), what, positive=positive)


def price_of(value: object, what: str) -> tuple[Number, str]:
    """A cost that may be written as a length or a duration, and its unit: "m", "s", or "" for a bare number."""
    if not isinstance(value, str):
        return quantity(value, what), ""
    amount = _AMOUNT.fullmatch(value.strip().lower())
    if amount and not amount[2]:
        return _number(amount[1], what), ""
    if amount and (metres := unit_in(amount[2], METRES)):
        return times(_number(amount[1], what), metres), "m"
    if not amount or not unit_in(amount[2], SECONDS):
        raise InputError(f"{what} must be a number, a length such as 80m or a time such as 30s, not {brief(value)}")
    return seconds_of(value, what), "s"


def budget_of(value: object, what: str) -> tuple[Number, str]:
    """As `price_of`, with any form of a `Duration`."""
    compound = isinstance(value, str) and re.search(r"\d\s*(:|h[a-z]*\s*\d|min[a-z]*\s*\d)", value.lower())
    if compound or isinstance(value, datetime.timedelta):
        return seconds_of(value, what), "s"
    return price_of(value, what)


def speed_of(value: object, what: str) -> Number:
    """In metres a second if it has a unit, such as "30km/h". A bare number stays as it is."""
    if isinstance(value, str):
        amount = _AMOUNT.fullmatch(value.strip().lower())
        if amount is None or (amount[2] and amount[2] not in METRES_A_SECOND):
            raise InputError(f"{what} must be a speed such as 30km/h or 20mph, not {brief(value)}")
        number = quantity(_number(amount[1], what), what, positive=True)
        value = number * METRES_A_SECOND[amount[2]] if amount[2] else number
    if (speed := quantity(value, what, positive=True)) < _SLOWEST:
        raise InputError(f"{what} must be at least {_SLOWEST}, not {speed}")
    return speed


def is_time_of_day(value: object) -> bool:
    if isinstance(value, str):
        return _CLOCK.fullmatch(value.strip().lower()) is not None
    return isinstance(value, datetime.time | datetime.datetime)


def time_of_day(value: object, what: str) -> int:
    """Seconds after midnight, from such as "06:30" or "6:30 pm"."""
    if isinstance(value, datetime.time | datetime.datetime):
        return 3600 * value.hour + 60 * value.minute + value.second
    clock = _CLOCK.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    if clock is None or (hour := int(clock[1] or clock[5])) > (12 if (half := clock[4] or clock[6]) else 24):
        raise InputError(f"{what} must be a time of day such as 06:30, not {brief(value)}")
    hour = hour % 12 + 12 * (half == "p") if half else hour
    return (3600 * hour + 60 * int(clock[2] or 0) + int(clock[3] or 0)) % DAY


def since_start(value: object, start: int | None, what: str, *, opening: bool) -> Number:
    """A `Moment` in seconds since `start`, which is a time of day. An `opening` that is already past is at 0."""
    if start is not None and isinstance(value, str) and re.fullmatch(r"\s*\d\d?\s*h\s*\d\d\s*", value.lower()):
        raise InputError(f"{what} is {value}, a time of day or a duration; write it as 07:30 or as 7h30min")
    if not is_time_of_day(value):
        return seconds_of(value, what)
    if start is None:
        raise InputError(f"{what} is the time of day {value}, so the routes need a start time (--start-time)")
    seconds = (time_of_day(value, what) - start + _EARLIER) % DAY - _EARLIER
    if seconds < 0 and not opening:
        raise InputError(f"{what} is {value}, which is before the start at {clock_text(0, start)}")
    return DAY if seconds == 0 and not opening and str(value).strip().startswith("24:") else max(0, seconds)


def times(number: Number, factor: Number) -> Number:
    """The product, without the noise of floating point."""
    return _tidy(float(exact(number) * exact(factor)))


def clock_text(seconds: Number, start: int | None) -> str:
    """The time of day so long after the start, or without a start the time since it, as H:MM:SS."""
    whole = round(seconds) + (start or 0)
    days, whole = divmod(whole, DAY) if start is not None else (0, whole)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}" + f" +{days}d" * bool(days)


def duration_text(seconds: Number) -> str:
    """The exact number, which may be in a unit of the user's own, and what a long one comes to as seconds."""
    minutes = round(seconds / 60)
    return f"{seconds:.10g}" + f" s ({minutes // 60} h {minutes % 60:02} min)" * (seconds >= 600)


def _number(text: str, what: str) -> Number:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{what} has {text}, with decimals or thousands; write it without the comma")
    return _tidy(quantity(float(text.replace(",", ".")), what))


def _tidy(number: Number) -> Number:
    return int(number) if number == int(number) else number
