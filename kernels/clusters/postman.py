"""The undirected rural postman problem for a set of clusters.

The map is reduced to its terminals: the depot and the ends of the services. If the services are connected, the
deadheading is a cheapest matching of the odd terminals. If a matching leaves pieces apart, some path must lead out of
one of them, and the search tries each.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.clusters.matching import MOST_POINTS, Matcher, match, new_matcher
from routeproof.kernels.jit import Array, Integer, inline, kernel, step
from routeproof.kernels.ranking import insert_sorted

UNKNOWN = 2**60
_DEEPEST, _MOST_OPTIONS = 24, 200


class Town(NamedTuple):
    """A map on which every street is two-way. Place 0 is the depot. The services are in order of cluster."""

    distance: Array  # (places, places) int64
    toward: Array  # (places, places) the next place on a shortest path from the second to the first
    offsets: Array  # (clusters + 1,) where each cluster's services begin
    ends: Array  # (services, 2) places


class Scratch(NamedTuple):
    """Working memory. Level l of the search has l paths forced."""

    terminal: Array  # (places,) each place's number among the terminals, or -1
    places: Array  # (places,) each terminal's place
    piece: Array  # (levels + 1, places) each terminal's component; the last row also counts the matching
    odd: Array  # (levels, places)
    options: Array  # (levels, _MOST_OPTIONS) pairs of terminals
    lengths: Array  # the same shape
    levels: Array  # (levels, 3) the cost of the forced paths, the options, and the current option
    paths: Array  # (any, 2) the places that the best deadheading joins
    counts: Array  # (2,) terminals, paths
    matcher: Matcher


def new_scratch(places: int) -> Scratch:
    def table(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    pieces = table(places), table(_DEEPEST + 1, places), table(_DEEPEST, places)
    options = table(_DEEPEST, _MOST_OPTIONS), table(_DEEPEST, _MOST_OPTIONS), table(_DEEPEST, 3)
    return Scratch(table(places) - 1, *pieces, *options, table(_DEEPEST + MOST_POINTS, 2), table(2), new_matcher())


@inline
def _merge(piece: Array, count: Integer, one: Integer, other: Integer) -> None:
    kept, gone = piece[one], piece[other]
    for terminal in range(count if kept != gone else 0):
        piece[terminal] = kept if piece[terminal] == gone else piece[terminal]


@inline
def _terminal(scratch: Scratch, place: Integer) -> Integer:
    if scratch.terminal[place] < 0:
        new = scratch.counts[0]
        scratch.terminal[place], scratch.places[new], scratch.piece[0, new], scratch.odd[0, new] = new, place, new, 0
        scratch.counts[0] += 1
    return scratch.terminal[place]


@inline
def _join(scratch: Scratch, level: Integer, one: Integer, other: Integer) -> None:
    scratch.odd[level, one] ^= 1
    scratch.odd[level, other] ^= 1
    _merge(scratch.piece[level], scratch.counts[0], one, other)


@step
def _lay_out(town: Town, scratch: Scratch, bits: Array) -> None:
    for terminal in range(scratch.counts[0]):
        scratch.terminal[scratch.places[terminal]] = -1
    scratch.counts[0] = 0
    _terminal(scratch, np.int64(0))
    for cluster in range(len(town.offsets) - 1):
        if bits[cluster >> 3] >> (cluster & 7) & 1:
            for service in range(town.offsets[cluster], town.offsets[cluster + 1]):
                _join(
                    scratch,
                    np.int64(0),
                    _terminal(scratch, town.ends[service, 0]),
                    _terminal(scratch, town.ends[service, 1]),
                )


@inline
def _passes_a_terminal(town: Town, scratch: Scratch, start: Integer, goal: Integer) -> bool:
    """Such a path is two shorter ones, and need not be tried."""
    place = town.toward[goal, start]
    while place != goal:
        if scratch.terminal[place] >= 0 and 0 < town.distance[place, goal] < town.distance[start, goal]:
            return True
        place = town.toward[goal, place]
    return False


@step
def _smallest_piece(town: Town, scratch: Scratch, level: Integer, points: Integer) -> Integer:
    """Add the matching's paths to the last row of pieces. Return the smallest piece, or -1 if there is only one."""
    count, piece, matcher = scratch.counts[0], scratch.piece[-1], scratch.matcher
    for terminal in range(count):
        piece[terminal] = scratch.piece[level, terminal]
    for point in range(points):
        place, goal = matcher.points[point], matcher.points[matcher.mate[point]]
        while point < matcher.mate[point] and place != goal:
            if scratch.terminal[place] >= 0:
                _merge(piece, count, scratch.terminal[goal], scratch.terminal[place])
            place = town.toward[goal, place]
    smallest, fewest = -1, count
    for label in range(count):
        size = 0
        for terminal in range(count if piece[label] == label else 0):
            size += piece[terminal] == label
        if 0 < size < fewest:
            smallest, fewest = label, size
    return smallest


