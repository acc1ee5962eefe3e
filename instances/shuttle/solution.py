"""A plan for shuttles, and its JSON form."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

from routeproof.instances.documents import Document, label_from_json, label_to_json, typed
from routeproof.instances.errors import located
from routeproof.instances.quantities import whole


@dataclass(frozen=True, slots=True)
class Vehicle:
    """The ids of the `requests` that one vehicle carries, and the stations where it `stops`, in order.

    Where riders may wait, `laps` has the one in which each request boards, from 1. Left empty, all board in the first.
    """

    requests: tuple[Hashable, ...]
    stops: tuple[Hashable, ...]
    laps: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class ShuttleSolution:
    """The `vehicles` of a shuttle plan."""

    vehicles: tuple[Vehicle, ...]

    @property
    def _format(self) -> int:
        return 1 + any(vehicle.laps for vehicle in self.vehicles)

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        return {
            "vehicles": [
                {"requests": label_to_json(v.requests), "stops": label_to_json(v.stops)}
                | ({"laps": list(v.laps)} if v.laps else {})
                for v in self.vehicles
            ]
        }

    @classmethod
    def from_dict(cls, document: Document) -> Self:
        """The inverse of `to_dict`."""
        vehicles = []
        for number, vehicle in enumerate(typed(document, "vehicles", list), 1):
            with located(f"vehicle {number}"):
                requests, stops = (tuple(map(label_from_json, typed(vehicle, k, list))) for k in ("requests", "stops"))
                laps = (whole(lap, "a lap", least=1) for lap in typed(vehicle, "laps", list, []))
                vehicles.append(Vehicle(requests, stops, tuple(laps)))
        return cls(tuple(vehicles))


def with_laps(vehicle: Vehicle) -> list[tuple[Hashable, int]]:
    """The id and the lap of each request."""
    return list(zip(vehicle.requests, vehicle.laps or [1] * len(vehicle.requests), strict=True))
