"""The checker. It runs each vehicle along the line as the user stated it, and knows nothing of the search."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError, brief
from routeproof.instances.shuttle.problem import Shuttle, positions, run_length, span_of, station_at
from routeproof.instances.shuttle.solution import ShuttleSolution, Vehicle, with_laps


def check_shuttle(problem: Shuttle, solution: ShuttleSolution) -> int:
    """Return the number of stops of a valid plan, or raise `CheckError` with every broken rule."""
    faults = [
        f"vehicle {number} {fault}"
        for number, vehicle in enumerate(solution.vehicles, 1)
        for fault in _faults(problem, vehicle)
    ]
    carried = Counter(label for vehicle in solution.vehicles for label in vehicle.requests)
    for label, request in problem.requests.items():
        if carried[label] != 1:
            faults.append(f"{request} is " + (f"carried {carried[label]} times" if carried[label] else "not carried"))
    used = sum(1 for vehicle in solution.vehicles if vehicle.stops)
    if problem.vehicles is not None and used > problem.vehicles:
        faults.append(f"the plan uses {used} vehicles, above the limit of {problem.vehicles}")
    if faults:
        raise CheckError(faults)
    return sum(len(vehicle.stops) for vehicle in solution.vehicles)


def with_own_labels(problem: Shuttle, solution: ShuttleSolution) -> ShuttleSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    requests, stations = stored_labels(problem.requests), stored_labels(positions(problem))
    return ShuttleSolution(
        tuple(
            Vehicle(tuple(requests.get(r, r) for r in v.requests), tuple(stations.get(s, s) for s in v.stops), v.laps)
            for v in solution.vehicles
        )
    )


def stops_along(problem: Shuttle, vehicle: Vehicle) -> list[tuple[int, int]]:
    """The lap of each stop of a valid vehicle, and its place as `span_of` counts."""
    if _runs_once(problem):
        return [(1, positions(problem)[stop]) for stop in vehicle.stops]
    return sorted(_changes(problem, vehicle))


def _runs_once(problem: Shuttle) -> bool:
    """Then a station is passed only once, so a stop that nobody needs can be placed, and is allowed."""
    return run_length(problem) == len(problem.stations) and not problem.waiting_laps


def _changes(problem: Shuttle, vehicle: Vehicle) -> Counter[tuple[int, int]]:
    """By how much the load changes at each lap and place where someone boards or alights."""
    change = Counter[tuple[int, int]]()
    for label, lap in with_laps(vehicle):
        if (request := problem.requests.get(label)) is not None:
            origin, destination = span_of(problem, request)
            change.update({(lap, origin): request.seats, (lap, destination): -request.seats})
    return change


def _faults(problem: Shuttle, vehicle: Vehicle) -> Iterator[str]:
    if vehicle.laps and len(vehicle.laps) != len(vehicle.requests):
        yield f"has {len(vehicle.laps)} laps for {len(vehicle.requests)} requests"
        return
    for label, lap in with_laps(vehicle):
        if label not in problem.requests:
            yield f"carries {label!r}, which is no request"
        elif lap not in range(1, problem.waiting_laps + 2):
            yield f"carries {label!r} in lap {lap}, and a rider may wait {problem.waiting_laps} laps"
    change, load = _changes(problem, vehicle), 0
    yield from _wrong_stops(problem, vehicle.stops, [station_at(problem, place) for _, place in sorted(change)])
    for (_, place), added in sorted(change.items()):
        if (load := load + added) > problem.capacity:
            station = station_at(problem, place)
            yield f"leaves station {station!r} with {load} riders, above the capacity {problem.capacity}"


def _wrong_stops(problem: Shuttle, stops: Sequence[Hashable], needed: Sequence[Hashable]) -> Iterator[str]:
    at, listed = positions(problem), set(stops)
    yield from (f"stops at {stop!r}, which is no station" for stop in stops if stop not in at)
    if _runs_once(problem):
        if any(at[one] >= at[other] for one, other in pairwise(stop for stop in stops if stop in at)):
            yield "does not list its stops once each in the order of the line"
    elif list(stops) != needed and listed.issuperset(needed):
        yield f"lists the stops {brief(list(stops))}, but its requests board and alight at {brief(needed)}"
    for station in (station for station in needed if station not in listed):
        yield f"does not stop at {station!r}, where one of its requests boards or alights"
