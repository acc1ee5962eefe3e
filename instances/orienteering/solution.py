"""A plan for orienteering, and its JSON form."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

from routeproof.instances.documents import Document, label_from_json, label_to_json, optional_number, typed
from routeproof.instances.errors import located
from routeproof.instances.quantities import Number


@dataclass(frozen=True, slots=True)
class Tour:
    """The `visits` in order, from the depot to the end. `check` verifies `length` if it is given."""

    visits: tuple[Hashable, ...]
    length: Number | None = None


@dataclass(frozen=True, slots=True)
class OrienteeringSolution:
    """The `routes` of an orienteering plan: a tour for each vehicle that sets out."""

    routes: tuple[Tour, ...]

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        return {"routes": [{"visits": list(map(label_to_json, t.visits)), "length": t.length} for t in self.routes]}

    @classmethod
    def from_dict(cls, document: Document) -> Self:
        """The inverse of `to_dict`."""
        tours = []
        for number, route in enumerate(typed(document, "routes", list), 1):
            with located(f"route {number}"):
                visits = tuple(map(label_from_json, typed(route, "visits", list)))
                tours.append(Tour(visits, optional_number(route, "length")))
        return cls(tuple(tours))
