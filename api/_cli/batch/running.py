"""Running a batch, and its summary."""

import queue
import signal
import sys
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from routeproof._cli.batch.executors import Cluster, Processes
from routeproof._cli.batch.script import Batch, Run
from routeproof._cli.terminal import say
from routeproof._output.sheet import csv_text
from routeproof._settings import available_cores
from routeproof.engine.result import figures, json_line
from routeproof.instances.documents import parse_json
from routeproof.instances.errors import InputError
from routeproof.instances.files import read_text, require_writable, write_text
from routeproof.instances.formats import read

_POLL_SECONDS = 0.1
_FIGURES = ("status", "objective", "bound", "gap", "seconds", "iterations")


class _Outcome(NamedTuple):
    figures: dict[str, Any]
    words: str
    error: str = ""


def run_batch(batch: Batch) -> int:
    """Return the exit status. Ctrl-C and SIGTERM give up the runs under way, and keep those that are done."""
    summary, outcomes = batch.folder / "summary.csv", dict[str, _Outcome]()
    with suppress(OSError):
        batch.folder.mkdir(parents=True, exist_ok=True)
    require_writable(summary)
    cores = max(run.keywords["workers"] for run in batch.runs)
    if batch.scheduler is None:
        executor: Cluster | Processes = Processes(batch.processes or max(1, available_cores() // cores))
    else:
        executor = Cluster(batch.scheduler, batch.processes, cores)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threads = ThreadPoolExecutor(executor.count)
    with closing(executor), suppress(KeyboardInterrupt):
        try:
            futures = {threads.submit(_attempt, run, batch.folder, executor): run.file_name for run in batch.runs}
            for count, future in enumerate(_as_completed(futures), 1):
                name = futures[future]
                outcomes[name] = future.result()
                say(f"[{count}/{len(futures)}] {name[:-5]}: {outcomes[name].words}", sys.stderr)
        finally:
            threads.shutdown(wait=len(outcomes) == len(batch.runs), cancel_futures=True)
    ended = [outcomes.get(run.file_name, _Outcome({"status": "not run"}, "")) for run in batch.runs]
    rows = (
        [r.instance, r.setting, r.seed, *map(o.figures.get, _FIGURES), o.error]
        for r, o in zip(batch.runs, ended, strict=True)
    )
    saved = write_text(summary, csv_text(["instance", "setting", "seed", *_FIGURES, "error"], rows))
    say(f"{_table(batch.runs, ended)}\nEach run is in {saved}")
    return int(any(outcome.figures.get("objective") is None for outcome in ended))


def _as_completed(futures: Collection[Future[_Outcome]]) -> Iterator[Future[_Outcome]]:
    """In short waits, because on Windows one without a timeout does not see Ctrl-C."""
    ended = queue.SimpleQueue[Future[_Outcome]]()
    for future in futures:
        future.add_done_callback(ended.put)
    waiting = len(futures)
    while waiting:
        with suppress(queue.Empty):
            yield ended.get(timeout=_POLL_SECONDS)
            waiting -= 1


def _attempt(run: Run, folder: Path, executor: Cluster | Processes) -> _Outcome:
    path = folder / run.file_name
    try:
        digest = run.digest()
        with suppress(InputError):
            if (stored := parse_json(read_text(path), path)).get("run") == digest:
                return _Outcome({key: stored.get(key) for key in _FIGURES}, "done before", "; ".join(stored["errors"]))
        result = executor.solve(read(run.path, **run.options), run.keywords)
        if result.stopped_by == "interrupt":  # it would pass for done the next time
            return _Outcome({"status": "not run"}, "interrupted")
        write_text(path, json_line(result, run=digest) + "\n")
    except Exception as error:  # no instance may stop the others
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return _Outcome({"status": "error"}, f"error: {cause}", cause)
    return _Outcome(
        {key: getattr(result, key) for key in _FIGURES}, f"{result.status}, {figures(result)}", "; ".join(result.errors)
    )


def _table(runs: Sequence[Run], outcomes: Sequence[_Outcome]) -> str:
    rows = [("setting", "runs", "with a plan", "optimal", "errors", "mean gap", "mean seconds")]
    for setting in dict.fromkeys(run.setting for run in runs):
        own = [outcome for run, outcome in zip(runs, outcomes, strict=True) if run.setting == setting]
        plans, gaps, times = (
            [o.figures[key] for o in own if o.figures.get(key) is not None] for key in ("objective", "gap", "seconds")
        )
        optimal, errors = sum(o.figures["status"] == "optimal" for o in own), sum(bool(o.error) for o in own)
        means = f"{fmean(gaps):.2%}" if gaps else "", f"{fmean(times):.2f}" if times else ""
        rows.append((setting, str(len(own)), str(len(plans)), str(optimal), str(errors), *means))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
