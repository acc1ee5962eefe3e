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
    given, options = getattr(reading.options, name), reading.options
    if given is None:
        return None
    if not has_unit(given) and (reading.metres or reading.has_units or options.clock_has_units):
        raise InputError(
            f"the units do not fit: the {name.replace('_', ' ')} {given} has none, unlike the lengths or the "
            f"times; write {given}km/h, {given}mph or {given}m/s"
        )
    return speed_of(given, name) / (reading.metres or 1) if has_unit(given) else speed_of(given, name)


def set_speeds(problem: StreetRouting, reading: Reading) -> None:
    options = reading.options
    problem.speed = speed_option(reading, "speed") or reading.speed or problem.speed
    problem.service_speed = speed_option(reading, "service_speed") or problem.service_speed
    speeds = (speed for speed in (options.speed, options.service_speed) if speed is not None)
    if reading.metres is None and (reading.metres_needed or any(map(has_unit, speeds))):
        reading.headlines.append("For the speeds, the costs are taken as metres.")
        if (middle := median([link.cost for link in problem.links.values()] or [0])) < _SHORTEST_IN_METRES:
            reading.warn(
                f"the costs are taken as metres, but half of them are at most {middle:g}; "
                "a table can state another unit, as with --column 'cost=length (km)'"
            )
