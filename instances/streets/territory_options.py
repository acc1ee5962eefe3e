"""Applying the options for territories to a street problem."""

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.territories import compact_price
from routeproof.instances.times import price_of


def set_prices(problem: StreetRouting, reading: Reading) -> None:
    """Call it once it is settled what must be served."""
    options = reading.options
    if options.change_cost is not None:
        problem.change_cost = _in_costs(problem, reading, options.change_cost, "the change cost")
    if options.overlap_cost is not None:
        problem.overlap_cost = _in_costs(problem, reading, options.overlap_cost, "the overlap cost")
    elif options.compact and problem.overlap_cost is None:
        problem.overlap_cost = compact_price(problem)
        reading.headlines.append(compact_note(problem, reading, problem.overlap_cost))


def compact_note(problem: StreetRouting, reading: Reading, price: Number) -> str:
    unit = " s" if problem.minimise == "time" else " m" * (reading.stated_metres == 1)
    return (
        f"For compact routes, each route beyond the first that serves at a junction costs {price}{unit}. "
        "--overlap-cost sets another price."
    )


def _in_costs(problem: StreetRouting, reading: Reading, given: Number | str, what: str) -> Number:
    (price, unit), by_time = price_of(given, what), problem.minimise == "time"
    if unit == ("m" if by_time else "s"):
        kind = "a time, such as 30s" if by_time else "a length, such as 80m"
        raise InputError(
            f"{what} must be a number or {kind}, since {problem.minimise} is minimised, not {brief(given)}"
        )
    if unit == "m" and reading.stated_metres is None:
        reading.headlines.append(f"For {what}, the costs are taken as metres.")
    metres = (reading.stated_metres or 1) if unit == "m" else 1
    return price if metres == 1 else round(price / metres, 6)
