"""Reading a problem from any source, and writing one."""

import gc
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Unpack

from routeproof.instances.adjusting import adjust, set_ends, state_of
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.files import StrPath, write_text
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.maps import graphs
from routeproof.instances.maps.geometry_columns import read_sheet
from routeproof.instances.options import READER_VERSION, Options, ReadKeywords
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.reading import Reading, attach, reading_of
from routeproof.instances.recognition import read_path, refuse_options
from routeproof.instances.shuttle import colares
from routeproof.instances.sites_on_maps import OF_THE_MAP, along_streets, divided
from routeproof.instances.streets.carplib_writer import carplib_text
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables import sheets
from routeproof.instances.tables.cells import TableError


def read(source: Any, **options: Unpack[ReadKeywords]) -> Problem:
    """Read a problem from a file, a data frame or a networkx graph. A format is recognised from the content.

    Parameters
    ----------
    source
        A file can be a table (CSV, TSV or xlsx) of streets, sites or rides, a map (GeoJSON, Shapefile, GeoPackage,
        FlatGeobuf, KML, OpenStreetMap or GraphML), a benchmark file, or JSON made by `write`. It may be zipped or
        compressed. A data frame may be a GeoDataFrame.
    problem : {"street-routing", "orienteering", "shuttle"}, optional
        What a table holds, where its columns do not tell.
    columns : dict, optional
        The name of the column for each role that is not recognised, such as `{"cost": "Minutes"}`. "" means none.
    depot
        A label, or (latitude, longitude) for the nearest node or site. Streets may have a list of them.
    capacity, vehicles, max_route_cost, objective, fixed_cost, home_empty, budget, end
        As the problem classes take them. They replace what the file says. `end` may be a position too.
    skip_bad_rows, drop_unreachable : bool, default False
        Go on without rows that cannot be used, or streets that cannot be reached or left. Results name them.
    both_sides : bool, default False
        Serve a two-way street once in each direction.
    nodes
        A table that places the nodes of a table of streets.
    stations : list, optional
        The stations of a table of rides, in order.
    sheet, decimal, encoding : str, optional
        The sheet of a workbook, the decimal mark and the text encoding, where a file leaves them in doubt.
    serve, avoid : dict, optional
        Values for some columns, such as `{"plow": [31, 32]}` or "plow=31,32". Only the streets that match in every
        column of `serve` are required. One that matches in any column of `avoid` is not driven at all.
    profile : {"drive", "bike", "walk"}, optional
        Keep the ways that OpenStreetMap's tags open to this traffic, under its one-way rules. An OpenStreetMap file
        is read for "drive" by default.
    snap : float, optional
        Join the end of a line to an end or a line within so many metres. By default 0.5, and 0 for OpenStreetMap.
    crs, layer : str, optional
        The coordinate system of a map, in place of what it states, and which of its layers to read.
    distances
        A table of the distances between sites, with their ids or names in its first row and its first column.
    speed, service_speed, shift, start_time, minimise
        As `StreetRouting` takes them. With any of these, or `deadlines`, columns of times and speeds count, and
        OpenStreetMap's speed limits. `speed` is then for the streets that have none, and caps those limits.
    deadlines : dict, optional
        For some columns, by when the streets with each value must be begun, such as `{"highway": {"primary": "2h"}}`.
    turn_cost, turn_time, u_turns, u_turns_at, traffic
        As `StreetRouting` takes them. A `turn_cost` with a unit of time, such as "20s", is the turn's time, and a place
        may be (latitude, longitude). With any of these, or `turns`, a column `sides` counts.
    turns
        A table of single turns, with their costs, times or bans.
    tip, tip_time, tip_cost
        A place as in `depot`, or a list of them, and what each visit takes. In the list, `{"place": ..., "time": ...,
        "cost": ...}` gives one its own figures.
    fleet
        A table with a row for each kind of vehicle, or a list of dicts with the keywords of `add_vehicle_kind`. With
        it, a column `vehicles` counts.
    compact, overlap_cost, change_cost
        As `StreetRouting` takes them. A price may have a unit, as in "80m" or "30s". With any of these, a column
        `current` counts.
    map
        For sites: a file of streets, or a `StreetRouting`, along which the legs are measured. `profile`, `avoid`,
        `snap`, `crs`, `layer`, `nodes` and the roles of streets in `columns` are then for that. `speed`, `start_time`
        and a `budget` such as "6h" give sites a clock, and their columns `opens` and `closes` then count.
    both_directions, loop, waiting_laps
        As `Shuttle` takes them.
    reader_version : int, optional
        Understand a table or a map as the release did whose results have this `Result.reader_version`.

    Raises
    ------
    InputError
        If the input is malformed or ambiguous, or the problem plainly has no plan.
    """
    return read_into(Reading(Options.of(options)), source)


