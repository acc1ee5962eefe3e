"""The checker. It runs each vehicle along the line as the user stated it, and knows nothing of the search."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import pairwise

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError
from routeproof.instances.shuttle.problem import Shuttle, positions
from routeproof.instances.shuttle.solution import ShuttleSolution, Vehicle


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
            Vehicle(tuple(requests.get(r, r) for r in v.requests), tuple(stations.get(s, s) for s in v.stops))
            for v in solution.vehicles
        )
    )


def _faults(problem: Shuttle, vehicle: Vehicle) -> Iterator[str]:
    at, requests, change = positions(problem), problem.requests, Counter[Hashable]()
    for label in vehicle.requests:
        if label in requests:
            change[requests[label].origin] += requests[label].seats
            change[requests[label].destination] -= requests[label].seats
        else:
            yield f"carries {label!r}, which is no request"
    yield from (f"stops at {stop!r}, which is no station" for stop in vehicle.stops if stop not in at)
    if any(at[one] >= at[other] for one, other in pairwise(stop for stop in vehicle.stops if stop in at)):
        yield "does not list its stops once each in the order of the line"
    stops, load = set(vehicle.stops), 0
    for station in sorted(change, key=at.__getitem__):
        load += change[station]
        if station not in stops:
            yield f"does not stop at {station!r}, where one of its requests boards or alights"
        if load > problem.capacity:
            yield f"leaves station {station!r} with {load} riders, above the capacity {problem.capacity}"
