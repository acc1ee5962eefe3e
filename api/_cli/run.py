"""One solve from the command line: signals, progress, the summary and the output files."""

import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from routeproof._cli.outputs import Outputs
from routeproof._cli.progress import progress
from routeproof._cli.terminal import is_closed_pipe, say
from routeproof._output.itineraries import itinerary_rows, tour_rows
from routeproof._output.markup import printable
from routeproof._output.route_table import route_tables
from routeproof._output.summary import comparison, gap_sentence, route_rows, street_figures
from routeproof._solve import Job
from routeproof.engine.budget import Budget
from routeproof.engine.result import Result, figures
from routeproof.instances.kinds import Problem, kind_named
from routeproof.instances.orienteering.problem import Orienteering, has_clock
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting

_MOST_STEPS = 80  # of the itineraries that are printed


def run(job: Job, outputs: Outputs, *, stream: bool) -> int:
    """Solve, write the outputs, and return the exit status."""
    budget = job.session.budget
    outputs.require_fit(job.problem)
    # JSON lines on the same terminal would tear the live line.
    shown = nullcontext(lambda update: None) if stream and sys.stdout.isatty() else progress(budget)
    with _stop_on_signals(budget) as signals, _json_lines(budget, signals) as emit:
        with shown as show, closing(job.updates()) as updates:
            for update in updates:
                show(update)
                if stream:
                    emit(job.presented(update))
        result = job.presented(job.session.result)
        outputs.write(job.problem, result)
    for message in result.messages[len(reading_of(job.problem).notes) :]:
        print(message, file=sys.stderr)
    say(_summary(job.problem, result), sys.stderr if stream else sys.stdout)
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


def _summary(problem: Problem, result: Result[Any]) -> str:
    text = f"{result.name or result.problem}: {result.status}, {figures(result)}, in {result.seconds:.2f} s"
    if result.solution is None:
        return text
    text += f"\n{kind_named(result.problem).describe(result.solution)} from {result.plan_method}"
    text += f", bound from {result.bound_method}" if result.bound is not None else ""
    text += f"\n{len(result.left_out)} left out, which the result names" * bool(result.left_out)
    text += f": these figures are without {dropped}" if (dropped := reading_of(problem).dropped) else ""
    if isinstance(problem, Orienteering) and has_clock(problem) and result.solution.routes:
        return "\n\n".join([text, *_tours(problem, result), gap_sentence(problem, result)])
    if not isinstance(problem, StreetRouting) or not result.measures.get("routes"):
        return text
    totals = ", ".join(f"{name}: {value}" for name, value in street_figures(problem, result.measures).items())
    sentences = "\n".join([gap_sentence(problem, result), *comparison(problem, result.measures)])
    return "\n\n".join(
        [text, _aligned(route_rows(problem, result.solution, result.measures)), f"{totals}\n{sentences}"]
    )


def _tours(problem: Orienteering, result: Result[Any]) -> Iterator[str]:
    """The itineraries, if they fit a screen or two, and a row for each tour."""
    tables = route_tables(problem, result.solution)
    for table in tables if sum(len(table.steps) for table in tables) <= _MOST_STEPS else ():
        yield f"{table.name}\n" * bool(tables[1:]) + _aligned(itinerary_rows(problem, table))
    yield _aligned(tour_rows(problem, tables))


def _aligned(rows: Sequence[Mapping[str, str]]) -> str:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust if heading == "Site" else str.rjust for heading in lines[0]]
    padded = ([pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)] for line in lines)
    return "\n".join(printable("  ".join(line)).rstrip() for line in padded)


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
