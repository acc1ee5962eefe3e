"""The faults of a street problem that show before any solving."""

import math
from collections import defaultdict
from collections.abc import Hashable

from routeproof.instances.errors import InputError, listing
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.problem import Cluster, Link, Node, StreetRouting, ends_of, members_of, services


def reachable(problem: StreetRouting, *, backward: bool = False) -> list[Hashable]:
    """The nodes that can be reached from the depot, or that can reach it, in depth-first order."""
    successors = defaultdict(list)
    for link in problem.links.values():
        start, end = (link.end, link.start) if backward else (link.start, link.end)
        successors[start].append(end)
        if not link.oneway:
            successors[end].append(start)
    seen: dict[Hashable, None] = {}
    stack = [problem.depot]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen[node] = None
            stack += successors[node]
    return list(seen)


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
    required = services(problem)
    for item in required:
        require_fit(item, problem.capacity)
    for cluster in problem.clusters.values():
        require_cluster_fit(problem, cluster)
    for backward, cause in ((False, "cannot be reached from"), (True, "cannot be left for")):
        connected = set(reachable(problem, backward=backward))
        cut_off = [str(item) for item in required if not connected.issuperset(ends_of(item))]
        if cut_off:
            raise InputError(f"{listing(cut_off)} {cause} the depot {problem.depot!r}")
    # With clusters the total demand says too little of the fleet needed, so a solve finds that out.
    if problem.capacity is not None and problem.vehicles is not None and not problem.clusters:
        demand = total(item.demand for item in required)
        needed = math.ceil(exact(demand) / allowance(problem.capacity))
        if needed > problem.vehicles:
            raise InputError(
                f"the fleet is too small: a total demand of {demand} needs at least {needed} vehicles "
                f"of capacity {problem.capacity}, and the limit is {problem.vehicles}"
            )
