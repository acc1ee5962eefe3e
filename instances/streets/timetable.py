"""A route with its cost, its load and its times filled in, and by how much a plan misses its limits."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from operator import attrgetter, itemgetter
from typing import NamedTuple

from routeproof.instances.memo import Memo
from routeproof.instances.quantities import EXACT, Number, allowance, as_decimal, as_number, exact, total
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import (
    LinkStep,
    NodeStep,
    Step,
    StreetRoute,
    TipStep,
    between_tips,
    start_of_step,
)
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import FREE, TurnFigures, turns_of
from routeproof.instances.streets.vehicles import Vehicle, has_fleet, must_tip, vehicles_of
from routeproof.instances.times import duration_text

_NO_TIME = Decimal()


class Breach(NamedTuple):
    """A limit that a route passes. `share` is the excess as a part of what the route needs."""

    share: float
    rule: str
    description: str


class Timetable:
    """For the routes of one vehicle. It leaves at time 0, and waits at a service whose window has not opened."""

    def __init__(self, problem: StreetRouting, vehicle: Vehicle) -> None:
        self._problem, self.vehicle, self._clock = problem, vehicle, has_clock(problem)
        self._graph, self._of_links = turns_of(problem, vehicle), Memo(self._of_link)
        self._names = (vehicle.depot, vehicle.kind) if problem.vehicle_kinds or problem.depots[1:] else (None, None)

    def route(self, steps: Iterable[Step]) -> StreetRoute:
        problem, steps, duration = self._problem, tuple(steps), None
        turns = self.turns(steps)
        driving = map(attrgetter("link", "start", "serve"), [step for step in steps if isinstance(step, LinkStep)])
        costs = list(map(itemgetter(0), map(self._of_links.__getitem__, driving)))
        if self._clock:
            steps, duration = self._timed(steps, turns)
            costs = [duration] if problem.minimise == "time" else costs
        costs += [problem.tips[step.tip].cost for step in steps if isinstance(step, TipStep)] if problem.tips else []
        paid = total([*costs, *filter(None, map(attrgetter("cost"), turns)), self.vehicle.fixed_cost])
        return StreetRoute(steps, paid, self._load(steps), duration, *self._names)

    def turns(self, steps: Sequence[Step]) -> list[TurnFigures]:
        """The turn into each step. A stop comes before the turn at its node."""
        if self._graph is None:
            return [FREE] * len(steps)
        found: list[TurnFigures] = []
        for part in self._parts(steps):
            turns = iter([FREE, *self._graph.turns_along(self._graph.arcs.along(part))])
            found += [next(turns) if isinstance(step, LinkStep) else FREE for step in part]
        return found

    def states(self, steps: Sequence[Step]) -> Iterator[int]:
        """Of the line graph, after each step, or -1 before the first street of a load. The problem must have turns."""
        graph = self._graph
        assert graph is not None
        for part in self._parts(steps):
            states, state = iter(graph.states_along(graph.arcs.along(part))), -1
            for step in part:
                yield (state := next(states) if isinstance(step, LinkStep) else state)

    def loads(self, steps: Sequence[Step]) -> list[Number]:
        """What is aboard at each tip, and then at the end."""
        return list(map(self._load, self._parts(steps)))

    def figures(self, step: Step) -> tuple[Number, Decimal]:
        """The cost of a step, as the street or the tip has it, and the time that it takes."""
        if isinstance(step, LinkStep):
            return self._of_links[step.link, step.start, step.serve]
        if isinstance(step, TipStep):
            return self._problem.tips[step.tip].cost, as_decimal(self._problem.tips[step.tip].time)
        return 0, as_decimal(self._problem.nodes[step.node].service_time * step.serve)

    def breaches(self, route: StreetRoute) -> Iterator[Breach]:
        """Of a route that `route` has filled in."""
        problem, vehicle, number = self._problem, self.vehicle, "{:.10g}".format
        loads = self.loads(route.steps) if problem.tips else [route.load or 0]
        for rule, name, used, limit, text in (
            ("the capacity", "load", max(loads), vehicle.capacity, number),
            ("coming home empty", "last load", loads[-1], 0 if must_tip(problem) else None, number),
            ("the limit on a route's cost", "cost", route.cost, problem.max_route_cost, number),
            ("the shift", "duration", route.duration, vehicle.shift, duration_text),
        ):
            if used is not None and limit is not None and used > limit and exact(used) > allowance(limit):
                words = f"a route's {name} is {text(used)}, which is {text(total([used, -limit]))} over {text(limit)}"
                yield Breach(1 - limit / used, rule, words)
        if has_fleet(problem) and (fault := self._missing_way(route.steps)):
            yield Breach(1, "the streets that a vehicle may use", f"{vehicle} {fault}")
            return
        for ban in (turn.ban for turn in self.turns(route.steps) if turn.ban):
            yield Breach(1, "a ban on a turn", f"a route breaks {ban}, having no other way between two services")
        for step in (step for step in route.steps if step.serve) if self._clock else ():
            item = self._item(step)
            if (
                item.latest is not None
                and step.time
                and step.time > item.latest
                and exact(step.time) > allowance(item.latest)
            ):
                late = duration_text(total([step.time, -item.latest]))
                yield Breach(1 - item.latest / step.time, "a time window", f"{item} is begun {late} too late")

    def _missing_way(self, steps: Sequence[Step]) -> str | None:
        here = self.vehicle.depot
        for step in steps:
            if (start := start_of_step(step)) != here:
                return f"has no way from {here!r} to {start!r}"
            if isinstance(step, LinkStep):
                if not self.vehicle.may_use(link := self._problem.links[step.link]):
                    return f"would have to use {link}"
                here = step.end
        return None if self.vehicle.end in (here, None) else f"has no way from {here!r} to {self.vehicle.end!r}"

    def _parts(self, steps: Sequence[Step]) -> Sequence[Sequence[Step]]:
        return between_tips(steps) if self._problem.tips else [steps]

    def _load(self, steps: Sequence[Step]) -> Number:
        return total(self._item(step).demand for step in steps if step.serve)

    def _timed(self, steps: Sequence[Step], turns: Sequence[TurnFigures]) -> tuple[tuple[Step, ...], Number]:
        """The steps with their times, and the duration."""
        timed, now = list[Step](), Decimal()
        with localcontext(EXACT):
            for step, turn in zip(steps, turns, strict=True):
                if turn.time:
                    now += as_decimal(turn.time)
                if step.serve:
                    now = max(now, as_decimal(self._item(step).earliest or 0))
                timed.append(_at(step, as_number(now)))
                now += self.figures(step)[1]
        return tuple(timed), as_number(now)

    def _item(self, step: Step) -> Link | Node:
        return (
            self._problem.links[step.link] if isinstance(step, LinkStep) else self._problem.nodes[start_of_step(step)]
        )

    def _of_link(self, traversal: tuple[Hashable, Hashable, bool]) -> tuple[Number, Decimal]:
        link = self._problem.links[traversal[0]]
        way = {"forward": traversal[1] == link.start, "serving": traversal[2]}
        return cost_of(link, **way), as_decimal(
            time_of(self._problem, link, self.vehicle, **way)
        ) if self._clock else _NO_TIME


def _at(step: Step, time: Number) -> Step:
    if isinstance(step, LinkStep):
        return LinkStep(step.link, step.start, step.end, step.serve, time, step.backward)
    return NodeStep(step.node, step.serve, time) if isinstance(step, NodeStep) else TipStep(step.tip, time)


def vehicle_of(problem: StreetRouting, route: StreetRoute) -> Vehicle:
    """That of a route which is valid or names its depot. It must have some steps."""
    depot = start_of_step(route.steps[0]) if route.depot is None else route.depot
    return next(own for own in vehicles_of(problem) if own.depot == depot and route.vehicle in (None, own.kind))
