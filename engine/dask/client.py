"""Reaching a Dask cluster, without ever waiting long for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from routeproof.instances.errors import InputError

_CONNECT_SECONDS, _ANSWER_SECONDS = 8, 5
_FAREWELL_SECONDS = 0.3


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


def disconnect(client: Any) -> None:
    with suppress(Exception):
        client.close(timeout=_FAREWELL_SECONDS)


@contextmanager
def talking() -> Iterator[None]:
    """What Dask raises without a scheduler depends on the moment at which it went."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise ClusterLostError(f"{type(error).__name__}: {error}") from error


def tell_workers(client: Any, action: Callable[[str], None], name: str) -> None:
    """Have each worker do something at once, even if its threads are busy. It is no error if that fails."""
    with suppress(ClusterLostError), talking():
        if client.status == "running":
            client.sync(client._run, action, name, on_error="ignore", callback_timeout=_FAREWELL_SECONDS)


def threads_of(client: Any, patience: float = _ANSWER_SECONDS) -> dict[str, int]:
    """The threads of each worker, by its address."""
    with talking():
        if client.status != "running":
            raise ConnectionError(f"the client is {client.status}")
        return dict(client.sync(client.scheduler.ncores, callback_timeout=patience))
