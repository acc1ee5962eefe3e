"""What was assumed and what was left out while a problem was read. Its results repeat both."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from routeproof.instances.errors import InputError, InputWarning, listing
from routeproof.instances.options import Options


@dataclass
class Reading:
    """The record of one call of `read`.

    Attributes
    ----------
    source, name
        What messages call the input, and what the problem is called.
    has_depot
        Whether the input says where the depot is.
    """

    options: Options = field(default_factory=Options)
    source: str = ""
    name: str = ""
    has_depot: bool = True
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    _bad_rows: list[tuple[str, str]] = field(default_factory=list)

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.source}: {message}", InputWarning, stacklevel=2)

    @contextmanager
    def row(self, place: str) -> Iterator[None]:
        """An `InputError` raised inside marks the row as bad."""
        try:
            yield
        except InputError as error:
            self._bad_rows.append((place, str(error)))

    def settle_bad_rows(self, good: int) -> None:
        """Name the bad rows, and stop unless they may be skipped."""
        bad, self._bad_rows = [f"{place}: {cause}" for place, cause in self._bad_rows], []
        rows = f"{len(bad)} bad row{'s' * (len(bad) != 1)}"
        if bad and not (self.options.skip_bad_rows and good):
            advice = "\nMend them, or go on without them with --skip-bad-rows." * bool(good)
            raise InputError(f"{rows}:\n  {listing(bad, _NEXT_LINE, most=20)}{advice}")
        if not good:
            raise InputError("it has no rows of data")
        if bad:
            self.left_out += bad
            self.warn(f"skipped {rows}: {listing(bad, '; ', most=3)}")


_NEXT_LINE = "\n  "


def reading_of(problem: object) -> Reading:
    return getattr(problem, "_reading", None) or Reading()


def attach(problem: object, reading: Reading) -> None:
    vars(problem)["_reading"] = reading
