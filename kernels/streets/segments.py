"""The route evaluator (Vidal, Crainic, Gendreau and Prins 2014).

A stretch of a route is summed up as a segment, and two segments concatenate in constant time. Every move, split,
construction and district gets the cost and the feasibility of a route from here. The checker does not.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline, kernel, shared
from routeproof.kernels.paths import FARTHEST
from routeproof.kernels.streets.problem_data import NO_LIMIT, NO_TIP, NO_WAY, Clock, Fleet, ProblemData, Windows


class Timing(NamedTuple):
    """The times of a segment that begins between `earliest` and `latest`, where it waits least and is least late.

    A service that is begun late counts as begun at the end of its window, and the difference is `lateness` (the
    paper's time warp). So one late service does not make all after it late too.
    """

    duration: Integer  # with the waiting
    waiting: Integer
    lateness: Integer
    earliest: Integer
    latest: Integer


class Segment(NamedTuple):
    """From the place `start` to the place `end`."""

    start: Integer
    end: Integer
    cost: Integer  # of driving and serving
    load: Integer
    timing: Timing


class Penalties(NamedTuple):
    """The price of each unit by which a route breaks a rule. Its cost overruns from `limit` on."""

    overload: float
    overrun: float = 0.0
    lateness: float = 0.0
    limit: int = NO_LIMIT


@shared
def follow(first: Timing, drive: Integer, second: Timing) -> Timing:
    """One after the other, with a drive between them."""
    lead = first.duration - first.lateness + drive
    wait, late = max(second.earliest - lead - first.latest, 0), max(first.earliest + lead - second.latest, 0)
    return Timing(
        first.duration + drive + wait + second.duration,
        first.waiting + wait + second.waiting,
        first.lateness + late + second.lateness,
        max(second.earliest - lead, first.earliest) - wait,
        min(second.latest - lead, first.latest) + late,
    )


@shared
def concatenate(first: Segment, cost: Integer, drive: Integer, second: Segment) -> Segment:
    """One after the other, with a drive of this cost and this time between them."""
    timing = follow(first.timing, drive, second.timing)
    return Segment(first.start, second.end, first.cost + cost + second.cost, first.load + second.load, timing)


@inline
def joined(data: ProblemData, first: Segment, second: Segment) -> Segment:
    """One after the other, by the path of the tables."""
    cost = drive_cost(data, first.end, second.start)
    return concatenate(first, cost, drive_time(data.clock, first.end, second.start), second)


@inline
def _cost_of(fleet: Fleet | None, distance: Integer) -> Integer:
    if fleet is None:
        return np.int64(distance)
    return np.int64(NO_WAY) if distance == FARTHEST else np.int64(distance)


@inline
def drive_cost(data: ProblemData, start: Integer, end: Integer) -> Integer:
    return _cost_of(data.fleet, data.distance[start, end])


@inline
def drive_cost_to(data: ProblemData, end: Integer, start: Integer) -> Integer:
    """The same from the transposed table, which is quicker where `end` stays the same."""
    return _cost_of(data.fleet, data.distance_to[end, start])


@inline
def drive_time(clock: Clock | None, start: Integer, end: Integer) -> Integer:
    if clock is None:
        return np.int64(0)
    return np.int64(clock.driving[start, end])


@inline
def timing_in(record: Records) -> Timing:
    return Timing(record["duration"], record["waiting"], record["lateness"], record["earliest"], record["latest"])


@inline
def store(record: Records, timing: Timing) -> None:
    record["duration"], record["waiting"], record["lateness"], record["earliest"], record["latest"] = timing


@inline
def _moment(latest: Integer) -> Timing:
    return Timing(np.int64(0), np.int64(0), np.int64(0), np.int64(0), np.int64(latest))


@inline
def service_timing(clock: Clock | None, service: Index) -> Timing:
    if clock is None:
        return _moment(np.int64(NO_LIMIT))
    return timing_in(clock.services[service])


@inline
def shift_of(clock: Clock | None) -> Integer:
    if clock is None:
        return np.int64(NO_LIMIT)
    return np.int64(clock.shift)


@inline
def _two_ends(task: Records, way: Integer) -> tuple[Integer, Integer]:
    start, end = (task.last, task.first) if way and task.other_ways else (task.first, task.last)
    return np.int64(start), np.int64(end)


@inline
def ends_of(most_ways: int | None, task: Records, way: Integer) -> tuple[Integer, Integer]:
    """The places where one way of a service starts and ends. A service with a single way has it for way 1 too."""
    if most_ways is None:
        return _two_ends(task, way)
    return (task.first + way, task.last - way) if task.other_ways > 1 else _two_ends(task, way)


@inline
def way_from(task: Records, start: Index) -> Integer:
    return np.int64(start) - task.first if task.other_ways > 1 else np.int64(start != task.first)


@inline
def serving(data: ProblemData, service: Index, way: Integer) -> Segment:
    task = data.services[service]
    start, end = ends_of(data.most_ways, task, way)
    return Segment(start, end, task.cost, task.demand, service_timing(data.clock, service))


@inline
def departure(data: ProblemData) -> Segment:
    """Leaving the depot, at time 0."""
    depot = np.int64(data.depot)
    return Segment(depot, depot, np.int64(data.fixed_cost), np.int64(0), _moment(np.int64(0)))


@inline
def arrival(data: ProblemData) -> Segment:
    """Coming home, by the end of the shift."""
    return Segment(np.int64(data.end), np.int64(data.end), np.int64(0), np.int64(0), _moment(shift_of(data.clock)))


@inline
def _tipping(site: Records) -> Segment:
    """It leaves the load as it is, for the caller to count."""
    timing = Timing(site.time, np.int64(0), np.int64(0), np.int64(0), np.int64(NO_LIMIT))
    return Segment(site.place, site.place, site.cost, np.int64(0), timing)


@inline
def after_tip(data: ProblemData, fleet: Fleet | None, tip: Integer, onward: Segment) -> Segment:
    """A visit to a tip, if there is one, and then a segment."""
    if fleet is None:
        return onward
    return onward if tip == NO_TIP else joined(data, _tipping(fleet.tips[tip]), onward)


@inline
def before_tip(data: ProblemData, fleet: Fleet | None, stretch: Segment, tip: Integer) -> Segment:
    """A segment, and then a visit to a tip, if there is one."""
    if fleet is None:
        return stretch
    return stretch if tip == NO_TIP else joined(data, stretch, _tipping(fleet.tips[tip]))


@inline
def gap_between(
    data: ProblemData, fleet: Fleet | None, end: Integer, tip: Integer, start: Integer
) -> tuple[Integer, Integer]:
    """The cost and the time from one place to another, with a visit to a tip if there is one."""
    if fleet is not None:  # noqa: SIM102, so that Numba drops it
        if tip != NO_TIP:
            site = fleet.tips[tip]
            time = drive_time(data.clock, end, site.place) + site.time + drive_time(data.clock, site.place, start)
            return drive_cost_to(data, site.place, end) + site.cost + drive_cost(data, site.place, start), time
    return drive_cost(data, end, start), drive_time(data.clock, end, start)


@inline
def waiting_cost(windows: Windows | None, timing: Timing) -> Integer:
    if windows is None:
        return np.int64(0)
    return np.int64(windows.waiting_cost * timing.waiting + 0.5)


@inline
def lateness_of(clock: Clock | None, timing: Timing) -> Integer:
    if clock is None:
        return np.int64(0)
    return timing.lateness


@inline
def route_cost(data: ProblemData, route: Segment) -> Integer:
    return route.cost + waiting_cost(data.windows, route.timing)


@inline
def rank(data: ProblemData, route: Segment) -> tuple[Integer, Integer]:
    """Orders the ways to drive one route: by lateness, and then by cost."""
    return lateness_of(data.clock, route.timing), route_cost(data, route)


@inline
def excess(amount: Integer, limit: Integer) -> Integer:
    return max(0, amount - limit)


@inline
def penalty_of(data: ProblemData, penalties: Penalties, route: Segment) -> float:
    """The price of all that a route breaks."""
    return float(
        penalties.overload * excess(route.load, data.capacity)
        + penalties.overrun * excess(route_cost(data, route), penalties.limit)
        + penalties.lateness * lateness_of(data.clock, route.timing)
    )


@inline
def is_better(windows: Windows | None, one: Segment, other: Segment) -> bool:
    """Of two ways through the same services. With windows the choice is a heuristic, which puts punctuality first."""
    if windows is None:
        return bool(one.cost < other.cost)
    own = one.timing.lateness, one.cost + waiting_cost(windows, one.timing), one.timing.duration
    return own < (other.timing.lateness, other.cost + waiting_cost(windows, other.timing), other.timing.duration)


@kernel
def time_runs(data: ProblemData, services: Array, drives: Array, begins: Array, timings: Records) -> None:
    """Fill `timings` for each run of `services`, which `begins` masks the first of. `drives` lead up to each."""
    run = -1
    for index in range(len(services)):
        own = service_timing(data.clock, services[index])
        run += begins[index]
        store(timings[run], own if begins[index] else follow(timing_in(timings[run]), drives[index], own))


@kernel
def time_route(data: ProblemData, services: Array, drives: Array) -> tuple[int, int]:
    """The lateness of a route and the cost of its waiting. `drives` lead up to each service, and then home."""
    timing = departure(data).timing
    for index in range(len(services)):
        timing = follow(timing, drives[index], service_timing(data.clock, services[index]))
    timing = follow(timing, drives[-1], arrival(data).timing)
    return int(timing.lateness), int(waiting_cost(data.windows, timing))
