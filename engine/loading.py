"""Loading compiled kernels, once in a process, without making the caller deaf to Ctrl-C."""

import functools
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future

_log = logging.getLogger("routeproof")
_ONE_AT_A_TIME = threading.Lock()
_loads: dict[Callable[[], None], Future[bool]] = {}


def start_loading(warm_up: Callable[[], None]) -> Future[bool]:
    """Run `warm_up`, which uses each kernel of some method, unless that has been done or begun.

    The future says whether anything had to be compiled. The compiler cannot be stopped, so it gets a thread
    that an interrupted caller can leave behind.
    """
    fresh: Future[bool] = Future()
    future = _loads.setdefault(warm_up, fresh)
    if future is fresh:
        threading.Thread(target=_load, args=(warm_up, future), name="routeproof loader", daemon=True).start()
    return future


@functools.cache
def _announce() -> None:
    _log.warning("Compiling routeproof's kernels. This happens once, and does not count toward the time limit.")


def _load(warm_up: Callable[[], None], future: Future[bool]) -> None:
    compiled = threading.Event()

    def notify() -> None:
        compiled.set()
        _announce()

    try:
        with _ONE_AT_A_TIME:
            from routeproof.kernels.jit import on_compilation

            with on_compilation(notify):
                warm_up()
    except BaseException as error:
        del _loads[warm_up]
        future.set_exception(error)
    else:
        future.set_result(compiled.is_set())
