"""A plan as a table for each route, with running totals. Every output is made from these."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from routeproof.instances.errors import counted
from routeproof.instances.kinds import Problem
from routeproof.instances.memo import Memo
from routeproof.instances.orienteering.itinerary import Call, as_time, itinerary, stops
from routeproof.instances.orienteering.problem import Orienteering, has_clock, has_hours, has_travel_times, window_at
from routeproof.instances.orienteering.problem import start_of as start_of_tours
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import Number, as_decimal, as_number, exact, total
from routeproof.instances.reading import reading_of
from routeproof.instances.shuttle.check import stops_along
from routeproof.instances.shuttle.problem import Shuttle, span_of, station_at
from routeproof.instances.shuttle.solution import ShuttleSolution, with_laps
from routeproof.instances.shuttle.solution import Vehicle as ShuttleVehicle
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting, start_of
from routeproof.instances.streets.solution import LinkStep, StreetRoute, StreetSolution, TipStep, start_of_step
from routeproof.instances.streets.timetable import Timetable, vehicle_of
from routeproof.instances.streets.traversals import turn_figures
from routeproof.instances.streets.vehicles import Vehicle, vehicles_of
from routeproof.instances.times import clock_text

Entry = dict[str, Any]


class RouteTable(NamedTuple):
    """One vehicle's figures and its steps, each by the heading of its column."""

    kind: str
    number: int
    summary: Entry
    steps: list[Entry]
    duration: Number | None = None  # in seconds, with a clock
    backward: frozenset[int] = frozenset()  # the positions of the steps that drive a loop against its shape
    along: Sequence[int] = ()  # for a shuttle, how many stations it has passed before each stop

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}"

    @property
    def title(self) -> str:
        """Its name, and with a fleet its vehicle, its depot and its loads."""
        summary = self.summary
        parts = [summary["vehicle"]] if "vehicle" in summary else []
        parts += [f"from {label_text(summary['depot'])}"] if "depot" in summary else []
        details = ", ".join(parts + ([counted(summary["loads"], "load")] if "loads" in summary else []))
        return self.name + f" ({details})" * bool(details)


class _Running:
    def __init__(self) -> None:
        self._sum: int | Fraction = 0

    def __call__(self, amount: Number) -> Number:
        self._sum += amount if isinstance(amount, int) else exact(amount)
        return int(self._sum) if self._sum.denominator == 1 else float(self._sum)


def route_tables(problem: Problem, solution: Any) -> list[RouteTable]:
    """The plan must be valid."""
    if isinstance(problem, StreetRouting):
        return _street_tables(problem, solution)
    return _tour_tables(problem, solution) if isinstance(problem, Orienteering) else _shuttle_tables(problem, solution)


def label_text(label: Hashable) -> str:
    return " ".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def _street_tables(problem: StreetRouting, solution: StreetSolution) -> list[RouteTable]:
    timetables = Memo[Vehicle, Timetable](functools.partial(Timetable, problem))
    routes = ((number, route) for number, route in enumerate(solution.routes, 1) if route.steps)
    return [_street_route(problem, timetables[vehicle_of(problem, route)], number, route) for number, route in routes]


def _street_route(problem: StreetRouting, timetable: Timetable, number: int, route: StreetRoute) -> RouteTable:
    """With a clock, each step has the time at which it begins. Where time is minimised, waiting is a cost.

    Where turns have costs or times, each step has the cost of the turn into it too. With tips it has the number of its
    trip, and a tip's load is what it takes off, as a negative number.
    """
    cost, load, deadheading, distance, waiting, turning = (_Running() for _ in range(6))
    priced = bool(turn_figures(problem, "cost") or (problem.minimise == "time" and turn_figures(problem, "time")))
    route, by_time, steps, free = timetable.route(route.steps), problem.minimise == "time", list[Entry](), Decimal()
    clock = functools.partial(clock_text, start=start_of(problem))
    cost(timetable.vehicle.fixed_cost)
    names = {
        "vehicle": route.vehicle,
        "depot": route.depot if len({v.depot for v in vehicles_of(problem)}) > 1 else None,
    }
    names, trip = {key: name for key, name in names.items() if name is not None}, 1
    for step, turn in zip(route.steps, timetable.turns(route.steps), strict=True):
        free += as_decimal(turn.time)
        start = start_of_step(step)
        item: Link | Node = problem.links[step.link] if isinstance(step, LinkStep) else problem.nodes[start]
        end, tipping = step.end if isinstance(step, LinkStep) else start, isinstance(step, TipStep)
        name, action = (item.name, "serve" if step.serve else "deadhead") if isinstance(item, Link) else ("", "stop")
        (length, time), demand = timetable.figures(step), item.demand if step.serve else 0
        wait = max(Decimal(), as_decimal(item.earliest or 0) - free) * step.serve
        paid, free = as_number(wait + time) if by_time else length, free + wait + time
        if tipping:
            action, demand, paid, length = "tip", -load(0), total([paid, length * by_time]), 0
        deadheading(paid if action == "deadhead" else 0)
        distance(length)
        waiting(as_number(wait))
        entry = names | ({"trip": trip} if problem.tips else {})
        entry |= {"action": action, "street": name, "id": item.id, "from": start, "to": end}
        trip += tipping
        if priced:
            entry["turn_cost"] = turn_cost = total([turn.cost, turn.time * by_time])
            cost(turn_cost)
            turning(turn_cost)
        entry |= {
            "cost": paid,
            "running_cost": cost(paid),
            "load": demand,
            "running_load": 0 if tipping else load(demand),
        }
        load = _Running() if tipping else load
        if step.time is not None:
            due = clock(item.latest) if step.serve and item.latest is not None else ""
            entry |= {"time": clock(step.time), "wait": clock_text(as_number(wait), None) if wait else "", "due": due}
        steps.append(entry | {"distance": length} if by_time else entry)
    served = sum(step.serve for step in route.steps)
    summary: Entry = names | {
        "cost": cost(0),
        "deadheading": deadheading(0),
        "load": _Running()(route.load or 0),
        "served": served,
    }
    summary |= {"loads": max(1, sum(map(bool, timetable.loads(route.steps)))), "tips": trip - 1} if problem.tips else {}
    summary |= {"turns": turning(0)} if priced else {}
    if route.duration is not None:
        summary |= {"distance": distance(0)} if by_time else {}
        summary |= {"duration": clock_text(route.duration, None), "waiting": clock_text(waiting(0), None)}
        summary |= {"leaves": clock(0), "returns": clock(route.duration)} if problem.start_time else {}
    backward = (index for index, step in enumerate(route.steps) if isinstance(step, LinkStep) and step.backward)
    return RouteTable("Route", number, summary, steps, route.duration, frozenset(backward))


