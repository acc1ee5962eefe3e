"""A problem's numbers as a planner says them: in km, hours and tonnes where the input tells the units, and rounded."""

import math
from itertools import islice

from routeproof.instances.kinds import Problem
from routeproof.instances.maps.geometry import length_of
from routeproof.instances.quantities import Number
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.tables.roles import words_of

_KILOGRAMS = {"kg": 1, "kilograms": 1, "t": 1000, "tonne": 1000, "tonnes": 1000}
_VOLUMES = {"l": "l", "litres": "l", "liters": "l"}
_SAMPLE, _TOLERANCE = 200, 0.02


def number_text(value: Number) -> str:
    """A whole number in full, and any other to about four digits."""
    if value == round(value) or abs(value) >= 1000:
        return f"{round(value):,}"
    return f"{value:.4g}"


def length_text(metres: float) -> str:
    return f"{metres:.0f} m" if abs(metres) < 999.5 else f"{metres / 1000:,.{int(abs(metres) < 999_950)}f} km"


def hours_text(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"


def share_text(share: float) -> str:
    """In percent, to two digits. What is above zero never shows as that."""
    return "0%" if not share else "under 0.01%" if share < 1e-4 else f"{float(f'{100 * share:.2g}'):g}%"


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
        self.metres = reading.stated_metres or (1 if streets and _costs_are_metres(streets) else None)
        self.timed = streets is not None and streets.minimise == "time"
        words = words_of(reading.used.get("demand", "").replace("(", " ").replace("[", " "))
        self._kilograms = next(filter(None, map(_KILOGRAMS.get, words)), None)
        self._volume = "m³" if words[-2:] == ["m", "3"] else next(filter(None, map(_VOLUMES.get, words)), None)
        self._loads_are_lengths = streets is not None and all(
            item.demand == getattr(item, "cost", None) for item in services(streets)
        )

    def length(self, value: Number) -> str:
        """Of a sum of streets' costs."""
        return length_text(value * self.metres) if self.metres else number_text(value)

    def cost(self, value: Number) -> str:
        """Of what is minimised."""
        return hours_text(value) if self.timed else self.length(value)

    def load(self, value: Number) -> str:
        if self._kilograms is not None:
            kilograms = value * self._kilograms
            return f"{kilograms:.0f} kg" if kilograms < 999.5 else f"{kilograms / 1000:,.1f} t"
        if self._volume is not None:
            return f"{number_text(value)} {self._volume}"
        return self.length(value) if self._loads_are_lengths else number_text(value)


def _costs_are_metres(problem: StreetRouting) -> bool:
    """Whether they are the lengths on the map. A stored problem does not say so."""
    sample, nodes = list(islice(problem.links.values(), _SAMPLE)), problem.nodes
    lines = [link.shape or [p for end in (link.start, link.end) if (p := nodes[end].position)] for link in sample]
    if not problem.geographic or not all(line[1:] for line in lines):
        return False
    drawn = sum(length_of(line, geographic=True) for line in lines)
    return drawn > 0 and math.isclose(sum(link.cost for link in sample), drawn, rel_tol=_TOLERANCE)
