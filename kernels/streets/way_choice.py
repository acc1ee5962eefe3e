"""The dynamic program that gives each service of a route its best way (Vidal 2017).

Its states are the best stretches from the depot through some services, one for each way of the last. Where no service
has more than two ways they are a pair of segments, which stays in the processor's registers. Otherwise they are a row
of `choices`, the memory of the caller.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Index, Integer, Records, inline
from routeproof.kernels.streets.problem_data import TIMING, Clock, ProblemData
from routeproof.kernels.streets.segments import (
    Segment,
    after_tip,
    departure,
    is_better,
    joined,
    serving,
    store,
    timing_in,
)

_CHOICE = [(name, "i8") for name in ("end", "cost", "load", "before")]
"""A segment from the depot, and the way of the service before its last."""


class States(NamedTuple):
    """Either two segments, or the first `count` records of a `row` of the choices."""

    forward: Segment
    backward: Segment
    row: Integer
    count: Integer


def new_choices(data: ProblemData) -> Records | None:
    """A row for each service, and one for the depot."""
    # Numba takes a record that begins like another for that other, so the timing is neither first nor last.
    fields = _CHOICE[:1] + TIMING.descr * (data.clock is not None) + _CHOICE[1:]
    return None if data.most_ways is None else np.empty((len(data.services) + 1, data.most_ways), fields)


@inline
def _keep(clock: Clock | None, choice: Records, segment: Segment, before: Integer) -> None:
    choice.end, choice.cost, choice.load, choice.before = segment.end, segment.cost, segment.load, before
    if clock is not None:
        store(choice, segment.timing)


@inline
def _kept(data: ProblemData, clock: Clock | None, choice: Records) -> Segment:
    if clock is None:
        return Segment(np.int64(0), choice.end, choice.cost, choice.load, departure(data).timing)
    return Segment(np.int64(0), choice.end, choice.cost, choice.load, timing_in(choice))


@inline
def first_ways(data: ProblemData, choices: Records | None) -> States:
    if choices is not None:
        _keep(data.clock, choices[-1, 0], departure(data), np.int64(0))
    return States(departure(data), departure(data), np.int64(len(data.services)), np.int64(1))


@inline
def best_way(data: ProblemData, choices: Records | None, ways: States, onward: Segment) -> tuple[Segment, Integer]:
    """The best of the states with a further segment, and which that is."""
    if choices is None:
        first, second = joined(data, ways.forward, onward), joined(data, ways.backward, onward)
        better = is_better(data.windows, second, first)
        return (second if better else first), np.int64(better)
    best, chosen = joined(data, _kept(data, data.clock, choices[ways.row, 0]), onward), np.int64(0)
    for way in range(1, ways.count):
        other = joined(data, _kept(data, data.clock, choices[ways.row, way]), onward)
        if is_better(data.windows, other, best):
            best, chosen = other, np.int64(way)
    return best, chosen


@inline
def _onward(data: ProblemData, service: Index, way: Integer, tip: Integer) -> Segment:
    return after_tip(data, data.fleet, tip, serving(data, service, way))


@inline
def extended(
    data: ProblemData, choices: Records | None, ways: States, service: Index, tip: Integer
) -> tuple[States, Integer]:
    """One step: the states after a further service with any `tip` before it, and a number for `way_before`."""
    if choices is None:
        forward, before_forward = best_way(data, choices, ways, _onward(data, service, np.int64(0), tip))
        backward, before_backward = best_way(data, choices, ways, _onward(data, service, np.int64(1), tip))
        return States(forward, backward, ways.row, ways.count), before_forward + 2 * before_backward
    count = np.int64(data.services[service].other_ways + 1)
    for way in range(count):
        best, before = best_way(data, choices, ways, _onward(data, service, way, tip))
        _keep(data.clock, choices[service, way], best, before)
    return States(ways.forward, ways.backward, np.int64(service), count), np.int64(0)


@inline
def way_before(choices: Records | None, numbers: Array, service: Index, way: Integer) -> Integer:
    """The way of the service before one, on the best stretch to its `way`. `numbers` has those from `extended`."""
    if choices is None:
        return (np.int64(numbers[service]) >> way) & 1
    return choices[service, way].before
