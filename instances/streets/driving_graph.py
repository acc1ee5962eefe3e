"""The graph on which vehicles deadhead, and the ways in which each service can be done on it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[Any]


class Ways(NamedTuple):
    """The ways of service s are `offsets[s]` to `offsets[s + 1]`. Each leads from one vertex to another.

    A two-way street has a way for each direction. Where turns matter, a node has one for each arc that reaches it.
    """

    offsets: _Array  # (services + 1,)
    start: _Array
    end: _Array
    state: _Array  # with turns, that of the line graph after it; -1 for a stop before the first street
    backward: _Array  # whether it serves a street from its end to its start

    @classmethod
    def of(cls, first: _Array, last: _Array, two_way: _Array) -> "Ways":
        """From `first` to `last`, and for the services that are `two_way` also back."""
        exists = np.column_stack([np.ones_like(two_way), two_way])
        start, end = (np.column_stack(ends)[exists] for ends in ((first, last), (last, first)))
        return cls(np.append(0, np.cumsum(1 + two_way)), start, end, 0 * start, np.nonzero(exists)[1] > 0)

    @property
    def counts(self) -> _Array:
        return np.diff(self.offsets)

    @property
    def service(self) -> _Array:
        """Of each way."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.counts)

    def at(self, services: _Array, starts: _Array) -> _Array:
        """Which way of each of some services, counted from 0, begins at the vertex in `starts`."""
        first, counts, found = self.offsets[services], self.counts[services], np.zeros(len(services), np.int64)
        for way in range(int(counts.max(initial=0)) - 1, -1, -1):
            found[(way < counts) & (self.start[first + way * (way < counts)] == starts)] = way
        return found


@dataclass(frozen=True)
class DrivingGraph:
    """Without turns this is the network itself. With them it is the one of `expansion`.

    The first `junctions` vertices are those of the network.

    Attributes
    ----------
    terminals
        For the junction of each depot, end and tip, the vertex where vehicles arrive. They leave from the junction's.
    junction
        The vertex of the network where each vertex lies.
    street
        The link of the network that each link drives, or -1.
    surplus, least_surplus
        What each link costs above that one, and the lesser of that and the same for serving its street in that
        direction. For a turn that is all its cost.
    time, relaxed_time
        As `Network.times` and `Network.relaxed_times` have them.
    loops_backward
        The vertices from which a loop is driven against its shape.
    fixed_cost
        Of a route.
    """

    junctions: int
    terminals: Mapping[int, int]
    junction: _Array
    tail: _Array
    head: _Array
    two_way: _Array
    street: _Array
    cost: _Array
    surplus: _Array
    least_surplus: _Array
    ways: Ways
    time: _Array | None = None
    relaxed_time: _Array | None = None
    loops_backward: frozenset[int] = frozenset()
    fixed_cost: float = 0.0

    @property
    def vertices(self) -> int:
        return len(self.junction)

    @property
    def home(self) -> int:
        """Where routes end, if vertex 0 is the depot. With a fleet it is the hub, which no link here touches."""
        return self.terminals.get(0, 0)

    def without(self, links: _Array) -> "DrivingGraph":
        """The links of a mask become loops, which no path takes."""
        return replace(self, head=np.where(links, self.tail, self.head)) if links.any() else self

    @cached_property
    def connected(self) -> "DrivingGraph":
        """With a last link from `home` to vertex 0, which is slower and dearer than any path or further route.

        Bans near the depot may leave no other way from one service to the next. No valid plan uses this link.
        """
        if not self.home:
            return self
        added: dict[str, Any] = {"tail": self.home, "head": 0, "two_way": False, "street": -1}
        added |= dict.fromkeys(("cost", "surplus", "least_surplus"), 2 * (self.cost.sum() + self.fixed_cost) + 1)
        added |= {} if self.time is None else dict.fromkeys(("time", "relaxed_time"), self.time.sum() + 1)
        longer: dict[str, Any] = {name: np.append(getattr(self, name), value) for name, value in added.items()}
        return replace(self, **longer)
