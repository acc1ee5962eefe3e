"""A route with its cost, its load and its times filled in, and by how much a plan misses its limits."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from operator import attrgetter, itemgetter
from typing import NamedTuple

from routeproof.instances.memo import Memo
from routeproof.instances.quantities import EXACT, Number, allowance, as_decimal, as_number, exact, total
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import FREE, TurnFigures, turns_of
from routeproof.instances.times import duration_text

_NO_TIME = Decimal()


class Breach(NamedTuple):
    """A limit that a route passes. `share` is the excess as a part of what the route needs."""

    share: float
    rule: str
    description: str


class Timetable:
    """Every vehicle leaves at time 0, and waits at a service whose window has not opened."""

    def __init__(self, problem: StreetRouting) -> None:
        self._problem, self._clock = problem, has_clock(problem)
        self._graph, self._of_links = turns_of(problem), Memo(self._of_link)

    def route(self, steps: Iterable[LinkStep | NodeStep]) -> StreetRoute:
        problem, steps, duration = self._problem, tuple(steps), None
        turns = self.turns(steps)
        driving = map(attrgetter("link", "start", "serve"), [step for step in steps if isinstance(step, LinkStep)])
        costs = list(map(itemgetter(0), map(self._of_links.__getitem__, driving)))
        if self._clock:
            steps, duration = self._timed(steps, turns)
            costs = [duration] if problem.minimise == "time" else costs
        paid = total([*costs, *filter(None, map(attrgetter("cost"), turns)), problem.fixed_cost])
        return StreetRoute(steps, paid, total(self._item(step).demand for step in steps if step.serve), duration)

    def turns(self, steps: Sequence[LinkStep | NodeStep]) -> list[TurnFigures]:
        """The turn into each step. A stop comes before the turn at its node."""
        if self._graph is None:
            return [FREE] * len(steps)
        turns = iter([FREE, *self._graph.turns_along(self._graph.arcs.along(steps))])
        return [next(turns) if isinstance(step, LinkStep) else FREE for step in steps]

    def states(self, steps: Sequence[LinkStep | NodeStep]) -> Iterator[int]:
        """Of the line graph, after each step. It is -1 before the first street. The problem must have turns."""
        graph, state = self._graph, -1
        assert graph is not None
        states = iter(graph.states_along(graph.arcs.along(steps)))
        return (state := next(states) if isinstance(step, LinkStep) else state for step in steps)

    def figures(self, step: LinkStep | NodeStep) -> tuple[Number, Decimal]:
        """The cost of a step, as the street has it, and the time that it takes."""
        if isinstance(step, NodeStep):
            return 0, as_decimal(self._problem.nodes[step.node].service_time * step.serve)
        return self._of_links[step.link, step.start, step.serve]

    def breaches(self, route: StreetRoute) -> Iterator[Breach]:
        """Of a route that `route` has filled in."""
        problem = self._problem
        for rule, name, used, limit, text in (
            ("the capacity", "load", route.load, problem.capacity, "{:.10g}".format),
            ("the limit on a route's cost", "cost", route.cost, problem.max_route_cost, "{:.10g}".format),
            ("the shift", "duration", route.duration, problem.shift, duration_text),
        ):
            if used is not None and limit is not None and used > limit and exact(used) > allowance(limit):
                words = f"a route's {name} is {text(used)}, which is {text(total([used, -limit]))} over {text(limit)}"
                yield Breach(1 - limit / used, rule, words)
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

    def _timed(
        self, steps: Sequence[LinkStep | NodeStep], turns: Sequence[TurnFigures]
    ) -> tuple[tuple[LinkStep | NodeStep, ...], Number]:
        """The steps with their times, and the duration."""
        timed, now = list[LinkStep | NodeStep](), Decimal()
        with localcontext(EXACT):
            for step, turn in zip(steps, turns, strict=True):
                if turn.time:
                    now += as_decimal(turn.time)
                if step.serve:
                    now = max(now, as_decimal(self._item(step).earliest or 0))
                timed.append(_at(step, as_number(now)))
                now += self.figures(step)[1]
        return tuple(timed), as_number(now)

    def _item(self, step: LinkStep | NodeStep) -> Link | Node:
        return self._problem.links[step.link] if isinstance(step, LinkStep) else self._problem.nodes[step.node]

    def _of_link(self, traversal: tuple[Hashable, Hashable, bool]) -> tuple[Number, Decimal]:
        link = self._problem.links[traversal[0]]
        way = {"forward": traversal[1] == link.start, "serving": traversal[2]}
        return cost_of(link, **way), as_decimal(time_of(self._problem, link, **way)) if self._clock else _NO_TIME


def _at(step: LinkStep | NodeStep, time: Number) -> LinkStep | NodeStep:
    if isinstance(step, LinkStep):
        return LinkStep(step.link, step.start, step.end, step.serve, time, step.backward)
    return NodeStep(step.node, step.serve, time)
