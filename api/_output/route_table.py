"""A plan as a table for each route, with running totals. Every output is made from these."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from fractions import Fraction
from typing import Any, NamedTuple

from routeproof.instances.kinds import Problem
from routeproof.instances.orienteering.check import stops
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import Number, exact
from routeproof.instances.shuttle.problem import Shuttle
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.instances.streets.parts import Link, Node
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import LinkStep, StreetSolution

Entry = dict[str, Any]


class RouteTable(NamedTuple):
    """One vehicle's figures and its steps, each by the heading of its column."""

    kind: str
    number: int
    summary: Entry
    steps: list[Entry]

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}"


class _Running:
    def __init__(self) -> None:
        self._sum = Fraction()

    def __call__(self, amount: Number) -> Number:
        self._sum += exact(amount)
        return int(self._sum) if self._sum.denominator == 1 else float(self._sum)


def route_tables(problem: Problem, solution: Any) -> list[RouteTable]:
    """The plan must be valid."""
    if isinstance(problem, StreetRouting):
        return _street_tables(problem, solution)
    return _tour_tables(problem, solution) if isinstance(problem, Orienteering) else _shuttle_tables(problem, solution)


def label_text(label: Hashable) -> str:
    return " ".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def _street_tables(problem: StreetRouting, solution: StreetSolution) -> list[RouteTable]:
    found = []
    for number, route in enumerate(solution.routes, 1):
        cost, load, deadheading, steps = _Running(), _Running(), _Running(), list[Entry]()
        for step in route.steps:
            item: Link | Node = problem.links[step.link] if isinstance(step, LinkStep) else problem.nodes[step.node]
            start, end = (step.start, step.end) if isinstance(step, LinkStep) else (step.node, step.node)
            name, paid = (item.name, item.cost) if isinstance(item, Link) else ("", 0)
            action = ("serve" if step.serve else "deadhead") if isinstance(item, Link) else "stop"
            demand = item.demand if step.serve else 0
            deadheading(0 if step.serve else paid)
            where = {"action": action, "street": name, "id": item.id, "from": start, "to": end}
            steps.append(
                where | {"cost": paid, "running_cost": cost(paid), "load": demand, "running_load": load(demand)}
            )
        served = sum(step.serve for step in route.steps)
        summary = {"cost": cost(0), "deadheading": deadheading(0), "load": load(0), "served": served}
        found += [RouteTable("Route", number, summary, steps)] * bool(steps)
    return found


def _tour_tables(problem: Orienteering, solution: OrienteeringSolution) -> list[RouteTable]:
    found, seen = [], set[Hashable]()
    for number, tour in enumerate(solution.routes, 1):
        length, score, steps, stopped = _Running(), _Running(), list[Entry](), set(stops(problem, tour.visits))
        for previous, label in zip(tour.visits[:1] + tour.visits, tour.visits, strict=False):
            site, leg = problem.sites[label], problem.distance(previous, label)
            stay, gain = site.visit if label in stopped else 0, 0 if label in seen else site.score
            seen.add(label)
            length(leg)
            times = {"distance": leg, "visit": stay, "running_length": length(stay)}
            steps.append({"site": site.name, "id": label} | times | {"score": gain, "running_score": score(gain)})
        found.append(RouteTable("Tour", number, {"score": score(0), "length": length(0), "stops": len(stopped)}, steps))
    return found


def _shuttle_tables(problem: Shuttle, solution: ShuttleSolution) -> list[RouteTable]:
    found = []
    for number, vehicle in enumerate(solution.vehicles, 1):
        boarding, alighting, change = defaultdict(list), defaultdict(list), Counter[Hashable]()
        for request in map(problem.requests.__getitem__, vehicle.requests):
            boarding[request.origin].append(label_text(request.id))
            alighting[request.destination].append(label_text(request.id))
            change.update({request.origin: request.seats, request.destination: -request.seats})
        load = _Running()
        steps: list[Entry] = [
            {
                "station": at,
                "alighting": " ".join(alighting[at]),
                "boarding": " ".join(boarding[at]),
                "running_load": load(change[at]),
            }
            for at in vehicle.stops
        ]
        fullest = max((step["running_load"] for step in steps), default=0)
        summary = {"stops": len(steps), "requests": len(vehicle.requests), "most aboard": fullest}
        found += [RouteTable("Vehicle", number, summary, steps)] * bool(steps)
    return found
