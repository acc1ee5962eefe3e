"""Applying the options for the fleet to a street problem: its depots, its end, its tips and its kinds of vehicle."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

from routeproof.instances.errors import InputError, counted, located
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.clock_options import require_unit, speed_in_costs
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.vehicles import ANYWHERE
from routeproof.instances.tables.fleet import fleet_rows
from routeproof.instances.times import seconds_of

Places = Callable[[Any, str], list[Hashable]]
"""The nodes that a place or a list of places stands for. The second argument is what messages call each."""


def set_fleet(problem: StreetRouting, reading: Reading, nodes: Places) -> None:
    """Each option replaces what the file says."""
    options = reading.options

    def one(place: Hashable, what: str) -> Hashable:
        if place is None or (what == "end" and str(place).casefold() == ANYWHERE):
            return place and ANYWHERE
        (node, *others) = nodes(place, what)
        if others:
            raise InputError(f"there can be only one {what} here, not {place!r}")
        return node

    if options.depot is not None:
        problem.depot, *others = nodes(options.depot, "depot")
        problem._further_depots = dict.fromkeys(others)
    problem.end = problem.end if options.end is None else one(options.end, "end")
    if options.tip is not None:
        problem._tips = {}
        plain = not any(isinstance(entry, Mapping) for entry in options.tip)
        for entry in nodes(options.tip, "tip") if plain else options.tip:
            problem.add_tip(entry if plain else one(entry["place"] if isinstance(entry, Mapping) else entry, "tip"))
    _set_tip_figures(problem, reading)
    if options.fleet is not None:
        problem._kinds = {}
    for row in (row for row in fleet_rows(reading) if row.count != 0):
        with located(row.place):
            require_unit(reading, row.shift, "shift")
            problem.add_vehicle_kind(
                row.name,
                count=row.count,
                capacity=row.capacity,
                depot=one(row.depot, "depot"),
                end=one(row.end, "end"),
                shift=row.shift,
                speed=speed_in_costs(reading, row.speed, "speed"),
                service_speed=speed_in_costs(reading, row.service_speed, "service speed"),
                fixed_cost=row.fixed_cost,
            )
    if options.fleet is not None:
        kinds = counted(len(problem.vehicle_kinds), "kind")
        reserved = sum(link.vehicles is not None for link in problem.links.values())
        narrow = f", and {counted(reserved, 'street')} that not all of them may use" * bool(reserved)
        reading.remarks.append(f"The fleet has {kinds} of vehicle{narrow}.")


def _set_tip_figures(problem: StreetRouting, reading: Reading) -> None:
    """A tip's own time and cost come before those for all."""
    options = reading.options
    given = [name for name in ("tip_time", "tip_cost", "home_empty") if getattr(options, name) is not None]
    if given and not problem.tips:
        raise InputError(f"{given[0]} is for tips, and there are none; name them with --tip")
    own = [entry if isinstance(entry, Mapping) else {} for entry in options.tip or ()]
    for tip, entry in zip(list(problem.tips.values()), own if any(own) else [{}] * len(problem.tips), strict=True):
        time, cost = entry.get("time", options.tip_time), entry.get("cost", options.tip_cost)
        require_unit(reading, time, "tip's time")
        figures: dict[str, Number] = {} if time is None else {"time": seconds_of(time, "the tip's time")}
        problem._tips[tip.node] = replace(tip, **figures | ({} if cost is None else {"cost": cost}))
