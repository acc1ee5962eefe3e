"""Printing that neither the terminal's encoding nor a closed pipe can turn into a failure."""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import TextIO


def allow_any_text() -> None:
    """Have a letter that standard output cannot encode written as an escape, as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line, by default to standard output, unless nobody reads that any more."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        # Or Python would try again to flush it as it exits, and fail with status 120.
        with suppress(OSError, ValueError, AttributeError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
