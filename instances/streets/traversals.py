"""What one traversal of a street costs and how long it takes, by the problem's own definition."""

import math
from typing import Literal

from routeproof.instances.quantities import Number
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.settings import BAN
from routeproof.instances.streets.vehicles import Vehicle

_TICKS = 10**6  # in a second; a time that follows from a speed is rounded down to these, so that sums are exact


def has_clock(problem: StreetRouting) -> bool:
    """Whether traversals take time. `validate` sees to it that then they all do."""
    speeds = problem.speed, *(kind.speed for kind in problem.vehicle_kinds.values())
    return any(speeds) or any(link.drive_time is not None for link in problem.links.values())


def cost_of(link: Link, *, forward: bool, serving: bool) -> Number:
    if serving and link.service_cost is not None:
        return link.service_cost
    return link.cost if forward or link.reverse_cost is None or link.start == link.end else link.reverse_cost


def time_of(problem: StreetRouting, link: Link, vehicle: Vehicle, *, forward: bool, serving: bool) -> Number:
    """The street's own time if it has one, and otherwise its cost for driving, as a length, at the vehicle's speed.

    A kind of vehicle never goes faster than the speeds that it has of its own.
    """
    length, top = cost_of(link, forward=forward, serving=False), (serving and vehicle.service_speed) or vehicle.speed
    if serving and link.service_time is not None:
        time = link.service_time
    elif serving and (speed := vehicle.service_speed or problem.service_speed):
        time = time_for(length, speed)
    elif link.drive_time is not None:
        time = link.drive_time
    else:
        time = 0 if top or problem.speed is None else time_for(length, problem.speed)
    return max(time, time_for(length, top)) if top else time


def time_for(length: Number, speed: Number) -> Number:
    ticks = math.floor(min(length / speed, 1e15) * _TICKS * (1 + 1e-14))
    return ticks / _TICKS if ticks % _TICKS else ticks // _TICKS


def turn_figures(problem: StreetRouting, name: Literal["cost", "time"]) -> list[Number]:
    """Those of the kinds of turn and of single turns that are above zero."""
    given = [*(getattr(problem, f"turn_{name}") or {}).values(), *(getattr(turn, name) for turn in problem.turns)]
    return [figure for figure in given if figure and figure != BAN]
