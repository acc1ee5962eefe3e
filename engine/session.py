"""One solve: its budget, incumbent and workers, and the stream of results that the caller reads."""

import queue
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import wait
from contextlib import AbstractContextManager, ExitStack, closing
from typing import Generic, Protocol

from routeproof.engine.budget import Budget
from routeproof.engine.checkpoint_writer import CheckpointWriter
from routeproof.engine.incumbent import Goal, Incumbent
from routeproof.engine.loading import WarmUps, start_loading
from routeproof.engine.result import Result, S
from routeproof.engine.workers import Workers

_POLL_SECONDS = 0.02
_FIRST_PLAN_GRACE = 0.2  # past the time limit, while there is no plan at all
_OVERRUN = 0.4  # workers get until this long past the limit to hand over their plans
_PATIENCE = 0.6  # or this long after Ctrl-C or a proof
_LEAST_AFTER_LOADING = 0.2


class Pool(Protocol):
    """Parts of plans that the methods of a solve have seen. Solves of the same problem can trade them."""

    def latest(self, count: int) -> list[bytes]: ...

    def absorb(self, parts: Sequence[bytes]) -> None: ...


class Session(Generic[S]):
    """What the methods of one solve share.

    Attributes
    ----------
    repeatable
        One worker counts iterations, so no method may let the clock decide anything.
    loaded, compiled
        Whether the methods have begun, and whether this solve had to wait for the compiler.
    warm
        It began with a plan.
    preliminary
        It runs while the kernels of another solve are compiled, so a plan that needs few of them should come first.
    explain
        Asked if the solve ends with neither a plan nor a proof that there is none. Its words become a message.
    conclude
        Called once the workers have ended. It may still offer a plan.
    result
        The last result, once `run` has ended.
    """

    def __init__(self, goal: Goal[S], budget: Budget, *, gap: float, seed: int, cores: int) -> None:
        self.goal, self.budget, self.seed, self.cores = goal, budget, seed, cores
        self.repeatable = cores == 1 and budget.iterations is not None
        self._updates: queue.SimpleQueue[Result[S] | None] = queue.SimpleQueue()
        self.incumbent = Incumbent(goal, budget, gap, self._updates.put)
        self.workers = Workers(
            cores,
            repeatable=self.repeatable,
            must_stop=self._must_stop,
            on_error=self.incumbent.report_error,
            on_idle=lambda: self._updates.put(None),
        )
        self.result = self.incumbent.best
        self.pool: Pool | None = None
        self.explain: Callable[[], str | None] = lambda: None
        self.conclude: Callable[[], None] = lambda: None
        self.loaded = self.compiled = self.warm = self.preliminary = False
        self._reader = threading.current_thread()

    def run(
        self,
        warm_ups: Callable[[], WarmUps] | None,
        begin: Callable[[], None],
        save: Callable[[Result[S]], None] | None = None,
        meanwhile: AbstractContextManager[None] | None = None,
    ) -> Generator[Result[S], None, None]:
        """Load the kernels, call `begin` to start the tasks, and yield each improvement.

        Ctrl-C ends the stream in the ordinary way. If nothing was ever found, one result says so.
        `save` is given better results from time to time. If kernels must be compiled and there is no plan,
        `meanwhile` is entered for that time, and may offer plans.
        """
        self._reader, last = threading.current_thread(), None
        self.warm = self.incumbent.best.solution is not None
        writer = None if save is None else CheckpointWriter(self.incumbent, save)
        try:
            if warm_ups is not None and not self.budget.stopped:
                with closing(self._load(warm_ups, None if self.warm else meanwhile)) as early:
                    for last in early:
                        yield last
            if not self.budget.stopped:
                with self.workers.together():
                    begin()
                    self.budget.renew_patience()
                self.loaded = True
                for last in self._until_stopped():
                    yield last
        except KeyboardInterrupt:
            self.budget.stop("interrupt")
        finally:
            self._shut_down(writer)
        while not self._updates.empty():
            if (update := self._updates.get()) is not None:
                yield (last := update)
        if last is None or (last.objective, last.bound) != (self.result.objective, self.result.bound):
            yield self.result

    def _load(
        self, warm_ups: Callable[[], WarmUps], meanwhile: AbstractContextManager[None] | None
    ) -> Generator[Result[S], None, None]:
        loading = start_loading(warm_ups, self.cores)
        if loading.done():
            loading.result()
            return
        with ExitStack() as stack:
            while not wait([loading], _POLL_SECONDS).done:
                if self.budget.stopped:
                    return
                if loading.compiled and meanwhile is not None:
                    self.budget.hold_clock()
                    stack.enter_context(meanwhile)
                    meanwhile = None
                while not self._updates.empty():
                    if (update := self._updates.get()) is not None:
                        yield update
        loading.result()
        self.allow_for_loading(compiled=loading.compiled)

    def allow_for_loading(self, *, compiled: bool) -> None:
        self.compiled = compiled
        if compiled:
            self.budget.restart_clock()
        else:
            self.budget.leave_at_least(_LEAST_AFTER_LOADING)

    def _until_stopped(self) -> Iterator[Result[S]]:
        while not self._must_stop():
            try:
                update = self._updates.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if update is None:
                self.budget.stop("exhausted")
            else:
                yield update

    def _must_stop(self) -> bool:
        planless = self.incumbent.best.solution is None
        if self.budget.overdue >= _FIRST_PLAN_GRACE if planless else self.budget.remaining == 0:
            self.budget.stop("time_limit")
        if not planless and self.budget.out_of_patience:
            self.budget.stop("patience")
        if self._reader is threading.main_thread() and not self._reader.is_alive():
            self.budget.stop("interrupt")  # the program has ended without closing its stream
        return self.budget.stopped

    def _shut_down(self, writer: CheckpointWriter | None) -> None:
        self.budget.stop("interrupt")
        left = min(3600.0, max(0.05, _OVERRUN - self.budget.overdue))
        try:
            patience = 0.05 if self.budget.slow_handover else _PATIENCE
            self.workers.join(left if self.budget.reason in ("time_limit", "iterations") else min(left, patience))
            self.conclude()
            if self.incumbent.best.status == "unknown" and (reason := self.explain()) is not None:
                self.incumbent.note(reason)
        finally:
            if writer is not None:
                writer.close()
            self.result = self.incumbent.finish()
        for error in self.result.errors:
            warnings.warn(error, RuntimeWarning, stacklevel=2)
