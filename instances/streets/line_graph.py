"""The line graph of a map with turns, and what a route can reach on it.

Its vertices are states. A state is the arc that a vehicle has just driven, with as many before it as could be the
beginning of a ban via a street. Its edges are the turns.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from routeproof.instances.memo import Memo
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting, derived, services
from routeproof.instances.streets.turn_rules import TurnFigures, TurnRules
from routeproof.instances.streets.vehicles import Vehicle, vehicles_of

_Numbers = NDArray[np.int64]
_Nodes = tuple[Hashable, ...]
"""Where a drive may begin, or where it may end. None is any node."""
_AVOIDABLE, _BANNED = 1, 2**24  # what a turn adds to a path, so that one ban outweighs any number of U-turns


class Turns(NamedTuple):
    """From the state `tail` to the state `head`. A turn is allowed if its `objection` is 0."""

    tail: _Numbers
    head: _Numbers
    objection: _Numbers


class _Paths(NamedTuple):
    """For each state: the least objection to a path from a start or to an end, and the next state toward that."""

    objection: NDArray[np.float64]
    parent: _Numbers


def line_graph_of(problem: StreetRouting, vehicle: Vehicle) -> "LineGraph":
    """Vehicles that may use the same streets share one. It is kept until the problem changes."""

    def closed_to(own: Vehicle) -> frozenset[Hashable]:
        links = problem.links.values()
        return derived(problem, ("closed", own.kind), lambda: frozenset(s.id for s in links if not own.may_use(s)))

    def make() -> LineGraph:
        return LineGraph(problem, closed, [other for other in vehicles_of(problem) if closed_to(other) == closed])

    return derived(problem, (LineGraph, closed := closed_to(vehicle)), make)


class LineGraph:
    """For some `vehicles`, to which the same streets are `closed`. The first states are the arcs themselves.

    Attributes
    ----------
    states
        The arcs of each. They are the same in all line graphs of a problem.
    """

    def __init__(self, problem: StreetRouting, closed: frozenset[Hashable], vehicles: Sequence[Vehicle]) -> None:
        self.rules, self._closed, self._tips = TurnRules(problem, closed), closed, tuple(problem.tips)
        self._ends = list(dict.fromkeys((vehicle.depot, vehicle.end) for vehicle in vehicles))
        self._services = services(problem)
        self.arcs, bans = self.rules.arcs, self.rules.via_bans
        beginnings = dict.fromkeys(ban[:size] for ban in bans for size in range(2, len(ban)))
        self.states = [*((arc,) for arc in range(len(self.arcs.tail))), *beginnings]
        self._longer = {state: len(self.arcs.tail) + index for index, state in enumerate(beginnings)}
        self._figures = Memo(self._figures_of)
        self._first_paths = Memo[tuple[_Nodes, _Nodes], tuple[_Paths, _Paths]](
            lambda ends: self._paths(self._all_turns, *ends)
        )

    def follow(self, state: int, arc: int) -> int:
        """The state after a turn into `arc`."""
        if not self._longer:
            return arc
        return next((self._longer[ending] for ending in self._endings(state, arc) if ending in self._longer), arc)

    def states_along(self, arcs: Sequence[int]) -> Sequence[int]:
        """The state after each arc of a route."""
        return list(accumulate(arcs, self.follow)) if self._longer else arcs

    def turns_along(self, arcs: Sequence[int]) -> list[TurnFigures]:
        """The turn into each arc of a route but the first, with any rule that forbids it."""
        return list(map(self._figures.__getitem__, zip(self.states_along(arcs), arcs[1:], strict=False)))

    @cached_property
    def arc(self) -> _Numbers:
        """The last of each state."""
        return np.array([state[-1] for state in self.states], np.int64)

    @cached_property
    def turns(self) -> Turns:
        tail, head, objection = self._all_turns
        avoidable = np.flatnonzero(objection == _AVOIDABLE)
        pairs = zip(self.arc[tail[avoidable]].tolist(), self.arc[head[avoidable]].tolist(), strict=True)
        objection = objection.copy()
        objection[avoidable] = [pair not in self._needed for pair in pairs]
        return Turns(tail, head, objection)

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Whether each state lies on a way from a depot or a tip to an end or a tip."""
        starts, ends = ((*nodes, *self._tips) for nodes in zip(*self._ends, strict=True))
        out, home = self._paths(self.turns, starts, ends)
        return np.asarray(out.objection + home.objection == 0)[:-1]

    def states_of(self, item: Link | Node) -> list[int]:
        """Those in which a street has just been driven, or a node just been reached."""
        return self._states_by_item[isinstance(item, Link), item.id]

    def cut_off(self, items: Sequence[Link | Node], starts: _Nodes, ends: _Nodes) -> dict[Link | Node, list[str]]:
        """Those that bans keep every drive from, each with the fewest bans that would have to be lifted."""
        out, home = self._first_paths[starts, ends]
        return {
            item: [*self._bans_along(out, states[0], forward=True), *self._bans_along(home, states[0], forward=False)]
            for item, objection, states in self._hindered(items, starts, ends)
            if objection >= _BANNED
        }

    def _figures_of(self, turn: tuple[int, int]) -> TurnFigures:
        (state, arc), before = turn, self.states[turn[0]][-1]
        figures, ban = self.rules.figures(before, arc), self._ban(state, arc)
        if ban is None and self.rules.is_avoidable(before, arc) and (before, arc) not in self._needed:
            ban = f"the ban on U-turns that are not needed, at {self.arcs.head[before]!r}"
        return figures if ban == figures.ban else figures._replace(ban=ban)

    def _ban(self, state: int, arc: int) -> str | None:
        """What forbids a turn into `arc`, unless that is only `u_turns="needed"`."""
        ban, bans = self.rules.figures(self.states[state][-1], arc).ban, self.rules.via_bans
        if ban or not bans:
            return ban
        return next((str(bans[ending]) for ending in self._endings(state, arc) if ending in bans), None)

    def _endings(self, state: int, arc: int) -> Iterator[tuple[int, ...]]:
        """The last arcs after a turn, from the most to two."""
        driven = (*self.states[state], arc)
        return (driven[start:] for start in range(len(driven) - 1))

    @cached_property
    def _drivable(self) -> list[int]:
        longer = (
            n for state, n in self._longer.items() if self._closed.isdisjoint(self.arcs.link(a).id for a in state)
        )
        return [*(arc for exits in self.arcs.exits.values() for arc in exits), *longer]

    @cached_property
    def _states_by_item(self) -> dict[tuple[bool, Hashable], list[int]]:
        found = defaultdict(list)
        for state in sorted(self._drivable):
            arc = self.states[state][-1]
            found[True, self.arcs.link(arc).id].append(state)
            found[False, self.arcs.head[arc]].append(state)
        return found

    @cached_property
    def _all_turns(self) -> Turns:
        """Before any avoidable U-turn is found to be needed."""
        exits, head, is_avoidable, turns = self.arcs.exits, self.arcs.head, self.rules.is_avoidable, list[int]()
        for state in self._drivable:
            strict = self.rules.may_forbid(node := head[last := self.states[state][-1]])
            for arc in exits.get(node, ()):
                objection = strict and (_BANNED if self._ban(state, arc) else is_avoidable(last, arc))
                turns += state, self.follow(state, arc), objection
        return Turns(*np.array(turns, np.int64).reshape(-1, 3).T)

    def _paths(self, turns: Turns, starts: _Nodes, ends: _Nodes) -> tuple[_Paths, _Paths]:
        """From the starts and to the ends. Those are one further vertex."""
        root, found = len(self.states), []
        leaving = [arc for node in set(starts) for arc in self.arcs.exits.get(node, ())]
        arriving = self._drivable if None in ends else [s for n in set(ends) for s in self._states_by_item[False, n]]
        for first, (tail, head) in zip((leaving, arriving), (turns[:2], turns[1::-1]), strict=True):
            edges = np.append(tail, [root] * len(first)).astype(np.int32), np.append(head, first).astype(np.int32)
            graph = csr_array((np.append(turns.objection, [0.0] * len(first)), edges), (root + 1, root + 1))
            found.append(_Paths(*csgraph.dijkstra(graph, indices=root, return_predecessors=True)))
        return found[0], found[1]

    def _hindered(
        self, items: Sequence[Link | Node], starts: _Nodes, ends: _Nodes
    ) -> Iterator[tuple[Link | Node, float, list[int]]]:
        """The items with an objection to every drive through them: the least one, and the states that have it."""
        out, home = self._first_paths[starts, ends]
        objections = (out.objection + home.objection).tolist()
        for item in items:
            states = self.states_of(item)
            if isinstance(item, Node) and item.id in starts:  # it is served before setting out
                states = [] if item.id in ends or None in ends else self.arcs.exits.get(item.id, [])
            if 0 < (least := min((objections[state] for state in states), default=0)) < np.inf:
                yield item, least, [state for state in states if objections[state] == least]

    @cached_property
    def _needed(self) -> set[tuple[int, int]]:
        """The avoidable U-turns that some drive needs: from a depot or a tip, through a service, to an end or a tip."""
        tips, needed = [self._tips] * bool(self._tips), set[tuple[int, int]]()
        for depot, end in self._ends:
            for tip in self._tips:  # no turn is made there, so the drives there and away are apart
                for start, goal in ((depot, tip), (tip, end)):
                    needed |= self._needed_for([Node(id=tip)], (start,), (goal,))
            for starts, ends in product([(depot,), *tips], [(end,), *tips]):
                needed |= self._needed_for(self._services, starts, ends)
        return needed

    def _needed_for(self, items: Sequence[Link | Node], starts: _Nodes, ends: _Nodes) -> set[tuple[int, int]]:
        """The avoidable U-turns on the drives that have the fewest, through the items that need any."""
        turns, needed = self._all_turns, set[tuple[int, int]]()
        hindered = {s for _, least, states in self._hindered(items, starts, ends) if least < _BANNED for s in states}
        directions = zip(self._first_paths[starts, ends], (turns[:2], turns[1::-1]), strict=True)
        for (least, _), (nearer, farther) in directions:
            tight = (least[nearer] + turns.objection == least[farther]) & (least[farther] > 0)
            leading_to = defaultdict(list)
            for turn in np.flatnonzero(tight & (least[farther] < _BANNED)).tolist():
                leading_to[farther[turn]].append(turn)
            waiting = list(hindered)
            while waiting:
                for turn in leading_to.pop(waiting.pop(), ()):
                    waiting.append(nearer[turn])
                    if turns.objection[turn]:
                        needed.add((int(self.arc[turns.tail[turn]]), int(self.arc[turns.head[turn]])))
        return needed

    def _bans_along(self, paths: _Paths, state: int, *, forward: bool) -> Iterator[str]:
        while paths.objection[state] >= _BANNED:
            parent = int(paths.parent[state])
            before, after = (parent, state) if forward else (state, parent)
            if ban := self._ban(before, self.states[after][-1]):
                yield ban
            state = parent
