"""Applying the budget and the speed to sites, whose distances may be in any unit of length."""

from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.orienteering.problem import (
    Orienteering,
    has_hours,
    has_travel_times,
    last_site,
    times_of,
    validate,
    window_at,
)
from routeproof.instances.reading import Reading
from routeproof.instances.streets.clock_options import require_unit, speed_option
from routeproof.instances.times import budget_of, has_unit

_NEAREST_IN_METRES = 50  # sites within this suggest degrees, kilometres or miles


def set_clock(problem: Orienteering, reading: Reading) -> None:
    options = reading.options
    if problem.metric == "haversine":
        reading.metres = 1
    reading.has_units = options.budget_unit == "s"
    if options.speed is not None and (options.map is None or times_of(problem) is None):
        _set_speed(problem, reading)
    elif options.speed is not None:  # the times of the legs have it already
        speed_option(reading, "speed")
    if options.budget is not None:
        _set_budget(problem, reading)
    if has_hours(problem) and not reading.inspecting:
        validate(problem)
        _remark_on_hours(problem, reading)


def _set_speed(problem: Orienteering, reading: Reading) -> None:
    """A file that has its own budget and no speed states its times in units of distance."""
    options = reading.options
    if reading.depot == "given" and not has_travel_times(problem):
        if has_hours(problem) or any(site.visit for site in problem.sites.values()):
            raise InputError("its visits and hours are in the unit of its distances, so it cannot take a speed")
        if options.budget is None:
            raise InputError("its budget is a length, so --speed needs a --budget that is a time")
    problem.speed = speed_option(reading, "speed")
    if has_unit(options.speed) and reading.metres is None:
        _assume_metres(problem, reading, "speed")


def _set_budget(problem: Orienteering, reading: Reading) -> None:
    given = reading.options.budget or 0
    amount, unit = budget_of(given, "the budget")
    if unit == "m" and (has_travel_times(problem) or reading.options.times_tours):
        raise InputError(f"with a clock the budget is a time, such as 6h, and not {given}")
    if unit == "s" and not has_travel_times(problem) and problem.start_time is None and reading.depot == "given":
        raise InputError("the budget is a time, so the legs need a speed, such as --speed 4km/h")
    if reading.options.times_tours:
        require_unit(reading, given, "budget")
    if unit == "m" and reading.metres is None:
        _assume_metres(problem, reading, "budget")
    if unit == "m" and reading.metres not in (None, 1):
        amount /= reading.metres
    problem.budget = given if unit == "s" else amount


def _assume_metres(problem: Orienteering, reading: Reading, what: str) -> None:
    reading.headlines.append(f"For the {what}, the distances are taken as metres.")
    farthest = max(problem.distance(problem.depot, label) for label in problem.sites)
    if 0 < farthest < _NEAREST_IN_METRES:
        reading.warn(
            f"the distances are taken as metres, but no site is over {farthest:.3g} from the depot; "
            "name degrees with --column lat= and lon=, or another unit as with --column 'x=x (km)'"
        )


def _remark_on_hours(problem: Orienteering, reading: Reading) -> None:
    ends = {problem.depot, last_site(problem)}
    windows = {label: window_at(problem, label) for label in problem.sites}
    if limited := [repr(s) for s, own in windows.items() if s in ends and (own.opens or own.closes < problem.budget)]:
        reading.warn(f"tours begin and end at any hour, so the hours of {listing(limited)} do not count")
    if twice := [repr(label) for label, own in windows.items() if own.recurs]:
        reading.warn(
            f"a tour spans more than one day's hours of {listing(twice)}, and only the longest stretch counts; "
            "for several days, give a day's --budget and as many --vehicles"
        )
    closed = [
        repr(label)
        for label, own in windows.items()
        if label not in ends and own.opens + problem.sites[label].visit > min(own.closes, problem.budget)
    ]
    if closed:
        reading.remarks.append(f"The hours leave no time to visit {counted(len(closed), 'site')}: {listing(closed)}.")
