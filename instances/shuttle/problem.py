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
_MOST_SEATS, _MOST_LAPS = 10**9, 1000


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
    both_directions
        Each vehicle runs out and back, so a ride may lead to an earlier station.
    loop
        The line is a circuit, so a ride to an earlier station passes the depot, and ends in the next lap.
    waiting_laps
        How many laps a rider may wait, so that a vehicle can carry that many further loads.
    name
        Copied into results.
    """

    def __init__(
        self,
        stations: int | Iterable[Hashable],
        capacity: int,
        *,
        vehicles: int | None = None,
        both_directions: bool = False,
        loop: bool = False,
        waiting_laps: int = 0,
        name: str = "",
    ) -> None:
        if not (isinstance(both_directions, bool) and isinstance(loop, bool)):
            raise InputError("'both_directions' and 'loop' must be true or false")
        if both_directions and loop:
            raise InputError("--both-directions and --loop cannot be combined; plan each way round as its own loop")
        self._both_directions, self._loop = both_directions, loop
        self._stations = _station_labels(stations)
        self._position = {label: position for position, label in enumerate(self._stations)}
        self._requests: dict[Hashable, Request] = {}
        self.capacity = capacity
        self.vehicles = vehicles
        self.waiting_laps = waiting_laps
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

    @property
    def both_directions(self) -> bool:
        """Whether each vehicle runs out and back."""
        return self._both_directions

    @property
    def loop(self) -> bool:
        """Whether the line is a circuit."""
        return self._loop

    @property
    def waiting_laps(self) -> int:
        """How many laps a rider may wait. It can be changed."""
        return self._waiting_laps

    @waiting_laps.setter
    def waiting_laps(self, value: int) -> None:
        if whole(value, "the number of waiting laps") > _MOST_LAPS:
            raise InputError(f"the number of waiting laps must be at most {_MOST_LAPS}, not {brief(value)}")
        self._waiting_laps = int(value)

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
            ahead = self._position[destination] - self._position[origin]
            if ahead == 0 or (ahead < 0 and not (self._both_directions or self._loop)):
                advice = ", which needs --both-directions or --loop" * (ahead < 0)
                raise InputError(f"its destination is not after its origin{advice}")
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


def span_of(problem: Shuttle, request: Request) -> tuple[int, int]:
    """Where it boards and alights along a vehicle's run. With n stations, the way back or the next lap begins at n."""
    origin, destination = problem._position[request.origin], problem._position[request.destination]
    if origin < destination:
        return origin, destination
    count = len(problem.stations)
    return (origin, count + destination) if problem.loop else (2 * count - 1 - origin, 2 * count - 1 - destination)


def run_length(problem: Shuttle) -> int:
    """How many places `span_of` tells apart."""
    return len(problem.stations) * (1 + (problem.both_directions or problem.loop))


def station_at(problem: Shuttle, place: int) -> Hashable:
    """The inverse of `span_of`, for either end."""
    beyond = place - len(problem.stations)
    return problem.stations[place if beyond < 0 else beyond if problem.loop else -1 - beyond]


def most_runs(problem: Shuttle) -> int | None:
    """A run is one lap of one vehicle."""
    return None if problem.vehicles is None else problem.vehicles * (problem.waiting_laps + 1)


def require_seats(request: Request, capacity: int) -> None:
    if request.seats > capacity:
        raise InputError(f"{request} needs {request.seats} seats, above the capacity {capacity}")


def validate(problem: Shuttle) -> None:
    """Refuse a problem that plainly has no plan."""
    require_size(len(problem.requests), "requests")
    change = [0] * run_length(problem)
    for request in problem.requests.values():
        require_seats(request, problem.capacity)
        origin, destination = span_of(problem, request)
        if problem.loop and problem.waiting_laps and destination >= len(problem.stations):
            raise InputError(f"--waiting-laps cannot be combined with rides that pass the depot, such as {request}")
        change[origin] += request.seats
        change[destination] -= request.seats
    load, laps = list(accumulate(change)), problem.waiting_laps + 1
    needed = -(-max(load, default=0) // (problem.capacity * laps))
    if problem.vehicles is not None and needed > problem.vehicles:
        busiest = station_at(problem, load.index(max(load)))
        fleet = f"{needed} vehicles of capacity {problem.capacity}" + f" in {laps} laps" * (laps > 1)
        raise InputError(
            f"the fleet is too small: the {max(load)} riders who leave station {busiest!r} "
            f"need at least {fleet}, and the limit is {problem.vehicles}"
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
