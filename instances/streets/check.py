"""The checker. It walks a plan over the problem as the user stated it, and knows nothing of the search."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError, listing
from routeproof.instances.quantities import EXACT, Number, allowance, as_decimal, as_number, exact, total
from routeproof.instances.streets.parts import Link, RouteName, is_two_way_loop
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import (
    LinkStep,
    NodeStep,
    Step,
    StreetRoute,
    StreetSolution,
    TipStep,
    start_of_step,
)
from routeproof.instances.streets.territories import charges
from routeproof.instances.streets.traversals import cost_of, has_clock, time_of
from routeproof.instances.streets.turn_rules import TurnFigures, turns_of
from routeproof.instances.streets.vehicles import Vehicle, must_tip, vehicles_of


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
    numbered = {str(number): route for number, route in enumerate(solution.routes, 1)}
    faults = [*walk.faults, *_parted_clusters(problem, numbered), *_beyond_fleet(problem, walk.used, "the plan has")]
    if faults:
        raise CheckError(faults)
    return total([*(walk.costs if problem.objective == "total" else [walk.longest]), *charges(problem, solution)])


def faults_of_present(problem: StreetRouting, routes: Mapping[RouteName, StreetRoute]) -> list[str]:
    """The rules that today's routes break. They need not serve everything."""
    walk, faults = _Walk(problem), list[str]()
    for name, route in routes.items():
        walk.faults = []
        walk.follow(route, f"the present route {name!r}")
        faults += [listing(walk.faults, "; ", most=3)] * bool(walk.faults)
    named = {repr(name): route for name, route in routes.items()}
    return [*faults, *_parted_clusters(problem, named), *_beyond_fleet(problem, walk.used, "today there are")]


def _beyond_fleet(problem: StreetRouting, used: Counter[str | None], subject: str) -> Iterator[str]:
    if problem.vehicles is not None and used.total() > problem.vehicles:
        yield f"{subject} {used.total()} routes, above the limit of {problem.vehicles} vehicles"
    for name, kind in problem.vehicle_kinds.items():
        if kind.count is not None and used[name] > kind.count:
            yield f"{subject} {used[name]} routes of {name!r}, above its count of {kind.count}"


def _parted_clusters(problem: StreetRouting, named: Mapping[str, StreetRoute]) -> list[str]:
    link_route, node_route, faults = dict[Hashable, int](), dict[Hashable, int](), []
    for number, route in enumerate(named.values() if problem.clusters else ()):
        link_route |= {step.link: number for step in route.steps if step.serve and isinstance(step, LinkStep)}
        node_route |= {step.node: number for step in route.steps if step.serve and isinstance(step, NodeStep)}
    for cluster in problem.clusters.values():
        routes = {link_route[id] for id in cluster.links if id in link_route}
        routes |= {node_route[id] for id in cluster.nodes if id in node_route}
        if len(routes) > 1:
            names = [name for number, name in enumerate(named) if number in routes]
            faults.append(f"{cluster} is served by the routes {listing(names)}, not by one")
    return faults


def with_own_labels(problem: StreetRouting, solution: StreetSolution) -> StreetSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    nodes, links = stored_labels(problem.nodes), stored_labels(problem.links)
    if not nodes and not links:
        return solution

    def restore(step: Step) -> Step:
        if isinstance(step, TipStep):
            return replace(step, tip=nodes.get(step.tip, step.tip))
        if isinstance(step, NodeStep):
            return replace(step, node=nodes.get(step.node, step.node))
        start, end = nodes.get(step.start, step.start), nodes.get(step.end, step.end)
        return replace(step, link=links.get(step.link, step.link), start=start, end=end)

    return StreetSolution(
        tuple(
            replace(r, steps=tuple(map(restore, r.steps)), depot=nodes.get(r.depot, r.depot)) for r in solution.routes
        )
    )


