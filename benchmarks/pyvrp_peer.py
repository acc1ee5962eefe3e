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
    """
    pace = max((link.drive_time or 0) / link.cost for link in problem.links.values() if link.cost)
    streets = _Map(problem)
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
                times = ways[-1].times()
                clients.append(pyvrp.Client(len(ways), [int(item.demand)], required=not two_way, group=group, **times))
    depot = streets.index[problem.depot]
    starts, ends = [depot, *(way.start for way in ways)], [depot, *(way.end for way in ways)]
    matrix = np.rint(streets.distance[np.ix_(ends, starts)] + [0, *(way.cost for way in ways)]).astype(np.int64)
    durations = np.rint(streets.distance[np.ix_(ends, starts)] * pace).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(durations, 0)
    demand = sum(way.item.demand for way in ways)
    capacity = int(problem.capacity or demand + 1)
    enough = len(ways) if pace else int(2 * demand // capacity) + 2
    fleet = pyvrp.VehicleType(problem.vehicles or enough, [capacity], fixed_cost=int(problem.fixed_cost))
    locations = [pyvrp.Location(0, 0) for _ in starts]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [fleet], [matrix], [durations], groups)
    routes, first = _run(data, seconds, seed)
    if routes is None:
        return None, None
    return rp.StreetSolution(tuple(_route(streets, depot, [ways[c] for c in route]) for route in routes)), first


def solve_orienteering(problem: rp.Orienteering, seconds: float, seed: int) -> tuple[Any, float | None]:
    """Sites are optional clients of one vehicle, with prizes in proportion to their scores."""
    labels = [problem.depot, *(label for label in problem.sites if label != problem.depot)]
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
    visits = (labels[client + 1] for route in routes for client in route)
    return rp.OrienteeringSolution((rp.Tour((problem.depot, *visits, problem.depot)),)), first


def _run(data: Any, seconds: float, seed: int) -> tuple[list[list[int]] | None, float | None]:
    started, limit = time.perf_counter(), MaxRuntime(seconds)
    first: list[float] = []

    def stop(best_cost: int) -> bool:
        if not first and best_cost < np.iinfo(np.int64).max:
            first.append(time.perf_counter() - started)
        return bool(limit(best_cost))

    best = pyvrp.solve(data, stop, seed=seed, collect_stats=False).best
    if not best.is_feasible():
        return None, None
    routes = [[activity.idx for activity in route if activity.is_client()] for route in best.routes()]
    return routes, min(first, default=seconds)


def _route(streets: _Map, depot: int, ways: list[_Client]) -> rp.StreetRoute:
    steps: list[rp.LinkStep | rp.NodeStep] = []
    here = depot
    for way in ways:
        steps += streets.drive(here, way.start)
        if isinstance(way.item, rp.Link):
            steps.append(rp.LinkStep(way.item.id, streets.labels[way.start], streets.labels[way.end], True))
        else:
            steps.append(rp.NodeStep(way.item.id))
        here = way.end
    return rp.StreetRoute((*steps, *streets.drive(here, depot)))
