"""From a file or a data frame to the problem in its table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from routeproof.instances.errors import located
from routeproof.instances.files import decoded, read_bytes
from routeproof.instances.kinds import Problem
from routeproof.instances.options import PROBLEMS, Options
from routeproof.instances.reading import Reading
from routeproof.instances.tables import sheets
from routeproof.instances.tables.rides import read_rides
from routeproof.instances.tables.roles import LAYOUTS, NODES, choose_kind, columns_of, kinds_of, missing, settled
from routeproof.instances.tables.sites import read_sites
from routeproof.instances.tables.streets import read_streets
from routeproof.instances.tables.table import Sheet, Table


def problem_fit(options: Options) -> sheets.Fit:
    def fit(row: Sequence[object]) -> tuple[bool, int]:
        return max((not missing(roles, LAYOUTS[kind]), len(roles)) for kind, roles in kinds_of(row, options).items())

    return fit


def read_table(sheet: Sheet, reading: Reading) -> Problem:
    kind, roles = choose_kind(sheet.header, reading.options)
    table = Table(sheet, roles, reading)
    table.announce(f"a table of {PROBLEMS[kind]}")
    if kind == "street-routing":
        return read_streets(
            table, None if reading.options.nodes is None else _node_table(reading.options.nodes, reading)
        )
    return read_sites(table) if kind == "orienteering" else read_rides(table)


def _node_table(source: Any, reading: Reading) -> Table:
    def fit(row: Sequence[object]) -> tuple[bool, int]:
        roles = columns_of(row, NODES, {}, sure=True)
        return not missing(roles, NODES), len(roles)

    with located("the table of nodes"):
        if sheets.is_frame(source):
            sheet = sheets.frame_sheet(source)
        elif sheets.is_workbook(data := read_bytes(source)):
            sheet = sheets.workbook_sheet(data, None, fit)
        else:
            text = decoded(data, source, reading.options.encoding)[0]
            sheet = sheets.text_sheet(text, sheets.best_delimiter(text, fit)[0] or ",", fit)
        roles = settled(sheet.header, columns_of(sheet.header, NODES, {}, sure=True), NODES, {}, "nodes")
    rows = [row._replace(place=f"{row.place} of the table of nodes") for row in sheet.rows]
    return Table(replace(sheet, rows=rows), roles, reading)
