"""One solve from the command line: signals, progress, the summary and the output files."""

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from routeproof._progress import progress
from routeproof._solve import Job
from routeproof.engine.budget import Budget
from routeproof.engine.result import Result, figures
from routeproof.instances.errors import InputError
from routeproof.instances.files import require_writable
from routeproof.instances.kinds import kind_named


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path | None]) -> None:
    """Refuse before solving an output that cannot be written, or that would replace an input."""
    for output in outputs:
        require_writable(output)
        if output.is_file() and any(path and path.is_file() and output.samefile(path) for path in inputs):
            raise InputError(f"{output}: the output would replace an input file")


def run(job: Job, outputs: Sequence[Path], *, stream: bool) -> int:
    """Solve, write the outputs, and return the exit status."""
    budget = job.session.budget
    # JSON lines on the same terminal would tear the live line.
    shown = nullcontext(lambda update: None) if stream and sys.stdout.isatty() else progress(budget)
    with _stop_on_signals(budget):
        try:
            with shown as show, closing(job.updates()) as updates:
                for update in updates:
                    show(update)
                    if stream:
                        print(update.to_json(), flush=True)
        except BrokenPipeError:  # the reader has seen enough, as if it had left a loop over `stream`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        finally:
            result = job.session.result
            _write(result, outputs)
    for message in result.messages:
        print(message, file=sys.stderr)
    print(_summary(result), file=sys.stderr if stream else sys.stdout, flush=True)
    return 0 if result.solution is not None else 1


def _write(result: Result[Any], outputs: Sequence[Path]) -> None:
    failures = []
    for output in outputs:
        if result.solution is None and output.is_file():
            print(f"There is no plan, so {output} was left as it is.", file=sys.stderr)
            continue
        try:
            result.write(output)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("; ".join(failures))


def _summary(result: Result[Any]) -> str:
    text = f"{result.name or result.problem}: {result.status}, {figures(result)}, in {result.seconds:.2f} s"
    if result.solution is None:
        return text
    text += f"\n{kind_named(result.problem).describe(result.solution)} from {result.plan_method}"
    return text + (f", bound from {result.bound_method}" if result.bound is not None else "")


@contextmanager
def _stop_on_signals(budget: Budget) -> Iterator[None]:
    """Make Ctrl-C and SIGTERM end the search, rather than whatever is being printed or written."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: budget.stop("interrupt")) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
