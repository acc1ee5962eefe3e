"""The faults of a street problem that show before any solving."""

import math
from typing import Any

from routeproof.instances.errors import InputError, brief, counted, listing
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets import fleet_validation
from routeproof.instances.streets.parts import Cluster, Link, Node
from routeproof.instances.streets.problem import StreetRouting, members_of, services
from routeproof.instances.streets.reach import cut_off
from routeproof.instances.streets.round_trips import round_trips, timed_trips
from routeproof.instances.streets.settings import BAN
from routeproof.instances.streets.traversals import has_clock, turn_figures
from routeproof.instances.streets.vehicles import has_fleet, most_routes, vehicles_of
from routeproof.instances.times import duration_text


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
    required, fleet = services(problem), has_fleet(problem)
    for item in () if fleet else required:
        require_fit(item, problem.capacity)
    for cluster in () if fleet else problem.clusters.values():
        require_cluster_fit(problem, cluster)
    require_turn_rules(problem)
    fleet_validation.require_names(problem)
    fleet_validation.require_reachable_places(problem)
    if lost := cut_off(problem):
        raise unreachable_error(problem, lost)
    if fleet:
        fleet_validation.require_able_vehicles(problem)
        fleet_validation.require_room(problem)
    if problem.objective == "longest" and most_routes(problem) is None:
        raise InputError("the objective 'longest' needs a number of vehicles, or each street would get its own")
    if problem.change_cost and required and all(item.current is None for item in required):
        raise InputError("a change cost needs today's routes, and nothing to serve has one; give --column current=NAME")
    _require_clock(problem)
    if problem.max_route_cost is not None:
        _require_short_trips(problem, problem.max_route_cost)
    # With clusters the total demand says too little of the fleet needed, so a solve finds that out.
    if problem.capacity is not None and problem.vehicles is not None and not problem.clusters and not fleet:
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
    required, vehicles = services(problem), vehicles_of(problem)
    shifts = any(vehicle.shift is not None for vehicle in vehicles)
    windows = any(item.earliest is not None or item.latest is not None for item in required)
    uses = {
        "a shift": shifts,
        "a time window": windows,
        "minimising time": problem.minimise == "time",
        "a start time": problem.start_time is not None,
        "a service speed": problem.service_speed is not None or any(vehicle.service_speed for vehicle in vehicles),
        "a tip's time": any(tip.time for tip in problem.tips.values()),
        "a service time": any(item.service_time for item in required),
        "a turn's time": bool(turn_figures(problem, "time")),
        "a clock": has_clock(problem),
    }
    if not any(uses.values()):
        return
    without = [vehicle for vehicle in vehicles if not (vehicle.speed or problem.speed)]
    if without and (untimed := [str(s) for s in problem.links.values() if s.drive_time is None]):
        which = "" if len(untimed) == len(problem.links) else f", and there is none for {listing(untimed, most=3)}"
        which += f", and the vehicle {without[0].kind!r} has no speed" * (len(without) < len(vehicles))
        use = next(filter(uses.get, uses))
        raise InputError(f"{use} needs a driving time for every street{which}; give a speed (--speed) or drive_time")
    if windows or shifts:
        _require_time_enough(problem)
    if shifts and most_routes(problem) is not None:
        fleet_validation.require_hours(problem)


def _require_time_enough(problem: StreetRouting) -> None:
    """Refuse a service that no vehicle can begin in time, or get home from within its shift."""
    begins, misses, kept = dict[Link | Node, Any](), dict[Link | Node, tuple[Any, Any, Number]](), set()
    for vehicle in vehicles_of(problem):
        most = math.inf if vehicle.shift is None else allowance(vehicle.shift)
        for item, trip in timed_trips(problem, vehicle).items():
            begins[item] = min(trip.begins, begins.get(item, trip.begins))
            if trip.ends <= most:
                kept.add(item)
            else:
                misses[item] = min(miss := (trip.ends - most, trip.ends, vehicle.shift or 0), misses.get(item, miss))
    if late := [
        f"{item} must be begun by {duration_text(item.latest)}, and no vehicle is there before "
        f"{duration_text(float(soonest))}"
        for item, soonest in begins.items()
        if item.latest is not None and soonest > allowance(item.latest)
    ]:
        raise InputError(f"{counted(len(late), 'window')} cannot be met: {listing(late, '; ', most=5)}")
    if far := {item: miss for item, miss in misses.items() if item not in kept}:
        _, needed, shift = max(far.values())
        raise InputError(
            f"no route within the shift of {duration_text(shift)} can serve {listing(list(map(str, far)))}; "
            f"the shift must be at least {duration_text(float(needed))}"
        )
