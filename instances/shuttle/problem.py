"""The stop number problem."""

import copy
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from numbers import Integral
from types import MappingProxyType
from typing import Self

from routeproof.instances.documents import require_label
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import whole

MOST_STATIONS = 100_000
_MOST_SEATS = 10**9


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A party that rides together from `origin` to `destination`, and takes `seats`."""

    id: Hashable
    origin: Hashable
    destination: Hashable
    seats: int

    def __str__(self) -> str:
        return _request_name(self.id, self.origin, self.destination)


class Shuttle:
    """Share requests among vehicles that each run once along a line, with the fewest stops in all.

    A vehicle stops wherever one of its requests boards or alights. Those who alight do so before others board.

    Parameters
    ----------
    stations
        Their labels in the order of the line, or a count for the labels 0, 1, 2 and so on.
    capacity
        The seats of a vehicle.
    vehicles
        The most vehicles that a plan may use. None means no limit.
    name
        Copied into results.
    """

    def __init__(
        self, stations: int | Iterable[Hashable], capacity: int, *, vehicles: int | None = None, name: str = ""
    ) -> None:
        self._stations = _station_labels(stations)
        self._position = {label: position for position, label in enumerate(self._stations)}
        self._requests: dict[Hashable, Request] = {}
        self.capacity = capacity
        self.vehicles = vehicles
        self.name = name

    @property
    def stations(self) -> tuple[Hashable, ...]:
        """The labels of the stations, in the order of the line."""
        return self._stations

    @property
    def requests(self) -> Mapping[Hashable, Request]:
        """The requests by id, in the order in which they were added."""
        return MappingProxyType(self._requests)

    @property
    def capacity(self) -> int:
        """The seats of a vehicle. It can be changed."""
        return self._capacity

    @capacity.setter
    def capacity(self, value: int) -> None:
        if whole(value, "the capacity", least=1) > _MOST_SEATS:
            raise InputError(f"the capacity must be at most {_MOST_SEATS}, not {brief(value)}")
        self._capacity = int(value)

    @property
    def vehicles(self) -> int | None:
        """The most vehicles that a plan may use. It can be changed."""
        return self._vehicles

    @vehicles.setter
    def vehicles(self, value: int | None) -> None:
        self._vehicles = None if value is None else whole(value, "the number of vehicles", least=1)

    def add_request(self, origin: Hashable, destination: Hashable, seats: int = 1, *, id: Hashable = None) -> Hashable:
        """Add a request, and return its id: by default its position among all requests, from 1."""
        id = len(self._requests) + 1 if id is None else require_label(id, "a request")
        with located(_request_name(id, origin, destination)):
            if id in self._requests:
                raise InputError(f"its id is taken by {self._requests[id]}")
            for station in (origin, destination):
                if require_label(station, "a station") not in self._position:
                    line = f"{len(self._stations)} stations" + "".join(
                        f" {word} {label!r}" for word, label in zip(("from", "to"), self._ends(), strict=False)
                    )
                    raise InputError(f"there is no station {station!r} among the {line}")
            if self._position[destination] <= self._position[origin]:
                raise InputError("its destination is not after its origin")
            seats = whole(seats, "the number of seats", least=1)
        origin, destination = (self._stations[self._position[station]] for station in (origin, destination))
        self._requests[id] = Request(id=id, origin=origin, destination=destination, seats=seats)
        return id

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self), _requests=copy.copy(self._requests))
        return twin

    def __repr__(self) -> str:
        size = f"{len(self._stations)} stations, {len(self._requests)} requests"
        return f"<Shuttle {self.name!r}: {size}, capacity {self.capacity}, vehicles {self.vehicles}>"

    def _ends(self) -> tuple[Hashable, ...]:
        return self._stations[:1] + self._stations[-1:]


def positions(problem: Shuttle) -> Mapping[Hashable, int]:
    """Where each station lies along the line."""
    return problem._position


def require_seats(request: Request, capacity: int) -> None:
    if request.seats > capacity:
        raise InputError(f"{request} needs {request.seats} seats, above the capacity {capacity}")


def validate(problem: Shuttle) -> None:
    """Refuse a problem that plainly has no plan."""
    require_size(len(problem.requests), "requests")
    change, at = [0] * len(problem.stations), positions(problem)
    for request in problem.requests.values():
        require_seats(request, problem.capacity)
        change[at[request.origin]] += request.seats
        change[at[request.destination]] -= request.seats
    load = list(accumulate(change))
    needed = -(-max(load, default=0) // problem.capacity)
    if problem.vehicles is not None and needed > problem.vehicles:
        busiest = problem.stations[load.index(max(load))]
        raise InputError(
            f"the fleet is too small: the {max(load)} riders who leave station {busiest!r} "
            f"need at least {needed} vehicles of capacity {problem.capacity}, and the limit is {problem.vehicles}"
        )


def _request_name(id: Hashable, origin: Hashable, destination: Hashable) -> str:
    return f"request {id!r} ({origin!r} to {destination!r})"


def _station_labels(stations: int | Iterable[Hashable]) -> tuple[Hashable, ...]:
    if isinstance(stations, int | Integral):
        if whole(stations, "the number of stations") > MOST_STATIONS:
            raise InputError(f"{stations} stations are too many; the limit is {MOST_STATIONS}")
        return tuple(range(int(stations)))
    if isinstance(stations, str | set | frozenset) or not isinstance(stations, Iterable):
        raise InputError(f"stations must be a count or a sequence of labels, not {brief(stations)}")
    labels = tuple(require_label(label, "a station") for label in stations)
    for label, times in Counter(labels).most_common(1):
        if times > 1:
            raise InputError(f"station {label!r} is listed {times} times")
    return labels
