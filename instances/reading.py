"""What was assumed and what was left out while a problem was read. Its results repeat both."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from routeproof.instances.encodings import WESTERN, decoded
from routeproof.instances.errors import InputError, InputWarning, counted, listing
from routeproof.instances.options import Choice, Options
from routeproof.instances.quantities import Number
from routeproof.instances.streets.parts import Link, Node, Position
from routeproof.instances.times import has_unit

if TYPE_CHECKING:
    from routeproof.instances.maps.legs import StreetLegs
    from routeproof.instances.tables.table import Sheet


@dataclass(frozen=True)
class FleetRow:
    """A kind of vehicle, with its places, its shift and its speeds as an option is written. A count may be 0."""

    place: str
    name: str
    count: int | None
    capacity: Number | None
    depot: Hashable
    end: Hashable
    shift: Number | str | None
    speed: Number | str | None
    service_speed: Number | str | None
    fixed_cost: Number | None
    avoid: Choice | None


@dataclass
class Reading:
    """The record of one call of `read`.

    Attributes
    ----------
    source, name
        What messages call the input, and what the problem is called.
    path
        The absolute path of the input, if it is a file or a folder.
    depot
        Whether the input says where the depot is, or else which node or site is taken for it.
    inspecting
        Nothing will be solved, so the input need not state a budget or a capacity.
    needs_places
        The streets are a map for sites, so a table's column of lines counts without being named.
    quiet
        Warnings are only recorded.
    headlines, remarks
        What the input was taken for, and what else was found in it.
    used, ignored
        The column that has each role, and the columns that have none.
    joined, osm
        Whether the streets were joined from lines, and whether those came from an OpenStreetMap file.
    unfit
        How many ways each tag keeps from the profile.
    stated_metres
        The metres in a unit of cost, if the input says.
    metres, metres_needed, speed
        The same if it has a clock; whether its speeds need them; and the speed that makes costs which are times the
        driving times.
    has_units
        Some of its times or speeds say what they are measured in, so no other may be a bare number.
    dropped
        How much of the work was dropped because it cannot be reached or left, in words.
    lost, lost_lines
        For a map of what was left out: the cause for each street or stop that was dropped, and the cause and the line
        of each row that is no street.
    keeps_rows, sheet, rows_of
        The table, and the places of the rows of each street, site or ride. Those of a file of streets are kept only
        when that is asked for.
    legs
        For sites on a map, the ways between them.
    fleet
        The rows of the option `fleet`, once they have been read.
    as_read
        The problem's `state` when `read` returned it, to tell later what has been changed in code.
    """

    options: Options = field(default_factory=Options)
    source: str = ""
    name: str = ""
    path: str | None = None
    depot: Literal["given", "central", "first"] = "given"
    inspecting: bool = False
    needs_places: bool = False
    quiet: bool = False
    headlines: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    used: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    joined: bool = False
    osm: bool = False
    unfit: Counter[str] = field(default_factory=Counter)
    stated_metres: float | None = None
    metres: float | None = None
    metres_needed: bool = False
    speed: float | None = None
    has_units: bool = False
    dropped: str = ""
    lost: dict[Link | Node, str] = field(default_factory=dict)
    lost_lines: list[tuple[str, Sequence[Position]]] = field(default_factory=list)
    keeps_rows: bool = False
    sheet: "Sheet | None" = None
    rows_of: dict[Hashable, tuple[str, ...]] = field(default_factory=dict)
    legs: "StreetLegs | None" = None
    fleet: list[FleetRow] = field(default_factory=list)
    as_read: dict[str, object] = field(default_factory=dict)
    _bad_rows: list[tuple[str, str]] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        return [*self.headlines, *self.remarks]

    @property
    def asks_for_clock(self) -> bool:
        """Whether an option or the fleet speaks of time. Only then are times and speeds taken from a column's name."""
        return self.options.asks_for_clock or bool(self._fleet_measures)

    @property
    def clock_has_units(self) -> bool:
        """Whether any speed or time among the options or in the fleet says what it is measured in."""
        return self.options.clock_has_units or any(map(has_unit, self._fleet_measures))

    @property
    def _fleet_measures(self) -> list[Number | str]:
        return [value for row in self.fleet for value in (row.shift, row.speed, row.service_speed) if value is not None]

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        if not self.quiet:
            warnings.warn(f"{self.source}: {message}", InputWarning, stacklevel=2)

    def text(self, data: bytes, path: object) -> str:
        """Decode a file, and say so if its code page had to be guessed."""
        text, assumed = decoded(data, path, self.options.encoding, detect=not self.options.legacy)
        self.note_code_page(assumed)
        return text

    def note_code_page(self, assumed: str | None) -> None:
        if assumed == WESTERN:
            self.headlines.append(f"The text is not UTF-8, and was read as {WESTERN}. --encoding names another page.")
        elif assumed:
            self.headlines.append(f"The text is neither UTF-8 nor {WESTERN}, and was read as {assumed}.")
            self.warn(
                f"the text looks like {assumed}; if names come out garbled, give another code page with --encoding"
            )

    @contextmanager
    def row(self, place: str) -> Iterator[None]:
        """An `InputError` raised inside marks the row as bad."""
        try:
            yield
        except InputError as error:
            self.add_bad_row(place, error)

    def add_bad_row(self, place: str, error: InputError) -> None:
        self._bad_rows.append((place, str(error)))

    def settle_bad_rows(self, good: int) -> None:
        """Name the bad rows, and stop unless they may be skipped."""
        bad, self._bad_rows = [f"{place}: {cause}" for place, cause in self._bad_rows], []
        rows = counted(len(bad), "bad row")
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
