"""A plan for shuttles, and its JSON form."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

from routeproof.instances.documents import Document, label_from_json, label_to_json, typed
from routeproof.instances.errors import located


@dataclass(frozen=True, slots=True)
class Vehicle:
    """The ids of the `requests` that one vehicle carries, and the stations where it `stops`, in order."""

    requests: tuple[Hashable, ...]
    stops: tuple[Hashable, ...]


@dataclass(frozen=True, slots=True)
class ShuttleSolution:
    """The `vehicles` of a shuttle plan."""

    vehicles: tuple[Vehicle, ...]

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        return {
            "vehicles": [
                {"requests": label_to_json(v.requests), "stops": label_to_json(v.stops)} for v in self.vehicles
            ]
        }

    @classmethod
    def from_dict(cls, document: Document) -> Self:
        """The inverse of `to_dict`."""
        vehicles = []
        for number, vehicle in enumerate(typed(document, "vehicles", list), 1):
            with located(f"vehicle {number}"):
                lists = (typed(vehicle, key, list) for key in ("requests", "stops"))
                vehicles.append(Vehicle(*(tuple(map(label_from_json, labels)) for labels in lists)))
        return cls(tuple(vehicles))
