"""Where a solve spends its time: `python -m benchmarks.profile FILE SECONDS [WORKERS]`.

For each task it gives the seconds, and the share of them outside compiled kernels, HiGHS and CP-SAT.
"""

import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import highspy
from numba.core.dispatcher import Dispatcher
from ortools.sat.python import cp_model

import routeproof as rp
from routeproof.engine.workers import Workers

_running = threading.local()
_seconds: Counter[tuple[str, str]] = Counter()


def _timed(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        _running.task = arguments[1].name if name == "all" else getattr(_running, "task", "")
        started = time.thread_time()
        try:
            return function(*arguments)
        finally:
            _seconds[_running.task, name] += time.thread_time() - started

    return timed


def main(path: str, seconds: str, workers: str = "1") -> None:
    problem = rp.read(path)
    rp.solve(problem, time_limit=0)
    for module in [module for name, module in sys.modules.items() if name.startswith("routeproof.")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, Dispatcher) and value.signatures:
                setattr(module, name, _timed(value, name))
    highspy.Highs.run = _timed(highspy.Highs.run, "HiGHS")
    cp_model.CpSolver.solve = _timed(cp_model.CpSolver.solve, "CP-SAT")
    Workers._attempt = _timed(Workers._attempt, "all")
    print(rp.solve(problem, time_limit=float(seconds), workers=int(workers), seed=1))
    for (task, part), whole in _seconds.most_common():
        if part == "all" and whole > 0:
            inner = [
                (name, spent) for (owner, name), spent in _seconds.most_common() if owner == task and name != "all"
            ]
            largest = ", ".join(f"{name} {spent:.2f}" for name, spent in inner[:4])
            print(
                f"{task:22} {whole:6.2f} s, interpreter {max(0, 1 - sum(s for _, s in inner) / whole):4.0%}; {largest}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
