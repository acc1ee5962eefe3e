"""How kernels are compiled and cached.

Numba's own cache misses an edit to a callee in another file, and fails where no folder is writable. So the
cache lives in a per-user folder named after all kernel sources, and without one nothing is cached.
"""

import hashlib
import io
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import register_jitable
from numpy.typing import NDArray

from routeproof.kernels.pipelines import HelperPipeline, KernelPipeline

Array = NDArray[Any]
Index = Any
"""An unsigned 32-bit index, which spares Numba its test for a negative one."""
Integer = Any
"""A 64-bit integer, written as `np.int64(1)` where a literal would make Numba compile its callee twice."""
Records = Any
"""A structured array. Compiled code reads its fields as attributes, which a type checker cannot follow."""

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("ROUTEPROOF_CACHE_DIR") or platformdirs.user_cache_dir("routeproof")
    folder = Path(root, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


CACHE = _cache_folder()
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LONGEST_SAVE, _LONGEST_COMPILATION = 10, 120  # seconds
_MISSING = "routeproof:missing"  # an event: a kernel is not in the cache
_SETTING_CACHE = threading.Lock()
# Without the runtime (`_nrt`) a kernel cannot allocate, and in return never counts references to its arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperPipeline}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and its caller supplies all memory."""
    compiled = numba.njit(**_OPTIONS, pipeline_class=KernelPipeline)(function)
    if CACHE is not None and not numba.config.DISABLE_JIT:
        with _SETTING_CACHE:  # Numba reads the folder once, here, so other users of it are not affected
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
        _guard_cache(compiled, CACHE)
    return cast(F, compiled)


class _LoadingContext:
    """Numba's target context, without the refresh that imports its whole compiler before each cache look-up.

    That takes a third of a second, and finished machine code needs none of it.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _guard_cache(compiled: Any, folder: Path) -> None:
    """Load lightly, and take a damaged entry for a missing one.

    A process waits for a kernel that another is compiling. Processes save in turns, if the disk has room.
    """
    cache = getattr(compiled, "_cache", None)
    if cache is None or not hasattr(cache, "load_overload"):
        return
    load, save, files = cache.load_overload, cache.save_overload, cache._cache_file
    load_or_compile, turn = compiled.compile, ExitStack()
    open_for_write, load_index, load_data = files._open_for_write, files._load_index, files._load_data

    @contextmanager
    def open_with_checksum(path: str) -> Iterator[IO[bytes]]:
        yield (content := io.BytesIO())
        with open_for_write(path) as file:  # unpickling stops before the checksum
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, turn:
            return load_or_compile(signature)

    def load_overload(signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if (found := load(signature, _LoadingContext(context))) is not None:
                return found
            with event.trigger_event(_MISSING, {"dispatcher": compiled}):
                turn.enter_context(_turn_to_compile(folder, f"{files._index_name} {signature}"))
            return load(signature, _LoadingContext(context))
        return None

    def save_overload(signature: Any, data: Any) -> None:
        with suppress(OSError), _turn_to_save(folder):
            save(signature, data)

    files._open_for_write = open_with_checksum
    files._load_index = lambda: load_index() if _is_whole(files._index_path) else {}
    files._load_data = lambda name: load_data(name) if _is_whole(files._data_path(name)) else None
    compiled.compile, cache.load_overload, cache.save_overload = compile_in_turn, load_overload, save_overload


def _is_whole(path: str) -> bool:
    """Whether a cached file ends in the checksum of the rest. Damaged machine code would crash the process."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest() == content[-_CHECKSUM_BYTES:]


@contextmanager
def _turn_to_compile(folder: Path, name: str) -> Iterator[None]:
    """Without a lock, two processes merely do the same work."""
    import filelock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            path = folder / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock"
            stack.enter_context(filelock.FileLock(path, timeout=_LONGEST_COMPILATION))
        yield


@contextmanager
def _turn_to_save(folder: Path) -> Iterator[None]:
    """Where the file system has no `flock`, older releases of filelock raise, and a lock file has to do."""
    import filelock

    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder / "saving.lock", timeout=10))
        except NotImplementedError:
            marker = folder / "saving.marker"
            with suppress(OSError):
                if time.time() - marker.stat().st_mtime > _LONGEST_SAVE:  # its process was killed
                    marker.unlink()
            stack.enter_context(filelock.SoftFileLock(marker, timeout=10))
        yield


def step(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**_HELPER_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a small function that only kernels call, into each of its callers."""
    return cast(F, numba.njit(**_HELPER_OPTIONS, forceinline=True)(function))


def reordered(function: F) -> F:
    """As `inline`, for a sum whose terms may be added in any order, so that it can use vector instructions."""
    return cast(F, numba.njit(**_HELPER_OPTIONS, forceinline=True, fastmath={"reassoc", "contract"})(function))


def shared(function: F) -> F:
    """As `inline`, for a function of numbers that Python calls too. There it runs as it is written."""
    return cast(F, register_jitable(**_HELPER_OPTIONS, forceinline=True)(function))


@contextmanager
def on_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` whenever any thread must compile a kernel, or wait for that, rather than load it at once."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith(__package__):
                notify()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()), event.install_listener(_MISSING, Listener()):
        yield
