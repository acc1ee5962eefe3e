"""The times of a street problem as whole numbers, for the methods that solve it."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routeproof.instances.quantities import Number, allowance, common_step, exact
from routeproof.instances.streets.parts import Link, Node

NEVER = 2**60
"""As a limit: none."""
_MOST_UNITS = 2**44  # in all links together, so that a float holds the time of any path exactly


class Times(NamedTuple):
    """In whole `unit`s. `driving` has an entry for each link, and the other arrays for each service."""

    unit: Fraction
    driving: NDArray[np.int64]
    serving: NDArray[np.int64]
    earliest: NDArray[np.int64]
    latest: NDArray[np.int64]
    shift: int


def whole_limit(limit: Number | None, unit: Fraction) -> int:
    return NEVER if limit is None else min(NEVER, allowance(limit) // unit)


def whole_times(
    driving: Sequence[Number], services: Sequence[Link | Node], shifts: Sequence[Number | None]
) -> tuple[Times, Times]:
    """For plans, and for bounds. `driving` has the seconds of each link, and the services are in the standard form.

    Where no unit makes every time whole, the first are rounded up, so that a route on time is feasible, and the second
    down, so that a feasible route is on time. Their `shift` is the longest.
    """
    # Beyond the last limit all times are alike, so they are capped, and a closed road cannot coarsen the unit.
    moments = [moment for item in services for moment in (item.earliest, item.latest)] * (None in shifts)
    cap = 2 * math.ceil(max(limit or 0 for limit in (*moments, *shifts))) + 1
    lists = (
        [min(seconds, cap) for seconds in driving],
        [min(item.service_time or 0, cap) for item in services],
        [item.earliest or 0 for item in services],
    )
    fractions = {value: exact(value) for values in lists for value in set(values)}
    span = Fraction(math.fsum([*lists[0], *lists[1], max(lists[2], default=0)]))
    unit = common_step(fractions)
    unit = unit if unit is not None and span <= unit * _MOST_UNITS else span / _MOST_UNITS

    def rounded(rounding: Callable[[Fraction], int]) -> Times:
        whole = {value: rounding(fraction / unit) for value, fraction in fractions.items()}
        links, serving, earliest = (np.array([whole[value] for value in values], np.int64) for values in lists)
        return Times(unit, links, serving, earliest, latest, max(whole_limit(shift, unit) for shift in shifts))

    latest = np.array([whole_limit(item.latest, unit) for item in services], np.int64)
    return rounded(math.ceil), rounded(math.floor)
