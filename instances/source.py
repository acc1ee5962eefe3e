"""A text file as numbered lines, for readers whose errors name the file and the line."""

import re
import warnings
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from routeproof.instances.errors import InputError, InputWarning, brief, located
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.options import Options
from routeproof.instances.quantities import Number, whole

_INTEGER = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE)


class Line(NamedTuple):
    """A line that is not blank, with its white space reduced to single spaces."""

    number: int
    text: str


class Source:
    """The text of one file, and the options with which it is read."""

    def __init__(self, path: str, text: str, options: Options | None = None) -> None:
        self.path, self.options = path, options or Options()
        self.stem = Path(path).stem
        self.text = text
        with located(path):
            require_size(text.count("\n"), "lines", 4 * MOST_ITEMS)
        tidy = (" ".join(line.split()) for line in text.split("\n"))
        self.lines = [Line(number, line) for number, line in enumerate(tidy, 1) if line]

    def place(self, line: Line) -> str:
        return f"{self.path}, line {line.number}"

    def at(self, line: Line) -> AbstractContextManager[None]:
        """Errors raised inside name this line."""
        return located(self.place(line))

    def error(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def ends_early(self, cause: str) -> InputError:
        return self.error(self.lines[-1], f"the file ends here, {cause}")

    def warn(self, line: Line, cause: str) -> None:
        warnings.warn(f"{self.place(line)}: {cause}", InputWarning, stacklevel=2)


@dataclass(frozen=True)
class _Entry:
    line: Line
    key: str
    value: str


class Header:
    """The `KEY : value` lines of a file, each filed under its role."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._entries: dict[str, _Entry] = {}

    def __contains__(self, role: str) -> bool:
        return role in self._entries

    def add(self, role: str, line: Line) -> None:
        key, _, value = (part.strip() for part in line.text.partition(":"))
        if role in self._entries:
            raise self._source.error(line, f"{key} was already given on line {self.line(role).number}")
        self._entries[role] = _Entry(line, key, value)

    def line(self, role: str) -> Line:
        return self._entry(role).line

    def text(self, role: str) -> str:
        return self._entry(role).value

    def number(self, role: str) -> Number:
        entry = self._entry(role)
        with self._source.at(entry.line):
            return parse_number(entry.value, entry.key)

    def count(self, role: str) -> int:
        entry = self._entry(role)
        with self._source.at(entry.line):
            return parse_count(entry.value, entry.key)

    def expect(self, role: str, found: int) -> None:
        """Compare a count in the header with the rows that were read."""
        entry, promised = self._entry(role), self.count(role)
        if promised != found:
            last = self._source.lines[-1].number
            cause = f"{entry.key} promises {promised} {role}, but the file has {found}"
            raise self._source.error(entry.line, f"{cause} when it ends on line {last}")

    def _entry(self, role: str) -> _Entry:
        if role not in self._entries:
            raise self._source.ends_early(f"without having given the {role}")
        return self._entries[role]


def is_number(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


def parse_number(text: str, what: str) -> Number:
    """Read an int or a float. NaN and infinity pass, so that the problem can name what holds them."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if is_number(text):
        return float(text)
    raise InputError(f"{what} must be a number, not {brief(text)}")


def parse_count(text: str, what: str) -> int:
    count = whole(parse_number(text, what), what)
    if count > MOST_ITEMS:
        raise InputError(f"{what} is {count}, and at most {MOST_ITEMS} can be read")
    return count
