"""The faults of a street problem that show before any solving."""

import math
from collections import defaultdict
from collections.abc import Hashable

from routeproof.instances.errors import InputError, brief, counted, listing
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.parts import Cluster, Link, Node, ends_of
from routeproof.instances.streets.problem import StreetRouting, members_of, services
from routeproof.instances.streets.round_trips import round_trips, timed_trips
from routeproof.instances.streets.settings import BAN
from routeproof.instances.streets.traversals import has_clock, time_of, turn_figures
from routeproof.instances.streets.turn_rules import turns_of
from routeproof.instances.times import duration_text


def _exits(problem: StreetRouting, *, backward: bool) -> dict[Hashable, list[Hashable]]:
    exits = defaultdict(list)
    for link in problem.links.values():
        start, end = (link.end, link.start) if backward else (link.start, link.end)
        exits[start].append(end)
        if not link.oneway:
            exits[end].append(start)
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
            stack += exits[node]
    return list(seen)


def cut_off(problem: StreetRouting) -> dict[Link | Node, str]:
    """The services that no route can have, and why."""
    found: dict[Link | Node, str] = {}
    for backward, verb in ((True, "cannot be left for"), (False, "cannot be reached from")):
        cause = f"{verb} the depot {problem.depot!r}"
        connected = set(reachable(problem, backward=backward))
        if len(connected) < len(problem.nodes):
            found |= {item: cause for item in services(problem) if not connected.issuperset(ends_of(item))}
    return found | banned_off(problem)


def banned_off(problem: StreetRouting) -> dict[Link | Node, str]:
    """The services that only bans on turns keep every route from, with those bans."""
    if (graph := turns_of(problem)) is None:
        return {}
    return {
        item: f"is cut off from the depot {problem.depot!r} by {listing(bans, ' and ', most=3)}"
        for item, bans in graph.cut_off().items()
    }


def unreachable_error(problem: StreetRouting, lost: dict[Link | Node, str], diagnosis: str = "") -> InputError:
    """A `diagnosis` comes first, and then a few examples are enough."""
    faults = [f"{item} {cause}" for item, cause in lost.items()]
    listed = listing(faults, "\n  ", 10 if diagnosis else 100)
    return InputError(
        f"not all can be served{'. ' * bool(diagnosis)}{diagnosis or ':'}\n  {listed}\n"
        "Go on without them with --drop-unreachable."
    )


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
    require_turn_rules(problem)
    if lost := cut_off(problem):
        raise unreachable_error(problem, lost)
    if problem.objective == "longest" and problem.vehicles is None:
        raise InputError("the objective 'longest' needs a number of vehicles, or each street would get its own")
    _require_clock(problem)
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


def require_turn_rules(problem: StreetRouting) -> None:
    """Refuse a rule about turns that cannot be applied to the map."""
    by_kind = {**(problem.turn_cost or {}), **(problem.turn_time or {})}
    if kinds := [kind for kind in by_kind if kind != "u"]:
        unshaped = (end for link in problem.links.values() if not link.shape for end in (link.start, link.end))
        if unplaced := [repr(end) for end in dict.fromkeys(unshaped) if problem.nodes[end].position is None]:
            which = "the map has none" if len(unplaced) == len(problem.nodes) else f"{listing(unplaced)} have none"
            raise InputError(
                f"the turn {kinds[0]!r} is told by the positions of the nodes, and {which}; "
                "give them (--nodes), or list the turns singly (--turns)"
            )
    for label in problem.u_turns_at:
        if label not in problem.nodes:
            raise InputError(f"the place for U-turns {brief(label)} is not one of the nodes")
    if problem.u_turns_at and problem.u_turns == "anywhere" and (problem.turn_cost or {}).get("u") != BAN:
        raise InputError("places for U-turns are listed, but U-turns are allowed anywhere; choose 'needed' or 'listed'")


def _require_short_trips(problem: StreetRouting, limit: Number) -> None:
    most = allowance(limit)
    if far := {item: trip for item, trip in round_trips(problem).items() if trip > most}:
        raise InputError(
            f"no route within the cost limit {limit} can serve {listing(list(map(str, far)))}; "
            f"the limit must be at least {float(max(far.values())):.15g}"
        )


def _require_clock(problem: StreetRouting) -> None:
    """Refuse a rule about time that cannot be applied, or that a service or the fleet plainly cannot keep."""
    required = services(problem)
    windows = any(item.earliest is not None or item.latest is not None for item in required)
    uses = {
        "a shift": problem.shift is not None,
        "a time window": windows,
        "minimising time": problem.minimise == "time",
        "a start time": problem.start_time is not None,
        "a service speed": problem.service_speed is not None,
        "a service time": any(item.service_time for item in required),
        "a turn's time": bool(turn_figures(problem, "time")),
        "a clock": has_clock(problem),
    }
    if not any(uses.values()):
        return
    if problem.speed is None and (untimed := [str(s) for s in problem.links.values() if s.drive_time is None]):
        which = "" if len(untimed) == len(problem.links) else f", and there is none for {listing(untimed, most=3)}"
        use = next(filter(uses.get, uses))
        raise InputError(f"{use} needs a driving time for every street{which}; give a speed (--speed) or drive_time")
    if windows or problem.shift is not None:
        _require_time_enough(problem)


def _require_time_enough(problem: StreetRouting) -> None:
    trips, shift = timed_trips(problem), problem.shift
    if late := [
        f"{item} must be begun by {duration_text(item.latest)}, and no vehicle is there before "
        f"{duration_text(float(trip.begins))}"
        for item, trip in trips.items()
        if item.latest is not None and trip.begins > allowance(item.latest)
    ]:
        raise InputError(f"{counted(len(late), 'window')} cannot be met: {listing(late, '; ', most=5)}")
    if shift is None:
        return
    most = allowance(shift)
    if far := {item: trip.ends for item, trip in trips.items() if trip.ends > most}:
        raise InputError(
            f"no route within the shift of {duration_text(shift)} can serve {listing(list(map(str, far)))}; "
            f"the shift must be at least {duration_text(float(max(far.values())))}"
        )
    work = total(
        min(time_of(problem, item, forward=way, serving=True) for way in (True, False))
        if isinstance(item, Link)
        else item.service_time
        for item in trips
    )
    if problem.vehicles is not None and exact(work) > problem.vehicles * most:
        raise InputError(
            f"the fleet is too small: serving alone takes {duration_text(work)}, more than "
            f"{counted(problem.vehicles, 'shift')} of {duration_text(shift)}"
        )
