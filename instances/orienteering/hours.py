"""Opening hours: how a site stores them, and which window of a tour they come to.

A time of day is stored as text, since its place in a tour depends on when that starts. Any other time is a number, and
counts from the start.
"""

import math
import re
from typing import NamedTuple

from routeproof.instances.errors import InputError
from routeproof.instances.quantities import Number
from routeproof.instances.times import DAY, clock_text, is_time_of_day, seconds_of, time_of_day

Hour = Number | str | None
"""Such as "09:30:00" or "07:00:00 +1d", or the time since the start, or None where there is no limit."""

_NEXT_DAY = re.compile(r"\s*\(?\+\s*1\s*(d|day)?\)?\s*$", re.IGNORECASE)
_DAWN = 6 * 3600  # a closing time up to here belongs to the evening before
_NOON = DAY // 2


class Window(NamedTuple):
    """A visit begins at `opens` or later, and ends by `closes`. Both count from the start of the tour."""

    opens: Number = 0
    closes: Number = math.inf
    recurs: bool = False  # the site is also open at another time of the tour, which is not used


def hour_of(value: object, what: str, *, closing: bool) -> Hour:
    """From a `Moment`. A closing time may end in "+1", for the next day."""
    if value is None:
        return None
    today = _NEXT_DAY.sub("", value) if closing and isinstance(value, str) else value
    if not is_time_of_day(today):
        return seconds_of(value, what)
    return clock_text(DAY * (today != value), time_of_day(today, what))


def window_of(opens: Hour, closes: Hour, start: int | None, budget: Number) -> Window:
    """For a tour that begins at the time of day `start`. A window that it misses ends before it begins."""
    if not isinstance(opens, str) and not isinstance(closes, str):
        if opens is not None and closes is not None and closes < opens:
            raise InputError(f"it closes at {closes}, before it opens at {opens}")
        return Window(opens or 0, math.inf if closes is None else closes)
    if start is None:
        raise InputError("its hours are times of day, so the tours need a start time (--start-time)")
    if isinstance(opens, str) and isinstance(closes, str):
        return _daily(opens, closes, start, budget)
    if isinstance(opens, str):
        opens = _opening(seconds_of_day(opens), start, budget)
    if isinstance(closes, str):
        closes = _closing(seconds_of_day(closes), start, budget)
    if closes is not None and 0 <= closes < (opens or 0):
        raise InputError(
            f"it closes at {clock_text(closes, start)}, before it opens at {clock_text(opens or 0, start)}"
        )
    return Window(opens or 0, math.inf if closes is None else closes)


def seconds_of_day(hour: str) -> int:
    """After the midnight of the day on which the site opens."""
    today = _NEXT_DAY.sub("", hour)
    return time_of_day(today, "the time") + DAY * (today != hour)


def _daily(opens: str, closes: str, start: int, budget: Number) -> Window:
    """Of yesterday's, today's and tomorrow's hours, those of which the tour has the most."""
    first, last = seconds_of_day(opens), seconds_of_day(closes)
    if last < first or last == 0:
        if last > _DAWN and start + budget <= DAY:
            advice = f"if that is on the next day, write {closes[:5]}+1"
            raise InputError(f"it closes at {closes[:5]}, before it opens at {opens[:5]}; {advice}")
        last += DAY
    if last - first > DAY:
        return Window(max(0, first - start), last - start)
    if last - first >= DAY - 60:  # as in 00:00 to 23:59
        return Window()
    days = [Window(max(0, first + day - start), last + day - start) for day in (0, -DAY, DAY)]
    shares = [min(day.closes, budget) - day.opens for day in days]
    return days[shares.index(max(shares))]._replace(recurs=sum(share > 0 for share in shares) > 1)


def _opening(time: int, start: int, budget: Number) -> int:
    """An earlier time of day is past, unless an evening's tour runs on to it in the small hours."""
    tonight = time <= _DAWN and start >= _NOON and time + DAY - start <= budget
    return time + DAY - start if tonight else max(0, time - start)


def _closing(time: int, start: int, budget: Number) -> int:
    """An earlier time of day is past, unless it is in the small hours, or the tour runs on to it."""
    ahead = time - start
    return ahead + DAY if time == 0 or (ahead < 0 and (time <= _DAWN or ahead + DAY <= budget)) else ahead
