"""What a street problem is made of."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from routeproof.instances.quantities import Number

Position = tuple[Number, Number]
RouteName = str | int


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    """A street between two nodes. It can be driven from `end` to `start` too, unless it is `oneway`.

    `name` is for route sheets. `shape` has its positions from `start` to `end`, if it is not straight. The
    other fields are as `StreetRouting.add_edge` takes them, with times in seconds, and None where they were not given.
    """

    id: Hashable
    start: Hashable
    end: Hashable
    cost: Number
    demand: Number
    required: bool
    oneway: bool
    name: str = field(default="", compare=False)
    shape: tuple[Position, ...] = field(default=(), compare=False, repr=False)
    reverse_cost: Number | None = field(default=None, hash=False)
    service_cost: Number | None = field(default=None, hash=False)
    drive_time: Number | None = field(default=None, hash=False)
    service_time: Number | None = field(default=None, hash=False)
    earliest: Number | None = field(default=None, hash=False)
    latest: Number | None = field(default=None, hash=False)
    vehicles: tuple[str, ...] | None = field(default=None, hash=False)
    current: RouteName | None = field(default=None, hash=False)

    def __str__(self) -> str:
        return street_name(self.id, self.start, self.end, self.name)


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    """A junction or a stop. `position` is its (x, y), where that is known. Times are in seconds."""

    id: Hashable
    demand: Number = 0
    required: bool = False
    position: tuple[Number, Number] | None = None
    service_time: Number = 0
    earliest: Number | None = None
    latest: Number | None = None
    current: RouteName | None = None

    def __str__(self) -> str:
        return f"node {self.id!r}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Cluster:
    """Required streets and nodes that one vehicle serves, by their ids."""

    id: Hashable
    links: tuple[Hashable, ...]
    nodes: tuple[Hashable, ...]

    def __str__(self) -> str:
        return f"cluster {self.id!r}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Turn:
    """Streets that are driven one straight after another. The first two of `links` meet at the node `at`.

    The other fields are as `StreetRouting.add_turn` takes them, with the time in seconds.
    """

    links: tuple[Hashable, ...]
    at: Hashable
    cost: Number | None = None
    time: Number | None = None
    banned: bool = False
    name: str = field(default="", compare=False)

    def __str__(self) -> str:
        via = "".join(f" via {id!r}" for id in self.links[1:-1])
        turn = f"turn from street {self.links[0]!r}{via} into {self.links[-1]!r} at {self.at!r}"
        return f"the {'ban on the ' * self.banned}{turn}{f' ({self.name})' * bool(self.name)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Tip:
    """A `node` where vehicles empty themselves or refill. Each visit takes `time` seconds, and adds `cost`."""

    node: Hashable
    time: Number = 0
    cost: Number = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class VehicleKind:
    """Vehicles that are alike. The fields are as `StreetRouting.add_vehicle_kind` takes them, with times in seconds."""

    name: str
    count: int | None = None
    capacity: Number | None = None
    depot: Hashable = None
    end: Hashable = None
    shift: Number | None = None
    speed: Number | None = None
    service_speed: Number | None = None
    fixed_cost: Number | None = None


def ways_of(link: Link) -> tuple[bool, ...]:
    """Whether each way to drive a street from one end to the other is forward."""
    return (True,) if link.oneway or link.start == link.end else (True, False)


def is_two_way_loop(link: Link) -> bool:
    """Whether it is a loop with two directions that can be told apart."""
    return link.start == link.end and not link.oneway and bool(link.shape)


def other_end(link: Link, end: Hashable) -> Hashable:
    return link.end if end == link.start else link.start


def ends_of(item: Link | Node) -> tuple[Hashable, Hashable]:
    return (item.start, item.end) if isinstance(item, Link) else (item.id, item.id)


def street_name(id: Hashable, start: Hashable, end: Hashable, name: str = "") -> str:
    return f"street {id!r} ({f'{name}, ' if name else ''}{start!r} to {end!r})"
