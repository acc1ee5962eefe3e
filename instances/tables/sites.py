"""Orienteering problems from tables."""

import re
from collections.abc import Sequence
from typing import Any

from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering, Site, checked_position, from_sites, set_geographic
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.tables.clock import unit_of
from routeproof.instances.tables.distances import read_distances
from routeproof.instances.tables.site_hours import SiteTimes
from routeproof.instances.tables.table import Row, Table
from routeproof.instances.times import METRES, SECONDS, times, unit_in

_TIME = re.compile(r"(?i)minute|hours|seconds|(?<![a-z])(mins?|hour|hrs?|h|s|secs?)\W*$|(?-i:[a-z]Mins?$)")
_LENGTH = re.compile(r"(?i)(?<![a-z])(k?m|met(re|er)s|ft|feet)\W*$|^(easting|northing)$")


def read_sites(table: Table) -> Orienteering:
    """The budget and the speed are left to `clock_options`."""
    reading, options, clock = table.reading, table.reading.options, SiteTimes(table)
    geographic, flat = "lat" in table and "lon" in table, "x" in table and "y" in table
    metric, ids = "haversine" if geographic else "euclidean", list(table.column("name"))
    table.announce("a table of sites")
    if "id" not in table and "name" in table and all(ids) and len(set(map(str, ids))) == len(ids):
        table.roles["id"] = table.roles["name"]

    def position_of(row: Row) -> tuple[Number, ...] | None:
        if geographic or not flat:
            return row.degrees() if geographic else None
        return checked_position([row.number("x"), row.number("y")], metric)

    def site_of(row: Row) -> Site:
        score, position, visit = quantity(row.number("score"), "the score"), position_of(row), clock.visit(row)
        mandatory, (opens, closes) = row.answer("mandatory", False), clock.hours(row)
        reading.rows_of[row.id] = (row.place,)
        hours = {"opens": opens, "closes": closes}
        return Site(id=row.id, score=score, position=position, visit=visit, mandatory=mandatory, name=row.name, **hours)

    sites = table.read(site_of)
    reading.settle_bad_rows(len(sites))
    in_metres = geographic and options.distances is None
    reading.metres = 1 if in_metres else unit_of(table, "x", METRES, strict=False)
    legs = {} if options.distances is None else _legs(table, sites, clock)
    if any(site.visit for site in sites) and not (legs or options.legacy or clock.in_seconds):
        _require_one_unit(table, in_metres=in_metres)
    if options.budget is None and not reading.inspecting:
        unit = ", such as 6h" if clock.in_seconds else " in metres" * in_metres
        raise InputError(f"a table of sites needs --budget, the longest that a tour may be{unit}")
    reading.depot = "first"
    problem = from_sites(sites, 0, metric=metric, name=reading.name, **legs)
    if geographic and not in_metres:
        set_geographic(problem)
    return problem


def _legs(table: Table, sites: Sequence[Site], clock: SiteTimes) -> dict[str, Any]:
    """The `distances`, or with a clock and no speed the `times`. The corner of their table may name the unit."""
    reading = table.reading
    corner, matrix = read_distances(sites, reading)
    words = re.findall("[a-z]+", corner.lower())
    reading.metres, seconds = (
        next(filter(None, (unit_in(w, units) for w in words)), None) for units in (METRES, SECONDS)
    )
    if seconds and reading.options.speed is not None:
        raise InputError(f"the units do not fit: a speed needs lengths, and the table of distances is in {corner!r}")
    if not clock.in_seconds or reading.options.speed is not None:
        return {"distances": matrix}
    if not seconds and clock.visit_unit and not reading.metres:
        seconds = clock.visit_unit
        reading.headlines.append(f"The table of distances is taken as times, in the unit of {table.title('visit')!r}.")
    if not seconds:
        raise InputError(
            "the table of distances has lengths, or times in no known unit; give --speed, "
            "or write the unit, such as minutes, in its top left cell"
        )
    return {"times": matrix if seconds == 1 else [[times(value, seconds) for value in row] for row in matrix]}


def _require_one_unit(table: Table, *, in_metres: bool) -> None:
    """A visit is added to the length of its tour."""
    if _TIME.search(table.title("visit")) and (in_metres or _LENGTH.search(table.title("x"))):
        raise InputError(
            f"the column {table.title('visit')!r} is a time, and cannot be added to distances"
            f"{' in metres' * in_metres} without a speed; give one as in --speed 4km/h --budget 8h, "
            "or travel times in the same unit with --distances, or ignore the column with --column visit="
        )
