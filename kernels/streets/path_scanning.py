"""A first plan by path scanning (Golden, DeArmon and Baker 1983). It works on the map, and needs no distance table."""

from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from routeproof.instances.memo import Memo
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.itinerary import Visit, VisitList
from routeproof.kernels.streets.path_trees import PathTree
from routeproof.kernels.streets.problem_data import NO_LIMIT, NO_TIP, NO_WAY
from routeproof.kernels.streets.segments import Segment, Timing, concatenate
from routeproof.kernels.streets.tables import DistanceTables

_SLICE_SERVICES = 4000
_BALANCING_TRIES = 5  # each shares out what the last vehicle had too much
_TIERS = 4  # of services with deadlines
_MOST_PASSED_OVER = 200  # services whose window a route has missed, before it goes home


def scan_map(tables: DistanceTables, *, whole: bool = False) -> Generator[None, None, list[VisitList]]:
    """If the fleet runs out, its last vehicle takes all the rest. With `whole`, each takes all that it may serve."""
    network, limit = tables.network, _fair_limit(tables)
    tries, fleet = [], network.vehicles or 1
    for _ in range(_BALANCING_TRIES if network.balanced and not whole else 1):
        scan = _Scan(tables)
        yield from scan.run(None if whole else limit)
        costs = [scan.closed(route, route.stretch).cost for route in scan.routes]
        tries.append((max(costs), list(map(scan.finished, scan.routes))))
        limit = min(limit + (costs[-1] - limit * (1 + fleet - len(costs))) // fleet, tables.sure_limit)
    return min(tries, key=lambda own: own[0])[1]


def scan_territories(
    tables: DistanceTables, territories: Sequence[Array], vehicles: Sequence[int]
) -> Generator[None, None, list[VisitList]]:
    """A route for each set of services, with its vehicle, whether that can do them or not."""
    scan = _Scan(tables)
    for services, vehicle in zip(territories, vehicles, strict=True):
        yield from scan.serve(services, vehicle)
        yield
    return list(map(scan.finished, scan.routes))


def best_vehicle(tables: DistanceTables, choice: Iterable[int], service: int, used: Sequence[int]) -> int | None:
    """Of those that are left beside the vehicles `used`, the one that reaches a service most cheaply for its size."""
    network, way = tables.network, tables.graph.ways.offsets[service]
    counts, (start, end) = Counter(network.fleet[vehicle].kind for vehicle in used), tables.graph.ways[1:3]

    def price(vehicle: int) -> float:
        paths, fixed_cost = tables.terminals.vehicles[vehicle], network.fleet[vehicle].fixed_cost
        trip = paths.outward.costs[start[way]] + paths.homeward.costs[end[way]] + fixed_cost
        return float((trip + 1 / tables.scale) / max(1, network.capacities[vehicle]))

    left = (own for own in choice if counts[network.fleet[own].kind] < (network.fleet[own].count or np.inf))
    return None if len(used) == network.vehicles else min(left, key=price, default=None)


def _fair_limit(tables: DistanceTables) -> int:
    """The most that a first route may cost. To balance a fleet, it is a little under a fair share."""
    network, data = tables.network, tables.data
    share = int(data.services["cost"].sum() / (network.vehicles or 1) + data.services["remoteness"].mean())
    return min(data.route_limit, share + tables.data_for(0).fixed_cost) if network.balanced else data.route_limit


class _Pending:
    """Some services that no route has taken yet, by the vertices where they can begin. The same vehicles can have each.

    Attributes
    ----------
    paths
        For each profile, working memory for the path to the nearest one.
    """

    def __init__(self, tables: DistanceTables, ways: list[dict[int, int]], services: Array) -> None:
        self.vehicles: list[int] = np.flatnonzero(tables.network.able[:, services[0]]).tolist()
        self._ways, self.count, self._wanted = ways, 0, np.zeros(tables.graph.vertices, np.uint8)
        self.paths = Memo[int, PathTree](lambda profile: tables.path_tree(profile).ending_at(self._wanted))
        self.at: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._by_remoteness = services[np.argsort(tables.data.services["remoteness"][services], kind="stable")].tolist()
        for service in self._by_remoteness:
            self.put_back(service)

    def remotest(self) -> tuple[int, int]:
        """The most remote one, and a vertex where it can begin."""
        for rank in range(len(self._by_remoteness) - 1, -1, -1):
            if (service := self._by_remoteness[rank]) in self.at[vertex := next(iter(self._ways[service]))]:
                break
        del self._by_remoteness[rank + 1 :]
        return service, vertex

    def take(self, service: int) -> None:
        self.count -= 1
        for vertex in self._ways[service]:
            del self.at[vertex][service]
            self._wanted[vertex] = bool(self.at[vertex])

    def put_back(self, service: int) -> None:
        self.count += 1
        for vertex in self._ways[service]:
            self.at[vertex][service] = None
            self._wanted[vertex] = True


@dataclass
class _Route:
    """`stretch` leads from the depot through its visits, with the load since its last tip. Its ends are vertices."""

    vehicle: int
    stretch: Segment
    visits: list[Visit] = field(default_factory=list)
    tips: dict[int, int] = field(default_factory=dict)


class _Scan:
    """Builds one route after another. The services that few vehicles can have come first, and then the most urgent."""

    def __init__(self, tables: DistanceTables) -> None:
        network, self._tables, self.routes = tables.network, tables, list[_Route]()
        self._data = list(map(tables.data_for, range(len(network.fleet))))
        self._no_way = tables.graph.cost[-1] if tables.graph.home else np.inf  # see `DrivingGraph.connected`
        self._services = Memo(self._services_of)
        self._home_empty = tables.data.fleet is not None and tables.data.fleet.home_empty
        offsets, start, end = (part.tolist() for part in tables.graph.ways[:3])
        self._ways = [dict(zip(start[first:stop], end[first:stop], strict=True)) for first, stop in pairwise(offsets)]
        tier = _tiers(np.array([timing.latest for *_, timing in self._services[0]]))
        keys = np.vstack([network.able.sum(axis=0), network.able, tier])
        self._group = np.unique(keys, axis=1, return_inverse=True)[1].ravel() if network.hub else tier

    def serve(self, services: Array, vehicle: int) -> Generator[None, None, None]:
        """All of these, with one more route."""
        self._begin_route(vehicle)
        for pending in self._grouped(services):
            yield from self._extend(self.routes[-1], pending, None)

    def run(self, limit: int | None) -> Generator[None, None, None]:
        """A route costs at most `limit`. Without one it takes all that it may."""
        tables, routes, groups = self._tables, self.routes, self._grouped(np.arange(len(self._group)))
        while (first := next((pending for pending in groups if pending.count), None)) is not None:
            vehicle = best_vehicle(tables, first.vehicles, first.remotest()[0], [route.vehicle for route in routes])
            if vehicle is None:
                able = [route for route in routes if route.vehicle in first.vehicles] or routes
                yield from self._extend(min(able, key=lambda route: route.stretch.cost), first, None)
                continue
            self._begin_route(vehicle)
            for pending in (pending for pending in groups if vehicle in pending.vehicles):
                yield from self._extend(routes[-1], pending, None if len(routes) == tables.network.vehicles else limit)

    def closed(self, route: _Route, stretch: Segment) -> Segment:
        """A stretch of a route, and then the way home."""
        clock = self._data[route.vehicle].clock
        drive = self._tables.home_from(route.vehicle, stretch.end, self._last_tip(route, stretch))
        return concatenate(
            stretch, *drive, Segment(0, 0, 0, 0, _moment(NO_LIMIT if clock is None else int(clock.shift)))
        )

    def finished(self, route: _Route) -> VisitList:
        last = self._last_tip(route, route.stretch)
        return VisitList(
            route.visits, route.vehicle, route.tips | ({} if last == NO_TIP else {len(route.visits): last})
        )

    def _grouped(self, services: Array) -> list[_Pending]:
        group = self._group[services]
        return [_Pending(self._tables, self._ways, services[group == own]) for own in np.unique(group)]

    def _begin_route(self, vehicle: int) -> None:
        depot, fixed_cost = self._tables.terminals.vehicles[vehicle].depot, int(self._data[vehicle].fixed_cost)
        self.routes.append(_Route(vehicle, Segment(depot, depot, fixed_cost, 0, _moment(0))))

    def _last_tip(self, route: _Route, stretch: Segment) -> int:
        if not (self._home_empty and stretch.load):
            return NO_TIP
        return self._tables.nearest_tip(route.vehicle, stretch.end, self._tables.end_of(route.vehicle))

    def _extend(self, route: _Route, pending: _Pending, limit: int | None) -> Generator[None, None, None]:
        """From the most remote service on to the nearest, while that fits. A full vehicle tips, if it can."""
        passed, capacity = list[int](), self._data[route.vehicle].capacity
        while pending.count and len(passed) < _MOST_PASSED_OVER:
            if (nearest := self._nearest(route, pending, forced=limit is None)) is None:
                break
            here, drive = nearest
            options = (
                (service, concatenate(route.stretch, *drive, self._serving(route, service, here)))
                for service in reversed(pending.at[here])
            )
            (service, longer), tip = (first := next(options)), NO_TIP
            if route.visits and limit is not None and not self._fits(route, longer, limit):
                service, longer = next((option for option in options if self._fits(route, option[1], limit)), first)
            if route.visits and longer.load > capacity and self._tables.terminals.tips:
                tip = self._tables.nearest_tip(route.vehicle, route.stretch.end, here)
                drive = self._tables.by_tip(route.vehicle, route.stretch.end, tip, here)
                longer = concatenate(route.stretch._replace(load=0), *drive, self._serving(route, service, here))
            if route.visits and limit is not None and not self._fits(route, longer, limit):
                if not longer.timing.lateness:
                    break
                passed.append(service)
                pending.take(service)
                continue
            route.tips |= {} if tip == NO_TIP else {len(route.visits): tip}
            route.visits.append((service, here, longer.end))
            route.stretch = longer
            pending.take(service)
            if pending.count % _SLICE_SERVICES == 0:
                yield
        for service in passed:
            pending.put_back(service)

    def _nearest(self, route: _Route, pending: _Pending, *, forced: bool) -> tuple[int, tuple[int, int]] | None:
        """The vertex to go on from, and the drive there. None if there is no way, unless the route is `forced` on."""
        tables, own, here = self._tables, self._tables.terminals.vehicles[route.vehicle], route.stretch.end
        if not route.visits:
            return (here := pending.remotest()[1]), tables.drive(own.outward, here)
        if pending.at[here]:
            return here, (0, 0)
        (paths := pending.paths[own.profile]).grow(here)
        found = bool(pending.at[here := paths.tree.items.item(1)]) and paths.costs.item(here) < np.inf
        if found and (forced or paths.costs.item(here) < self._no_way):
            return here, tables.drive(paths, here)
        return (pending.remotest()[1], (NO_WAY, 0)) if forced else None

    def _services_of(self, vehicle: int) -> list[tuple[int, int, Timing]]:
        """The cost, the demand and the timing of each."""
        data, count = self._data[vehicle], len(self._data[vehicle].services)
        timings = [(0, 0, 0, 0, NO_LIMIT)] * count if data.clock is None else data.clock.services[:count].tolist()
        figures = data.services["cost"].tolist(), data.services["demand"].tolist(), map(Timing._make, timings)
        return list(zip(*figures, strict=True))

    def _serving(self, route: _Route, service: int, start: int) -> Segment:
        return Segment(start, self._ways[service][start], *self._services[route.vehicle][service])

    def _fits(self, route: _Route, stretch: Segment, limit: int) -> bool:
        whole, capacity = self.closed(route, stretch), self._data[route.vehicle].capacity
        missing_way = whole.cost >= NO_WAY and self._tables.network.hub is not None
        return bool(whole.load <= capacity and whole.cost <= limit and not whole.timing.lateness and not missing_way)


def _moment(latest: int) -> Timing:
    return Timing(0, 0, 0, 0, latest)


def _tiers(latest: Array) -> Array:
    """A number for each service, by how soon it is due. Those that are never due come last."""
    due = latest[latest < NO_LIMIT]
    borders = np.quantile(due, np.arange(1, _TIERS + 1) / _TIERS, method="lower") if len(due) else due
    return np.asarray(np.searchsorted(borders, latest))
