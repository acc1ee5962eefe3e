"""networkx graphs of all four kinds, and those of OSMnx among them."""

from collections.abc import Hashable
from typing import Any

from routeproof.instances.errors import InputError, located
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.maps.attributes import Record, sheet_of, table_of
from routeproof.instances.maps.geometry import length_of, line_of
from routeproof.instances.maps.placing import Placing
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.cells import text_of
from routeproof.instances.tables.mirrors import paired_arcs
from routeproof.instances.tables.roles import GRAPH
from routeproof.instances.tables.street import Street, street_problem
from routeproof.instances.tables.street_rows import StreetRows
from routeproof.instances.tables.table import Row

UNDIRECTED = "routeproof:undirected"
"""Marks the two-way edges of a mixed graph, which networkx can only hold as a directed one."""


def is_graph(source: object) -> bool:
    return hasattr(source, "is_multigraph")


def read_graph(graph: Any, reading: Reading) -> StreetRouting:
    require_size(graph.number_of_edges(), "edges", 2 * MOST_ITEMS)
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    records: list[Record] = [(f"edge {tuple(key)!r}", data, (tuple(key), data)) for *key, data in edges]
    mixed = any(UNDIRECTED in data for _, data, _ in records)
    if mixed:
        records = [(place, {k: v for k, v in data.items() if k != UNDIRECTED}, extra) for place, data, extra in records]
    table = table_of(sheet_of(records), GRAPH, reading)
    with located("its nodes"):
        placing = Placing(graph, reading.options.crs)
    if any("demand" in data or "required" in data for _, data in graph.nodes(data=True)):
        reading.warn("the 'demand' and 'required' of nodes are not read; add_node takes them in code")
    rows, arcs = StreetRows(table, graph=True), graph.is_directed() and reading.options.profile != "walk"

    def parse(row: Row) -> Street | None:
        key, data = row.extra
        ends = key[:2] if graph.is_directed() or not rows.directions.is_one_way(row) else _stated_ends(key, data)
        shape = placing.shape(ends, line_of(data["geometry"])) if text_of(data.get("geometry")) else []
        line = shape or [placing.positions[end] for end in ends if end in placing.positions]
        if placing.positions and len(line) < 2 and "cost" not in table:
            raise InputError("it has no length, and an end of it has no position")
        street = rows.street(row, ends, shape, length_of(line, geographic=placing.geographic) if line else 1)
        if street is not None and mixed and arcs and UNDIRECTED not in data:
            street = street._replace(oneway=True)
        return None if street is None else street._replace(id=street.id if "id" in table else key).as_driven()

    unmeasured = "its length" if placing.positions else "1"
    streets = rows.read("a graph of streets" + f", each of which costs {unmeasured}" * ("cost" not in table), parse)
    if graph.is_directed() and not mixed:
        both_sides = arcs and reading.options.both_sides
        streets = (
            [arc._replace(oneway=True) for arc in streets] if both_sides else paired_arcs(streets, reading, oneway=arcs)
        )
    return street_problem(streets, placing.positions, reading, geographic=placing.geographic)


def _stated_ends(key: tuple[Hashable, ...], data: dict[str, Any]) -> tuple[Hashable, Hashable]:
    """An undirected graph forgets which way an edge was given. OSMnx keeps that in two attributes."""
    for ends in ((key[0], key[1]), (key[1], key[0])):
        if tuple(map(str, ends)) == (str(data.get("from")), str(data.get("to"))):
            return ends
    raise InputError("it is one-way, but the graph is undirected, and no attributes 'from' and 'to' say which way")
