"""Directions for a driver: a line for each manoeuvre, and none where the road simply goes on."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from routeproof._output.route_table import Entry, RouteTable, label_text
from routeproof.instances.maps.geometry import length_of
from routeproof.instances.quantities import Number
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.arcs import STRAIGHT, Arcs
from routeproof.instances.streets.problem import StreetRouting, start_of
from routeproof.instances.streets.traversals import cost_of
from routeproof.instances.times import clock_text

_SHARP = 135  # degrees
_FORK = 25  # another street that leads on within so many degrees could be taken for this one
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_UNNAMED = "an unnamed street"


@dataclass(frozen=True, slots=True, kw_only=True)
class Manoeuvre:
    """One line of a driver's directions. The running figures are those at which it begins, and a tip empties the load.

    Attributes
    ----------
    route
        The number of its route, from 1.
    instruction
        Such as "Turn left into Mill Lane, and serve it for 420 m".
    street, serve
        The name of the street that is then driven, and whether that street or stop is served.
    node
        Where it begins.
    distance, running_distance
        Up to the next manoeuvre, and since the depot. They are metres if lengths are known, and otherwise costs.
    time
        With a clock, the time of day, or the time since the start.
    steps
        The positions in its route of the steps that it covers.
    """

    route: int
    instruction: str
    street: str
    serve: bool
    node: Hashable
    distance: Number
    running_distance: Number
    time: str | None
    running_load: Number
    steps: range


class Directions:
    """For the plans of one problem.

    Attributes
    ----------
    in_metres
        Whether distances are lengths, and not costs.
    """

    def __init__(self, problem: StreetRouting) -> None:
        self._problem, self._arcs, self._metres = problem, Arcs(problem), reading_of(problem).metres
        self._measured = problem.geographic and all(node.position for node in problem.nodes.values())
        self.in_metres = self._measured or self._metres is not None
        self.traffic = problem.traffic
        self._any_names = any(link.name for link in problem.links.values())
        self._arms = defaultdict[Hashable, list[int]](list)
        for arc, node in enumerate(self._arcs.tail):
            self._arms[node].append(arc)
        self._lengths: dict[int, Number] = {}

    def of(self, table: RouteTable) -> list[Manoeuvre]:
        steps, manoeuvres, distance = table.steps, list[Manoeuvre](), 0.0
        arcs = [
            None
            if step["action"] in ("stop", "tip")
            else self._arcs.leaving(step["id"], step["from"], index in table.backward)
            for index, step in enumerate(steps)
        ]
        openings = dict(self._openings(steps, arcs))
        for first, stop in pairwise([*openings, len(steps)]):
            step, arc = steps[first], arcs[first]
            length = math.fsum(self._length(own) for own in arcs[first:stop] if own is not None)
            text = openings[first] if arc is None else openings[first] + self._for(step, length)
            manoeuvres.append(
                Manoeuvre(
                    route=table.number,
                    instruction=_sentence(f"wait until {step['time']}, then {text}" if step.get("wait") else text),
                    street="" if arc is None else self._name(arc),
                    serve=step["action"] in ("serve", "stop"),
                    node=step["from"],
                    distance=self._rounded(length),
                    running_distance=self._rounded(distance),
                    time=step.get("time"),
                    running_load=steps[first - 1]["running_load"] if first else 0,
                    steps=range(first, stop),
                )
            )
            distance += length
        return [*manoeuvres, self._arrival(table, distance)]

    def amount(self, distance: float) -> str:
        """Rounded as a driver needs it."""
        if not self.in_metres:
            return f"{distance:,.10g}"
        return (
            f"{distance / 1000:,.1f} km" if distance >= 995 else f"{max(1, round(distance, -(distance >= 50))):.0f} m"
        )

    def _arrival(self, table: RouteTable, distance: float) -> Manoeuvre:
        end, problem, node = len(table.steps), self._problem, table.steps[-1]["to"]
        return Manoeuvre(
            route=table.number,
            instruction="Arrive at the depot" if node == table.steps[0]["from"] else f"Finish at {self._place(node)}",
            street="",
            serve=False,
            node=node,
            distance=0,
            running_distance=self._rounded(distance),
            time=None if table.duration is None else clock_text(table.duration, start_of(problem)),
            running_load=table.steps[-1]["running_load"],
            steps=range(end, end),
        )

    def _openings(self, steps: Sequence[Entry], arcs: Sequence[int | None]) -> Iterator[tuple[int, str]]:
        """The steps at which a manoeuvre begins, each with its first words."""
        before, site = None, "depot"
        for index, (step, arc) in enumerate(zip(steps, arcs, strict=True)):
            if step["action"] == "tip":
                before, site = None, "tip"
                yield index, f"tip or refill at {self._place(step['id'])}, which ends load {step['trip']}"
                continue
            if arc is None:
                yield (
                    index,
                    f"stop at {label_text(step['id'])}" + ", and serve it" * self._problem.nodes[step["id"]].required,
                )
                continue
            if before is None:
                heading = self._arcs.heading(arc) if self._problem.geographic else None
                way = f"leave the {site}" if heading is None else f"head {_COMPASS[round(heading / 45) % 8]}"
                yield index, f"{way} on {self._name(arc)}"
            elif words := self._turn(before, arc):
                yield index, words
            elif step["action"] != steps[index - 1]["action"] or step.get("wait"):
                stop = "stop serving, " * (step["action"] == "deadhead" and arcs[index - 1] is not None)
                yield index, f"{self._landmark(before, arc)}{stop}continue on {self._name(arc)}"
            before = arc

    def _turn(self, before: int, after: int) -> str | None:
        """None where a driver who follows the road goes right."""
        arcs, name = self._arcs, self._name(after)
        same, angle = name == self._name(before), arcs.angle(before, after)
        if arcs.kind(before, after) == "u":
            way = "back along" if arcs.reverses(before, after) else "into"
            return f"{self._landmark(before, after)}make a U-turn {way} {name}"
        others = [arc for arc in self._arms[arcs.tail[after]] if self._is_another(arc, before, after)]
        if angle is None:
            return None if same and not others else f"at {label_text(arcs.tail[after])}, take {name}"
        side, stay = "left" if angle > 0 else "right", same and name != _UNNAMED
        onto = f"to stay on {name}" if stay else f"into {name}"
        at = self._landmark(before, after) * stay
        if abs(angle) > STRAIGHT and (others or not same):
            return f"{at}turn {'sharp ' * (abs(angle) > _SHARP)}{side} {onto}"
        open_arcs = arcs.exits[arcs.tail[after]]
        angles = [own for arc in others if arc in open_arcs and (own := arcs.angle(before, arc)) is not None]
        rival = min(angles, key=abs, default=180)
        if abs(rival) <= min(STRAIGHT, abs(angle) + _FORK):
            return f"{at}bear {'left' if angle > rival else 'right'} {onto}"
        return None if same else f"continue into {name}"

    def _is_another(self, arc: int, before: int, after: int) -> bool:
        """Whether an arm of a junction is neither the street that is left nor the one that is taken."""
        arcs = self._arcs
        return not (arc == after or arcs.reverses(before, arc) or arcs.reverses(arc ^ 1, after))

    def _landmark(self, before: int, after: int) -> str:
        """Where something happens that the street's name does not tell."""
        arcs, node = self._arcs, self._arcs.tail[after]
        if not self._measured:
            return f"at {label_text(node)}, "
        arms = [arc for arc in self._arms[node] if self._is_another(arc, before, after)]
        if not arms:
            return "at the dead end, " * arcs.reverses(before, after)
        if arcs.reverses(before, after) and len({arcs.head[arc] for arc in arms}) == 1:  # the road simply goes on
            return ""
        names = (name for arc in arms if (name := arcs.link(arc).name) and name != arcs.link(before).name)
        return f"at {next(names, 'the junction')}, "

    def _place(self, node: Hashable) -> str:
        """On a map, by the streets that meet there."""
        names = dict.fromkeys(name for arc in self._arms[node] if (name := self._arcs.link(arc).name))
        return " and ".join(list(names)[:2]) if names and self._measured else label_text(node)

    def _for(self, step: Entry, length: float) -> str:
        return f", and {'serve it for' if step['action'] == 'serve' else 'drive'} {self.amount(length)}"

    def _name(self, arc: int) -> str:
        """An id stands in for a name, unless a map can be followed without it."""
        link = self._arcs.link(arc)
        if link.name or (self._measured and self._any_names):
            return link.name or _UNNAMED
        id = link.id[0] if isinstance(link.id, tuple) and link.id[1:] in (("forward",), ("backward",)) else link.id
        return id if isinstance(id, str) and " " in id else f"street {label_text(id)}"

    def _length(self, arc: int) -> Number:
        if arc not in self._lengths:
            cost = cost_of(self._arcs.link(arc), forward=not arc & 1, serving=False) * (self._metres or 1)
            self._lengths[arc] = length_of(self._arcs.line(arc), geographic=True) if self._measured else cost
        return self._lengths[arc]

    def _rounded(self, distance: float) -> Number:
        rounded = round(distance, 0 if self.in_metres else 6)
        return int(rounded) if rounded == int(rounded) else rounded


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
