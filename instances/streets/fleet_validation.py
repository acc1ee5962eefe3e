"""The faults of a fleet that show before any solving: its places, and what its vehicles may do and can carry."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from routeproof.instances.errors import InputError, brief, counted, listing, unknown_name
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting, members_of, services
from routeproof.instances.streets.reach import able_vehicles, reach_of
from routeproof.instances.streets.traversals import time_of
from routeproof.instances.streets.vehicles import Vehicle, must_tip, vehicles_of
from routeproof.instances.times import duration_text


class Share(NamedTuple):
    """The `items` that only some `vehicles` can serve."""

    vehicles: list[Vehicle]
    items: list[Link | Node]


def require_names(problem: StreetRouting) -> None:
    """Refuse a place that is no node, and a street for a kind of vehicle that does not exist."""
    vehicles = vehicles_of(problem)
    places = {"tip": problem.tips, "depot": [v.depot for v in vehicles], "end": [v.end for v in vehicles]}
    for what, labels in places.items():
        for label in labels:
            if label is not None and label not in problem.nodes:
                raise InputError(f"the {what} {brief(label)} is not one of the nodes")
    for link in problem.links.values():
        for name in (name for name in link.vehicles or () if name not in problem.vehicle_kinds):
            if not problem.vehicle_kinds:
                raise InputError(
                    f"{link} is only for the vehicle {name!r}, and there are no kinds of vehicle (--fleet)"
                )
            raise InputError(f"{link}: {unknown_name('vehicle', name, problem.vehicle_kinds)}")


def require_reachable_places(problem: StreetRouting) -> None:
    """Refuse a tip that no vehicle can use, and a depot from which a vehicle can serve nothing that it may."""
    reaches, required = {vehicle: reach_of(problem, vehicle) for vehicle in vehicles_of(problem)}, services(problem)
    for tip in problem.tips:
        if all(causes := [reach.lost_tips.get(tip) for reach in reaches.values()]):
            raise InputError(f"the tip {tip!r} {causes[0]}" + ", and no other vehicle can use it" * (len(causes) > 1))
    for vehicle, reach in reaches.items():
        if reach.lost and len(reach.lost) == sum(map(vehicle.may_use, required)) and len(reaches) > 1:
            item, cause = next(iter(reach.lost.items()))
            raise InputError(f"{vehicle} can serve none of its {counted(len(reach.lost), 'street')}: {item} {cause}")


def require_able_vehicles(problem: StreetRouting) -> None:
    """Refuse a service or a cluster that no vehicle may serve or can carry. None may be cut off."""
    vehicles, able, faults = vehicles_of(problem), _able_by_item(problem), []
    for item in (item for item, own in able.items() if not own):
        if near := [v for v in vehicles if v.may_use(item) and item not in reach_of(problem, v).lost]:
            faults.append(f"{item} has demand {item.demand}, above {_largest(near, vehicles)}")
        else:
            faults.append(f"{item} must be served, and no vehicle may use it")
    for cluster in () if faults else problem.clusters.values():
        members = members_of(problem, cluster)
        shared = [vehicle for vehicle in vehicles if all(vehicle in able[item] for item in members)]
        demand = total(item.demand for item in members)
        if not shared:
            faults.append(f"no one vehicle can serve all of {cluster}")
        elif not problem.tips and not any(vehicle.holds(demand) for vehicle in shared):
            faults.append(f"{cluster} has demand {demand}, above {_largest(shared, vehicles)}")
    if faults:
        raise InputError(listing(faults, "; ", most=5))


def require_room(problem: StreetRouting) -> None:
    """Without tips, refuse a fleet that cannot carry the demand."""
    for share in () if problem.tips or problem.clusters else shares(problem):
        demand, fleet = total(item.demand for item in share.items), _largest_fleet(problem, share.vehicles, "capacity")
        if fleet is not None and exact(demand) > sum(count * allowance(size) for count, size in fleet):
            room = total(count * size for count, size in fleet)
            raise InputError(
                f"the fleet is too small: {_whose(problem, share)} a demand of {demand}, and "
                f"{counted(sum(count for count, _ in fleet), 'vehicle')} can carry {room}"
            )


def require_hours(problem: StreetRouting) -> None:
    """Refuse a fleet whose shifts cannot cover the serving and the tipping."""
    for share in shares(problem):
        if (fleet := _largest_fleet(problem, share.vehicles, "shift")) is None:
            continue
        work, tips = least_work(problem, share), fewest_tips(problem, share, sum(count for count, _ in fleet))
        tipping = tips * min((exact(tip.time) for tip in problem.tips.values()), default=0)
        if work + tipping > sum(count * allowance(shift) for count, shift in fleet):
            hours, also = total(count * shift for count, shift in fleet), f" and tip {tips} times" * bool(tipping)
            raise InputError(
                f"the fleet is too small: {_whose(problem, share)} {duration_text(float(work + tipping))} of work only "
                f"to serve{also}, and the shifts of {counted(sum(count for count, _ in fleet), 'vehicle')} have "
                f"{duration_text(hours)}"
            )


def fleet_hours(problem: StreetRouting) -> tuple[int, Fraction] | None:
    """The most routes of a plan, and the most seconds that they may take together. None if that has no limit."""
    fleet = _largest_fleet(problem, vehicles_of(problem), "shift")
    return (fleet and (sum(count for count, _ in fleet), sum((n * allowance(s) for n, s in fleet), Fraction()))) or None


def shares(problem: StreetRouting) -> Iterator[Share]:
    """All the work, and then for each set of vehicles that some service is confined to, all that is confined to it."""
    able, vehicles = _able_by_item(problem), tuple(vehicles_of(problem))
    classes = dict.fromkeys((vehicles, *able.values()))
    for own in classes:
        within = {other for other in classes if set(other) <= set(own)}
        yield Share(list(own), [item for item, other in able.items() if other in within])


def least_work(problem: StreetRouting, share: Share) -> Fraction:
    """The seconds that serving takes at least."""
    paces = {(vehicle.speed, vehicle.service_speed): vehicle for vehicle in share.vehicles}.values()
    seconds = (
        min(time_of(problem, item, vehicle, forward=way, serving=True) for vehicle in paces for way in (True, False))
        if isinstance(item, Link)
        else item.service_time
        for item in share.items
    )
    return exact(total(seconds))


def fewest_tips(problem: StreetRouting, share: Share, routes: int) -> int:
    """How often some vehicles tip at least, on so many routes."""
    demand, capacities = total(item.demand for item in share.items), [v.capacity for v in share.vehicles]
    loads = math.ceil(exact(demand) / allowance(max(filter(None, capacities)))) if all(capacities) else demand > 0
    return max(0, loads - routes * (not must_tip(problem))) * bool(problem.tips)


def _able_by_item(problem: StreetRouting) -> dict[Link | Node, tuple[Vehicle, ...]]:
    vehicles, columns = vehicles_of(problem), list(zip(*able_vehicles(problem), strict=True))
    able = {column: tuple(v for v, own in zip(vehicles, column, strict=True) if own) for column in set(columns)}
    return dict(zip(services(problem), map(able.__getitem__, columns), strict=True))


def _largest_fleet(problem: StreetRouting, vehicles: Sequence[Vehicle], what: str) -> list[tuple[int, Number]] | None:
    """How many of each capacity or shift a plan may use, the largest first. None if their sum has no limit."""
    kinds, left, fleet = {vehicle.kind: vehicle for vehicle in vehicles}.values(), problem.vehicles or math.inf, []
    if any(getattr(kind, what) is None for kind in kinds):
        return None
    for kind in sorted(kinds, key=lambda kind: -getattr(kind, what)):
        if (count := min(left, kind.count or math.inf)) == math.inf:
            return None
        fleet.append((int(count), getattr(kind, what)))
        left -= count
    return fleet


def _largest(some: Sequence[Vehicle], vehicles: Sequence[Vehicle]) -> str:
    whose = " of the largest vehicle that can serve it" * (len({vehicle.kind for vehicle in vehicles}) > 1)
    return f"the capacity {max(vehicle.capacity or 0 for vehicle in some)}{whose}"


def _whose(problem: StreetRouting, share: Share) -> str:
    if share.vehicles == vehicles_of(problem):
        return "the streets have"
    kinds = {v.kind for v in share.vehicles}.isdisjoint(v.kind for v in vehicles_of(problem) if v not in share.vehicles)
    names = dict.fromkeys(repr(vehicle.kind) if kinds else str(vehicle) for vehicle in share.vehicles)
    return f"the streets that only {listing(list(names), ' or ')} can serve have"
