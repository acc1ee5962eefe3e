"""Reading text in whatever encoding it was saved in, and writing it without risk to an older file."""

import codecs
import glob
import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from routeproof.instances.errors import InputError, located
from routeproof.instances.limits import MOST_BYTES, require_size

StrPath = str | os.PathLike[str]

_LONGEST_WRITE = 60  # seconds

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# For each byte that is not UTF-8. The five that it lacks stay apart, so that labels in another code page do too.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_bytes(path: StrPath) -> bytes:
    try:
        size = Path(path).stat().st_size
        data = Path(path).read_bytes() if size <= MOST_BYTES else b""
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    with located(path):
        require_size(size, "bytes", MOST_BYTES)
    return data


def read_text(path: StrPath) -> str:
    return decoded(read_bytes(path), path)[0]


def decoded(data: bytes, path: StrPath, encoding: str | None = None) -> tuple[str, bool]:
    """The text without a byte-order mark and with line feeds alone, and whether Windows-1252 had to be assumed."""
    encoding, assumed = _marked_encoding(data) or encoding, False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{path}, line {line}: damaged {encoding} text: {error.reason}") from None
        text, assumed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each ASCII character.
    if len(data) >= 4 and data[1] == data[3] == 0 and data[0] and data[2]:
        return "utf-16-le"
    if len(data) >= 4 and data[0] == data[2] == 0 and data[1] and data[3]:
        return "utf-16-be"
    return None


def write_text(path: StrPath, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: StrPath, data: bytes) -> None:
    """Write so that the file is at every moment either the old one or the whole new one."""
    try:
        if _is_device(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise _unwritable(path, error.strerror or error) from None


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


def _replace(target: Path, data: bytes) -> None:
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _is_device(path: StrPath) -> bool:
    """A pipe or a device such as /dev/stdout is written to, never replaced."""
    return Path(path).exists() and not Path(path).is_file()


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def _unwritable(path: StrPath, cause: object) -> InputError:
    return InputError(f"{path}: cannot be written: {cause}")
