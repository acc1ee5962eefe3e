"""A problem's numbers as a planner says them: in km, hours and tonnes where the input tells the units, and rounded."""

import math
from collections.abc import Callable

from routeproof.instances.kinds import Problem
from routeproof.instances.maps.scale import cost_of_a_metre
from routeproof.instances.quantities import Number
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.tables.roles import words_of

_KILOGRAMS = {"kg": 1, "kilograms": 1, "t": 1000, "tonne": 1000, "tonnes": 1000}
_VOLUMES = {"l": "l", "litres": "l", "liters": "l"}
_TOLERANCE = 0.02  # within which costs are the lengths on the map; a stored problem does not say so

Rounding = Callable[[float], int]
"""`round`, or `math.floor` or `math.ceil` for a bound, which must stay true as it is written."""


def number_text(value: Number, rounding: Rounding = round) -> str:
    """A whole number in full, and any other to about four digits."""
    if value == round(value) or abs(value) >= 1000:
        return f"{_multiple(value, 1, rounding):,}"
    return f"{_significant(value, 4, rounding):.4g}"


def length_text(metres: float, rounding: Rounding = round) -> str:
    if abs(whole := _multiple(metres, 1, rounding)) < 1000:
        return f"{whole:.0f} m"
    if abs(hundreds := _multiple(metres, 100, rounding)) < 10**6:
        return f"{hundreds / 1000:.1f} km"
    return f"{_multiple(metres, 1000, rounding) / 1000:,.0f} km"


def hours_text(seconds: float, rounding: Rounding = round) -> str:
    if (short := _significant(seconds, 2, rounding)) < 60:
        return f"{short:.2g} s"
    hours, minutes = divmod(int(_multiple(seconds / 60, 1, rounding)), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"


def share_text(share: float, rounding: Rounding = round) -> str:
    """In percent, to two digits. What is above zero never shows as that."""
    return "0%" if not share else "under 0.01%" if share < 1e-4 else f"{_significant(100 * share, 2, rounding):g}%"


def _significant(value: float, digits: int, rounding: Rounding) -> float:
    return value and _multiple(value, 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits), rounding)


def _multiple(value: float, step: float, rounding: Rounding) -> float:
    return rounding(value if step == 1 and isinstance(value, int) else round(value / step, 9)) * step


class Units:
    """Any number whose unit is not known is only rounded.

    Attributes
    ----------
    metres
        In a unit of a street's cost, if that is a length.
    timed
        The objective is in seconds.
    """

    def __init__(self, problem: Problem) -> None:
        reading, streets = reading_of(problem), problem if isinstance(problem, StreetRouting) else None
        self.metres = reading.stated_metres or (
            1 if streets and abs(cost_of_a_metre(streets) - 1) <= _TOLERANCE else None
        )
        self.timed = streets is not None and streets.minimise == "time"
        words = words_of(reading.used.get("demand", "").replace("(", " ").replace("[", " "))
        self._kilograms = next(filter(None, map(_KILOGRAMS.get, words)), None)
        self._volume = "m³" if words[-2:] == ["m", "3"] else next(filter(None, map(_VOLUMES.get, words)), None)
        self._loads_are_lengths = streets is not None and all(
            item.demand == getattr(item, "cost", None) for item in services(streets)
        )

    def length(self, value: Number, rounding: Rounding = round) -> str:
        """Of a sum of streets' costs."""
        return length_text(value * self.metres, rounding) if self.metres else number_text(value, rounding)

    def cost(self, value: Number, rounding: Rounding = round) -> str:
        """Of what is minimised."""
        return hours_text(value, rounding) if self.timed else self.length(value, rounding)

    def load(self, value: Number) -> str:
        if self._kilograms is not None:
            kilograms = value * self._kilograms
            return f"{kilograms:.0f} kg" if kilograms < 999.5 else f"{kilograms / 1000:,.1f} t"
        if self._volume is not None:
            return f"{number_text(value)} {self._volume}"
        return self.length(value) if self._loads_are_lengths else number_text(value)
