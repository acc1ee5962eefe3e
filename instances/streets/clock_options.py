"""Applying the options for the clock to a street problem, whose costs may be in any unit of length."""

from statistics import median

from routeproof.instances.errors import InputError
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.times import has_unit, speed_of

_SHORTEST_IN_METRES = 3  # a median below this suggests kilometres or miles


def speed_option(reading: Reading, name: str) -> Number | None:
    """`speed` or `service_speed`, in units of cost a second."""
    return speed_in_costs(reading, getattr(reading.options, name), name.replace("_", " "))


def speed_in_costs(reading: Reading, given: Number | str | None, what: str) -> Number | None:
    if given is None:
        return None
    if not has_unit(given) and (reading.metres or reading.has_units or reading.clock_has_units):
        raise InputError(
            f"the units do not fit: the {what} {given} has none, unlike the lengths or the "
            f"times; write {given}km/h, {given}mph or {given}m/s"
        )
    return speed_of(given, what) / (reading.metres or 1) if has_unit(given) else speed_of(given, what)


def require_unit(reading: Reading, time: Number | str | None, what: str) -> None:
    """Bare numbers are right among themselves in any unit, but not beside hours or metres."""
    if time and not has_unit(time) and (reading.metres or reading.has_units or reading.clock_has_units):
        raise InputError(
            f"the units do not fit: the {what} {time} has none, unlike the lengths or the other times; "
            f"write {time}h, {time}min or {time}s"
        )


def set_speeds(problem: StreetRouting, reading: Reading) -> None:
    options = reading.options
    problem.speed = speed_option(reading, "speed") or reading.speed or problem.speed
    problem.service_speed = speed_option(reading, "service_speed") or problem.service_speed
    of_fleet = (speed for row in reading.fleet for speed in (row.speed, row.service_speed))
    speeds = filter(None, (options.speed, options.service_speed, *of_fleet))
    if reading.metres is None and (reading.metres_needed or any(map(has_unit, speeds))):
        reading.headlines.append("For the speeds, the costs are taken as metres.")
        if (middle := median([link.cost for link in problem.links.values()] or [0])) < _SHORTEST_IN_METRES:
            reading.warn(
                f"the costs are taken as metres, but half of them are at most {middle:g}; "
                "a table can state another unit, as with --column 'cost=length (km)'"
            )
