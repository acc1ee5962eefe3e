"""Loading compiled kernels, once in a process, without making the caller deaf to Ctrl-C.

Numba compiles one function at a time and holds the GIL. So where a second core may be used, a second process compiles
the same parts from the last to the first, and the two meet in the cache. This module is also that process's program.
"""

import functools
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

WarmUps = Mapping[str, Callable[[], object]]
"""The parts of a method in the order in which it needs them, each with a function that uses its kernels once."""

_log = logging.getLogger("routeproof")
_ONE_AT_A_TIME = threading.Lock()
_loads: dict[Callable[[], WarmUps], "Loading"] = {}


class Loading(Future[None]):
    """`compiled` is set as soon as a kernel is found missing from the cache."""

    compiled = False


def start_loading(warm_ups: Callable[[], WarmUps], cores: int) -> Loading:
    """Run the parts that `warm_ups` returns, unless that has been done or begun. It must be possible to pickle it.

    The compiler cannot be stopped, so it gets a thread that an interrupted caller can leave behind.
    """
    fresh = Loading()
    loading = _loads.setdefault(warm_ups, fresh)
    if loading is fresh:
        threading.Thread(target=_load, args=(warm_ups, loading, cores), name="routeproof loader", daemon=True).start()
    return loading


def _load(warm_ups: Callable[[], WarmUps], loading: Loading, cores: int) -> None:
    try:
        with _ONE_AT_A_TIME, ExitStack() as helper:
            from routeproof.kernels.jit import on_compilation

            parts = warm_ups()

            @functools.cache
            def notify(number: int, name: str) -> None:
                _announce()
                _log.warning("Compiling part %d of %d: %s", number, len(parts), name)
                if not loading.compiled and cores > 1 and number < len(parts):
                    helper.enter_context(_second_process(warm_ups))
                loading.compiled = True

            for number, (name, warm_up) in enumerate(parts.items(), 1):
                with on_compilation(functools.partial(notify, number, name)):
                    warm_up()
    except BaseException as error:
        del _loads[warm_ups]
        loading.set_exception(error)
    else:
        loading.set_result(None)


@functools.cache
def _announce() -> None:
    _log.warning("Compiling routeproof's kernels. This happens once, and does not count toward the time limit.")


@contextmanager
def _second_process(warm_ups: Callable[[], WarmUps]) -> Iterator[None]:
    """It only saves time. If it cannot start, or fails, this process compiles what is missing."""
    from routeproof.kernels.jit import CACHE

    with ExitStack() as stack:
        if CACHE is not None and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                )
                stack.enter_context(process)
                stack.callback(process.kill)
                assert process.stdin is not None
                pickle.dump(warm_ups, process.stdin)
        yield


def _compile_backward() -> None:
    """Until the work is done, or the first process has ended, which closes the pipe from it."""

    def end_with_the_pipe() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    parts = pickle.load(sys.stdin.buffer)()
    threading.Thread(target=end_with_the_pipe, daemon=True).start()
    for warm_up in reversed(list(parts.values())):
        warm_up()


if __name__ == "__main__":
    _compile_backward()
