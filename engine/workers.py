"""Threads that share their time among the methods of a solve."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Steps = Generator[None, None, None]
"""Work written as a generator that yields every few hundredths of a second, so that it can be paused."""

_STEP_SECONDS = 2**-4
_log = logging.getLogger("routeproof")


def finish(steps: Generator[None, None, T]) -> T:
    """Run steps to their end without a pause, and return what they return."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]


def followed(steps: Steps, *actions: Callable[[int], None]) -> Steps:
    """Run steps, and after each give its number to the actions."""
    for step, _ in enumerate(steps):
        yield
        for action in actions:
            action(step)


@dataclass
class Task:
    """A method at work.

    Attributes
    ----------
    share
        Its claim to time when there are more tasks than workers; the task may change it as it goes.
        A task with no share runs only on a worker that would otherwise be idle.
    farewell
        Called once the task has ended or been stopped, to hand over what it has not yet offered.
    effort
        The steps that it has taken. Where the clock may decide, a long one counts as several.
    """

    name: str
    steps: Steps
    share: float = 1.0
    farewell: Callable[[], None] | None = None
    effort: float = 0.0
    _used: float = 0.0
    _running: bool = False


class Workers:
    """Runs tasks on at most `count` threads until they end or `must_stop` says so.

    Parameters
    ----------
    repeatable
        Share by steps rather than by seconds, so that the order of events is the same in each run.
    on_error
        Called with a line about each task that raises.
    on_idle
        Called when the last thread ends.
    """

    def __init__(
        self,
        count: int,
        *,
        repeatable: bool,
        must_stop: Callable[[], bool],
        on_error: Callable[[str], None],
        on_idle: Callable[[], None],
    ) -> None:
        self._count, self._repeatable, self._must_stop = count, repeatable, must_stop
        self._on_error, self._on_idle = on_error, on_idle
        self._tasks: list[Task] = []
        self._threads: list[threading.Thread] = []
        self._active = 0
        self._lock = threading.Lock()

    def add(self, *tasks: Task) -> None:
        """Start more tasks. A running task may call this."""
        with self._lock:
            used = min((task._used for task in self._tasks if task.share), default=0.0)
            for task in tasks:
                task._used = used
            self._tasks += tasks
            self._threads = [thread for thread in self._threads if thread.is_alive()]
            while self._active < min(self._count, len(self._tasks)):
                self._active += 1
                self._threads.append(threading.Thread(target=self._work, name="routeproof worker"))
                self._threads[-1].start()

    def add_before(self, last: Task, *first: Task) -> None:
        """Start some tasks without a `farewell`, and the `last` when they have all ended, even if by an error."""
        left = itertools.count(len(first) - 1, -1)
        for task in first:
            task.farewell = lambda: None if next(left) else self.add(last)
        self.add(*first)

    @contextmanager
    def together(self) -> Iterator[None]:
        """The tasks added inside start at the end, so that none gets ahead by chance."""
        count, self._count = self._count, 0
        yield
        self._count = count
        self.add()

    def join(self, timeout: float) -> None:
        deadline = time.perf_counter() + timeout
        for thread in list(self._threads):
            thread.join(max(0.0, deadline - time.perf_counter()))

    def _work(self) -> None:
        task = self._swap(None, ended=False)
        while task is not None:
            started = time.perf_counter()
            ended = self._must_stop() or not self._attempt(task, task.steps.__next__)
            if ended and task.farewell is not None:
                self._attempt(task, task.farewell)
            seconds = _STEP_SECONDS if self._repeatable else time.perf_counter() - started
            task.effort += max(1.0, seconds / _STEP_SECONDS)
            if task.share:
                task._used += seconds / task.share
            task = self._swap(task, ended=ended)

    def _attempt(self, task: Task, action: Callable[[], None]) -> bool:
        try:
            action()
        except StopIteration:
            return False
        except Exception as error:
            _log.debug("%s failed", task.name, exc_info=True)
            self._on_error(f"{task.name} failed: {type(error).__name__}: {error}")
            return False
        return True

    def _swap(self, done: Task | None, *, ended: bool) -> Task | None:
        """Hand back a task, and take the one that is furthest behind its share."""
        with self._lock:
            if done is not None:
                done._running = False
                if ended:
                    self._tasks = [task for task in self._tasks if task is not done]
            waiting = [task for task in self._tasks if not task._running]
            if waiting:
                task = min(waiting, key=lambda task: (not task.share, task._used, task is not done))
                task._running = True
                return task
            self._active -= 1
            if self._active == 0:
                self._on_idle()
            return None
