"""Orienteering problems from tables."""

import re

from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering, Site, checked_position, set_geographic
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.tables.distances import read_distances
from routeproof.instances.tables.table import Row, Table

_TIME = re.compile(r"(?i)minute|hours|seconds|(?<![a-z])(mins?|hour|hrs?|h|s|secs?)\W*$|(?-i:[a-z]Mins?$)")
_LENGTH = re.compile(r"(?i)(?<![a-z])(k?m|met(re|er)s|ft|feet)\W*$|^(easting|northing)$")


def read_sites(table: Table) -> Orienteering:
    reading, options = table.reading, table.reading.options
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
        return Site(
            id=row.id,
            score=quantity(row.number("score"), "the score"),
            position=position_of(row),
            visit=quantity(row.number("visit"), "the time of a visit") if row.has("visit") else 0,
            mandatory=row.answer("mandatory", False),
            name=row.name,
        )

    sites = table.read(site_of)
    reading.settle_bad_rows(len(sites))
    in_metres = geographic and options.distances is None
    if any(site.visit for site in sites) and options.distances is None and not options.legacy:
        _require_one_unit(table, in_metres=in_metres)
    if options.budget is None and not reading.inspecting:
        raise InputError(f"a table of sites needs --budget, the longest that a tour may be{' in metres' * in_metres}")
    reading.depot = "first"
    problem = Orienteering(
        [site.score for site in sites],
        options.budget or 0,
        coordinates=[site.position or () for site in sites] if geographic or flat else None,
        distances=None if options.distances is None else read_distances(sites, reading),
        metric=metric,
        ids=[site.id for site in sites],
        visits=[site.visit for site in sites],
        mandatory=[site.id for site in sites if site.mandatory],
        names=[site.name for site in sites],
        name=reading.name,
    )
    if geographic and not in_metres:
        set_geographic(problem)
    return problem


def _require_one_unit(table: Table, *, in_metres: bool) -> None:
    """A visit is added to the length of its tour."""
    if _TIME.search(table.title("visit")) and (in_metres or _LENGTH.search(table.title("x"))):
        raise InputError(
            f"the column {table.title('visit')!r} is a time, and cannot be added to distances"
            f"{' in metres' * in_metres} without a speed; give travel times in the same unit with --distances, "
            "or ignore the column with --column visit="
        )
