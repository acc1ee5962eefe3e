"""When a solve must stop."""

import math
import threading
import time
from collections.abc import Generator, Iterable
from typing import Literal, Protocol

StopReason = Literal["proof", "gap", "time_limit", "iterations", "patience", "interrupt", "exhausted"]
_SLOW_HANDOVER, _SHORT_CALL = 0.4, 0.25  # seconds


class Budget:
    """The time and the iterations that all workers of one solve share.

    Parameters
    ----------
    time_limit, iterations, patience
        None means no limit. The last is in seconds without a better plan.

    Attributes
    ----------
    shares_one_core
        A search takes turns with other methods on a single core, and the clock may decide for how long.
    """

    def __init__(self, time_limit: float | None, iterations: int | None, patience: float | None = None) -> None:
        self.iterations = iterations
        self.iterations_done = 0
        self.reason: StopReason | None = None
        self._limit = math.inf if time_limit is None else time_limit
        self._started = time.perf_counter()
        self._claimed, self._reserved, self.shares_one_core = 0, 0.0, False
        self._patience, self._improved = math.inf if patience is None else patience, self._started
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return max(0.0, time.perf_counter() - self._started)

    @property
    def remaining(self) -> float:
        """Seconds left for searching: infinite without a limit, and zero once stopped."""
        return 0.0 if self.stopped else max(0.0, -self.overdue - self._reserved)

    @property
    def longest_call(self) -> float:
        """Seconds for a solver that cannot be paused, but can be called again. They grow as the solve goes on."""
        fair = max(_SHORT_CALL, min(self.elapsed, self.remaining) / 8) if self.shares_one_core else math.inf
        return min(fair, self.remaining)

    @property
    def overdue(self) -> float:
        """Seconds past the limit; negative before it."""
        return self.elapsed - self._limit

    @property
    def stopped(self) -> bool:
        return self.reason is not None

    @property
    def out_of_patience(self) -> bool:
        return time.perf_counter() > self._improved + self._patience

    def renew_patience(self) -> None:
        self._improved = time.perf_counter()

    def stop(self, reason: StopReason) -> None:
        """End the solve. The first reason stands. It takes no lock, so a signal handler may call it."""
        self.reason = self.reason or reason

    def hold_clock(self) -> None:
        """At zero, until it is restarted."""
        self._started = math.inf

    def restart_clock(self) -> None:
        self._started = time.perf_counter()

    def leave_at_least(self, seconds: float) -> None:
        """Move the deadline so that `seconds` are left, or the whole limit if that is less."""
        self._limit = max(self._limit, self.elapsed + min(seconds, self._limit))

    def end_in(self, seconds: float) -> None:
        self._limit = self.elapsed + seconds

    def shorten(self, seconds: float) -> None:
        """Move the deadline forward, for what the caller does after the solve."""
        self._limit -= seconds

    @property
    def slow_handover(self) -> bool:
        """Whether handing over a plan takes too long to do after Ctrl-C."""
        return self._reserved > _SLOW_HANDOVER

    def reserve(self, seconds: float) -> None:
        """End the search this long before the limit, but by no more than half of it, to hand over a plan."""
        self._reserved = min(max(self._reserved, seconds), self._limit / 2)

    def claim(self, wanted: int) -> int:
        """Reserve up to `wanted` iterations. Report what became of them with `spend`."""
        with self._lock:
            granted = wanted if self.iterations is None else min(wanted, self.iterations - self._claimed)
            self._claimed += granted
            return granted

    def spend(self, granted: int, used: int) -> None:
        with self._lock:
            self._claimed -= granted - used
            self.iterations_done += used
            if self.iterations_done == self.iterations:
                self.stop("iterations")

    def count(self, iterations: int) -> None:
        """Record iterations that were run without a claim."""
        granted = self.claim(iterations)
        self.spend(granted, granted)


class Rounds(Protocol):
    @property
    def rounds(self) -> int: ...


def counted(steps: Iterable[None], solver: Rounds, budget: Budget | None) -> Generator[None, None, None]:
    """Run steps. With a budget, the solver's rounds count as its iterations."""
    done = 0
    for _ in steps:
        if budget is not None:
            budget.count(solver.rounds - done)
        done = solver.rounds
        yield
