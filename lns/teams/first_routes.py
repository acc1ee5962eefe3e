"""First tours through the mandatory sites to the end, where the way between two sites may lead through others.

That is so in a matrix of roads, where most pairs have no leg of their own. Inserting one site at a time never finds
such a tour, and since no site may be passed twice, neither do plain shortest paths. So sites get dearer each time that
an attempt which passed them has failed (negotiated congestion, McMurchie and Ebeling 1995).
"""

import itertools
from collections.abc import Generator

import numpy as np

from routeproof.kernels.jit import Array
from routeproof.kernels.teams.tables import TeamTables

_SLICE_PAIRS = 500_000
_RETRY_NOISE, _CALM_EVERY = 0.3, 12


def attempts(tables: TeamTables, random: np.random.Generator) -> Generator[list[Array] | None, None, None]:
    """Yield None to pause, and the routes of each attempt that visits all mandatory sites."""
    builder = _Builder(tables, random)
    for attempt in itertools.count():
        if attempt % _CALM_EVERY == 0:
            builder.toll[:] = 0
        routes = yield from builder.routes(_RETRY_NOISE * (attempt > 0))
        yield None if routes is None else [tables.sites[np.array(route, np.int64) - 1] for route in routes]


class _Builder:
    """Places are numbered as in `TeamTables`. `toll` is what passing each counts for, beside its time."""

    def __init__(self, tables: TeamTables, random: np.random.Generator) -> None:
        self._tables, self._random, self._distance = tables, random, tables.data.distance
        self._stay, self._opens = np.pad(tables.data.services["cost"], 1), np.pad(tables.opens, 1)
        self._closes = np.pad(tables.closes, 1, constant_values=tables.limit)
        self._mandatory = np.pad(tables.team.mandatory[tables.sites], 1)
        self.toll = np.zeros(len(self._distance))

    def routes(self, noise: float) -> Generator[None, None, list[list[int]] | None]:
        """Each vehicle goes on to the nearest or the most urgent mandatory site, while it can then still get home."""
        free, routes = np.ones(len(self.toll), np.bool_), []
        free[0], end = False, np.arange(len(free)) == len(free) - 1
        urgency = noise * self._random.exponential(self._closes + 1) * (self._random.random() < 0.7)
        for _ in range(self._tables.team.vehicles):
            route, time = list[int](), 0
            ending = yield from self._path(0, 0, free, end, urgency)
            while (free & self._mandatory).any():
                onward = yield from self._path(route[-1] if route else 0, time, free & ~end, self._mandatory, urgency)
                if onward is None:
                    break
                rest = free.copy()
                rest[onward[0]] = False
                if (home := (yield from self._path(onward[0][-1], onward[1], rest, end, urgency))) is None:
                    self._raise_tolls(onward[0])
                    break
                route, time, free, ending = route + onward[0], onward[1], rest, home
            if ending is not None:
                routes.append(route + ending[0][:-1])
                free[routes[-1]] = False
            if not (free & self._mandatory).any():
                return routes or None
        self._raise_tolls([place for route in routes for place in route])
        return None

    def _raise_tolls(self, places: list[int]) -> None:
        self.toll[places] += self._random.exponential(self._tables.limit / (len(places) + 1) / 2, len(places))

    def _path(
        self, start: int, time: int, free: Array, goals: Array, delay: Array
    ) -> Generator[None, None, tuple[list[int], int] | None]:
        """Dijkstra's algorithm over `free`: the way to the goal that is first with its `delay`, and its time."""
        count, waiting = len(free), free.copy()
        price, leaves, parent = np.full(count, np.inf), np.zeros(count, np.int64), np.full(count, start)
        at, paid, best, least = start, 0.0, -1, np.inf
        for step in itertools.count(1):
            done = np.maximum(time + self._distance[at].astype(np.int64), self._opens) + self._stay
            offer = paid + (done - time) + self.toll
            better = waiting & (done <= self._closes) & (offer < price)
            price[better], leaves[better], parent[better] = offer[better], done[better], at
            at = int(np.where(waiting, price, np.inf).argmin())
            if not waiting[at] or price[at] >= least:
                break
            waiting[at], paid, time = False, float(price[at]), int(leaves[at])
            if goals[at] and paid + (own := delay[at] * (at < count - 1)) < least:
                best, least = at, paid + own
            if at == count - 1:
                break
            if step * count % _SLICE_PAIRS < count:
                yield
        path = [best]
        while best >= 0 and parent[path[-1]] != start:
            path.append(int(parent[path[-1]]))
        return None if best < 0 else (path[::-1], int(leaves[best]))
