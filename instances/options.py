"""What can be said about a file beside its content, checked once for the API, the command line and solve scripts."""

import datetime
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypedDict, get_args

from routeproof.instances.documents import field as field_of
from routeproof.instances.documents import label_from_json, label_to_json, refuse_unknown_keys
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.streets.settings import (
    Minimised,
    Objective,
    StreetSettings,
    Traffic,
    UTurns,
    by_kind,
    turn_cost_of,
)
from routeproof.instances.times import (
    Duration,
    Moment,
    budget_of,
    has_unit,
    is_time_of_day,
    price_of,
    seconds_of,
    speed_of,
    time_of_day,
)

PROBLEMS = {"street-routing": "streets", "orienteering": "sites", "shuttle": "rides"}
"""Each kind of problem, and what the rows of its table are."""

PROFILES = ("drive", "bike", "walk")
READER_VERSION = 2
"""Counts the changes to how tables and maps are understood. A stored plan fits the version that it was made with."""
TABLE_OPTIONS = ("nodes", "distances", "turns", "fleet", "map")
"""The options that name a further file."""
_MAP_OPTIONS = ("serve", "avoid", "profile", "snap", "crs", "layer", "distances", "map")
CLOCK_OPTIONS = ("speed", "service_speed", "shift", "start_time", "minimise", "deadlines", "tip_time")
TURN_OPTIONS = ("turn_cost", "turn_time", "turns", "u_turns", "u_turns_at", "traffic")
FLEET_OPTIONS = ("end", "tip", "tip_time", "tip_cost", "fleet")
TERRITORY_OPTIONS = ("compact", "overlap_cost", "change_cost")
_QUANTITIES: dict[str, Callable[[Any, str], Number]] = {
    "speed": speed_of,
    "service_speed": speed_of,
    "shift": seconds_of,
    "tip_time": seconds_of,
    "start_time": time_of_day,
    "overlap_cost": lambda value, what: price_of(value, what)[0],
    "change_cost": lambda value, what: price_of(value, what)[0],
}
_METRES = {"": 1, "m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048}
_LONGEST_SNAP = 1000  # metres; more would join whole districts, and compare most lines with most others

Choice = Mapping[str, Sequence[str]]
"""For some columns, the values that choose a row."""


class ReadKeywords(TypedDict, total=False):
    """The keywords of `read`, for type checkers and editors."""

    problem: str | None
    columns: Mapping[str, str] | None
    depot: Hashable | Sequence[Hashable]
    capacity: Number | None
    vehicles: int | None
    budget: Duration | None
    end: Hashable
    max_route_cost: Number | None
    objective: Objective | None
    skip_bad_rows: bool
    drop_unreachable: bool
    both_sides: bool
    nodes: Any
    stations: Sequence[Hashable] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None
    serve: Mapping[str, Any] | str | Sequence[str] | None
    avoid: Mapping[str, Any] | str | Sequence[str] | None
    profile: str | None
    snap: Number | str | None
    crs: Any
    layer: str | None
    distances: Any
    speed: Number | str | None
    service_speed: Number | str | None
    shift: Duration | None
    start_time: str | datetime.time | None
    minimise: Minimised | None
    deadlines: Mapping[str, Mapping[Any, Moment]] | str | Sequence[str] | None
    turn_cost: Mapping[str, Number | str] | str | None
    turn_time: Mapping[str, Duration] | str | None
    turns: Any
    u_turns: UTurns | None
    u_turns_at: Sequence[Hashable] | None
    traffic: Traffic | None
    tip: Hashable | Sequence[Hashable | Mapping[str, Any]]
    tip_time: Duration | None
    tip_cost: Number | None
    home_empty: bool | None
    fleet: Any
    fixed_cost: Number | None
    compact: bool
    overlap_cost: Number | str | None
    change_cost: Number | str | None
    map: Any
    both_directions: bool
    loop: bool
    waiting_laps: int | None
    reader_version: int | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `read`."""

    problem: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    depot: Hashable = None
    capacity: Number | None = None
    vehicles: int | None = None
    budget: Number | str | None = None
    end: Hashable = None
    max_route_cost: Number | None = None
    objective: Objective | None = None
    skip_bad_rows: bool = False
    drop_unreachable: bool = False
    both_sides: bool = False
    nodes: Any = None
    stations: tuple[Hashable, ...] | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    serve: Choice | None = None
    avoid: Choice | None = None
    profile: str | None = None
    snap: Number | None = None
    crs: str | None = None
    layer: str | None = None
    distances: Any = None
    speed: Number | str | None = None
    service_speed: Number | str | None = None
    shift: Number | str | None = None
    start_time: str | None = None
    minimise: Minimised | None = None
    deadlines: Mapping[str, Mapping[str, Number | str]] | None = None
    turn_cost: Mapping[str, Number | str] | None = None
    turn_time: Mapping[str, Number | str] | None = None
    turns: Any = None
    u_turns: UTurns | None = None
    u_turns_at: tuple[Hashable, ...] | None = None
    traffic: Traffic | None = None
    tip: tuple[Any, ...] | None = None
    tip_time: Number | str | None = None
    tip_cost: Number | None = None
    home_empty: bool | None = None
    fleet: Any = None
    fixed_cost: Number | None = None
    compact: bool = False
    overlap_cost: Number | str | None = None
    change_cost: Number | str | None = None
    map: Any = None
    both_directions: bool = False
    loop: bool = False
    waiting_laps: int | None = None
    reader_version: int = READER_VERSION

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check options by name. None asks for the default."""
        for name in given:
            if name not in OPTION_NAMES:
                raise unknown_name("option", name, OPTION_NAMES)
        options = cls(**{name: _checked(name, value) for name, value in given.items() if value is not None})
        if options.legacy and options.asks_for_maps:
            raise InputError(f"reader version 1 has none of {', '.join(_MAP_OPTIONS)}")
        return options

    @property
    def legacy(self) -> bool:
        """Whether to read as version 1 did, mistakes included, so that the plans stored with it still fit."""
        return self.reader_version == 1

    @property
    def asks_for_maps(self) -> bool:
        """Whether an option for maps is given. Only then are `twoway` and `geometry` taken from a column's name."""
        return any(getattr(self, name) is not None for name in _MAP_OPTIONS)

    @property
    def asks_for_clock(self) -> bool:
        """Whether an option for the clock is given."""
        return any(getattr(self, name) is not None for name in CLOCK_OPTIONS)

    @property
    def asks_for_turns(self) -> bool:
        """Whether an option for turns is given. Only then is `sides` taken from a column's name."""
        return any(getattr(self, name) is not None for name in TURN_OPTIONS)

    @property
    def asks_for_territories(self) -> bool:
        """Whether an option for territories is given. Only then is `current` taken from a column's name."""
        return not self.given().keys().isdisjoint(TERRITORY_OPTIONS)

    @property
    def durations(self) -> list[Number | str]:
        """The shift and the deadlines, as they were written."""
        deadlines = [time for values in (self.deadlines or {}).values() for time in values.values()]
        return deadlines if self.shift is None else [self.shift, *deadlines]

    @property
    def clock_has_units(self) -> bool:
        """Whether any speed or time among them says what it is measured in."""
        given = (self.speed, self.service_speed, self.start_time, self.tip_time, *self.durations)
        return any(value is not None and has_unit(value) for value in given)

    @property
    def budget_unit(self) -> str:
        """ "s" for a time, "m" for a length, and "" for a bare number or no budget."""
        return "" if self.budget is None else budget_of(self.budget, "the budget")[1]

    @property
    def times_tours(self) -> bool:
        """Whether an option gives sites a clock. Only then are `opens` and `closes` taken from a column's name."""
        return self.speed is not None or self.start_time is not None or self.budget_unit == "s"

    @property
    def asks_for_sites(self) -> bool:
        """Whether a map's points are wanted, even if it has lines too."""
        return self.problem == "orienteering" or self.budget is not None or self.map is not None

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        values = ((name, getattr(self, name)) for name in OPTION_NAMES if name != "reader_version")
        given = {name: v for name, v in values if v is not None and (name != "columns" or v)}
        return {name: v for name, v in given.items() if v is not False or name == "home_empty"}

    def to_dict(self) -> dict[str, Any]:
        """For JSON. A table that is not a file cannot be stored."""
        stored = self.given()
        stored |= {
            name: label_to_json(stored[name]) for name in ("depot", "end", "stations", "u_turns_at") if name in stored
        }
        if self.tip is not None:
            stored["tip"] = [
                entry | {"place": label_to_json(entry["place"])} if isinstance(entry, dict) else label_to_json(entry)
                for entry in self.tip
            ]
        for name in TABLE_OPTIONS:
            if isinstance(table := stored.pop(name, None), str | os.PathLike | tuple):
                stored[name] = list(table) if isinstance(table, tuple) else os.fspath(table)
        return stored


OPTION_NAMES = tuple(entry.name for entry in fields(Options))


def _checked(name: str, value: Any) -> Any:
    if name in ("capacity", "max_route_cost", "fixed_cost", "tip_cost"):
        return quantity(value, name, positive=name == "capacity")
    if name in ("vehicles", "waiting_laps"):
        return whole(value, name, least=int(name == "vehicles"))
    if name == "budget":
        written = _as_written(value, name, lambda budget, what: budget_of(budget, what)[0])
        return written if has_unit(written) else budget_of(written, name)[0]
    if name == "map":
        return _expected(
            name, value, isinstance(value, str | os.PathLike | StreetSettings), "a path or a street problem"
        )
    if name in ("depot", "end"):
        return label_from_json(value)
    if name in ("skip_bad_rows", "drop_unreachable", "both_sides", "home_empty", "compact", "both_directions", "loop"):
        return _expected(name, value, isinstance(value, bool), "true or false")
    if name == "columns":
        texts = isinstance(value, Mapping) and all(isinstance(text, str) for pair in value.items() for text in pair)
        return dict(_expected(name, value, texts, "a column's name for each role"))
    if name in ("stations", "u_turns_at"):
        return label_from_json(list(_expected(name, value, isinstance(value, list | tuple | range), "a list")))
    if name in ("serve", "avoid"):
        return choice_of(name, value)
    if name in _QUANTITIES:
        return _as_written(value, f"the {name.replace('_', ' ')}", _QUANTITIES[name])
    if name == "tip":
        return _tips(value)
    if name == "fleet" and isinstance(value, list | tuple):
        _expected(name, value, bool(value) and all(isinstance(row, Mapping) for row in value), "a table of vehicles")
        return tuple({str(key): label_to_json(cell) for key, cell in row.items() if cell is not None} for row in value)
    if name == "deadlines":
        return _deadlines(value)
    if name == "turn_cost":
        return by_kind(value, "cost", _cost_or_time)
    if name == "turn_time":
        return by_kind(value, "time", lambda time, what: _as_written(time, what, seconds_of))
    if name == "snap":
        return _metres(value)
    if name == "crs":
        return _coordinate_system(value)
    if name == "reader_version":
        if whole(value, "the reader version", least=1) > READER_VERSION:
            raise InputError(f"reader version {value} needs a newer routeproof; this one has {READER_VERSION}")
        return int(value)
    if name in TABLE_OPTIONS:
        return _expected(name, value, isinstance(value, str | os.PathLike) or hasattr(value, "columns"), "a table")
    return _word(name, _expected(name, value, isinstance(value, str), "text"))


def choice_of(name: str, value: Any) -> Choice | None:
    """From "COLUMN=V1,V2", a list of those, or a mapping of columns to their values."""
    form = 'COLUMN=V1,V2, such as "plow=31,32"'
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        texts = list(value) if isinstance(value, list | tuple) else [value]
        for text in texts:
            _expected(name, text, isinstance(text, str) and "=" in text, form)
        pairs = [(column, values.split(",")) for column, _, values in (text.partition("=") for text in texts)]
    choice: dict[str, list[str]] = {}
    for column, values in pairs:
        listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        _expected(name, value, isinstance(column, str) and bool(column.strip()) and bool(listed), form)
        choice.setdefault(column.strip(), []).extend("" if item is None else str(item).strip() for item in listed)
    return choice or None


def _tips(value: Any) -> tuple[Any, ...] | None:
    """From a place or a list of them. In a list, a table of `place`, `time` and `cost` may stand for one."""
    found: list[Any] = []
    for entry in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(entry, Mapping):
            found.append(label_from_json(entry))
            continue
        refuse_unknown_keys(dict(entry), ("place", "time", "cost"))
        found.append({"place": label_from_json(field_of(dict(entry), "place"))})
        found[-1] |= {key: _checked(f"tip_{key}", entry[key]) for key in ("time", "cost") if key in entry}
    return tuple(found) or None


def _as_written(value: Any, what: str, parse: Callable[[Any, str], Number]) -> Number | str:
    """Checked, and in a form that JSON holds. It keeps its unit, or its lack of one."""
    number = parse(value, what)
    if isinstance(value, datetime.time | datetime.timedelta):
        return value.isoformat("seconds") if isinstance(value, datetime.time) else f"{number}s"
    return value.strip() if isinstance(value, str) else number


def _cost_or_time(value: Any, what: str) -> Number | str:
    """With a unit of time it is the turn's time, and stays as it is written."""
    timed = isinstance(value, str) and re.search(r"\d\s*(s|min|h)|:", value.lower())
    return _as_written(value, what, seconds_of) if timed else turn_cost_of(value, what)


def _deadlines(value: Any) -> dict[str, dict[str, Number | str]] | None:
    """From "COLUMN=V1,V2@TIME", a list of those, or for each column a mapping of its values to their times."""
    form = 'COLUMN=V1,V2@TIME such as "highway=primary@2h", or a table of times for each column'
    if isinstance(value, Mapping):
        _expected("deadlines", value, all(isinstance(times, Mapping) for times in value.values()), form)
        triples = [(str(column), str(word), time) for column, times in value.items() for word, time in times.items()]
    else:
        triples = []
        for text in value if isinstance(value, list | tuple) else [value]:
            _expected("a deadline", text, isinstance(text, str) and bool(re.fullmatch(r".+=.*@.+", text)), form)
            chosen, _, time = text.rpartition("@")
            triples += [
                (column, word, time)
                for column, words in (choice_of("a deadline", chosen) or {}).items()
                for word in words
            ]
    deadlines: dict[str, dict[str, Number | str]] = {}
    for column, word, time in triples:
        parse = time_of_day if is_time_of_day(time) else seconds_of
        written = _as_written(time, f"the deadline for {word!r}", parse)
        if (other := deadlines.setdefault(column, {}).setdefault(word, written)) != written:
            raise InputError(f"{column}={word} has two deadlines, {other} and {written}")
    return deadlines or None


def _metres(value: Any) -> Number:
    if isinstance(value, str):
        if not (length := re.fullmatch(rf"\s*(-?\d*\.?\d+)\s*({'|'.join(_METRES)})\s*", value)):
            raise InputError(f"snap must be a length, such as 2, 50cm or 3ft, not {brief(value)}")
        value = float(length[1]) * _METRES[length[2]]
    if quantity(value, "snap") > _LONGEST_SNAP:
        raise InputError(f"snap is in metres, and may be at most {_LONGEST_SNAP}, not {value:g}")
    return quantity(value, "snap")


def _coordinate_system(value: Any) -> str:
    """A bare number is an EPSG code."""
    text = value.to_string() if hasattr(value, "to_wkt") else value
    _expected("crs", value, isinstance(text, str | int) and bool(str(text).strip()), "a name such as EPSG:32631")
    return f"EPSG:{text}" if str(text).isdigit() else str(text).strip()


def _word(name: str, value: str) -> str:
    choices = {
        "problem": (*PROBLEMS, *PROBLEMS.values()),
        "objective": ("total", "longest"),
        "minimise": ("distance", "time"),
        "decimal": (".", ","),
        "profile": PROFILES,
        "u_turns": get_args(UTurns),
        "traffic": get_args(Traffic),
    }
    if value not in choices.get(name, (value,)):
        raise unknown_name(name, value, choices[name])
    if name == "encoding":
        try:
            b"text".decode(value, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {brief(value)}; Windows code pages have names such as cp1250") from None
    return {rows: problem for problem, rows in PROBLEMS.items()}.get(value, value) if name == "problem" else value


def _expected(name: str, value: Any, right: bool, what: str) -> Any:
    if not right:
        raise InputError(f"{name} must be {what}, not {brief(value)}")
    return value
