"""The faults of a street problem that show before any solving."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

from routeproof.instances.errors import InputError, listing
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.parts import Cluster, Link, Node, ends_of
from routeproof.instances.streets.problem import StreetRouting, members_of, services


def _exits(problem: StreetRouting, *, backward: bool) -> dict[Hashable, list[tuple[Hashable, Number]]]:
    exits = defaultdict(list)
    for link in problem.links.values():
        start, end = (link.end, link.start) if backward else (link.start, link.end)
        exits[start].append((end, link.cost))
        if not link.oneway:
            exits[end].append((start, link.cost))
    return exits


def reachable(problem: StreetRouting, *, backward: bool = False) -> list[Hashable]:
    """The nodes that can be reached from the depot, or that can reach it, in depth-first order."""
    exits = _exits(problem, backward=backward)
    seen: dict[Hashable, None] = {}
    stack = [problem.depot]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen[node] = None
            stack += [end for end, _ in exits[node]]
    return list(seen)


def cut_off(problem: StreetRouting) -> dict[Link | Node, str]:
    """The services that no route can have, and why."""
    found: dict[Link | Node, str] = {}
    for backward, cause in ((True, "cannot be left for"), (False, "cannot be reached from")):
        connected = set(reachable(problem, backward=backward))
        if len(connected) < len(problem.nodes):
            found |= {item: cause for item in services(problem) if not connected.issuperset(ends_of(item))}
    return found


def unreachable_error(problem: StreetRouting, lost: dict[Link | Node, str], diagnosis: str = "") -> InputError:
    """A `diagnosis` comes first, and then a few examples are enough."""
    faults = [f"{item} {cause} the depot {problem.depot!r}" for item, cause in lost.items()]
    listed = listing(faults, "\n  ", 10 if diagnosis else 100)
    return InputError(
        f"not all can be served{'. ' * bool(diagnosis)}{diagnosis or ':'}\n  {listed}\n"
        "Go on without them with --drop-unreachable."
    )


def depot_distances(problem: StreetRouting, *, backward: bool = False) -> dict[Hashable, Fraction | int]:
    """The exact least cost from the depot to each node, or back."""
    exits, settled = _exits(problem, backward=backward), dict[Hashable, Fraction | int]()
    heap: list[tuple[Any, int, Hashable]] = [(0, 0, problem.depot)]
    serial = itertools.count(1)
    while heap:
        distance, _, node = heapq.heappop(heap)
        if node not in settled:
            settled[node] = distance
            for end, cost in exits[node]:
                if end not in settled:
                    heapq.heappush(
                        heap, (distance + (cost if isinstance(cost, int) else exact(cost)), next(serial), end)
                    )
    return settled


def round_trips(problem: StreetRouting) -> dict[Link | Node, Fraction]:
    """The least cost of a route that serves only this, for each service."""
    out, home, trips = depot_distances(problem), depot_distances(problem, backward=True), {}
    for item in services(problem):
        start, end = ends_of(item)
        trips[item] = Fraction(out[start] + home[end])
        if isinstance(item, Link):
            trips[item] = exact(item.cost) + min(trips[item], trips[item] if item.oneway else out[end] + home[start])
    return trips


def require_fit(item: Link | Node, capacity: Number | None) -> None:
    """Refuse a demand that no vehicle can carry."""
    if capacity is not None and item.demand > capacity and exact(item.demand) > allowance(capacity):
        raise InputError(f"{item} has demand {item.demand}, above the capacity {capacity}")


def require_cluster_fit(problem: StreetRouting, cluster: Cluster) -> None:
    demand = total(item.demand for item in members_of(problem, cluster))
    if problem.capacity is not None and exact(demand) > allowance(problem.capacity):
        raise InputError(f"{cluster} has demand {demand}, above the capacity {problem.capacity}")


def validate(problem: StreetRouting) -> None:
    """Refuse a problem that plainly has no plan."""
    require_size(len(problem.links), "streets")
    require_size(len(problem.nodes), "nodes")
    required = services(problem)
    for item in required:
        require_fit(item, problem.capacity)
    for cluster in problem.clusters.values():
        require_cluster_fit(problem, cluster)
    if lost := cut_off(problem):
        raise unreachable_error(problem, lost)
    if problem.objective == "longest" and problem.vehicles is None:
        raise InputError("the objective 'longest' needs a number of vehicles, or each street would get its own")
    if problem.max_route_cost is not None:
        _require_short_trips(problem, problem.max_route_cost)
    # With clusters the total demand says too little of the fleet needed, so a solve finds that out.
    if problem.capacity is not None and problem.vehicles is not None and not problem.clusters:
        demand = total(item.demand for item in required)
        needed = math.ceil(exact(demand) / allowance(problem.capacity))
        if needed > problem.vehicles:
            raise InputError(
                f"the fleet is too small: a total demand of {demand} needs at least {needed} vehicles "
                f"of capacity {problem.capacity}, and the limit is {problem.vehicles}"
            )


def _require_short_trips(problem: StreetRouting, limit: Number) -> None:
    most = allowance(limit)
    if far := {item: trip for item, trip in round_trips(problem).items() if trip > most}:
        raise InputError(
            f"no route within the cost limit {limit} can serve {listing(list(map(str, far)))}; "
            f"the limit must be at least {float(max(far.values())):.15g}"
        )
