"""PyVRP on our problems. Its plans are spelled out here with SciPy, and pass the same check as ours."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime
from scipy import sparse
from scipy.sparse import csgraph

import routeproof as rp

# All prizes together are worth so many budgets. Of 2, 5, 20 and 100, the first two served PyVRP best.
_PRIZE_FACTOR = 3
_HOURS_PRIZE_FACTOR = 10


@dataclass(frozen=True)
class _Client:
    """One way to do a service."""

    item: rp.Link | rp.Node
    start: int
    end: int

    @property
    def cost(self) -> float:
        if isinstance(self.item, rp.Node):
            return 0
        return self.item.cost if self.item.service_cost is None else self.item.service_cost

    def times(self) -> dict[str, int]:
        """As PyVRP's clients take them."""
        given = {
            "service_duration": self.item.service_time,
            "tw_early": self.item.earliest,
            "tw_late": self.item.latest,
        }
        return {name: int(value) for name, value in given.items() if value is not None}


class _Map:
    """All shortest paths of a street problem."""

    def __init__(self, problem: rp.StreetRouting) -> None:
        self.labels = list(problem.nodes)
        self.index = {label: position for position, label in enumerate(self.labels)}
        self._cheapest: dict[tuple[int, int], rp.Link] = {}
        for link in sorted(problem.links.values(), key=lambda link: -link.cost):
            start, end = self.index[link.start], self.index[link.end]
            self._cheapest[start, end] = link
            if not link.oneway:
                self._cheapest[end, start] = link
        costs = [float(link.cost) for link in self._cheapest.values()]
        graph = sparse.csr_array((costs, np.array(list(self._cheapest)).T), shape=(len(self.labels),) * 2)
        self.distance, self._before = csgraph.dijkstra(graph, return_predecessors=True)

    def drive(self, start: int, end: int) -> list[rp.LinkStep]:
        steps = []
        while end != start:
            before = int(self._before[start, end])
            steps.append(rp.LinkStep(self._cheapest[before, end].id, self.labels[before], self.labels[end], False))
            end = before
        return steps[::-1]


def solve_streets(problem: rp.StreetRouting, seconds: float, seed: int) -> tuple[Any, float | None]:
    """The plan, if any, and the time of the first. Building the model does not count toward `seconds`.

    An edge is a required, mutually exclusive group of its two directions. Driving times must be in step with costs.
    Tips are reload depots, and the way to a route's end leads by the best tip. With tips, costs must be times.
    """
    pace = max((link.drive_time or 0) / link.cost for link in problem.links.values() if link.cost)
    streets = _Map(problem)
    tips = [streets.index[tip] for tip in problem.tips]
    terminals = [streets.index[depot] for depot in problem.depots] * (1 + bool(tips)) + tips
    ways, clients, groups = [], [], []
    for item in (*problem.links.values(), *problem.nodes.values()):
        if item.required:
            ends = [streets.index[e] for e in ((item.start, item.end) if isinstance(item, rp.Link) else [item.id] * 2)]
            two_way = isinstance(item, rp.Link) and not item.oneway and ends[0] != ends[1]
            group = len(groups) if two_way else None
            if two_way:
                groups.append(pyvrp.ClientGroup([len(clients), len(clients) + 1], required=True))
            for start, end in [ends, ends[::-1]][: 1 + two_way]:
                ways.append(_Client(item, start, end))
                times = {} if tips else ways[-1].times()
                at, load = len(terminals) + len(ways) - 1, [int(item.demand)]
                clients.append(pyvrp.Client(at, load, required=not two_way, group=group, **times))
    starts, ends = [*terminals, *(way.start for way in ways)], [*terminals, *(way.end for way in ways)]
    fees = [*[0] * (len(terminals) - len(tips)), *(tip.time for tip in problem.tips.values())]
    matrix = streets.distance[np.ix_(ends, starts)] + [*fees, *(way.cost for way in ways)]
    last_tips = None
    if tips:  # the terminals are the depot as a start, the depot as an end, and the tips
        home = matrix[:, 2 : len(terminals)] + streets.distance[tips, terminals[1]]
        matrix[1:, 1], last_tips = home.min(axis=1)[1:], 2 + home.argmin(axis=1)
    matrix, durations = (
        np.rint(table).astype(np.int64) for table in (matrix, streets.distance[np.ix_(ends, starts)] * pace)
    )
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(durations, 0)
    demand = sum(way.item.demand for way in ways)
    capacity = int(problem.capacity or demand + 1)
    enough = len(ways) if pace else int(2 * demand // capacity) + 2
    own = {"num_available": problem.vehicles or enough, "capacity": [capacity], "fixed_cost": int(problem.fixed_cost)}
    own |= {"end_depot": 1, "reload_depots": range(2, len(terminals)), "max_distance": problem.shift} if tips else {}
    fleet = [pyvrp.VehicleType(**{"start_depot": at, "end_depot": at} | own) for at in range(len(problem.depots))]
    locations, depots = [pyvrp.Location(0, 0) for _ in starts], list(map(pyvrp.Depot, range(len(terminals))))
    routes, first = _run(
        pyvrp.ProblemData(locations, clients, depots, fleet, [matrix], [durations], groups), seconds, seed
    )
    if routes is None:
        return None, None
    plan = []
    for route in routes:
        at = [index + len(terminals) * is_client for is_client, index in route]
        at[-1:-1] = [] if last_tips is None else [last_tips[at[-2]]]
        plan.append(_route(streets, [terminals[i] if i < len(terminals) else ways[i - len(terminals)] for i in at]))
    return rp.StreetSolution(tuple(plan)), first


def solve_orienteering(problem: rp.Orienteering, seconds: float, seed: int) -> tuple[Any, float | None]:
    """Sites are optional clients of one vehicle, with prizes in proportion to their scores."""
    labels = [problem.depot, *(label for label in problem.sites if label != problem.depot)]
    if any(site.closes is not None for site in problem.sites.values()):
        return _solve_with_hours(problem, labels, seconds, seed)
    matrix = np.array([[problem.distance(one, other) for other in labels] for one in labels], np.int64)
    scores = [problem.sites[label].score for label in labels]
    worth = _PRIZE_FACTOR * problem.budget / sum(scores)
    clients = [pyvrp.Client(at, prize=round(worth * scores[at]), required=False) for at in range(1, len(labels))]
    fleet = pyvrp.VehicleType(1, max_distance=int(problem.budget))
    locations = [pyvrp.Location(0, 0) for _ in labels]
    routes, first = _run(
        pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [fleet], [matrix], [matrix * 0]),
        seconds,
        seed,
    )
    if routes is None:
        return None, None
    visits = (labels[index + 1] for route in routes for is_client, index in route if is_client)
    return rp.OrienteeringSolution((rp.Tour((problem.depot, *visits, problem.depot)),)), first


