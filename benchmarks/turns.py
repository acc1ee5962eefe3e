"""`python -m benchmarks.turns`: U-turns in Cambridge, the legality of plans on OpenStreetMap, and a city with turns."""

import itertools
import resource
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click

import routeproof as rp
from benchmarks.legality import offences
from benchmarks.maps import EXTRACTS
from routeproof._settings import Settings
from routeproof._solve import Job


def u_turns_at_junctions(problem, plan):
    """Those where another street leads on."""
    exits = defaultdict(set)
    for link in problem.links.values():
        for end in (link.start, link.end)[: 2 - link.oneway]:
            exits[end].add(link.id)
    pairs = (pair for route in plan.routes for pair in itertools.pairwise(route.steps))
    return sum(a.link == b.link and a.start == b.end != a.end and len(exits[a.end]) > 1 for a, b in pairs)


def cambridge(data, u_turns):
    path = data / "real" / "cambridge_ma_centerlines.geojson"
    problem = rp.read(path, columns={"oneway": "Direction"}, drop_unreachable=True, capacity=30_000, u_turns=u_turns)
    result = (job := Job(problem, Settings.of({"time_limit": 60}), None)).finish()
    found, given = (u_turns_at_junctions(problem, own.solution) for own in (job.session.result, result))
    return (
        f"Cambridge, U-turns {u_turns}: {result.objective}, gap {result.gap:.2%}, {found} U-turns, {given} re-threaded"
    )


def extract(data, name):
    problem = rp.read(path := data / "real" / name, drop_unreachable=True, capacity=30_000)
    result = rp.solve(problem)
    faults = offences(path, problem, result.solution)
    return f"{name}: {len(problem.turns)} bans, gap {result.gap:.1%}, {len(faults)} offences {faults[:3]}"


def city(data, streets):
    town = rp.generate_town(streets)
    town.turn_cost, started = {"left": 20, "right": 5, "u": 60}, time.perf_counter()
    result = rp.solve(town, time_limit=90)
    first = next(seconds for seconds, objective, _ in result.history if objective is not None)
    return (
        f"{streets} streets: first plan in {first:.1f} s, gap {result.gap:.1%} in {time.perf_counter() - started:.1f} s"
    )


def measured(run, *arguments):
    warnings.simplefilter("ignore", rp.InputWarning)
    return f"{run(*arguments)}, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


@click.command()
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=Path(__file__).parents[2] / "shared" / "data")
def main(data: Path) -> None:
    """Print a line for each run. Each has a process of its own, and all cores."""
    runs = [(cambridge, "anywhere"), (cambridge, "needed"), *((extract, name) for name in EXTRACTS), (city, 50_000)]
    for run, argument in runs:
        with ProcessPoolExecutor(1, get_context("spawn")) as executor:
            print(executor.submit(measured, run, data, argument).result(), flush=True)


if __name__ == "__main__":
    main()
