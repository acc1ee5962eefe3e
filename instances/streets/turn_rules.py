"""What one turn costs, how long it takes and whether it is banned, by the problem's own definition."""

from collections.abc import Container, Hashable, Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from routeproof.instances.quantities import Number
from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.parts import Turn, is_two_way_loop, other_end
from routeproof.instances.streets.problem import StreetRouting, has_turns
from routeproof.instances.streets.settings import BAN
from routeproof.instances.streets.vehicles import Vehicle

if TYPE_CHECKING:
    from routeproof.instances.streets.line_graph import LineGraph

_WORDS = {"left": "left turns", "right": "right turns", "straight": "going straight on", "u": "U-turns"}


class TurnFigures(NamedTuple):
    """`ban` names the rule that forbids the turn, if any."""

    cost: Number = 0
    time: Number = 0
    ban: str | None = None


FREE = TurnFigures()


def turns_of(problem: StreetRouting, vehicle: Vehicle) -> "LineGraph | None":
    """A vehicle's line graph, if the problem has any turns. Only then is SciPy loaded."""
    if not has_turns(problem):
        return None
    from routeproof.instances.streets.line_graph import line_graph_of

    return line_graph_of(problem, vehicle)


class TurnRules:
    """The rules for the turn from one arc to the next. There is no turn at either end of a route, or at a tip.

    Attributes
    ----------
    via_bans
        The banned sequences of three arcs or more.
    """

    def __init__(self, problem: StreetRouting, closed: Container[Hashable]) -> None:
        self.arcs = Arcs(problem, closed)
        self._costs, self._times = dict(problem.turn_cost or {}), dict(problem.turn_time or {})
        self._u_turns, self._places = problem.u_turns, frozenset(problem.u_turns_at)
        if self._u_turns == "listed":
            self._costs["u"] = BAN
        turns = {arcs: turn for turn in problem.turns for arcs in self._arcs_of(turn)}
        self._single = {arcs: turn for arcs, turn in turns.items() if len(arcs) == 2}
        self.via_bans = {arcs: turn for arcs, turn in turns.items() if len(arcs) > 2}
        self._bans_anywhere = self._u_turns != "anywhere" or BAN in self._costs.values()
        self._with_bans = {self.arcs.head[arc] for arcs, turn in turns.items() if turn.banned for arc in arcs[:-1]}
        self._u_cost = (problem.turn_cost or {}).get("u", 0)
        self._known: dict[tuple[int, int], TurnFigures] = {}

    def figures(self, before: int, after: int) -> TurnFigures:
        """A single turn's cost and time replace those of its kind, and any ban holds."""
        if (known := self._known.get(pair := (before, after))) is None:
            known = self._known[pair] = self._figures(before, after)
        return known

    def may_forbid(self, node: Hashable) -> bool:
        """Whether a turn at a node could be forbidden."""
        return self._bans_anywhere or node in self._with_bans

    def is_avoidable(self, before: int, after: int) -> bool:
        """Whether U-turns are only for where they are needed, and this is one where another legal way leads on.

        A hairpin into another street is such a way, compared with going back along the same one.
        """
        if self._u_turns != "needed" or not (own := self._sharpness(before, after)):
            return False
        others = self.arcs.exits[node := self.arcs.head[before]]
        return node not in self._places and any(
            self._sharpness(before, other) < own and not self.figures(before, other).ban for other in others
        )

    def _figures(self, before: int, after: int) -> TurnFigures:
        kind = self.arcs.kind(before, after) if self._costs or self._times else "straight"
        cost, time, ban = self._costs.get(kind, 0), self._times.get(kind, 0), None
        if cost == BAN:
            cost, listed = self._u_cost if kind == "u" else 0, kind == "u" and self.arcs.head[before] in self._places
            ban = None if listed else f"the ban on {_WORDS[kind]} at {self.arcs.head[before]!r}"
        if (turn := self._single.get((before, after))) is not None:
            cost, time = cost if turn.cost is None else turn.cost, time if turn.time is None else turn.time
            ban = str(turn) if turn.banned else ban
        return TurnFigures(0 if isinstance(cost, str) else cost, time, ban) if cost or time or ban else FREE

    def _sharpness(self, before: int, after: int) -> int:
        return 2 if self.arcs.reverses(before, after) else self.arcs.kind(before, after) == "u"

    def _arcs_of(self, turn: Turn) -> Iterator[tuple[int, ...]]:
        """A turn holds for both directions of a loop."""
        arcs, choices = self.arcs, []
        here = other_end(arcs.link(arcs.leaving(turn.links[0], turn.at)), turn.at)
        for link in turn.links:
            arc = arcs.leaving(link, here)
            choices.append((arc, arc + 1) if is_two_way_loop(arcs.link(arc)) else (arc,))
            here = arcs.head[arc]
        return product(*choices)
