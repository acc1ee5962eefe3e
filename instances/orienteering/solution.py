"""A plan for orienteering, and its JSON form."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

from routeproof.instances.documents import Document, label_from_json, label_to_json, optional_number, typed
from routeproof.instances.errors import located
from routeproof.instances.quantities import Number, real


@dataclass(frozen=True, slots=True)
class Tour:
    """The `visits` in order, from the depot to the end. `check` verifies the other fields if they are given.

    `length` includes the time of the visits, unless the problem has a speed or travel times. With a clock, `duration`
    includes any waiting, and `times` say when each visit begins, since the start.
    """

    visits: tuple[Hashable, ...]
    length: Number | None = None
    duration: Number | None = None
    times: tuple[Number, ...] | None = None


@dataclass(frozen=True, slots=True)
class OrienteeringSolution:
    """The `routes` of an orienteering plan: a tour for each vehicle that sets out."""

    routes: tuple[Tour, ...]

    @property
    def _format(self) -> int:
        """The first format of results that can hold it."""
        return 1 + any(tour.duration is not None or tour.times is not None for tour in self.routes)

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        routes = [
            {"visits": list(map(label_to_json, tour.visits)), "length": tour.length}
            | ({} if tour.duration is None else {"duration": tour.duration})
            | ({} if tour.times is None else {"times": list(tour.times)})
            for tour in self.routes
        ]
        return {"routes": routes}

    @classmethod
    def from_dict(cls, document: Document) -> Self:
        """The inverse of `to_dict`."""
        tours = []
        for number, route in enumerate(typed(document, "routes", list), 1):
            with located(f"route {number}"):
                visits = tuple(map(label_from_json, typed(route, "visits", list)))
                times = (
                    tuple(real(time, "a time") for time in typed(route, "times", list)) if "times" in route else None
                )
                tours.append(Tour(visits, optional_number(route, "length"), optional_number(route, "duration"), times))
        return cls(tuple(tours))