@step
def _list_exits(town: Town, scratch: Scratch, level: Integer, label: Integer) -> bool:
    """List the paths out of a piece, shortest first, if there is room."""
    count, piece, found = scratch.counts[0], scratch.piece[-1], 0
    for one in range(count):
        for other in range(count if piece[one] == label else 0):
            start, goal = scratch.places[one], scratch.places[other]
            if piece[other] != label and not _passes_a_terminal(town, scratch, start, goal):
                if found == _MOST_OPTIONS:
                    return False
                insert_sorted(
                    scratch.options[level],
                    scratch.lengths[level],
                    found,
                    one * count + other,
                    town.distance[start, goal],
                )
                found += 1
        scratch.matcher.counts[1] -= count * (piece[one] == label)
    scratch.levels[level, 1], scratch.levels[level, 2] = found, -1
    return True


@inline
def _note_paths(scratch: Scratch, level: Integer, points: Integer) -> None:
    for forced in range(level):
        one, other = divmod(scratch.options[forced, scratch.levels[forced, 2]], scratch.counts[0])
        scratch.paths[forced, 0], scratch.paths[forced, 1] = scratch.places[one], scratch.places[other]
    matcher, scratch.counts[1] = scratch.matcher, level
    for point in range(points):
        if point < matcher.mate[point]:
            scratch.paths[scratch.counts[1], 0] = matcher.points[point]
            scratch.paths[scratch.counts[1], 1] = matcher.points[matcher.mate[point]]
            scratch.counts[1] += 1


@inline
def _odd_points(scratch: Scratch, level: Integer) -> Integer:
    points = 0
    for terminal in range(scratch.counts[0]):
        if scratch.odd[level, terminal] and points < MOST_POINTS:
            scratch.matcher.points[points] = scratch.places[terminal]
        points += scratch.odd[level, terminal]
    return points


@inline
def _next_level(scratch: Scratch, level: Integer, best: Integer) -> Integer:
    """Force the next path that is worth a try, at this level or above, and return the level below it."""
    while level >= 0:
        state = scratch.levels[level]
        state[2] += 1
        if state[2] < state[1] and state[0] + scratch.lengths[level, state[2]] < best:
            for terminal in range(scratch.counts[0]):
                scratch.piece[level + 1, terminal] = scratch.piece[level, terminal]
                scratch.odd[level + 1, terminal] = scratch.odd[level, terminal]
            one, other = divmod(scratch.options[level, state[2]], scratch.counts[0])
            _join(scratch, level + 1, one, other)
            scratch.levels[level + 1, 0] = state[0] + scratch.lengths[level, state[2]]
            return level + 1
        level -= 1
    return level


@kernel
def deadheading(town: Town, scratch: Scratch, bits: Array, steps: Integer, ceiling: Integer) -> tuple[Integer, Integer]:
    """Bounds on the least deadheading for the clusters in `bits`. They are equal unless `steps` were too few.

    Anything from `ceiling` on counts as that. `scratch.paths` holds the deadheading of an upper bound below it.
    """
    _lay_out(town, scratch, bits)
    scratch.matcher.counts[1], scratch.levels[0, 0] = steps, 0
    level, lower, best = np.int64(0), np.int64(0), ceiling
    while level >= 0:
        points, forced = _odd_points(scratch, level), scratch.levels[level, 0]
        if points > MOST_POINTS or level == _DEEPEST - 1:
            return lower, best
        cost = forced + match(town.distance, scratch.matcher, points, best - forced)
        lower, scratch.levels[level, 1], scratch.levels[level, 2] = lower if level else cost, 0, -1
        if scratch.matcher.counts[1] < 0:
            return lower, best
        if cost < best:
            label = _smallest_piece(town, scratch, level, points)
            if label < 0:
                best = cost
                _note_paths(scratch, level, points)
            elif not _list_exits(town, scratch, level, label):
                return lower, best
        level = _next_level(scratch, level, best) if best > lower else np.int64(-1)
    return best, best
