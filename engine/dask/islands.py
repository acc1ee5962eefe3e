"""Solving on a Dask cluster: an island on each worker, and short rounds between which they trade what they found."""

import itertools
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from routeproof.engine.dask.client import ClusterLostError, connect, take_leave, talking, threads_of
from routeproof.engine.dask.island import Orders, Recipe, Report, end_islands, run_round
from routeproof.engine.result import Result
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task
from routeproof.instances.errors import InputError

_SHORTEST_ROUND, _LONGEST_ROUND = 0.1, 1.0
_HANDOVER = 0.25  # seconds before the limit at which islands end
_POLL_SECONDS, _CENSUS_SECONDS, _PATIENCE_SECONDS = 0.01, 0.5, 6.0
_FAREWELL_SECONDS = 0.4
_MOST_PARTS, _MOST_FAILURES = 600, 3


@dataclass
class _Post:
    """An island, as its caller sees it."""

    key: str
    method: str
    recipe: Recipe
    replaces: str | None
    future: Any = None
    due: float = math.inf  # when its round is overdue
    report: Report | None = None
    objective: float | None = None  # of the best plan that it has
    parts: deque[bytes] = field(default_factory=lambda: deque(maxlen=_MOST_PARTS))


class Islands:
    """The island model: one solve on each worker of a cluster.

    One of them leads with the method that was asked for. If it is lost, another takes its place.

    Parameters
    ----------
    cluster
        A client, or the address of a scheduler.
    methods
        That of the leader, and those that the others take in turn. The first of the others is never refused.
    recipe
        For a method, a number to add to the seed, and a worker's threads.
    """

    def __init__(
        self,
        session: Session[Any],
        problem: object,
        cluster: Any,
        methods: Sequence[str],
        recipe: Callable[[str, int, int], Recipe],
    ) -> None:
        self._session, self._incumbent, self._budget = session, session.incumbent, session.budget
        self._problem, self._cluster, self._methods, self._recipe = problem, cluster, methods, recipe
        self._client: Any = None if isinstance(cluster, str) else cluster
        self._name, self._serial = f"routeproof-{secrets.token_hex(6)}", itertools.count()
        self._posts: dict[str, _Post] = {}  # by the worker's address
        self._keys: dict[str, str] = {}  # of the latest island on each worker
        self._leader: _Post | None = None
        self._shipped: Any = None
        self._asked_at: float | None = None  # while the scheduler owes an answer
        self._refused, self._failures = set[str](), 0
        self._counted_at = self._staffed_at = time.monotonic()
        self._started, self._limit = False, session.budget.remaining

    def begin(self) -> None:
        """Return once the leader has its kernels, so that compiling them counts no more than it does here."""
        if self._client is None:
            self._client = connect(self._cluster)
        try:
            self._take_census()
            while not self._budget.stopped and not (
                self._leader and self._leader.report and self._leader.report.loaded
            ):
                self._poll()
        except ClusterLostError as error:
            raise InputError(f"the Dask cluster cannot be used: {error}") from None
        self._session.allow_for_loading(
            compiled=bool(self._leader and self._leader.report and self._leader.report.compiled)
        )
        self._budget.leave_at_least(2 * _HANDOVER + _SHORTEST_ROUND)
        self._started = True
        self._session.workers.add(Task("islands", self._rounds()))

    def close(self) -> None:
        """Islands that this does not reach end by themselves, a little later."""
        if self._client is None:
            return
        silent = self._asked_at is not None and time.monotonic() > self._asked_at + _HANDOVER
        own = self._client is not self._cluster
        take_leave(self._client, end_islands, self._name, own=own, wait=0 if silent else _FAREWELL_SECONDS)
        self._posts, self._leader, self._shipped = {}, None, None

    def _rounds(self) -> Steps:
        try:
            while not self._posts or any(post.future is not None for post in self._posts.values()):
                self._poll()
                yield
        except ClusterLostError as error:
            self._incumbent.note(f"The Dask cluster was lost ({error}), so this is the best plan until then.")
            return
        reasons = {post.report.best.stopped_by for post in self._posts.values() if post.report}
        if "time_limit" in reasons:
            self._budget.stop("time_limit")

    def _poll(self) -> None:
        time.sleep(_POLL_SECONDS)
        if time.monotonic() > self._counted_at + _CENSUS_SECONDS:
            self._take_census()
        for address, post in list(self._posts.items()):
            if post.future is not None and post.future.done():
                self._collect(address, post)

    def _take_census(self) -> None:
        self._asked_at = time.monotonic()
        threads, now, self._asked_at = threads_of(self._client), time.monotonic(), None
        self._counted_at, self._staffed_at = now, now if threads else self._staffed_at
        if now > self._staffed_at + _PATIENCE_SECONDS:
            raise ClusterLostError("it has no workers")
        for address in self._posts.keys() - threads.keys():
            self._incumbent.note("A Dask worker was lost, and with it one round of its island.")
            del self._posts[address]
        prompt = [address for address, post in self._posts.items() if post.future is None or now < post.due]
        if prompt and self._leader is not None and self._leader.future is not None and now >= self._leader.due:
            self._leader = None  # its worker is busy with something else, or frozen
        if prompt and threads.keys() <= self._posts.keys() and not self._is_led():
            del self._posts[prompt[-1]]
        elif self._posts and not prompt and not self._started and self._budget.remaining == 0:
            raise ClusterLostError("its workers are busy, or do not answer")
        for address in sorted(threads.keys() - self._posts.keys()):
            self._found(address, threads[address])

    def _is_led(self) -> bool:
        return any(post is self._leader for post in self._posts.values())

    def _found(self, address: str, threads: int) -> None:
        number, leads, (method, *others) = next(self._serial), not self._is_led(), self._methods
        if others and not leads:
            method = others[(number - 1) % len(others)]
            method = others[0] if method in self._refused else method
        key = f"{self._name}-{number}."  # no key begins with another
        self._posts[address] = post = _Post(key, method, self._recipe(method, number, threads), self._keys.get(address))
        self._keys[address] = key
        self._leader = post if leads else self._leader
        self._submit(address, post)

    def _submit(self, address: str, post: _Post) -> None:
        best, budget = self._incumbent.best, self._budget
        news = replace(best, solution=None if best.objective == post.objective else best.solution, history=())
        remaining = budget.remaining - _HANDOVER if self._started else self._limit
        seconds = min(_LONGEST_ROUND, _SHORTEST_ROUND + budget.elapsed / 4)
        remaining, resumes = max(remaining, _SHORTEST_ROUND), post.report is not None
        orders = Orders(post.key, post.recipe, seconds, remaining, news, list(post.parts), resumes, post.replaces)
        post.objective, post.due = best.objective, time.monotonic() + seconds + _PATIENCE_SECONDS
        post.parts.clear()
        with talking():
            if self._shipped is None or self._shipped.status != "finished":  # the first time, or all copies were lost
                self._shipped = self._client.scatter([self._problem], hash=False, timeout=_PATIENCE_SECONDS)[0]
            key = f"{self._name}-round-{secrets.token_hex(4)}"
            post.future = self._client.submit(run_round, self._shipped, orders, key=key, workers=[address], pure=False)

    def _collect(self, address: str, post: _Post) -> None:
        future, post.future = post.future, None
        try:
            report = future.result(timeout=_PATIENCE_SECONDS)
        except BaseException as error:  # a cancelled task raises what is no `Exception`
            if isinstance(error, KeyboardInterrupt):
                raise
            self._failures += 1
            if self._failures > _MOST_FAILURES * (1 + len(self._posts)):
                raise ClusterLostError(f"rounds keep failing with {type(error).__name__}: {error}") from None
            self._incumbent.note(f"An island was lost ({type(error).__name__}), and with it one round.")
            del self._posts[address]
            return
        self._failures = 0
        if report.refusal is not None:
            if post is self._leader:
                raise InputError(report.refusal)
            self._refused.add(post.method)
            del self._posts[address]
            return
        self._merge(post, report)
        if not report.ended:
            self._submit(address, post)

    def _merge(self, post: _Post, report: Report) -> None:
        incumbent, best = self._incumbent, report.best
        self._budget.count(report.iterations - (post.report.iterations if post.report else 0))
        post.report = report
        if best.solution is not None and best.objective is not None:
            post.objective = best.objective
            if incumbent.improves(best.objective):
                incumbent.offer_plan(best.solution, best.plan_method or "island")
        incumbent.offer_bound_of(best)
        self._pass_on_words(best)
        for other in self._posts.values():
            other.parts.extend(report.parts if other is not post else ())

    def _pass_on_words(self, best: Result[Any]) -> None:
        incumbent, proof = self._incumbent, best.status == "infeasible"
        for message in best.messages[: len(best.messages) - proof]:
            if message not in incumbent.best.messages:
                incumbent.note(message)
        for error in best.errors:
            if error not in incumbent.best.errors:
                incumbent.report_error(error)
        if proof and incumbent.best.status != "infeasible":
            incumbent.prove_infeasible(best.messages[-1], best.bound_method or "island")
