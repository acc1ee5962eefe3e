"""Files as the readers take them: on disk, in a folder, in a zip archive, or compressed.

Whatever is packed has its unpacked size checked against the limit before it is unpacked.
"""

import bz2
import functools
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from routeproof.instances import limits
from routeproof.instances.errors import InputError, located
from routeproof.instances.files import StrPath, read_bytes, unreadable

_HEAD = 2**16
_CHUNK = 2**24
_COMPRESSIONS: dict[str, tuple[tuple[bytes, ...], Callable[..., Any]]] = {
    "gz": ((b"\x1f\x8b",), gzip.open),
    "bz2": (tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)), bz2.open),
    "xz": ((b"\xfd7zXZ\0",), lzma.open),
}


@dataclass
class File:
    """Content that is loaded only if a reader wants all of it.

    Attributes
    ----------
    name
        Its name within its folder or archive.
    head
        Its first bytes, by which its format is recognised.
    path, compression
        Where a library may stream it from, if anywhere, and how it is compressed there.
    siblings
        Gives the files beside it by name, such as the other parts of a Shapefile.
    """

    name: str
    head: bytes
    load: Callable[[], bytes]
    path: Path | None = None
    compression: str = ""
    siblings: Callable[[], Mapping[str, Callable[[], bytes]]] = field(default=dict)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.path and not self.compression else io.BytesIO(self.load())

    def companion(self, name: str) -> bytes | None:
        """The content of the file beside it that has this name, in any letter case."""
        beside = self.siblings()
        found = name if name in beside else next((other for other in beside if other.lower() == name.lower()), None)
        return None if found is None else beside[found]()


def file_at(path: StrPath) -> File:
    """A pipe can be read only once, so it is loaded at once."""
    place = Path(path)
    if not os.path.isfile(path):
        data = read_bytes(path)
        return File(place.name, data[:_HEAD], lambda: data)
    try:
        with place.open("rb") as stream:
            head, size = stream.read(_HEAD), place.stat().st_size
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    with located(path):
        limits.require_size(size, "bytes", limits.MOST_BYTES)
    return File(place.name, head, lambda: read_bytes(path), place, siblings=lambda: _loaders(place.parent))


def _loaders(folder: Path) -> dict[str, Callable[[], bytes]]:
    try:
        return {path.name: functools.partial(read_bytes, path) for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError as error:
        raise unreadable(folder, error) from None


def files_in(folder: StrPath) -> list[str]:
    return [name for name in _loaders(Path(folder)) if not name.startswith(".")]


def parts_of(path: Path) -> list[Path]:
    """The files that a map may be read from: those in its folder, those of its Shapefile, or else itself."""
    if path.is_dir():
        return [path / name for name in files_in(path)]
    if path.suffix.lower() == ".shp" and path.is_file():
        return [path.with_name(name) for name in files_in(path.parent) if Path(name).stem.lower() == path.stem.lower()]
    return [path]


def uncompressed(file: File) -> File:
    """The content of a gzip, bzip2 or xz file. Any other file is returned as it is."""
    kind = next((kind for kind, (marks, _) in _COMPRESSIONS.items() if file.head.startswith(marks)), None)
    if kind is None:
        return file

    def chunks() -> Iterator[bytes]:
        with _undamaged(f"{kind} file"), file.open() as packed, _COMPRESSIONS[kind][1](packed) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")

    head, size = b"", 0
    for chunk in chunks():
        head, size = head or chunk[:_HEAD], size + len(chunk)
        require_unpacked_size(size, exact=False)
    path = None if kind == "xz" else file.path
    return File(PurePosixPath(file.name).stem, head, lambda: b"".join(chunks()), path, kind)


def require_unpacked_size(size: int, *, exact: bool = True) -> None:
    if size > limits.MOST_BYTES:
        amount = f"{size:,} bytes, and the limit is" if exact else "more bytes than the limit of"
        raise InputError(f"it is too large: it unpacks to {amount} {limits.MOST_BYTES:,}")


def is_zip(file: File) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """A zip archive. No member is unpacked beyond the size that it declares."""

    def __init__(self, file: File) -> None:
        with _undamaged("zip archive or workbook"):
            self._zip = zipfile.ZipFile(io.BytesIO(file.load()))
        members = self._zip.infolist()
        require_unpacked_size(sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            raise InputError("this archive is locked with a password; unpack it first")
        paths = (PurePosixPath(member.filename) for member in members if not member.filename.endswith("/"))
        self.names = [str(path) for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
        self._members = {str(PurePosixPath(member.filename)): member for member in members}

    def file(self, name: str) -> File:
        data, beside = self._read(name), {other: functools.partial(self._read, other) for other in self.names}
        return File(name, data[:_HEAD], lambda: data, siblings=lambda: beside)

    def _read(self, name: str) -> bytes:
        with _undamaged("zip archive"), self._zip.open(self._members[name]) as stream:
            return b"".join(iter(lambda: stream.read(_CHUNK), b""))


@contextmanager
def _undamaged(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"this {what} is damaged or cut short: {error}") from None
