"""Where the runs of a batch are solved: in processes of their own, or on a Dask cluster."""

import multiprocessing
import os
import queue
import signal
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from routeproof._solve import solve
from routeproof.engine.dask.client import connect, disconnect, talking, threads_of
from routeproof.engine.result import Result
from routeproof.instances.errors import InputError
from routeproof.instances.kinds import Problem


def _solve_quietly(problem: Problem, keywords: dict[str, Any]) -> Result[Any]:
    """A method that fails is named in the result."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return solve(problem, **keywords)


def _follow_parent() -> None:
    """A child leaves Ctrl-C to its parent, and does not outlive it."""

    def end_with_it() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


class Processes:
    """Each lane has its own pool, so that a process that dies takes only its own run along."""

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
    def __init__(self, address: str, count: int | None, cores: int) -> None:
        self._client = connect(address)
        threads = threads_of(self._client)
        if not threads:
            self.close()
            raise InputError(f"the Dask scheduler at {address} has no workers")
        self.count = count or sum(max(1, own // cores) for own in threads.values())

    def solve(self, problem: Problem, keywords: dict[str, Any]) -> Result[Any]:
        with talking():
            result: Result[Any] = self._client.submit(_solve_quietly, problem, keywords, pure=False).result()
        return result

    def close(self) -> None:
        disconnect(self._client)
