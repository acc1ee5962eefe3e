"""A tour's length and its times, by the problem's own definition and without rounding."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import NamedTuple

from routeproof.instances.orienteering.problem import (
    Orienteering,
    has_clock,
    has_travel_times,
    last_site,
    travel_time,
    window_at,
)
from routeproof.instances.orienteering.solution import Tour
from routeproof.instances.quantities import Number, exact, total


class Call(NamedTuple):
    """When a tour arrives at a site, begins its visit, and leaves, since the start. An end is not a `stop`."""

    site: Hashable
    stop: bool
    arrives: Fraction
    begins: Fraction
    leaves: Fraction


def stops(problem: Orienteering, visits: Sequence[Hashable]) -> Sequence[Hashable]:
    """The visits of a tour, without its depot and a given end."""
    return visits[1:] if last_site(problem) is None and visits[-1] != problem.depot else visits[1:-1]


def tour_length(problem: Orienteering, visits: Sequence[Hashable]) -> Number:
    """With the time spent at its stops, if that is in the same unit."""
    stays = () if has_travel_times(problem) else (problem.sites[label].visit for label in stops(problem, visits))
    return total(chain((problem.distance(*leg) for leg in pairwise(visits)), stays))


def itinerary(problem: Orienteering, visits: Sequence[Hashable]) -> list[Call]:
    """Each visit begins as early as it can."""
    calls, count = [Call(visits[0], False, Fraction(), Fraction(), Fraction())], len(stops(problem, visits))
    for number, (previous, label) in enumerate(pairwise(visits), 1):
        arrives = begins = leaves = calls[-1].leaves + travel_time(problem, previous, label)
        if number <= count:
            begins = max(arrives, exact(window_at(problem, label).opens))
            leaves = begins + exact(problem.sites[label].visit)
        calls.append(Call(label, number <= count, arrives, begins, leaves))
    return calls


def budget_used(problem: Orienteering, visits: Sequence[Hashable]) -> Fraction:
    return itinerary(problem, visits)[-1].leaves if has_clock(problem) else exact(tour_length(problem, visits))


def tour_of(problem: Orienteering, visits: tuple[Hashable, ...]) -> Tour:
    """With all the figures that a tour of this problem states."""
    if not has_clock(problem):
        return Tour(visits, tour_length(problem, visits))
    calls = itinerary(problem, visits)
    times = tuple(as_time(call.begins) for call in calls)
    return Tour(visits, tour_length(problem, visits), duration=as_time(calls[-1].leaves), times=times)


def as_time(time: Fraction) -> Number:
    """To twelve digits, which hides that a speed such as 4km/h is no exact decimal."""
    rounded = float(f"{float(time):.12g}")
    return int(rounded) if rounded.is_integer() else rounded
