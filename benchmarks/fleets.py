"""`python -m benchmarks.fleets`: two real gritting jobs, which are built through the public API alone."""

import json
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click

import routeproof as rp


def gritting(path: Path) -> rp.StreetRouting:
    """A job of Fonnesbach and Chiarandini. Lengths are in metres, and the file's times in minutes.

    A vehicle must end at a place where it can refill. That is a route which may end anywhere, and must tip last.
    """
    job = json.loads(path.read_text("utf-8"))
    problem = rp.StreetRouting(
        job["vehicles"][0]["home"],
        shift=f"{job['max_time']}min",
        end="free",
        u_turns="listed",
        u_turns_at=[node["label"] for node in job["U"]],
        name=job["name"],
    )
    for row in (*job["A"], *job["A_R"], *job["E_R"]):
        add = problem.add_arc if "arc" in row else problem.add_edge
        ends, required = row.get("arc") or row["edge"], "dem" in row
        add(*ends, row["len"], row.get("dem", 0), required=required, drive_time=f"{row['time']}min")
    for depot in job["depots"]:
        problem.add_tip(depot["label"])
    for vehicle in job["vehicles"]:
        problem.add_vehicle_kind(vehicle["id"], count=1, capacity=vehicle["capacity"], depot=vehicle["home"])
    return problem


def measured(path: Path, seconds: float) -> str:
    problem = gritting(path)
    rp.solve(problem, time_limit=0)  # loads the kernels
    started = time.perf_counter()
    result = rp.solve(problem, time_limit=seconds)
    if result.solution is None:
        outcome = f"{result.status}: {' '.join(result.messages)}"
    else:
        outcome = f"{rp.check(problem, result)}, bound {result.bound}, gap {result.gap:.2%}"
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{problem.name}: {outcome}; {time.perf_counter() - started:.1f} s, {memory:.0f} MB"


@click.command()
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=Path(__file__).parents[2] / "shared" / "data")
@click.option("--seconds", default=60.0, show_default=True)
def main(data: Path, seconds: float) -> None:
    """Print a line for each job. Each has a process of its own, and all cores."""
    for path in sorted((data / "fleets" / "gritting").glob("*.json")):
        with ProcessPoolExecutor(1, get_context("spawn")) as executor:
            print(executor.submit(measured, path, seconds).result(), flush=True)


if __name__ == "__main__":
    main()
