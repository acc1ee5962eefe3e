"""Where the runs of a batch are solved: in processes of their own, or on a Dask cluster."""

import multiprocessing
import os
import queue
import secrets
import signal
import threading
import warnings
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

from routeproof._settings import Settings
from routeproof._solve import Job
from routeproof.engine.dask.client import ClusterLostError, connect, take_leave, talking, threads_of
from routeproof.engine.result import Result
from routeproof.instances.errors import InputError
from routeproof.instances.kinds import Problem

_CENSUS_SECONDS, _PATIENCE = 1.0, 6  # so many counts without a worker end a run
_running: dict[Job, str] = {}  # in a Dask worker: the batch that each solve belongs to
_stopped: deque[str] = deque(maxlen=1000)  # remembered, since a run may begin after the word to stop


def _solve_quietly(problem: Problem, keywords: dict[str, Any], batch: str = "") -> Result[Any]:
    """A method that fails is named in the result."""
    job = Job(problem, Settings.of(keywords), None)
    _running[job] = batch
    if batch in _stopped:
        job.session.budget.stop("interrupt")
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return job.finish()
    finally:
        del _running[job]


def _stop_batch(batch: str) -> None:
    _stopped.append(batch)
    for job, owner in _running.copy().items():
        if owner == batch:
            job.session.budget.stop("interrupt")


def _follow_parent() -> None:
    """A child leaves Ctrl-C to its parent, and does not outlive it."""

    def end_with_it() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


class Processes:
    """Solves in local processes. Each has its own executor, so that one that dies takes only its own run along."""

    def __init__(self, count: int) -> None:
        self.count, self._idle = count, queue.SimpleQueue[ProcessPoolExecutor]()
        for _ in range(count):
            self._idle.put(self._new_pool())

    def solve(self, problem: Problem, keywords: dict[str, Any]) -> Result[Any]:
        pool = self._idle.get()
        try:
            return pool.submit(_solve_quietly, problem, keywords).result()
        except BrokenProcessPool:
            pool = self._new_pool()
            raise RuntimeError("its process died, perhaps for lack of memory") from None
        finally:
            self._idle.put(pool)

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().shutdown()
        for child in multiprocessing.active_children():
            child.kill()

    @staticmethod
    def _new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


class Cluster:
    """Solves on the workers of a Dask cluster."""

    def __init__(self, address: str, count: int | None, cores: int) -> None:
        self._client, self._name = connect(address), secrets.token_hex(6)
        threads = threads_of(self._client)
        if not threads:
            self.close()
            raise InputError(f"the Dask scheduler at {address} has no workers")
        self.count = count or sum(max(1, own // cores) for own in threads.values())

    def solve(self, problem: Problem, keywords: dict[str, Any]) -> Result[Any]:
        with talking():
            future, idle = self._client.submit(_solve_quietly, problem, keywords, self._name, pure=False), 0
            while idle < _PATIENCE:
                with suppress(TimeoutError):
                    result: Result[Any] = future.result(_CENSUS_SECONDS)
                    return result
                idle = 0 if threads_of(self._client) else idle + 1
        raise ClusterLostError("it has no workers")

    def close(self) -> None:
        take_leave(self._client, _stop_batch, self._name, own=True, wait=_PATIENCE * _CENSUS_SECONDS)
