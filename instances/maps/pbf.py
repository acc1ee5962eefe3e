"""The unpacked size of an OpenStreetMap PBF file, from the headers of its compressed blocks."""

from collections.abc import Iterator

from routeproof.instances.archives import File, require_unpacked_size

_LONGEST_HEADER = 2**16  # by the format's definition


def is_pbf(head: bytes) -> bool:
    return head[4:15] == b"\n\x09OSMHeader"


def require_pbf_size(file: File) -> None:
    """Damage ends the count, and osmium names it."""
    total = 0
    with file.open() as stream:
        while 0 < (length := int.from_bytes(stream.read(4))) <= _LONGEST_HEADER:
            packed = dict(_numbers(stream.read(length))).get(3, 0)  # BlobHeader.datasize
            if packed > 2**31:
                break
            total += dict(_numbers(stream.read(packed))).get(2, packed)  # Blob.raw_size
    require_unpacked_size(total)


def _numbers(message: bytes) -> Iterator[tuple[int, int]]:
    """The whole numbers of a Protocol Buffers message, each with its field. Strings are stepped over."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key % 8 == 0:
            yield key // 8, value
        else:
            at += value


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(message[at : at + 10]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    return 0, len(message)
