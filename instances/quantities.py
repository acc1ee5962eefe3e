"""Costs, demands and counts: what is accepted, and exact arithmetic on them.

A float stands for the decimal that it prints as, so 0.1 + 0.2 fits a capacity of 0.3.
"""

import decimal
import math
import numbers
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from routeproof.instances.errors import InputError, brief

Number = int | float

LARGEST = 10**15
"""No quantity may be larger: a float still holds every whole number up to here."""

_ROUNDING_ALLOWANCE = Fraction(1, 10**12)
_LARGEST_REAL = 1e300
_MOST_STEPS = 10**11
_FINEST_GRID = 10**6
EXACT = decimal.Context(prec=400)
"""Decimals add up without rounding in this context."""


def real(value: object, what: str) -> Number:
    """Return `value` as a finite int or float, or say why it is not one."""
    if (type(value) is float or type(value) is int) and abs(value) <= _LARGEST_REAL:  # a map has millions
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | numbers.Real | decimal.Decimal):
        raise InputError(f"{what} must be a number, not {brief(value)}")
    number = int(value) if isinstance(value, int | numbers.Integral) else float(value)
    if isinstance(number, float) and not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {number}")
    if abs(number) > _LARGEST_REAL:
        raise InputError(f"{what} is too large: {brief(number)}")
    return number


def quantity(value: object, what: str, *, positive: bool = False) -> Number:
    """Return `value` as a number from zero to `LARGEST`, or say why it is not one."""
    number = real(value, what)
    if number < 0 or (positive and number == 0):
        raise InputError(f"{what} must be {'above zero' if positive else 'zero or more'}, not {number}")
    if number > LARGEST:
        raise InputError(f"{what} must be at most {LARGEST:.0e}, not {brief(number)}")
    return number


def whole(value: object, what: str, *, least: int = 0) -> int:
    """Return `value` as an int of at least `least`, or say why it is not one."""
    number = real(value, what)
    if number != int(number) or number < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {brief(number)}")
    return int(number)


def exact(number: Number) -> Fraction:
    """The decimal that `number` prints as."""
    return Fraction(number) if isinstance(number, int) else Fraction(decimal.Decimal(repr(number)))


def as_decimal(number: Number) -> decimal.Decimal:
    return decimal.Decimal(number if isinstance(number, int) else repr(number))


def as_number(value: decimal.Decimal) -> Number:
    return int(value) if value == value.to_integral_value() else float(value)


def total(values: Iterable[Number]) -> Number:
    """Add without rounding on the way. The sum is an int if all values are."""
    listed = list(values)
    if isinstance(plain := sum(listed), int):
        return plain
    with decimal.localcontext(EXACT):
        return float(sum(decimal.Decimal(repr(value)) * count for value, count in Counter(listed).items()))


def allowance(limit: Number) -> Fraction:
    """The largest sum that counts as within `limit`.

    It is one part in 10^12 above the limit, so that computed values such as 3 * 0.1 fit 0.3.
    """
    return exact(limit) * (1 + _ROUNDING_ALLOWANCE)


def objective_step(values: Iterable[Number]) -> Fraction | None:
    """`common_step`, unless the values are decimals on a grid too fine for an LP to tell two totals apart."""
    listed = list(values)
    step = common_step(listed)
    return None if step is not None and step.denominator > 1 and math.fsum(listed) > _MOST_STEPS * step else step


def common_step(values: Iterable[Number]) -> Fraction | None:
    """The largest number of which all values are multiples; None if one has over six decimals."""
    multiple = 0
    for value in set(values):
        scaled = exact(value) * _FINEST_GRID
        if scaled.denominator != 1:
            return None
        multiple = math.gcd(multiple, scaled.numerator)
    return Fraction(multiple or _FINEST_GRID, _FINEST_GRID)