def read_into(reading: Reading, source: Any) -> Problem:
    """`read`, which leaves its record in `reading`. Every error names the input."""
    is_path = isinstance(source, str | os.PathLike)
    if not (is_path or graphs.is_graph(source) or sheets.is_frame(source)):
        raise InputError(f"expected a path, a data frame or a networkx graph, not {brief(source)}")
    reading.source = str(source) if is_path else "the graph" if graphs.is_graph(source) else "the data frame"
    try:
        with _collector_paused():
            problem = _parsed(source, reading) if reading.options.map is None else _sites_on_map(source, reading)
            adjust(problem, reading)
            if not reading.inspecting:
                kind_of(problem).validate(problem)
    except (InputError, TableError) as error:
        named = str(error).startswith((f"{reading.source}: ", f"{reading.source}, line"))
        raise InputError(str(error) if named else f"{reading.source}: {error}") from None
    if reading.options.legacy and reading.depot != "given":
        reading.remarks.append(
            "This is the input as reader version 1 understood it, which a stored plan needs. "
            "Without that plan it is read with today's rules for junctions, directions and cells."
        )
    reading.as_read = state_of(problem)
    attach(problem, reading)
    return problem


def read_again(problem: Problem, reader_version: int) -> Problem | None:
    """The same file as another version understands it, with the limits and the depot that code has set since.

    None if it came from no file, has been added to, or cannot be read that way.
    """
    first, state = reading_of(problem), state_of(problem)
    if first.path is None or not os.path.isfile(first.path) or state["parts"] != first.as_read["parts"]:
        return None
    if reader_version > READER_VERSION or first.options.asks_for_maps:
        return None
    try:
        again = read_into(Reading(replace(first.options, reader_version=reader_version), quiet=True), first.path)
        for name in (name for name in state if state[name] != first.as_read[name]):
            setattr(again, name, state[name])
    except InputError:
        return None
    return again


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A map is millions of small objects that all stay, and the garbage collector would walk them again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _parsed(source: Any, reading: Reading) -> Problem:
    if isinstance(source, str | os.PathLike):
        reading.name, reading.path = Path(source).stem.removesuffix(".osm"), os.path.abspath(source)
        return read_path(source, reading)
    if graphs.is_graph(source):
        reading.name = str(source.name)
        refuse_options(reading, "graph")
        return graphs.read_graph(source, reading)
    refuse_options(reading, "table")
    return read_sheet(sheets.frame_sheet(source), reading)


def _sites_on_map(source: Any, reading: Reading) -> Problem:
    options, streets = reading.options, reading.options.map
    reading.options, of_streets = divided(options)
    try:
        problem = _parsed(source, reading)
    finally:
        reading.options = options
    if isinstance(streets, StreetRouting):
        if given := [name for name in OF_THE_MAP if getattr(options, name) is not None]:
            raise InputError(f"{given[0]!r} is for reading a map, and this one has been read")
        of_map = Reading(source=f"the map {streets.name!r}", stated_metres=reading_of(streets).stated_metres)
    else:
        of_map = Reading(of_streets, source=os.fspath(streets), inspecting=True, quiet=reading.quiet, needs_places=True)
        try:
            streets = _parsed(streets, of_map)
        except (InputError, TableError) as error:
            raise InputError(f"the map {of_map.source}: {str(error).removeprefix(f'{of_map.source}: ')}") from None
    if isinstance(problem, Orienteering):  # so that neither is dropped
        set_ends(problem, Reading(options))
    return along_streets(problem, reading, streets, of_map)


def write(problem: Problem, path: StrPath, *, format: Literal["json", "colares", "carplib"] = "json") -> None:
    """Save a problem for `read`. An old file is replaced in one step.

    JSON holds any problem. "colares" holds a shuttle, and "carplib" two-way streets between numbered nodes.
    """
    writers: dict[str, Callable[[Problem], str]] = {
        "json": _json_text,
        "colares": colares.colares_text,
        "carplib": carplib_text,
    }
    if format not in writers:
        raise unknown_name("format", format, writers)
    write_text(path, writers[format](problem))


def _json_text(problem: Problem) -> str:
    kind = kind_of(problem)
    parts = kind.to_dict(problem)
    document = {"format": kind.format_of(parts), "problem": kind.name, "name": str(problem.name)}
    entries = []
    for key, value in (document | parts).items():
        if isinstance(value, list) and key not in (
            "depot",
            "end",
            "stations",
        ):  # a row a line, for people who edit the file
            text = "[" + ",".join(f"\n  {json.dumps(row)}" for row in value) + "\n ]"
        else:
            text = json.dumps(value)
        entries.append(f" {json.dumps(key)}: {text}")
    return "{\n" + ",\n".join(entries) + "\n}\n"
