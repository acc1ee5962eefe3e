"""An island: one solve in a Dask worker, which goes on from round to round. Only short tasks call on it."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Protocol

from routeproof.engine.result import Result
from routeproof.engine.session import Session
from routeproof.instances.errors import InputError

_LEASE_SECONDS = 15.0  # an island that hears nothing for this long has lost its caller, and ends
_TRADED_PARTS = 300
_POLL_SECONDS = 0.02
_islands: dict[str, "_Island"] = {}
_ended: deque[str] = deque(maxlen=1000)  # remembered, since a round may arrive after the word to end


class Solve(Protocol):
    session: Session[Any]

    def updates(self) -> Generator[Result[Any], None, None]: ...


Recipe = Callable[[Any, Any], Solve]
"""Makes an island's solve from the problem and a plan to start from."""


@dataclass(frozen=True)
class Orders:
    """What an island is to do in one round of so many `seconds`.

    `news` has a better plan or bound, and `parts` others' routes.

    The island `resumes` after an earlier round, or else `replaces` the one that had this key on the same worker.
    """

    key: str
    recipe: Recipe
    seconds: float
    remaining: float
    news: Result[Any] | None
    parts: list[bytes]
    resumes: bool = False
    replaces: str | None = None


@dataclass(frozen=True)
class Report:
    """What an island found in one round.

    `best` has a plan only if that is new, and `refusal` says why the island could not begin.
    """

    best: Result[Any]
    iterations: int
    parts: list[bytes]
    loaded: bool
    compiled: bool
    ended: bool
    refusal: str | None


def run_round(problem: object, orders: Orders) -> Report:
    island = _islands.get(orders.key)
    if island is None and orders.resumes and not _has_ended(orders.key):
        raise TimeoutError("the island's lease ran out")
    if island is None and orders.replaces is not None:
        end_islands(orders.replaces)
    return (island or _Island(problem, orders)).round(orders)


def end_islands(prefix: str) -> None:
    _ended.append(prefix)


def _has_ended(key: str) -> bool:
    return key.startswith(tuple(_ended))


class _Island:
    def __init__(self, problem: object, orders: Orders) -> None:
        self._job = orders.recipe(problem, None if orders.news is None else orders.news.solution)
        self._session, self._key = self._job.session, orders.key
        self._known, self._traded = self._session.incumbent.best.solution, set[bytes]()
        self._refusal: str | None = None
        self._lease = time.monotonic() + _LEASE_SECONDS
        self._solver = threading.Thread(target=self._solve, name="routeproof island", daemon=True)
        self._solver.start()
        _islands[self._key] = self  # before the lease can end
        threading.Thread(target=self._watch_lease, name="routeproof lease", daemon=True).start()

    def round(self, orders: Orders) -> Report:
        session, incumbent, until = self._session, self._session.incumbent, time.monotonic() + orders.seconds
        self._lease, was_loaded = until + _LEASE_SECONDS, session.loaded
        session.budget.end_in(orders.remaining)
        self._take(orders)
        while time.monotonic() < until and self._solver.is_alive() and session.loaded == was_loaded:
            self._solver.join(_POLL_SECONDS)
        ended, best = not self._solver.is_alive(), incumbent.best
        parts = [] if session.pool is None else session.pool.latest(_TRADED_PARTS)
        fresh, self._traded = [part for part in parts if part not in self._traded], {*parts, *orders.parts}
        new, self._known = best.solution is not self._known, best.solution
        best = replace(best, solution=best.solution if new else None, history=(), stopped_by=session.budget.reason)
        return Report(
            best, session.budget.iterations_done, fresh, session.loaded, session.compiled, ended, self._refusal
        )

    def _take(self, orders: Orders) -> None:
        incumbent, news = self._session.incumbent, orders.news
        if news is not None:
            if news.solution is not None and incumbent.offer_plan(news.solution, news.plan_method or "island"):
                self._known = news.solution
            incumbent.offer_bound_of(news)
        if self._session.pool is not None:
            self._session.pool.absorb(orders.parts)

    def _solve(self) -> None:
        try:
            with closing(self._job.updates()) as updates:
                for _ in updates:
                    pass
        except InputError as error:
            self._refusal = str(error)
        except RuntimeWarning:  # the result has it
            pass
        except Exception as error:
            self._session.incumbent.report_error(f"an island failed: {type(error).__name__}: {error}")

    def _watch_lease(self) -> None:
        while time.monotonic() < self._lease and not _has_ended(self._key):
            time.sleep(5 * _POLL_SECONDS)
        _islands.pop(self._key, None)
        self._session.budget.stop("interrupt")
