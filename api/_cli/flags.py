"""The flags that say how a file is read, for every command that reads one."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from routeproof.engine.result import Result
from routeproof.instances.archives import parts_of
from routeproof.instances.errors import InputError
from routeproof.instances.files import StrPath
from routeproof.instances.formats import read
from routeproof.instances.kinds import Problem
from routeproof.instances.options import OPTION_NAMES, PROBLEMS, PROFILES, READER_VERSION, TABLE_OPTIONS
from routeproof.instances.reading import reading_of
from routeproof.instances.source import is_number, parse_number

F = TypeVar("F", bound=Callable[..., Any])


def _number(_: object, flag: click.Parameter, text: str | None) -> object:
    return None if text is None else parse_number(text, flag.opts[0])


def _amount(_: object, flag: click.Parameter, text: str | None) -> object:
    """A bare number, or text with its unit."""
    return parse_number(text, flag.opts[0]) if text is not None and is_number(text) else text


def _columns(_: object, __: object, pairs: tuple[str, ...]) -> dict[str, str] | None:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--column takes ROLE=NAME, such as cost=Minutes, not {pair!r}")
    return {role.strip().lower(): name for role, _, name in (pair.partition("=") for pair in pairs)} or None


def _list(_: object, __: object, text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


def _some(_: object, __: object, texts: tuple[str, ...]) -> tuple[str, ...] | None:
    return texts or None


def _one_or_more(_: object, __: object, texts: tuple[str, ...]) -> tuple[str, ...] | str | None:
    return texts[0] if len(texts) == 1 else texts or None


_FLAGS = (
    click.option("--problem", metavar="KIND", help=f"What a table holds: {', '.join(PROBLEMS)}."),
    click.option("--column", "columns", metavar="ROLE=NAME", multiple=True, callback=_columns, help="Name a column."),
    click.option("--depot", metavar="LABEL|LAT,LON", multiple=True, callback=_one_or_more, help="Where routes begin."),
    click.option("--end", metavar="LABEL|LAT,LON|free", help="Where routes end.  [default: their depot]"),
    click.option("--capacity", metavar="Q", callback=_number, help="A vehicle's load, or its seats."),
    click.option("--vehicles", type=int, metavar="N", help="The most vehicles."),
    click.option("--max-route-cost", metavar="C", callback=_number, help="Streets: the most that one route may cost."),
    click.option("--objective", metavar="total|longest", help="Streets: what to minimise.  [default: total]"),
    click.option("--speed", metavar="30km/h", help="How fast vehicles go."),
    click.option("--service-speed", metavar="10km/h", help="Streets: how fast they are served."),
    click.option("--shift", metavar="8h", help="Streets: the longest that a route may take."),
    click.option("--start-time", metavar="06:00", help="When the vehicles leave."),
    click.option("--minimise", metavar="distance|time", help="Streets: what a route costs.  [default: distance]"),
    click.option(
        "--deadline",
        "deadlines",
        metavar="COLUMN=V1,V2@TIME",
        multiple=True,
        callback=_some,
        help="Begin these streets by then.",
    ),
    click.option("--turn-cost", metavar="left=20,right=5,u=60", help="Streets: for each kind of turn, a cost or ban."),
    click.option("--turn-time", metavar="left=15s,u=1min", help="Streets: how long each kind of turn takes."),
    click.option("--turns", metavar="TABLE", help="Streets: single turns, with their costs, times or bans."),
    click.option("--u-turns", metavar="anywhere|needed|listed", help="Streets: where they are allowed."),
    click.option("--u-turns-at", metavar="LABEL|LAT,LON", multiple=True, callback=_some, help="Allow U-turns here."),
    click.option("--traffic", metavar="right|left", help="Streets: the side to drive on.  [default: right]"),
    click.option("--tip", metavar="LABEL|LAT,LON", multiple=True, callback=_some, help="Streets: tip or refill here."),
    click.option("--tip-time", metavar="15min", help="Streets: how long each visit to a tip takes."),
    click.option("--tip-cost", metavar="C", callback=_number, help="Streets: what each visit to a tip costs."),
    click.option("--home-empty/--home-loaded", default=None, help="Whether to tip the last load.  [default: empty]"),
    click.option("--fleet", metavar="TABLE", help="Streets: the kinds of vehicle."),
    click.option("--fixed-cost", metavar="C", callback=_number, help="Streets: paid once for each route."),
    click.option("--compact", is_flag=True, default=None, help="Streets: give each route an area of its own."),
    click.option("--overlap-cost", metavar="C", help="Streets: paid for each further route that serves at a junction."),
    click.option("--change-cost", metavar="C", help="Streets: paid for each street that leaves its current route."),
    click.option("--budget", metavar="B|6h|12km", callback=_amount, help="Sites: the longest that a tour may be."),
    click.option("--map", metavar="MAP", help="Sites: measure the legs along these streets."),
    click.option("--both-directions", is_flag=True, default=None, help="Rides: vehicles run out and back."),
    click.option("--loop", is_flag=True, default=None, help="Rides: the line is a circuit."),
    click.option("--waiting-laps", type=int, metavar="H", help="Rides: how many laps a rider may wait."),
    click.option("--skip-bad-rows", is_flag=True, default=None, help="Go on without them, and name them."),
    click.option("--drop-unreachable", is_flag=True, default=None, help="Go on without such streets, and name them."),
    click.option("--both-sides", is_flag=True, default=None, help="Serve two-way streets once in each direction."),
    click.option("--nodes", metavar="TABLE", help="Positions for a table of streets."),
    click.option("--stations", metavar="A,B,...", callback=_list, help="Rides: the stations in order."),
    click.option("--serve", metavar="COLUMN=V1,V2", multiple=True, callback=_some, help="Serve only these streets."),
    click.option("--avoid", metavar="COLUMN=V1,V2", multiple=True, callback=_some, help="Never drive these streets."),
    click.option("--profile", metavar="|".join(PROFILES), help="Whose ways and rules.  [default for OSM: drive]"),
    click.option("--snap", metavar="METRES", help="Close gaps between lines up to this.  [default: 0.5; OSM: 0]"),
    click.option("--crs", metavar="NAME", help="A map's coordinate system, such as EPSG:32631."),
    click.option("--layer", metavar="NAME", help="The layer of a map that has several."),
    click.option("--distances", metavar="TABLE", help="Sites: a labelled matrix of distances or times."),
    click.option("--reader-version", type=int, metavar="N", help="Read as an earlier release did."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--decimal", metavar=".|,", help="The decimal mark, if a table leaves it in doubt."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250, for text that is not Unicode."),
)


def reading_flags(command: F) -> F:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def options_of(flags: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The options for reading among `flags`, or else the `defaults`."""
    given = {name: flags[name] for name in OPTION_NAMES if flags.get(name) is not None}
    if "columns" in given and isinstance(defaults.get("columns"), dict):
        given["columns"] = defaults["columns"] | given["columns"]
    return {**defaults, **given}


def recorded_options(result: Result[Any] | None) -> dict[str, Any]:
    """Those that read a file as it was read for a result."""
    return {} if result is None else {**result.options, "reader_version": result.reader_version}


def input_files(file: Path, options: Mapping[str, Any]) -> list[StrPath | None]:
    """All that reading may open, for no output to replace."""
    return [*parts_of(file), *(table for table in map(options.get, TABLE_OPTIONS) if not isinstance(table, list))]


def read_with(file: Path, options: Mapping[str, Any], earlier: Iterable[int] = ()) -> Problem:
    """Read, and say what was assumed. If that fails, the `earlier` reader version of a stored plan may succeed."""
    try:
        problem = read(file, **options)
    except InputError as error:
        if "reader_version" in options or (version := min(earlier, default=READER_VERSION)) >= READER_VERSION:
            raise
        try:
            problem = read(file, **{**options, "reader_version": version})
        except InputError:
            raise error from None
    for note in reading_of(problem).notes:
        click.echo(note, err=True)
    return problem
