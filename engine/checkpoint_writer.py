"""Writing the latest result to disk while a solve goes on."""

import threading
import time
from collections.abc import Callable
from typing import Any

from routeproof.engine.incumbent import Incumbent
from routeproof.engine.result import Result
from routeproof.instances.errors import InputError

_POLL_SECONDS = 0.05
_TIME_SHARE = 0.05


class CheckpointWriter:
    """Calls `save` from its own thread when the plan or the bound has improved, and a last time on `close`."""

    def __init__(self, incumbent: Incumbent[Any], save: Callable[[Result[Any]], None]) -> None:
        self._incumbent, self._save, self._failed = incumbent, save, False
        self._saved: tuple[object, object] = None, None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="routeproof keeper", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        while self._thread.is_alive():
            self._thread.join(_POLL_SECONDS)  # on Windows a wait without a timeout does not see Ctrl-C
        self._keep()

    def _watch(self) -> None:
        pause = _POLL_SECONDS
        while not self._closing.wait(pause):
            started = time.perf_counter()
            self._keep()
            pause = max(_POLL_SECONDS, (time.perf_counter() - started) / _TIME_SHARE)

    def _keep(self) -> None:
        best = self._incumbent.best
        if (best.objective, best.bound) != self._saved:
            try:
                self._save(best)
                self._saved = best.objective, best.bound
            except InputError as error:  # the disk may have room again later
                if not self._failed:
                    self._incumbent.report_error(f"the checkpoint failed: {error}")
                self._failed = True
