"""Text in whatever encoding it was saved in."""

import codecs
import itertools
import re

from routeproof.instances.errors import InputError

WESTERN = "Windows-1252"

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
# What spreadsheets and GIS programs save in. With rarer pages among them, a few names would fit one of those by chance.
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1258", "iso8859-2")
_OTHER_PAGES = "cp850 cp866 cp874 cp932 cp949 cp1251 cp1253 cp1255 cp1256 big5 euc-jp gb18030 koi8-r"
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7f\w\u2019\u2013\u2014\xa0\xb0\xb4\xb7][a-z]|[³¹¼½¾][a-z]")
_MOST_WORDS = 5000


def decoded(data: bytes, path: object, encoding: str | None = None, *, detect: bool = False) -> tuple[str, str | None]:
    """The text without a byte-order mark and with line feeds alone, and the code page if one had to be assumed.

    That is Windows-1252, unless `detect` finds a likelier one.
    """
    encoding, assumed = _marked_encoding(data) or encoding, None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{path}, line {line}: damaged {encoding} text: {error.reason}") from None
        assumed = (detect and b"\0" not in data and code_page(data)) or WESTERN
        try:
            text = _western(data) if assumed == WESTERN else data.decode(assumed)
        except UnicodeDecodeError:
            text, assumed = _western(data), WESTERN
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, nor a kind of map or workbook that can be read")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def code_page(data: bytes) -> str | None:
    """The likeliest legacy code page, by chardet. None for UTF-8.

    A few names say little, so text that reads well as Windows-1252 is taken for that unless another page is clearly
    better.
    """
    if data.isascii():
        return None
    found = (word[0] for word in re.finditer(rb'[^\x00- ,;"]+', data) if not _is_utf8(word[0]))
    if not (words := list(dict.fromkeys(itertools.islice(found, _MOST_WORDS)))):
        return None
    import chardet

    sample, pages = b" ".join(words), (*_LATIN_PAGES, *_OTHER_PAGES.split())
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=pages, compat_names=False)
    confidence = {guess["encoding"]: guess["confidence"] for guess in guesses}
    best = guesses[0]["encoding"]
    if best is None or sample.decode(best, "replace") == _western(sample):
        return WESTERN
    western = confidence.get("cp1252", 0) / (confidence[best] or 1)
    if _NOT_WESTERN.search(_western(sample)):
        return best if western < 0.9 else WESTERN
    return best if best in _LATIN_PAGES and western < 0.7 and len(words) >= 3 else WESTERN


def _western(data: bytes) -> str:
    """Lines that another program added in UTF-8 stay as they are."""
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _is_utf8(word: bytes) -> bool:
    return word.isascii() or word.decode("utf-8", "ignore").encode() == word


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
