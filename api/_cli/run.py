"""One solve from the command line: signals, progress, the summary and the output files."""

import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from routeproof._cli.progress import progress
from routeproof._cli.terminal import is_closed_pipe, say
from routeproof._output.files import export, needs_plan, require_directions, require_exportable, write_directions
from routeproof._solve import Job
from routeproof.engine.budget import Budget
from routeproof.engine.result import Result, figures
from routeproof.instances.errors import InputError
from routeproof.instances.files import StrPath, require_writable
from routeproof.instances.kinds import kind_named
from routeproof.instances.reading import reading_of


def check_outputs(outputs: Sequence[Path], inputs: Sequence[StrPath | None], directions: Path | None = None) -> None:
    """Refuse before solving an output that cannot be written, or that would replace an input."""
    if directions is not None and directions.resolve() in [output.resolve() for output in outputs]:
        raise InputError(f"{directions}: the directions would replace another output")
    for output in filter(None, (*outputs, directions)):
        require_writable(output)
        if output.is_file() and any(path and Path(path).is_file() and output.samefile(path) for path in inputs):
            raise InputError(f"{output}: the output would replace an input file")


def run(job: Job, outputs: Sequence[Path], *, stream: bool, directions: Path | None = None) -> int:
    """Solve, write the outputs, and return the exit status."""
    budget = job.session.budget
    for output in outputs:
        require_exportable(job.problem, output)
    if directions is not None:
        require_directions(job.problem, directions)
    # JSON lines on the same terminal would tear the live line.
    shown = nullcontext(lambda update: None) if stream and sys.stdout.isatty() else progress(budget)
    with _stop_on_signals(budget) as signals, _json_lines(budget, signals) as emit:
        with shown as show, closing(job.updates()) as updates:
            for update in updates:
                show(update)
                if stream:
                    emit(job.presented(update))
        result = job.presented(job.session.result)
        _write(job.problem, result, outputs, directions)
    for message in result.messages[len(reading_of(job.problem).notes) :]:
        print(message, file=sys.stderr)
    say(_summary(result, reading_of(job.problem).dropped), sys.stderr if stream else sys.stdout)
    return 0 if result.solution is not None else 1


@contextmanager
def _json_lines(budget: Budget, signals: list[int]) -> Iterator[Callable[[Result[Any]], None]]:
    """Print results from a thread, so that a slow reader holds up neither the output files nor Ctrl-C."""
    pending: queue.SimpleQueue[Result[Any] | None] = queue.SimpleQueue()

    def pump() -> None:
        try:
            while (update := pending.get()) is not None:
                if signals and pending.qsize() > 1:
                    continue  # there is time only for the last
                line = memoryview((update.to_json() + "\n").encode())
                while line:
                    line = line[os.write(sys.stdout.fileno(), line) :]
        except OSError as error:
            if not is_closed_pipe(error):
                raise
            budget.stop("interrupt")  # the reader has seen enough, as if it had left a loop over `stream`

    printer = threading.Thread(target=pump, daemon=True)
    printer.start()
    try:
        yield pending.put
    finally:
        pending.put(None)
        while printer.is_alive() and not signals:
            printer.join(0.05)
        printer.join(0.3)


def _write(problem: Any, result: Result[Any], outputs: Sequence[Path], directions: Path | None) -> None:
    failures = []
    for output in sorted(
        filter(None, (*outputs, directions)), key=needs_plan
    ):  # the result itself first, since pictures take their time
        if result.solution is None and (output.is_file() or needs_plan(output)):
            print(f"There is no plan, so {output} was left as it is.", file=sys.stderr)
            continue
        try:
            if output is directions:
                write_directions(problem, result, output)
            elif needs_plan(output):
                export(problem, result, output)
            else:
                result.write(output)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("; ".join(failures))


def _summary(result: Result[Any], dropped: str) -> str:
    text = f"{result.name or result.problem}: {result.status}, {figures(result)}, in {result.seconds:.2f} s"
    if result.solution is None:
        return text
    text += f"\n{kind_named(result.problem).describe(result.solution)} from {result.plan_method}"
    text += f", bound from {result.bound_method}" if result.bound is not None else ""
    text += f"\n{len(result.left_out)} left out, which the result names" * bool(result.left_out)
    return text + f": the figures above are without {dropped}" * bool(dropped)


@contextmanager
def _stop_on_signals(budget: Budget) -> Iterator[list[int]]:
    """Make Ctrl-C and SIGTERM end the search, rather than whatever is being written. Give those received."""
    numbers, received = (signal.SIGINT, signal.SIGTERM), []

    def stop(number: int, _: object) -> None:
        received.append(number)
        budget.stop("interrupt")

    previous = [signal.signal(number, stop) for number in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
