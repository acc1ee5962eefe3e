"""The benchmark command."""

import json
import os
import queue
import re
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import click

from benchmarks.progress import draw, race_against
from benchmarks.releases import environment_for, install_release
from benchmarks.report import faults, report, with_references
from benchmarks.sets import GENERATED, SETS, instances

_ROOT = Path(__file__).parent.parent
_KEY = ("instance", "solver", "method", "seed", "seconds", "workers", "cold", "settings")


@click.command()
@click.argument("sets", nargs=-1, required=True, type=click.Choice([*SETS, *GENERATED]))
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=_ROOT.parent / "shared" / "data")
@click.option("--seconds", default=10.0, show_default=True)
@click.option("--workers", default=1, show_default=True, type=click.IntRange(1))
@click.option("--seeds", default=1, show_default=True, help="Runs of each, with the seeds 1 to N.")
@click.option(
    "--solver", "solvers", multiple=True, default=["auto"], help="A method, METHOD@COMMIT, pyvrp or plain-model."
)
@click.option("--set", "settings", multiple=True, help="A line of a solve script, such as lns.removed=15.")
@click.option("--vary", "variants", multiple=True, help="Also run the first solver with this line of a solve script.")
@click.option("--only", default="", help="A regular expression that instance names must contain.")
@click.option("--half", type=click.Choice(["tuning", "report"]), help="Every other instance of each set.")
@click.option("--race", type=Path, help="A peer's log. Give the time until each of its values was reached.")
@click.option("--plot", type=Path, help="Draw the mean gap over time into this file.")
@click.option("--cold", is_flag=True, help="Load kernels within the limit; time the first plan from launch.")
@click.option("--log", type=Path, help="Where runs are kept. Those found there are not repeated.")
def main(
    sets: tuple[str, ...],
    data: Path,
    seconds: float,
    workers: int,
    seeds: int,
    solvers: tuple[str, ...],
    settings: tuple[str, ...],
    variants: tuple[str, ...],
    only: str,
    half: str | None,
    race: Path | None,
    plot: Path | None,
    cold: bool,
    log: Path | None,
) -> None:
    """Run SETS, check every plan, and print the figures. Fails on a failed run or a false bound."""
    part = slice(None) if half is None else slice(half == "report", None, 2)
    listed = ([item for item in instances(name, data) if re.search(only, item.name)][part] for name in sets)
    known = {item.name: item for items in listed for item in items}
    if not known:
        raise click.UsageError(f"No such instances under {data}. docs/benchmarks.md says where to get them.")
    entrants = {solver: (solver, settings) for solver in solvers}
    entrants |= {line: (solvers[0], (*settings, line)) for line in variants}
    requests = [
        {"instance": name, "path": str(item.path.resolve()), "seed": seed, "seconds": seconds, "workers": workers}
        | {"cold": cold, "solver": label, "method": method, "settings": tomllib.loads("\n".join(lines))}
        for seed in range(1, seeds + 1)
        for name, item in known.items()
        for label, (method, lines) in entrants.items()
    ]
    for solver in solvers:
        install_release(solver)
    rows = _run_all(requests, workers, log or _ROOT / "benchmarks" / "runs" / f"{'+'.join(sets)}.jsonl")
    known = with_references(known, rows)
    click.echo(report(rows, known))
    if race is not None:
        click.echo(f"\n{race_against(rows, _read_log(race))}")
    if plot is not None:
        draw(rows, known, plot)
    if found := faults(rows, known):
        raise click.ClickException("\n".join(found))


def _run_all(requests: list[dict[str, Any]], workers: int, log: Path) -> list[dict[str, Any]]:
    """Run what the log lacks, side by side on cores that no two runs share."""
    done = {_key(row): row for row in _read_log(log) if "error" not in row}
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    lanes: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
    for start in range(0, max(1, len(cores) - workers + 1), workers):
        lanes.put(cores[start : start + workers])
    log.parent.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(lanes.qsize()) as pool, log.open("a", encoding="utf-8") as file:
        try:
            for future in as_completed([pool.submit(_run, r, lanes) for r in requests if _key(r) not in done]):
                row = future.result()
                done[_key(row)] = row
                print("\n" + json.dumps(row), end="", file=file, flush=True)  # even after a torn line
                figures = row.get("error") or f"{row['objective']} / {row['bound']} in {row['elapsed']:.1f} s"
                click.echo(f"{row['instance']} {row['solver']} seed {row['seed']}: {figures}", err=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return [done[_key(request)] for request in requests]


def _run(request: dict[str, Any], lanes: queue.SimpleQueue[list[int]]) -> dict[str, Any]:
    cores = lanes.get()
    try:
        if cores:
            os.sched_setaffinity(0, cores)  # of this thread, and so of the process that it starts
        command = [sys.executable, "-m", "benchmarks.trial", json.dumps(request | {"launched": time.time()})]
        environment = environment_for(request["method"])
        trial = subprocess.run(command, capture_output=True, text=True, cwd=_ROOT, env=environment, check=False)
    finally:
        lanes.put(cores)
    if trial.returncode:
        return request | {"error": (trial.stderr.strip() or f"exit status {trial.returncode}").splitlines()[-1]}
    return request | dict(json.loads(trial.stdout))


def _read_log(log: Path) -> list[dict[str, Any]]:
    rows = []
    for line in log.read_text(encoding="utf-8").splitlines() if log.exists() else []:
        try:
            rows.append(json.loads(line))
        except json.JSONDecodeError:
            continue  # a run that was cut off is run again
    return rows


def _key(row: dict[str, Any]) -> str:
    return json.dumps([row[name] for name in _KEY], sort_keys=True)


if __name__ == "__main__":
    main()
