"""Numbers, answers and labels, however they were typed."""

import numbers
import re
import unicodedata
from collections.abc import Hashable, Iterable

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import Number, real
from routeproof.instances.source import parse_number

YES, NO = ("yes", "y", "true", "t", "1", "x", "on"), ("no", "n", "false", "f", "0", "", "off", "-")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in (".", ",", " '\u2019")}
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,17})(\.0+)?", re.ASCII)
_MISSING = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)|N/A|NULL|NaN|nan")
# Excel's error values in any of its languages, such as #SPILL! and #WERT!, and those of LibreOffice.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]{1,20}[!?]|#(\w/\w|NV|NB|PUUTTUU|SAKNAS|I/T|GETTING_DATA|#{2,})|Err:\d{3}")
WELL_KNOWN_TEXT = re.compile(
    r"(?i)\s?(SRID=(\d+);\s?)?\b((MULTI)?(LINESTRING|POINT|POLYGON)|GEOMETRYCOLLECTION)\s*(Z?M?\s*\([\s(]*([-+.\d]|LINE|MULTI|PO)|EMPTY)"
)
_HEX = re.compile(r"(010[1-7]|00[028A]0000)[0-9A-Fa-f]{34,}")
UNSTATED = ("", "none", "null", "<null>", "nan", "n/a", "unknown")
"""What programs write, in lower case, in a column of words where they have none."""
_OTHER = {".": ",", ",": "."}


class Uncalculated(str):
    """The text of a formula whose value the workbook does not hold."""


def text_of(cell: object) -> str:
    """With single spaces. A missing value is empty."""
    if cell is None:
        return ""
    if isinstance(cell, float) and (cell != cell or cell.is_integer()):
        return "" if cell != cell else str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\ufeff", ""))
    return " ".join(text.split())


def label_of(cell: object) -> Hashable:
    """A whole number is an int, unless it has leading zeros. A missing label is None."""
    whole = _WHOLE.fullmatch(text := text_of(cell))
    return int(whole[1]) if whole else text or None


def answer_of(cell: object, what: str) -> bool:
    """A blank means no."""
    word = word_of(cell)
    if word not in YES + NO:
        raise InputError(f"{what} must be yes or no, not {brief(cell)}")
    return word in YES


def is_missing(cell: object) -> bool:
    """Whether a program has written this where it had no value."""
    return _MISSING.fullmatch(text_of(cell)) is not None


def is_error(cell: object) -> bool:
    """Whether this is one of a spreadsheet's error values."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell.strip()) is not None


def is_numeric(cell: object) -> bool:
    """Whether this looks like a number, with any decimal mark."""
    return re.fullmatch(r"[-+]?\d[\d., ]*", text_of(cell)) is not None


def is_geometry(cell: object) -> bool:
    """Whether this is well-known text, well-known binary in hexadecimal, or a shapely geometry."""
    return (
        bool(WELL_KNOWN_TEXT.match(cell) or _HEX.fullmatch(cell))
        if isinstance(cell, str)
        else hasattr(cell, "geom_type")
    )


def marks_of(cells: Iterable[object]) -> set[str]:
    """Which of "yes", "no", "" and other words a column has."""
    return {"yes" if word in YES else "no" if word and word in NO else word for word in map(word_of, cells)}


def word_of(cell: object) -> str:
    """In lower case, and a whole number without its decimals, for comparing."""
    word = text_of(cell).casefold().replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[.,]0+$", "", word) if word.endswith("0") else word


class Numbers:
    """Reads the numbers of one table. Its other cells tell whether 1,234 is about one or about a thousand.

    Parameters
    ----------
    decimal
        The decimal mark, if the user has said.
    usual
        The mark that the file's form suggests.
    """

    def __init__(self, cells: Iterable[object], decimal: str | None, usual: str) -> None:
        shown = {_decimal_mark(text_of(cell)) for cell in cells if isinstance(cell, str)} - {None}
        self._decimal, self._usual = decimal or (shown.pop() if len(shown) == 1 else None), usual

    def __call__(self, cell: object, what: str) -> Number:
        if not (text := text_of(cell).replace("\N{MINUS SIGN}", "-")):
            raise InputError(f"{what} is blank")
        if isinstance(cell, numbers.Real):
            number = real(cell, what)
            return int(number) if number == int(number) else number
        decimal = _decimal_mark(text) or self._decimal or self._usual
        if (
            _OTHER[decimal] in text
            and not _decimal_mark(text)
            and not self._decimal
            and _GROUPED[_OTHER[decimal]].fullmatch(text)
        ):
            raise TableError(f"{what} {text} may have decimals or thousands; give the decimal mark with --decimal")
        units, mark, rest = text.partition(decimal)
        if any(_GROUPED[marks].fullmatch(units) for marks in (_OTHER[decimal], " '\u2019")):
            units = re.sub(r"[., '\u2019]", "", units)
        try:
            return real(parse_number(units + "." * bool(mark) + rest, what), what)
        except InputError:
            raise InputError(f"{what} must be a number, not {brief(text)}") from None


class TableError(Exception):
    """A fault that shows in one row but lies with the whole table, so that no row may be skipped for it."""


def _decimal_mark(text: str) -> str | None:
    """The one that this cell alone proves."""
    marks = re.findall("[.,]", text)
    if not marks or not re.fullmatch(r"[+\N{MINUS SIGN}\d., '\u2019eE-]+", text):
        return None
    if _GROUPED[marks[-1]].fullmatch(text.replace("\N{MINUS SIGN}", "-")):
        return _OTHER[marks[-1]] if len(marks) > 1 else None
    return str(marks[-1])
