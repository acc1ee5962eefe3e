"""Which way a street may be driven, from all that its row says."""

import math
import re
from collections import Counter
from enum import Flag

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import Number
from routeproof.instances.tables.cells import NO, UNSTATED, YES, is_numeric, marks_of, word_of
from routeproof.instances.tables.profiles import PROFILE_TAGS, PROFILES
from routeproof.instances.tables.roles import plain, words_of
from routeproof.instances.tables.table import Row, Table


class Way(Flag):
    """Forward is from the first end to the second, or along the line as it is drawn."""

    CLOSED = 0
    FORWARD = 1
    BACKWARD = 2
    BOTH = 3


_FIRST_WORDS = {
    **dict.fromkeys((*YES, "forward", "ft"), Way.FORWARD),
    **dict.fromkeys(("-1", "reverse", "backward", "tf"), Way.BACKWARD),
    **dict.fromkeys((*NO, "both", "b"), Way.BOTH),
}
WORDS = _FIRST_WORDS | {
    **dict.fromkeys(("one-way", "one way", "oneway", "with", "positive"), Way.FORWARD),
    **dict.fromkeys(("reversed", "against", "negative"), Way.BACKWARD),
    # On an alternating street the two directions take turns within minutes, as at a narrow bridge.
    **dict.fromkeys(("alternating", "two-way", "two way", "twoway", *UNSTATED), Way.BOTH),
    # A reversible one runs one way for hours, so neither direction can be relied on.
    **dict.fromkeys(("reversible", "closed"), Way.CLOSED),
}
_LETTERS = {"f": Way.FORWARD, "t": Way.BACKWARD}
_NAMES = {"oneway", "twoway", "direction", "directionality", "dir", "flow", "sens", "sentido", "senso", "richting"}
_PARTS_OF_NAMES = (
    "oneway",
    "twoway",
    "1way",
    "bidirec",
    "richtung",
    "rijricht",
    "einbahn",
    "dirtravel",
    "trafdir",
    "traveldir",
)
_COMPASS = {"n", "s", "e", "w", "ne", "nw", "se", "sw", "north", "south", "east", "west", "nb", "sb", "eb", "wb"}


