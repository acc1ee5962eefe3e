"""One run of one solver on one instance, in a process of its own so that its peak memory is its own.

`python -m benchmarks.trial REQUEST` takes a request as JSON and prints the measurements as JSON.
"""

import json
import resource
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import routeproof as rp


def measure(request: dict[str, Any]) -> dict[str, Any]:
    warnings.simplefilter("ignore", rp.InputWarning)
    warnings.simplefilter("error", RuntimeWarning)  # a method that fails must not pass for a slow one
    problem = rp.read(request["path"])
    try:
        solution, row = {"pyvrp": _pyvrp, "plain-model": _plain_model}.get(request["method"], _ours)(problem, request)
    except rp.InputError as error:
        if not str(error).startswith("method "):
            raise
        solution, row = None, {"bound": None, "status": "refused", "first_plan": None, "elapsed": 0.0}
    peak = _peak_megabytes()
    objective = None if solution is None else rp.check(problem, solution)
    return row | {
        "objective": objective,
        "peak_mb": round(peak),
        "maximise": isinstance(problem, rp.Orienteering),
    }


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # there, `getrusage` starts from the peak of the parent
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _ours(problem: Any, request: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    settings = {"method": request["method"].partition("@")[0], "seed": request["seed"], "workers": request["workers"]}
    settings |= request["settings"]
    if not request["cold"]:
        rp.solve(problem, **settings | {"time_limit": 0})  # loads the kernels, as a peer's import does
    trace, first_plan, started = [], None, time.perf_counter()
    for update in rp.stream(problem, time_limit=request["seconds"], **settings):
        trace.append([update.seconds, update.objective, update.bound])
        if first_plan is None and update.solution is not None:
            first_plan = time.time() - request["launched"] if request["cold"] else update.seconds
    row = {"bound": update.bound, "status": update.status, "first_plan": first_plan, "trace": trace}
    row |= {"iterations": update.iterations, "problem": update.problem}
    return update.solution, row | {"elapsed": time.perf_counter() - started}


def _plain_model(problem: Any, request: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    from benchmarks.plain_model import solve_plainly

    started = time.perf_counter()
    solution, bound = solve_plainly(problem, request["seconds"], request["seed"], request["workers"])
    status = "unknown" if solution is None else "optimal" if bound == rp.check(problem, solution) else "feasible"
    return solution, {"bound": bound, "status": status, "first_plan": None, "elapsed": time.perf_counter() - started}


def _pyvrp(problem: Any, request: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    from benchmarks.pyvrp_peer import solve_orienteering, solve_streets

    started = time.perf_counter()
    solve: Any = solve_streets if isinstance(problem, rp.StreetRouting) else solve_orienteering
    solution, first_plan = solve(problem, request["seconds"], request["seed"])
    row = {"bound": None, "status": "unknown" if solution is None else "feasible", "first_plan": first_plan}
    return solution, row | {"elapsed": time.perf_counter() - started}


if __name__ == "__main__":
    print(json.dumps(measure(json.loads(sys.argv[1]))))
