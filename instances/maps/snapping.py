"""Closing the small gaps that drawing leaves: an end is joined to an end or a line within some metres."""

import bisect
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

from routeproof.instances.earth import great_circle, legs_of
from routeproof.instances.maps.junctions import Cut, Junction, Line, is_end, passes_through
from routeproof.instances.maps.levels import Level
from routeproof.instances.maps.nearness import near_lines, near_pairs

_DETOUR = 3  # times the tolerance: places that so short a drive already joins are no gap
_RARE = 0.01  # of all junctions
_SAME_VERTEX = 0.15  # metres by which six decimals of a degree may differ


def snap(lines: Sequence[Line], cuts: list[list[Cut]], metres: float) -> tuple[int, list[Junction]]:
    """Merge junctions and add cuts, the narrowest gap first. No line moves, so lengths stay as they were drawn.

    Return the number of gaps closed, and the overpasses. Those are places where a road is drawn as two lines that
    meet on a third. In a layer that has many, that is how its crossroads are drawn. Where they are rare, the layer
    is split at its crossroads, and these are where a bridge changes its name.
    """
    return _Snapping(lines, cuts, metres).run()


class _Snapping:
    def __init__(self, lines: Sequence[Line], cuts: list[list[Cut]], metres: float) -> None:
        self._lines, self._cuts, self._metres = lines, cuts, metres
        self._places = defaultdict[Junction, list[tuple[int, float]]](list)  # of a junction and all merged into it
        for number, own in enumerate(cuts):
            for at, junction in own:
                self._places[junction].append((number, at))
        self._order = {junction: order for order, junction in enumerate(self._places)}
        self._ends = [j for j in self._places if any(is_end(lines[number], index) for number, index in j.places)]
        self._offsets: dict[int, list[float]] = {}

    def run(self) -> tuple[int, list[Junction]]:
        points, closed = [end.point for end in self._ends], 0
        for one, other in ((self._ends[a], self._ends[b]) for a, b in near_pairs(points, self._metres)):
            if self._may_meet(one, other) and other.root() not in self._nearby(one):
                self._merge(one, other)
                closed += 1
        _, *near = near_lines(points, [line.points for line in self._lines], self._metres)
        found = ((self._ends[index], number, at) for index, number, at in zip(*(c.tolist() for c in near), strict=True))
        gaps = [gap for gap in found if (gap[1], round(gap[2])) not in gap[0].places and self._is_gap(*gap)]
        crossings = list(dict.fromkeys(gap[0] for gap in gaps if self._only_crosses(*gap)))
        overpasses = crossings if len(crossings) <= _RARE * len(self._places) else []
        for gap in gaps:
            if not (gap[0] in overpasses and self._only_crosses(*gap)) and self._is_gap(*gap):
                self._attach(*gap)
                closed += 1
        return closed, overpasses

    def _only_crosses(self, end: Junction, number: int, at: float) -> bool:
        """Whether a road goes on beyond this end, and the line near it has no vertex there."""
        vertex = self._lines[number].points[round(at)]
        return passes_through(self._lines, end.places) and great_circle(end.point[::-1], vertex[::-1]) > _SAME_VERTEX

    def _may_meet(self, one: Junction, other: Junction) -> bool:
        """On different levels, only two loose ends: those of a road and of the bridge that continues it."""
        if any(a.meets(b) for a in self._levels(one) for b in self._levels(other)):
            return True
        return not any(passes_through(self._lines, end.places) for end in (one, other))

    def _is_gap(self, end: Junction, number: int, at: float) -> bool:
        line, index = self._lines[number], min(int(at), len(self._lines[number].points) - 2)
        before, after, level = line.level(index), line.level(index + 1), line.level(round(at))
        if before.height is not None and after.height is not None:
            level = Level(level.storey, before.height + (at - index) * (after.height - before.height))
        if not any(map(level.meets, self._levels(end))):
            return False
        nearby, place = self._nearby(end), self._offset(number, at)
        return all(
            nearby.get(cut.junction.root(), math.inf) + abs(self._offset(number, cut.at) - place) > self._reach
            for cut in self._around(number, at)
        )

    def _attach(self, end: Junction, number: int, at: float) -> None:
        """To a junction or a vertex of the line if one is close by, so that no sliver of a street is cut off."""
        place = self._offset(number, at)
        nearest = min(self._around(number, at), key=lambda cut: abs(self._offset(number, cut.at) - place))
        if abs(self._offset(number, nearest.at) - place) <= self._metres:
            self._merge(nearest.junction, end)
            return
        at = round(at) if abs(self._offset(number, round(at)) - place) < 0.01 else at
        bisect.insort(self._cuts[number], Cut(at, end), key=lambda cut: cut.at)
        self._places[end.root()].append((number, at))

    def _merge(self, one: Junction, other: Junction) -> None:
        """The one that comes first in the file gives its label."""
        first, second = sorted((one.root(), other.root()), key=self._order.__getitem__)
        if first is not second:
            second.joined = first
            self._places[first] += self._places.pop(second)

    @property
    def _reach(self) -> float:
        return _DETOUR * self._metres

    def _nearby(self, junction: Junction) -> dict[Junction, float]:
        """The junctions within reach along the lines, with their distances, by Dijkstra's algorithm."""
        settled: dict[Junction, float] = {}
        heap = [(0.0, self._order[junction.root()], junction.root())]
        while heap:
            distance, _, here = heapq.heappop(heap)
            if here not in settled:
                settled[here] = distance
                for number, at in self._places[here]:
                    for cut in self._around(number, at):
                        onward = distance + abs(self._offset(number, cut.at) - self._offset(number, at))
                        if onward <= self._reach and (there := cut.junction.root()) not in settled:
                            heapq.heappush(heap, (onward, self._order[there], there))
        return settled

    def _around(self, number: int, at: float) -> list[Cut]:
        """The cuts of a line at a place, and the next one to each side."""
        cuts = self._cuts[number]
        low, high = (find(cuts, at, key=lambda cut: cut.at) for find in (bisect.bisect_left, bisect.bisect_right))
        return cuts[max(0, low - 1) : high + 1]

    def _offset(self, number: int, at: float) -> float:
        """The metres from the start of a line."""
        if number not in self._offsets:
            self._offsets[number] = list(itertools.accumulate(legs_of(self._lines[number].points), initial=0.0))
        before, *after = self._offsets[number][int(at) : int(at) + 2]
        return before + at % 1 * (after[0] - before) if after else before

    def _levels(self, junction: Junction) -> set[Level]:
        return {self._lines[number].level(index) for number, index in junction.places}
