"""The vehicles of a street problem, with the problem's settings filled in where their kind has none."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from routeproof.instances.quantities import Number, allowance, exact
from routeproof.instances.streets.parts import Link, Node, VehicleKind

if TYPE_CHECKING:
    from routeproof.instances.streets.problem import StreetRouting

ANYWHERE = "free"
"""As the setting `end`."""


@dataclass(frozen=True, slots=True)
class Vehicle:
    """One kind of vehicle at one depot. A problem without kinds has one whose `kind` is None.

    `end` is None if a route may end anywhere. `count` is shared with the same kind at other depots. The speeds are the
    kind's own.
    """

    kind: str | None
    depot: Hashable
    end: Hashable
    count: int | None
    capacity: Number | None
    shift: Number | None
    fixed_cost: Number
    speed: Number | None
    service_speed: Number | None

    def __str__(self) -> str:
        return f"{'a vehicle' if self.kind is None else f'the vehicle {self.kind!r}'} from the depot {self.depot!r}"

    def may_use(self, item: Link | Node) -> bool:
        return not isinstance(item, Link) or item.vehicles is None or self.kind in item.vehicles

    def holds(self, load: Number) -> bool:
        return self.capacity is None or load <= self.capacity or exact(load) <= allowance(self.capacity)


def vehicles_of(problem: "StreetRouting") -> list[Vehicle]:
    """There is at least one."""
    found = []
    for kind in problem.vehicle_kinds.values() or [VehicleKind(name="")]:
        own: dict[str, Any] = {
            name: getattr(problem if getattr(kind, name) is None else kind, name)
            for name in ("end", "capacity", "shift", "fixed_cost")
        }
        end = own.pop("end")
        own |= {"count": kind.count, "speed": kind.speed, "service_speed": kind.service_speed}
        for depot in problem.depots if kind.depot is None else [kind.depot]:
            found.append(Vehicle(kind.name or None, depot, {None: depot, ANYWHERE: None}.get(end, end), **own))
    return found


def has_fleet(problem: "StreetRouting") -> bool:
    """Whether it has more than vehicles that are all alike, and that take one load each from one depot and back."""
    first = vehicles_of(problem)[0]
    return bool(problem.tips or problem.vehicle_kinds or problem.depots[1:]) or first.end != first.depot


def must_tip(problem: "StreetRouting") -> bool:
    """Whether a route must tip what it has loaded before it ends."""
    return bool(problem.tips) and problem.home_empty


def most_routes(problem: "StreetRouting") -> int | None:
    """That a plan may have, of all kinds together."""
    counts = [kind.count or 0 for kind in problem.vehicle_kinds.values()]
    return min(filter(None, (problem.vehicles, sum(counts) * all(counts))), default=None)


def terminals_of(problem: "StreetRouting") -> list[Hashable]:
    """The nodes where a route or a load may begin or end."""
    ends = (node for vehicle in vehicles_of(problem) for node in (vehicle.depot, vehicle.end) if node is not None)
    return list(dict.fromkeys((*ends, *problem.tips)))
