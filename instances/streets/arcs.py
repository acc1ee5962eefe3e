"""The directions in which streets can be driven, and the kind of turn from one to the next."""

import math
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Sequence
from itertools import pairwise
from operator import attrgetter

from routeproof.instances.streets.parts import Link, Position, is_two_way_loop, ways_of
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.settings import TurnKind
from routeproof.instances.streets.solution import LinkStep, Step

STRAIGHT = 45
"""The widest angle, in degrees, that is no turn to the left or the right."""
_HAIRPIN = 165  # from here on, a turn across the middle of the road is a U-turn, as between two carriageways
_NEAR = 15 / 111_320  # degrees of latitude; a heading is taken over these 15 m, so that a small kink does not count


class Arcs:
    """Street i is arc 2i from its start to its end, and arc 2i + 1 backward. A loop without a shape has only the first.

    Attributes
    ----------
    tail, head
        The node that each arc leaves, and the one that it reaches.
    exits
        For each node, the arcs that can be driven from it. Those of the `closed` streets, by id, are left out.
    """

    def __init__(self, problem: StreetRouting, closed: Container[Hashable] = ()) -> None:
        self.links, self._nodes = list(problem.links.values()), dict(problem.nodes)
        self._geographic, self._middle = problem.geographic, 1 if problem.traffic == "right" else -1
        self.tail = [end for link in self.links for end in (link.start, link.end)]
        self.head = [end for link in self.links for end in (link.end, link.start)]
        self._leaving = {
            (self.link(arc).id, tail, self.is_loop_backward(arc)): arc for arc, tail in enumerate(self.tail)
        }
        self.exits = defaultdict[Hashable, list[int]](list)
        for index, link in enumerate(self.links):
            ways = 0 if link.id in closed else len(ways_of(link)) + is_two_way_loop(link)
            for arc in range(2 * index, 2 * index + ways):
                self.exits[self.tail[arc]].append(arc)
        self._headings: dict[int, float | None] = {}

    def leaving(self, link: Hashable, start: Hashable, backward: bool = False) -> int:
        """The arc of a street, by its id, that leaves one of its ends. `backward` is as in `LinkStep`."""
        return self._leaving[link, start, backward]

    def is_loop_backward(self, arc: int) -> bool:
        return bool(arc & 1) and self.tail[arc] == self.head[arc]

    def along(self, steps: Iterable[Step]) -> list[int]:
        """Those of the steps that drive a street."""
        driving = [step for step in steps if isinstance(step, LinkStep)]
        return list(map(self._leaving.__getitem__, map(attrgetter("link", "start", "backward"), driving)))

    def link(self, arc: int) -> Link:
        return self.links[arc >> 1]

    def line(self, arc: int) -> Sequence[Position]:
        """Its positions in driving order. There are none if it has no shape and an end has no position."""
        link = self.link(arc)
        ends = [position for end in (link.start, link.end) if (position := self._nodes[end].position)]
        return (link.shape or ends * (len(ends) == 2))[:: -1 if arc & 1 else 1]

    def heading(self, arc: int) -> float | None:
        """With which it leaves its tail, in degrees anticlockwise from the east."""
        if arc not in self._headings:
            self._headings[arc] = _heading(self.line(arc), geographic=self._geographic)
        return self._headings[arc]

    def angle(self, before: int, after: int) -> float | None:
        """Of a turn, from -180 to 180 degrees, and positive to the left."""
        back, onward = self.heading(before ^ 1), self.heading(after)
        return None if back is None or onward is None else (onward - back) % 360 - 180

    def reverses(self, before: int, after: int) -> bool:
        """Whether a turn leads back along the same street. Its two directions may be two one-way streets."""
        if self.head[after] != self.tail[before] or before >> 1 == after >> 1:
            return before ^ 1 == after
        one, other = self.link(before), self.link(after)
        if not (one.oneway and other.oneway) or len(one.shape) != len(other.shape):
            return False
        mirrored = all(math.dist(*pair) < 1e-6 for pair in zip(one.shape, reversed(other.shape), strict=True))
        return mirrored and (one.start != one.end or bool(one.shape))

    def kind(self, before: int, after: int) -> TurnKind:
        """Without positions, every turn that does not reverse is straight on."""
        if self.reverses(before, after):
            return "u"
        angle = self.angle(before, after) or 0
        if angle * self._middle >= _HAIRPIN or abs(angle) > 180 - 1e-6:
            return "u"
        return "straight" if abs(angle) <= STRAIGHT else "left" if angle > 0 else "right"


def _heading(line: Sequence[Position], *, geographic: bool) -> float | None:
    """From the first point to one a little way along. On a plane, which has no unit, that is a tenth of the way."""
    if not line:
        return None
    x, y = line[0]
    squeeze = math.cos(math.radians(y)) if geographic else 1
    points = [complex(((a - x + 180) % 360 - 180) * squeeze if geographic else a - x, b - y) for a, b in line]
    pieces = [end - start for start, end in pairwise(points)]
    length, reached = sum(map(abs, pieces)), 0j
    left = min(_NEAR, length / 4) if geographic else length / 10
    for piece in filter(None, pieces):
        reached, left = reached + piece * min(1, left / abs(piece)), left - abs(piece)
        if left <= 0:
            break
    return math.degrees(math.atan2(reached.imag, reached.real)) if reached else None