class _Walk:
    def __init__(self, problem: StreetRouting) -> None:
        self.problem = problem
        self.faults: list[str] = []
        self.costs: list[Number] = []
        self.longest: Number = 0
        self._clock, self._vehicles = has_clock(problem), vehicles_of(problem)
        # A large plan repeats its step objects. These are the ends and the cost of each that a kind may deadhead.
        self._deadheads = defaultdict[str | None, dict[int, tuple[Hashable, Hashable, Number]]](dict)
        self.served_links: Counter[Hashable] = Counter()
        self.served_nodes: Counter[Hashable] = Counter()
        self.used: Counter[str | None] = Counter()

    def follow(self, route: StreetRoute, name: str) -> None:
        costs: list[Number] = []
        tipping: list[Number] = []
        loads: list[list[Number]] = [[]]
        earlier, vehicle = len(self.faults), self._vehicle_of(route, name)
        here, deadheads = vehicle.depot, self._deadheads[vehicle.kind]
        for number, step in enumerate(route.steps, 1):
            if (known := deadheads.get(id(step))) is not None and known[0] == here:
                here = known[1]
                costs.append(known[2])
                continue
            if isinstance(step, NodeStep):
                start = end = step.node
                fault = self._stop(step, loads[-1])
            elif isinstance(step, TipStep):
                start = end = step.tip
                fault = self._tip(step, tipping, loads)
            else:
                start, end = step.start, step.end
                fault = self._drive(step, vehicle, costs, loads[-1])
                if not fault and not step.serve:
                    deadheads[id(step)] = start, end, costs[-1]
            if start != here:
                self.faults.append(f"{name}, step {number} begins at {start!r}, but the vehicle is at {here!r}")
            if fault:
                self.faults.append(f"{name}, step {number}: {fault}")
            here = end
        if route.steps and vehicle.end not in (here, None):
            goal = "the depot" if vehicle.end == vehicle.depot else "its end"
            self.faults.append(f"{name} ends at {here!r}, not at {goal} {vehicle.end!r}")
        turns = self._turns(route, vehicle, name) if len(self.faults) == earlier else {}
        if self._clock:
            duration = self._time(route, vehicle, name, turns)
            costs = [duration] if self.problem.minimise == "time" else costs
        elif route.duration is not None:
            self.faults.append(f"{name} states a duration, but the problem has no clock")
        costs += [*tipping, *(turn.cost for turn in turns.values())] + [vehicle.fixed_cost] * bool(route.steps)
        self._weigh(route, vehicle, name, total(costs), loads)
        self.costs += costs
        self.used[vehicle.kind] += bool(route.steps)

    def _vehicle_of(self, route: StreetRoute, name: str) -> Vehicle:
        """A route need not name the only kind, nor the depot where its first step begins."""
        kinds, first = self.problem.vehicle_kinds, route.steps[0] if route.steps else None
        own = [vehicle for vehicle in self._vehicles if route.vehicle in (None, vehicle.kind)]
        if not own:
            self.faults.append(f"{name} is driven by {route.vehicle!r}, which is no kind of vehicle")
        elif route.vehicle is None and len(kinds) > 1 and first:
            self.faults.append(f"{name} does not say which kind of vehicle drives it")
        own, depot = own or self._vehicles, route.depot
        if depot is not None and all(vehicle.depot != depot for vehicle in own):
            self.faults.append(f"{name} leaves from {depot!r}, which is no depot of its vehicle")
        elif depot is None and first is not None:
            depot = start_of_step(first)
        return next((vehicle for vehicle in own if vehicle.depot == depot), own[0])

    def _turns(self, route: StreetRoute, vehicle: Vehicle, name: str) -> dict[int, TurnFigures]:
        """By the number of the step that each leads into. The steps must connect. There is no turn at a tip."""
        if (graph := turns_of(self.problem, vehicle)) is None:
            return {}
        turns, first = dict[int, TurnFigures](), 0
        for stop in [*(n for n, step in enumerate(route.steps) if isinstance(step, TipStep)), len(route.steps)]:
            steps = route.steps[first:stop]
            numbers = [number for number, step in enumerate(steps, first + 1) if isinstance(step, LinkStep)]
            turns, first = turns | dict(zip(numbers[1:], graph.turns_along(graph.arcs.along(steps)), strict=True)), stop
        self.faults += [f"{name}, step {number} breaks {turn.ban}" for number, turn in turns.items() if turn.ban]
        return turns

    def _time(self, route: StreetRoute, vehicle: Vehicle, name: str, turns: Mapping[int, TurnFigures]) -> Number:
        """Follow the clock from 0, with waiting for a window to open, and return the route's duration."""
        problem, now = self.problem, Decimal()
        for number, step in enumerate(route.steps, 1):
            if isinstance(step, TipStep):
                self._compare_time(step, now, f"{name}, step {number}")
                now = EXACT.add(now, as_decimal(problem.tips[step.tip].time if step.tip in problem.tips else 0))
                continue
            item = problem.links.get(step.link) if isinstance(step, LinkStep) else problem.nodes.get(step.node)
            if item is None:
                continue
            if number in turns:
                now = EXACT.add(now, as_decimal(turns[number].time))
            if step.serve and item.earliest is not None:
                now = max(now, as_decimal(item.earliest))
            if step.serve and item.latest is not None and Fraction(now) > allowance(item.latest):
                self.faults.append(f"{name} begins {item} at {as_number(now)}, after its latest time {item.latest}")
            self._compare_time(step, now, f"{name}, step {number}")
            if isinstance(step, LinkStep) and isinstance(item, Link):
                taken = time_of(problem, item, vehicle, forward=step.start == item.start, serving=step.serve)
            else:
                taken = (item.service_time or 0) * step.serve
            now = EXACT.add(now, as_decimal(taken))
        if vehicle.shift is not None and Fraction(now) > allowance(vehicle.shift):
            self.faults.append(f"{name} takes {as_number(now)}, above the shift of {vehicle.shift}")
        if route.duration is not None and not math.isclose(route.duration, now, rel_tol=1e-12):
            self.faults.append(f"{name} states duration {route.duration}, but its steps give {as_number(now)}")
        return as_number(now)

    def _compare_time(self, step: Step, now: Decimal, name: str) -> None:
        if step.time is not None and not math.isclose(step.time, now, rel_tol=1e-12):
            self.faults.append(f"{name} states time {step.time}, but it is {as_number(now)}")

    def _tip(self, step: TipStep, costs: list[Number], loads: list[list[Number]]) -> str | None:
        tip = self.problem.tips.get(step.tip)
        if tip is None:
            return f"there is no tip at {step.tip!r}"
        costs.append(tip.cost)
        loads.append([])
        return None

    def _stop(self, step: NodeStep, demands: list[Number]) -> str | None:
        node = self.problem.nodes.get(step.node)
        if node is None:
            return f"there is no node {step.node!r}"
        if step.serve:
            self.served_nodes[node.id] += 1
            demands.append(node.demand)
        return None

    def _drive(self, step: LinkStep, vehicle: Vehicle, costs: list[Number], demands: list[Number]) -> str | None:
        link = self.problem.links.get(step.link)
        if link is None:
            return f"there is no street {step.link!r}"
        costs.append(cost_of(link, forward=step.start == link.start, serving=step.serve))
        if step.serve:
            self.served_links[link.id] += 1
            demands.append(link.demand)
        if link.vehicles is not None and vehicle.kind not in link.vehicles:
            return f"{link} is not for the vehicle {vehicle.kind!r}"
        if step.backward and not is_two_way_loop(link):
            return f"{link} is marked as driven backward, which is only for a two-way loop with a shape"
        if step.start == link.start and step.end == link.end:
            return None
        if step.start == link.end and step.end == link.start:
            return f"{link} is one-way, and is driven the wrong way" if link.oneway else None
        return f"{link} does not lead from {step.start!r} to {step.end!r}"

    def _weigh(self, route: StreetRoute, vehicle: Vehicle, name: str, cost: Number, loads: list[list[Number]]) -> None:
        capacity, limit, self.longest = vehicle.capacity, self.problem.max_route_cost, max(self.longest, cost)
        if limit is not None and exact(cost) > allowance(limit):
            self.faults.append(f"{name} costs {cost}, above the limit of {limit} for a route")
        for number, load in enumerate(map(total, loads), 1):
            if capacity is not None and load > capacity and exact(load) > allowance(capacity):
                which = f" on its trip {number}" * (len(loads) > 1)
                self.faults.append(f"{name} has load {load}{which}, above the capacity {capacity}")
        if must_tip(self.problem) and any(loads[-1]):
            self.faults.append(f"{name} ends with a load of {total(loads[-1])}, but must come home empty")
        load = total(demand for demands in loads for demand in demands)
        for what, stated, true in (("cost", route.cost, cost), ("load", route.load, load)):
            if stated is not None and not math.isclose(stated, true, rel_tol=1e-12):
                self.faults.append(f"{name} states {what} {stated}, but its steps give {true}")
