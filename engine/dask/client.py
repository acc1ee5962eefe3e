"""Reaching a Dask cluster, without ever waiting long for it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from routeproof.instances.errors import InputError

_CONNECT_SECONDS, _ANSWER_SECONDS = 8, 5
_CLOSE_SECONDS = 0.3


class ClusterLostError(Exception):
    """The scheduler has gone, or does not answer."""


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'routeproof[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"the Dask scheduler at {address} cannot be reached: {error}") from None


@contextmanager
def talking() -> Iterator[None]:
    """What Dask raises without a scheduler depends on the moment at which it went."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise ClusterLostError(f"{type(error).__name__}: {error}") from error


def take_leave(client: Any, action: Callable[[str], None], name: str, *, own: bool, wait: float) -> None:
    """Have each worker do something at once, even if its threads are busy; then close the client, if our `own`.

    It is no error if that fails. On a slow cluster it goes on in the background after `wait` seconds.
    """

    def leave() -> None:
        with suppress(Exception):
            if client.status == "running":
                client.run(action, name, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        with suppress(Exception):
            if own:
                client.close(timeout=_CLOSE_SECONDS)

    leaving = threading.Thread(target=leave, name="routeproof farewell", daemon=True)
    leaving.start()
    leaving.join(wait)


def threads_of(client: Any, patience: float = _ANSWER_SECONDS) -> dict[str, int]:
    """The threads of each worker, by its address."""
    with talking():
        if client.status != "running":
            raise ConnectionError(f"the client is {client.status}")
        return dict(client.sync(client.scheduler.ncores, callback_timeout=patience))
