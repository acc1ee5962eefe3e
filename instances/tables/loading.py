"""From a sheet to the problem in it."""

from dataclasses import replace
from typing import Any

from routeproof.instances.errors import located
from routeproof.instances.kinds import Problem
from routeproof.instances.reading import Reading
from routeproof.instances.tables.files import further_sheet
from routeproof.instances.tables.headers import node_judge
from routeproof.instances.tables.rides import read_rides
from routeproof.instances.tables.roles import NODES, choose_kind, node_columns, settled
from routeproof.instances.tables.sites import read_sites
from routeproof.instances.tables.street_rows import read_streets
from routeproof.instances.tables.table import Sheet, Table


def read_table(sheet: Sheet, reading: Reading) -> Problem:
    kind, roles = choose_kind(sheet.header, reading.options)
    table, nodes = Table(sheet, roles, reading), reading.options.nodes
    if kind == "street-routing":
        return read_streets(table, None if nodes is None else _node_table(nodes, reading))
    return read_sites(table) if kind == "orienteering" else read_rides(table)


def _node_table(source: Any, reading: Reading) -> Table:
    with located("the table of nodes"):
        sheet = further_sheet(source, node_judge, reading)
        roles = settled(sheet.header, node_columns(sheet.header), NODES, {}, "nodes")
    rows = [row._replace(place=f"{row.place} of the table of nodes") for row in sheet.rows]
    return Table(replace(sheet, rows=rows), roles, reading)
