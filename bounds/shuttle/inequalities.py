"""Tree and girth inequalities (Colares 2019, theorems 4.11 and 4.16), separated in the assignment model's LP.

Vehicles are alike, so that LP has an optimum in which each takes an equal part of every request. Adding up over
vehicles then leaves one variable a station: its number of stops. A cut found there holds for each vehicle, and
for parties of any size, since all it uses is that a vehicle carries at most `capacity` requests at once.
"""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import LinearProgram, Rows
from routeproof.bounds.shuttle.simple import least_stops_at
from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array

if TYPE_CHECKING:
    from routeproof.cp_models.shuttle.assignment import Cut

_ROUNDS = 15
_MOST_RIDERS = 120  # on a segment; beyond this the heuristics are slow, and stations have too many stops for a cut


def binding_cuts(line: Line) -> Generator[None, None, list["Cut"]]:
    """Separate for some rounds, and return the cuts that hold up the last LP."""
    program = LinearProgram(np.ones(line.stations), least_stops_at(line) * 1.0, np.full(line.stations, 1.0 * len(line)))
    cuts: list[Cut] = []
    for _ in range(_ROUNDS):
        found: list[Cut] = []
        for segment in line.busiest_segments:
            found += separate(line, segment, program.values)
            yield
        if not found:
            break
        lower = np.array([cut.weight * len(cut.requests) for cut in found], np.float64)
        program.add_rows(Rows(sparse.csr_array(np.array([cut.stations for cut in found], np.float64)), lower))
        cuts += found
        yield from program.solve()
    return [cut for cut, dual in zip(cuts, program.duals, strict=True) if dual > 1e-9]


def separate(line: Line, segment: int, stops: Array) -> Iterator["Cut"]:
    """The most violated tree found, and a girth inequality, among the requests that ride over a segment."""
    from routeproof.cp_models.shuttle.assignment import Cut

    riding = np.flatnonzero((line.origin <= segment) & (segment < line.destination))
    if not line.capacity < len(riding) <= _MOST_RIDERS:
        return
    ends = {int(r): (int(line.origin[r]), int(line.destination[r])) for r in riding}
    options = []
    for tree in (_grow_tree(ends, first, stops, line.capacity + 1) for first in ends):
        if len(tree) > line.capacity:
            options.append(Cut(np.array(tree), 1, np.maximum(_degrees(line, tree) - 1, 0)))
    sparse_set = _without_short_cycles(ends, stops, line.capacity)
    girth = Cut(np.array(sparse_set, np.int64), line.capacity + 1, line.capacity * (_degrees(line, sparse_set) > 0))
    for cut in (*sorted(options, key=lambda cut: float(cut.stations @ stops))[:1], girth):
        if cut.weight * len(cut.requests) > cut.stations @ stops + VIOLATED:
            yield cut


def _degrees(line: Line, requests: list[int]) -> Array:
    return np.bincount(np.append(line.origin[requests], line.destination[requests]), minlength=line.stations)


def _grow_tree(ends: dict[int, tuple[int, int]], first: int, stops: Array, size: int) -> list[int]:
    """Each further request costs the stops at the station where it joins. Ties go to a cheap new station."""
    tree, reached, price = [first], set(ends[first]), stops.tolist()
    while len(tree) < size:
        joining = [
            (price[a], price[b], request) if a in reached else (price[b], price[a], request)
            for request, (a, b) in ends.items()
            if (a in reached) != (b in reached)
        ]
        if not joining:
            break
        tree.append(min(joining)[2])
        reached.update(ends[tree[-1]])
    return tree


def _without_short_cycles(ends: dict[int, tuple[int, int]], stops: Array, capacity: int) -> list[int]:
    """Take requests between cheap stations first, unless one closes a cycle that fits a vehicle. Then drop the
    stations that cost more than their requests bring."""
    kept: dict[int, tuple[int, int]] = {}
    for request in sorted(ends, key=lambda request: stops[list(ends[request])].sum()):
        near = {ends[request][0]}
        for _ in range(min(capacity - 1, len(kept))):
            near |= {station for pair in kept.values() if near.intersection(pair) for station in pair}
        if ends[request][1] not in near:
            kept[request] = ends[request]
    while kept:
        stations, degrees = np.unique(list(kept.values()), return_counts=True)
        loss = capacity * stops[stations] - (capacity + 1) * degrees
        if loss.max() <= 0:
            break
        kept = {request: pair for request, pair in kept.items() if stations[loss.argmax()] not in pair}
    return list(kept)