class Directions:
    """The rules of one table. With `implied`, a roundabout or a motorway is one-way unless its row says otherwise."""

    def __init__(self, table: Table, *, implied: bool) -> None:
        options = table.reading.options
        self._table, self._profile = table, PROFILES.get(options.profile or "")
        self._implied = implied and not options.legacy and options.columns.get("oneway") != ""
        if not options.legacy:
            self._find_reverse_cost()
        if options.asks_for_maps:
            table.find("twoway", "is_two_way", "bidirectional")
        self._words, self.not_understood = self._vocabulary(), dict[str, str]()
        self._warned = False
        answered = "junction" in table and plain(table.title("junction")) == "roundabout"
        self._roundabouts = ("roundabout", "circular", *YES * answered)
        answers = marks_of(table.column("twoway"))
        self._two_way_by_default = "yes" not in answers or "no" in answers
        signs = ("oneway", "twoway", "highway", "junction", *PROFILE_TAGS.get(options.profile or "", ()))
        self._by_signs = table.remembering(self._signed, signs)

    def of(self, row: Row, length: Number) -> Way:
        """`length` is the cost if the table has none."""
        way = self._by_signs(row)
        return self._by_costs(row, way, length) if "reverse_cost" in self._table else way

    def reverse_cost(self, row: Row, cost: Number) -> Number | None:
        """Of a two-way street, if it is not its `cost`. A length that is measured may differ a little by chance."""
        if not row.has("reverse_cost"):
            return None
        backward, table = row.number("reverse_cost"), self._table
        if "forward_cost" not in table:
            return None if math.isclose(cost, backward, rel_tol=1e-9 if "cost" in table else 0.01) else backward
        if not math.isclose(row.number("forward_cost"), backward) and not self._warned:
            self._warned, pair = True, f"{row.title('forward_cost')} and {row.title('reverse_cost')}"
            table.reading.warn(
                f"{pair} differ, as in {row.place}, but are not the cost here; they only close directions"
            )
        return None

    def is_one_way(self, row: Row) -> bool:
        return self._by_signs(row) in (Way.FORWARD, Way.BACKWARD) or (
            row.has("reverse_cost") and any(row.number(role) < 0 for role in ("cost", "reverse_cost") if row.has(role))
        )

    def _signed(self, row: Row) -> Way:
        way = self._posted(row)
        for side, direction in ((":forward", Way.FORWARD), (":backward", Way.BACKWARD)):
            if self._profile is not None and self._profile.denial(row.word, side):
                way &= ~direction
        return way

    def _posted(self, row: Row) -> Way:
        """A rule for the profile's own mode comes first. People on foot have no other."""
        modes = self._profile.modes if self._profile else ()
        for word in (row.word(f"oneway:{mode}") for mode in modes):
            if word and word in WORDS:
                return WORDS[word]
        lanes = (row.word(key) for key in ("cycleway", "cycleway:left", "cycleway:right"))
        if "foot" in modes or ("bicycle" in modes and any(lane.startswith("opposite") for lane in lanes)):
            return Way.BOTH
        word = word_of(row.value("oneway", "yes, no or -1"))
        if word not in self._words:
            # A planner cannot mend OpenStreetMap's typing errors in an extract.
            if not (self._table.reading.osm or (";" in word and "highway" in self._table)):
                raise InputError(f"{row.title('oneway')} must be yes, no or -1, not {brief(row.cell('oneway'))}")
            self.not_understood.setdefault(word, row.place)
            word = ""
        if self._words[word] != Way.BOTH:
            return self._words[word]
        if not row.answer("twoway", self._two_way_by_default):
            return Way.FORWARD
        unstated = self._implied and word in UNSTATED and not row.has("twoway")
        if unstated and (row.word("junction") in self._roundabouts or row.word("highway") == "motorway"):
            return Way.FORWARD
        return Way.BOTH

    def _by_costs(self, row: Row, way: Way, length: Number) -> Way:
        """As pgRouting has it, a negative cost closes that direction."""
        if not row.has("reverse_cost"):
            return way
        role = next((role for role in ("forward_cost", "cost") if role in self._table), None)
        forward, backward = length if role is None else row.number(role), row.number("reverse_cost")
        return way & ((Way.CLOSED if forward < 0 else Way.FORWARD) | (Way.CLOSED if backward < 0 else Way.BACKWARD))

    def _find_reverse_cost(self) -> None:
        """Where another column was chosen as the cost, `reverse_cost` is still the reverse of the one named `cost`."""
        table, cost = self._table, self._table.title("cost") if "cost" in self._table else "cost"
        table.find("reverse_cost", f"reverse_{cost}", own_name=False)
        table.find("reverse_cost", "rev_cost", "cost_reverse", "reverse_co")  # a Shapefile cuts names at ten letters
        found = "reverse_cost" in table and "reverse_cost" not in table.reading.options.columns
        if found and ("cost" not in table or table.title("reverse_cost").casefold() != f"reverse_{cost}".casefold()):
            table.find("forward_cost", "cost", own_name=False)

    def _vocabulary(self) -> dict[str, Way]:
        """Some letters mean different things in different columns.

        Beside B for both, F and T are from and to rather than false and true. Among those, or among FT and TF, N is
        neither direction rather than no, as in ArcGIS.
        """
        table, seen = self._table, Counter(map(word_of, self._table.column("oneway")))
        letters = _LETTERS if "b" in seen else {}
        if table.reading.options.legacy:
            return _FIRST_WORDS | letters
        if seen.keys() == {"f", "t", ""}:
            table.reading.warn(
                f"F and T in {table.title('oneway')!r} are taken as false and true; "
                "if they mean along and against the line, write B in the blank cells"
            )
        if "n" not in seen or not seen.keys() & {"ft", "tf", *letters} or seen.keys() & {"y", "yes"}:
            return WORDS | letters
        if 2 * seen["n"] > seen.total():
            table.reading.warn(
                f"most rows have N in {table.title('oneway')!r}, which beside its other values means closed; "
                "if it means two-way here, leave those cells blank"
            )
        return WORDS | letters | {"n": Way.CLOSED}


def warn_of_unused_directions(table: Table) -> None:
    """Name each column without a role that seems to say which way streets run."""
    options = table.reading.options
    if (
        options.legacy
        or options.profile == "walk"
        or "" in (options.columns.get("oneway"), options.columns.get("twoway"))
    ):
        return
    stated = any(role in table and any(map(word_of, table.column(role))) for role in ("oneway", "twoway"))
    for index, name in table.unused().items():
        two_way = any(part in plain(name) for part in ("twoway", "bidirec"))
        words = _few_words(table, index)
        if re.match("r(ev|cost)", plain(name)) and "reverse_cost" not in table and _has_negatives(table, index):
            role = "reverse_cost"
        elif (two_way or not stated) and ":" not in name and _looks_like_direction(name, words):
            role = "twoway" if two_way else "oneway"
        else:
            continue
        advice = f"use it with --column {role}={name}"
        table.reading.warn(f"the column {name!r} looks like a direction, but is ignored; {advice}")


def _has_negatives(table: Table, index: int) -> bool:
    return any(is_numeric(cell) and word_of(cell).startswith("-") for cell in table.cells_at(index))


def _few_words(table: Table, index: int) -> set[str]:
    """The values of a column, or none if it has more than a direction would."""
    words: set[str] = set()
    for cell in table.cells_at(index):
        words.add(word_of(cell))
        if len(words) > len(_COMPASS):
            return set()
    return words - {""}


def _looks_like_direction(name: str, words: set[str]) -> bool:
    """By its name, or by values that little else has. The directions in addresses are points of the compass."""
    if any(part in plain(name) for part in _PARTS_OF_NAMES):
        return bool(words)
    if _NAMES.intersection(words_of(name)):
        return not words <= _COMPASS
    return (
        bool(words & {"tf", "one-way", "one way", "oneway"})
        or words in ({"ft", "b"}, {"ft", "n"})
        or words == {"b", "f", "t"}
    )
