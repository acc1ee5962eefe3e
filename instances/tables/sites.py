"""Orienteering problems from tables."""

from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering, Site, checked_position
from routeproof.instances.quantities import quantity
from routeproof.instances.tables.table import Row, Table


def read_sites(table: Table) -> Orienteering:
    reading, geographic = table.reading, "lat" in table and "lon" in table
    metric, ids = "haversine" if geographic else "euclidean", list(table.column("name"))
    if "id" not in table and "name" in table and all(ids) and len(set(map(str, ids))) == len(ids):
        table.roles["id"] = table.roles["name"]

    def site_of(row: Row) -> Site:
        return Site(
            id=row.id,
            score=quantity(row.number("score"), "the score"),
            position=row.degrees() if geographic else checked_position([row.number("x"), row.number("y")], metric),
            visit=quantity(row.number("visit"), "the time of a visit") if row.has("visit") else 0,
            mandatory=row.answer("mandatory", False),
            name=row.text("name"),
        )

    sites = table.read(site_of)
    reading.settle_bad_rows(len(sites))
    if reading.options.budget is None:
        raise InputError(f"a table of sites needs --budget, the longest that a tour may be{' in metres' * geographic}")
    reading.has_depot = False
    return Orienteering(
        [site.score for site in sites],
        reading.options.budget,
        coordinates=[site.position or () for site in sites],
        metric=metric,
        ids=[site.id for site in sites],
        visits=[site.visit for site in sites],
        mandatory=[site.id for site in sites if site.mandatory],
        names=[site.name for site in sites],
        name=reading.name,
    )