def _solve_with_hours(
    problem: rp.Orienteering, labels: list[Any], seconds: float, seed: int
) -> tuple[Any, float | None]:
    """In hundredths, to which the benchmark files are exact. Only prizes count, and a little the distance."""
    matrix = np.rint([[100 * problem.distance(one, other) for other in labels] for one in labels]).astype(np.int64)
    sites: list[Any] = [problem.sites[label] for label in labels]
    budget = round(100 * problem.budget)
    worth = _HOURS_PRIZE_FACTOR * budget / sum(site.score for site in sites)
    clients = [
        pyvrp.Client(
            at,
            service_duration=round(100 * site.visit),
            tw_early=round(100 * site.opens),
            tw_late=round(100 * (site.closes - site.visit)),
            prize=round(worth * site.score),
            required=False,
        )
        for at, site in enumerate(sites[1:], 1)
    ]
    fleet, locations = pyvrp.VehicleType(problem.vehicles, tw_late=budget), [pyvrp.Location(0, 0) for _ in labels]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [fleet], [matrix], [matrix])
    routes, first = _run(data, seconds, seed)
    if routes is None:
        return None, None
    stops = [[labels[index + 1] for is_client, index in route if is_client] for route in routes or [[]]]
    return rp.OrienteeringSolution(tuple(rp.Tour((problem.depot, *own, problem.depot)) for own in stops)), first


def _run(data: Any, seconds: float, seed: int) -> tuple[list[list[tuple[bool, int]]] | None, float | None]:
    started, limit = time.perf_counter(), MaxRuntime(seconds)
    first: list[float] = []

    def stop(best_cost: int) -> bool:
        if not first and best_cost < np.iinfo(np.int64).max:
            first.append(time.perf_counter() - started)
        return bool(limit(best_cost))

    best = pyvrp.solve(data, stop, seed=seed, collect_stats=False).best
    if not best.is_feasible():
        return None, None
    routes = [[(stop.is_client(), stop.idx) for stop in route] for route in best.routes()]
    return routes, min(first, default=seconds)


def _route(streets: _Map, stops: list[_Client | int]) -> rp.StreetRoute:
    """The first and the last of the `stops` are the depot's vertex, and any other vertex is a tip's."""
    steps: list[rp.LinkStep | rp.NodeStep | rp.TipStep] = []
    here = stops[0]
    for way in stops[1:-1]:
        if not isinstance(way, _Client):
            steps += [*streets.drive(here, way), rp.TipStep(streets.labels[here := way])]
            continue
        steps += streets.drive(here, way.start)
        if isinstance(way.item, rp.Link):
            steps.append(rp.LinkStep(way.item.id, streets.labels[way.start], streets.labels[way.end], True))
        else:
            steps.append(rp.NodeStep(way.item.id))
        here = way.end
    return rp.StreetRoute((*steps, *streets.drive(here, stops[-1])))
