"""Reading files, and writing them without risk to an older file."""

import glob
import itertools
import os
import secrets
import shutil
import time
import warnings
from contextlib import suppress
from pathlib import Path

from routeproof.instances.encodings import decoded
from routeproof.instances.errors import InputError, InputWarning, located
from routeproof.instances.limits import MOST_BYTES, require_size

StrPath = str | os.PathLike[str]

_LONGEST_WRITE = 60  # seconds


def read_bytes(path: StrPath) -> bytes:
    try:
        size = Path(path).stat().st_size
        data = Path(path).read_bytes() if size <= MOST_BYTES else b""
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    with located(path):
        require_size(size, "bytes", MOST_BYTES)
    return data


def unreadable(path: StrPath, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}")


def read_text(path: StrPath) -> str:
    return decoded(read_bytes(path), path)[0]


def write_text(path: StrPath, text: str, *, beside: bool = True) -> StrPath:
    return write_bytes(path, text.encode(errors="backslashreplace"), beside=beside)


def write_bytes(path: StrPath, data: bytes, *, beside: bool = True) -> StrPath:
    """Write so that the file is at every moment either the old one or the whole new one, and return its path.

    Windows cannot replace a file that Excel has open. The new one then goes `beside` it, with a warning.
    """
    try:
        if _is_device(path):
            Path(path).write_bytes(data)
        elif (saved := _replace(target := Path(os.path.realpath(path)), data, beside=beside)) != target:
            message = f"{path} is open in another program or locked, so the new file was saved beside it as {saved}"
            warnings.warn(message, InputWarning, stacklevel=2)
            return saved
    except OSError as error:
        raise _unwritable(path, error.strerror or error) from None
    return path


def require_writable(path: StrPath) -> None:
    """Fail now if `write_text` would fail later, and leave any existing file as it is."""
    try:
        if Path(path).is_dir():
            raise _unwritable(path, "it is a folder")
        if not _is_device(path):
            probe = _temporary_beside(Path(os.path.realpath(path)))
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _unwritable(path, error.strerror or error) from None


def remove_leftovers(path: StrPath) -> None:
    """Remove what a process that was killed while writing this file has left beside it."""
    target = Path(os.path.realpath(path))
    for leftover in target.parent.glob(f".{glob.escape(target.name[:40])}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _LONGEST_WRITE:
                leftover.unlink()


def _replace(target: Path, data: bytes, *, beside: bool) -> Path:
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        try:
            os.replace(temporary, target)
        except PermissionError:
            if not (beside and target.exists()):
                raise
            others = (target.with_stem(f"{target.stem} ({number})") for number in itertools.count(2))
            os.rename(temporary, target := next(other for other in others if not os.path.lexists(other)))
        return target
    finally:
        temporary.unlink(missing_ok=True)


def _is_device(path: StrPath) -> bool:
    """A pipe or a device such as /dev/stdout is written to, never replaced."""
    return Path(path).exists() and not Path(path).is_file()


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def _unwritable(path: StrPath, cause: object) -> InputError:
    return InputError(f"{path}: cannot be written: {cause}")
