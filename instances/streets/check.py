"""The checker. It walks a plan over the problem as the user stated it, and knows nothing of the search."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError, listing
from routeproof.instances.quantities import EXACT, Number, allowance, as_decimal, as_number, exact, total
from routeproof.instances.streets.parts import Link, is_two_way_loop
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, NodeStep, StreetRoute, StreetSolution
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import TurnFigures, turns_of


def check_streets(problem: StreetRouting, solution: StreetSolution) -> Number:
    """Return the objective of a valid plan, or raise `CheckError` with every broken rule."""
    walk = _Walk(problem)
    for number, route in enumerate(solution.routes, 1):
        walk.follow(route, f"route {number}")
    for served, items in ((walk.served_links, problem.links), (walk.served_nodes, problem.nodes)):
        for label, item in items.items():
            times = served.get(label, 0)
            if item.required and times != 1:
                walk.faults.append(f"{item} is " + (f"served {times} times" if times else "not served"))
            elif times and not item.required:
                walk.faults.append(f"{item} is served but not required")
    walk.faults += _parted_clusters(problem, solution)
    used = sum(1 for route in solution.routes if route.steps)
    if problem.vehicles is not None and used > problem.vehicles:
        walk.faults.append(f"the plan has {used} routes, above the limit of {problem.vehicles} vehicles")
    if walk.faults:
        raise CheckError(walk.faults)
    return total(walk.costs) if problem.objective == "total" else walk.longest


def _parted_clusters(problem: StreetRouting, solution: StreetSolution) -> list[str]:
    link_route, node_route, faults = dict[Hashable, int](), dict[Hashable, int](), []
    for number, route in enumerate(solution.routes if problem.clusters else (), 1):
        link_route |= {step.link: number for step in route.steps if step.serve and isinstance(step, LinkStep)}
        node_route |= {step.node: number for step in route.steps if step.serve and isinstance(step, NodeStep)}
    for cluster in problem.clusters.values():
        routes = {link_route[id] for id in cluster.links if id in link_route}
        routes |= {node_route[id] for id in cluster.nodes if id in node_route}
        if len(routes) > 1:
            faults.append(f"{cluster} is served by the routes {listing(list(map(str, sorted(routes))))}, not by one")
    return faults


def with_own_labels(problem: StreetRouting, solution: StreetSolution) -> StreetSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    nodes, links = stored_labels(problem.nodes), stored_labels(problem.links)
    if not nodes and not links:
        return solution

    def restore(step: LinkStep | NodeStep) -> LinkStep | NodeStep:
        if isinstance(step, NodeStep):
            return replace(step, node=nodes.get(step.node, step.node))
        start, end = nodes.get(step.start, step.start), nodes.get(step.end, step.end)
        return replace(step, link=links.get(step.link, step.link), start=start, end=end)

    return StreetSolution(tuple(replace(r, steps=tuple(map(restore, r.steps))) for r in solution.routes))


class _Walk:
    def __init__(self, problem: StreetRouting) -> None:
        self.problem = problem
        self.faults: list[str] = []
        self.costs: list[Number] = []
        self.longest: Number = 0
        self._clock, self._line_graph = has_clock(problem), turns_of(problem)
        self._deadheads: dict[int, tuple[Hashable, Hashable, Number]] = {}  # a large plan repeats its step objects
        self.served_links: Counter[Hashable] = Counter()
        self.served_nodes: Counter[Hashable] = Counter()

    def follow(self, route: StreetRoute, name: str) -> None:
        costs: list[Number] = []
        demands: list[Number] = []
        here, earlier = self.problem.depot, len(self.faults)
        for number, step in enumerate(route.steps, 1):
            if (known := self._deadheads.get(id(step))) is not None and known[0] == here:
                here = known[1]
                costs.append(known[2])
                continue
            if isinstance(step, NodeStep):
                start = end = step.node
                fault = self._stop(step, demands)
            else:
                start, end = step.start, step.end
                fault = self._drive(step, costs, demands)
                if not fault and not step.serve:
                    self._deadheads[id(step)] = start, end, costs[-1]
            if start != here:
                self.faults.append(f"{name}, step {number} begins at {start!r}, but the vehicle is at {here!r}")
            if fault:
                self.faults.append(f"{name}, step {number}: {fault}")
            here = end
        if here != self.problem.depot:
            self.faults.append(f"{name} ends at {here!r}, not at the depot {self.problem.depot!r}")
        turns = self._turns(route, name) if len(self.faults) == earlier else {}
        if self._clock:
            duration = self._time(route, name, turns)
            costs = [duration] if self.problem.minimise == "time" else costs
        elif route.duration is not None:
            self.faults.append(f"{name} states a duration, but the problem has no clock")
        costs += [turn.cost for turn in turns.values()] + [self.problem.fixed_cost] * bool(route.steps)
        self._weigh(route, name, total(costs), total(demands))
        self.costs += costs

    def _turns(self, route: StreetRoute, name: str) -> dict[int, TurnFigures]:
        """By the number of the step that each leads into. The steps must connect."""
        if (graph := self._line_graph) is None:
            return {}
        numbers = [number for number, step in enumerate(route.steps, 1) if isinstance(step, LinkStep)]
        turns = dict(zip(numbers[1:], graph.turns_along(graph.arcs.along(route.steps)), strict=True))
        self.faults += [f"{name}, step {number} breaks {turn.ban}" for number, turn in turns.items() if turn.ban]
        return turns

    def _time(self, route: StreetRoute, name: str, turns: Mapping[int, TurnFigures]) -> Number:
        """Follow the clock from 0, with waiting for a window to open, and return the route's duration."""
        problem, now = self.problem, Decimal()
        for number, step in enumerate(route.steps, 1):
            item = problem.links.get(step.link) if isinstance(step, LinkStep) else problem.nodes.get(step.node)
            if item is None:
                continue
            if number in turns:
                now = EXACT.add(now, as_decimal(turns[number].time))
            if step.serve and item.earliest is not None:
                now = max(now, as_decimal(item.earliest))
            if step.serve and item.latest is not None and Fraction(now) > allowance(item.latest):
                self.faults.append(f"{name} begins {item} at {as_number(now)}, after its latest time {item.latest}")
            if step.time is not None and not math.isclose(step.time, now, rel_tol=1e-12):
                self.faults.append(f"{name}, step {number} states time {step.time}, but it is {as_number(now)}")
            if isinstance(step, LinkStep) and isinstance(item, Link):
                taken = time_of(problem, item, forward=step.start == item.start, serving=step.serve)
            else:
                taken = (item.service_time or 0) * step.serve
            now = EXACT.add(now, as_decimal(taken))
        if problem.shift is not None and Fraction(now) > allowance(problem.shift):
            self.faults.append(f"{name} takes {as_number(now)}, above the shift of {problem.shift}")
        if route.duration is not None and not math.isclose(route.duration, now, rel_tol=1e-12):
            self.faults.append(f"{name} states duration {route.duration}, but its steps give {as_number(now)}")
        return as_number(now)

    def _stop(self, step: NodeStep, demands: list[Number]) -> str | None:
        node = self.problem.nodes.get(step.node)
        if node is None:
            return f"there is no node {step.node!r}"
        if step.serve:
            self.served_nodes[node.id] += 1
            demands.append(node.demand)
        return None

    def _drive(self, step: LinkStep, costs: list[Number], demands: list[Number]) -> str | None:
        link = self.problem.links.get(step.link)
        if link is None:
            return f"there is no street {step.link!r}"
        costs.append(cost_of(link, forward=step.start == link.start, serving=step.serve))
        if step.serve:
            self.served_links[link.id] += 1
            demands.append(link.demand)
        if step.backward and not is_two_way_loop(link):
            return f"{link} is marked as driven backward, which is only for a two-way loop with a shape"
        if step.start == link.start and step.end == link.end:
            return None
        if step.start == link.end and step.end == link.start:
            return f"{link} is one-way, and is driven the wrong way" if link.oneway else None
        return f"{link} does not lead from {step.start!r} to {step.end!r}"

    def _weigh(self, route: StreetRoute, name: str, cost: Number, load: Number) -> None:
        capacity, limit, self.longest = self.problem.capacity, self.problem.max_route_cost, max(self.longest, cost)
        if limit is not None and exact(cost) > allowance(limit):
            self.faults.append(f"{name} costs {cost}, above the limit of {limit} for a route")
        if capacity is not None and load > capacity and exact(load) > allowance(capacity):
            self.faults.append(f"{name} has load {load}, above the capacity {capacity}")
        for what, stated, true in (("cost", route.cost, cost), ("load", route.load, load)):
            if stated is not None and not math.isclose(stated, true, rel_tol=1e-12):
                self.faults.append(f"{name} states {what} {stated}, but its steps give {true}")