def _tour_tables(problem: Orienteering, solution: OrienteeringSolution) -> list[RouteTable]:
    """With a clock, each step has its times too: `time` is when the visit begins."""
    found, seen = [], set[Hashable]()
    for number, tour in enumerate(solution.routes, 1):
        length, score, steps, stopped = _Running(), _Running(), list[Entry](), set(stops(problem, tour.visits))
        for previous, label in zip(tour.visits[:1] + tour.visits, tour.visits, strict=False):
            site, leg = problem.sites[label], problem.distance(previous, label)
            stay, gain = site.visit if label in stopped else 0, 0 if label in seen else site.score
            seen.add(label)
            length(leg)
            sizes = {"distance": leg, "visit": stay, "running_length": length(0 if has_travel_times(problem) else stay)}
            steps.append({"site": site.name, "id": label} | sizes | {"score": gain, "running_score": score(gain)})
        table = RouteTable("Tour", number, {"score": score(0), "length": length(0), "stops": len(stopped)}, steps)
        found.append(_with_times(problem, table, itinerary(problem, tour.visits)) if has_clock(problem) else table)
    return found


def _with_times(problem: Orienteering, table: RouteTable, calls: Sequence[Call]) -> RouteTable:
    """Times are bare numbers where they are in the unit of the distances."""
    start = start_of_tours(problem)

    def written(time: Fraction | Number, since: int | None = start) -> Number | str:
        return clock_text(float(time), since) if in_seconds(problem) else as_time(Fraction(time))

    for step, call in zip(table.steps, calls, strict=True):
        step["visit"] = written(call.leaves - call.begins, None)
        step |= {"arrive": written(call.arrives), "wait": written(call.begins - call.arrives, None)}
        step |= {"time": written(call.begins), "leave": written(call.leaves)}
        if has_hours(problem):
            closes = window_at(problem, call.site).closes if call.stop else math.inf
            step["closes"] = "" if closes == math.inf else written(closes)
    waiting = as_time(sum((call.begins - call.arrives for call in calls), Fraction()))
    return table._replace(summary=table.summary | {"waiting": waiting}, duration=as_time(calls[-1].leaves))


def in_seconds(problem: Orienteering) -> bool:
    """Whether its times are seconds. A table that was read with a bare speed has a unit of its own."""
    options = reading_of(problem).options
    bare = options.speed is not None and not options.clock_has_units
    return (has_travel_times(problem) and not bare) or problem.start_time is not None


def _shuttle_tables(problem: Shuttle, solution: ShuttleSolution) -> list[RouteTable]:
    numbered = enumerate(solution.vehicles, 1)
    return [_shuttle_route(problem, number, vehicle) for number, vehicle in numbered if vehicle.stops]


def _shuttle_route(problem: Shuttle, number: int, vehicle: ShuttleVehicle) -> RouteTable:
    boarding, alighting, change = defaultdict(list), defaultdict(list), Counter[tuple[int, int]]()
    for label, lap in with_laps(vehicle):
        origin, destination = span_of(problem, request := problem.requests[label])
        boarding[lap, origin].append(label_text(label))
        alighting[lap, destination].append(label_text(label))
        change.update({(lap, origin): request.seats, (lap, destination): -request.seats})
    load, steps, stops = _Running(), list[Entry](), stops_along(problem, vehicle)
    for stop in stops:
        riders = {"alighting": " ".join(alighting[stop]), "boarding": " ".join(boarding[stop])}
        place = lap_and_direction(problem, *stop) | {"station": station_at(problem, stop[1])}
        steps.append(place | riders | {"running_load": load(change[stop])})
    summary = {"stops": len(steps), "requests": len(vehicle.requests)}
    summary["most aboard"] = max(step["running_load"] for step in steps)
    along = [(lap - 1) * lap_length(problem) + place for lap, place in stops]
    return RouteTable("Vehicle", number, summary, steps, along=along)


def lap_length(problem: Shuttle) -> int:
    return len(problem.stations) * (1 + problem.both_directions)


def lap_and_direction(problem: Shuttle, lap: int, place: int) -> Entry:
    """Those of a stop, where the problem has several."""
    beyond = place >= len(problem.stations)
    entry: Entry = {"lap": lap + (problem.loop and beyond)} if problem.loop or problem.waiting_laps else {}
    return entry | ({"direction": "back" if beyond else "out"} if problem.both_directions else {})
