"""Progress on standard error: one live line on a terminal, and plain lines anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from routeproof._cli.terminal import say
from routeproof.engine.budget import Budget
from routeproof.engine.result import Result, figures

Show = Callable[[Result[Any]], None]

_PLAIN_SPACING = 0.1  # a plain line is printed once this part of the time so far has passed since the last


@contextmanager
def progress(budget: Budget) -> Iterator[Show]:
    """Give a function that shows each update."""
    if sys.stderr.isatty():
        from rich.console import Console

        console = Console(stderr=True)
        if console.is_interactive:
            with _live(console, budget) as show:
                yield show
            return
    yield _plain()


def _plain() -> Show:
    due, planned = 0.0, False

    def show(update: Result[Any]) -> None:
        nonlocal due, planned
        if update.seconds >= due or update.stopped_by or planned != (update.solution is not None):
            due, planned = update.seconds * (1 + _PLAIN_SPACING), update.solution is not None
            say(f"{update.seconds:7.2f} s  {figures(update)}", sys.stderr)

    return show


@contextmanager
def _live(console: Any, budget: Budget) -> Iterator[Show]:
    from rich.live import Live
    from rich.text import Text

    latest: list[Result[Any]] = []

    def line() -> Text:
        text = f"{budget.elapsed:7.1f} s  {figures(latest[0])}" if latest else "starting"
        return Text(text, no_wrap=True)

    def show(update: Result[Any]) -> None:
        latest[:] = [update]

    with Live(get_renderable=line, console=console, refresh_per_second=8, transient=True, redirect_stdout=False):
        yield show
