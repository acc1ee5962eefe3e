"""A route with its cost, its load and its times filled in, and by how much a plan misses its limits."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import chain
from typing import NamedTuple

from routeproof.instances.quantities import EXACT, Number, allowance, as_decimal, as_number, exact, total
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import FREE, TurnFigures, turns_of
from routeproof.instances.times import duration_text


class Breach(NamedTuple):
    """A limit that a route passes. `share` is the excess as a part of what the route needs."""

    share: float
    rule: str
    description: str


class Timetable:
    """Every vehicle leaves at time 0, and waits at a service whose window has not opened."""

    def __init__(self, problem: StreetRouting) -> None:
        self._problem, self._clock = problem, has_clock(problem)
        self._known: dict[tuple[object, bool, bool], tuple[Number, Decimal]] = {}
        self._graph = turns_of(problem)

    def route(self, steps: Iterable[LinkStep | NodeStep]) -> StreetRoute:
        problem, timed, costs, demands, now = self._problem, list[LinkStep | NodeStep](), [], [], Decimal()
        steps = tuple(steps)
        turns = self.turns(steps)
        with localcontext(EXACT):
            for step, turn in zip(steps, turns, strict=True):
                item = problem.links[step.link] if isinstance(step, LinkStep) else problem.nodes[step.node]
                cost, time = self.figures(step)
                if turn.time:
                    now += as_decimal(turn.time)
                if step.serve:
                    demands.append(item.demand)
                    now = max(now, as_decimal(item.earliest or 0))
                timed.append(_at(step, as_number(now)) if self._clock else step)
                costs.append(cost)
                now += time
        duration = as_number(now)
        costs = [duration] if problem.minimise == "time" else costs
        paid = total([*costs, *(turn.cost for turn in turns if turn.cost), problem.fixed_cost])
        return StreetRoute(tuple(timed), paid, total(demands), duration if self._clock else None)

    def turns(self, steps: Sequence[LinkStep | NodeStep]) -> list[TurnFigures]:
        """The turn into each step. A stop comes before the turn at its node."""
        if self._graph is None:
            return [FREE] * len(steps)
        graph, before = self._graph, chain([-1], self.states(steps))
        return [
            graph.figures(state, graph.arcs.of(step)) if state >= 0 and isinstance(step, LinkStep) else FREE
            for step, state in zip(steps, before, strict=False)
        ]

    def states(self, steps: Iterable[LinkStep | NodeStep]) -> Iterator[int]:
        """Of the line graph, after each step. Before the first street it is -1. The problem must have turns."""
        graph, state = self._graph, -1
        assert graph is not None
        for step in steps:
            if isinstance(step, LinkStep):
                state = graph.arcs.of(step) if state < 0 else graph.follow(state, graph.arcs.of(step))
            yield state

    def figures(self, step: LinkStep | NodeStep) -> tuple[Number, Decimal]:
        """The cost of a step, as the street has it, and the time that it takes."""
        if isinstance(step, NodeStep):
            return 0, as_decimal(self._problem.nodes[step.node].service_time * step.serve)
        link = self._problem.links[step.link]
        if (key := (step.link, step.start == link.start, step.serve)) not in self._known:
            way = {"forward": key[1], "serving": step.serve}
            self._known[key] = cost_of(link, **way), as_decimal(time_of(self._problem, link, **way))
        return self._known[key]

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
            item = problem.links[step.link] if isinstance(step, LinkStep) else problem.nodes[step.node]
            if (
                item.latest is not None
                and step.time
                and step.time > item.latest
                and exact(step.time) > allowance(item.latest)
            ):
                late = duration_text(total([step.time, -item.latest]))
                yield Breach(1 - item.latest / step.time, "a time window", f"{item} is begun {late} too late")


def _at(step: LinkStep | NodeStep, time: Number) -> LinkStep | NodeStep:
    if isinstance(step, LinkStep):
        return LinkStep(step.link, step.start, step.end, step.serve, time)
    return NodeStep(step.node, step.serve, time)
