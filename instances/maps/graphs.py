"""networkx graphs of all four kinds, those of OSMnx among them, and GraphML."""

import math
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from routeproof.instances.errors import InputError, located
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.maps.attributes import Record, table_of
from routeproof.instances.maps.geometry import length_of, line_of
from routeproof.instances.maps.placing import Placing
from routeproof.instances.reading import Reading
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.cells import label_of, text_of
from routeproof.instances.tables.roles import GRAPH
from routeproof.instances.tables.streets import Street, street_of, street_problem
from routeproof.instances.tables.table import Row


def is_graph(source: object) -> bool:
    return hasattr(source, "is_multigraph")


def is_graphml(text: str) -> bool:
    return text.lstrip().startswith("<") and "<graphml" in text[:5000]


def parse_graphml(text: str) -> Any:
    import networkx as nx

    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
    except Exception as error:  # a damaged file raises almost anything
        raise InputError(f"malformed GraphML: {type(error).__name__}: {error}") from None
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    numbered = all(str(label_of(node)) == node for node in graph)
    return nx.relabel_nodes(graph, {node: label_of(node) for node in graph}) if numbered else graph


def read_graph(graph: Any, reading: Reading) -> StreetRouting:
    require_size(graph.number_of_edges(), "edges", 2 * MOST_ITEMS)
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    records: list[Record] = [(f"edge {tuple(key)!r}", data, (tuple(key), data)) for *key, data in edges]
    table = table_of(records, GRAPH, reading)
    with located("its nodes"):
        placing = Placing(graph)
    if any("demand" in data or "required" in data for _, data in graph.nodes(data=True)):
        reading.warn("the 'demand' and 'required' of nodes are not read; add_node takes them in code")
    unmeasured = "its length" if placing.positions else "1"
    table.announce("a graph of streets" + f", each of which costs {unmeasured}" * ("cost" not in table))

    def parse(row: Row) -> Street:
        key, data = row.extra
        ends = key[:2] if graph.is_directed() or not row.direction("oneway") else _stated_ends(key, data)
        shape = placing.shape(ends, line_of(data["geometry"])) if text_of(data.get("geometry")) else []
        line = shape or [placing.positions[end] for end in ends if end in placing.positions]
        if placing.positions and len(line) < 2 and "cost" not in table:
            raise InputError("it has no length, and an end of it has no position")
        street = street_of(table, row, ends, shape, length_of(line, geographic=placing.geographic) if line else 1)
        return street if "id" in table else replace(street, id=key)

    streets = table.read(parse)
    reading.settle_bad_rows(len(streets))
    if graph.is_directed():
        streets = [replace(arc, oneway=True) for arc in streets] if reading.options.both_sides else _paired(streets)
    return street_problem(streets, placing.positions, reading, geographic=placing.geographic)


def _stated_ends(key: tuple[Hashable, ...], data: dict[str, Any]) -> tuple[Hashable, Hashable]:
    """An undirected graph forgets which way an edge was given. OSMnx keeps that in two attributes."""
    for ends in ((key[0], key[1]), (key[1], key[0])):
        if tuple(map(str, ends)) == (str(data.get("from")), str(data.get("to"))):
            return ends
    raise InputError("it is one-way, but the graph is undirected, and no attributes 'from' and 'to' say which way")


def _paired(arcs: Sequence[Street]) -> list[Street]:
    """Two arcs that mirror each other are one two-way street, unless either is marked one-way."""
    streets, single = list[Street](), dict[tuple[Hashable, Hashable], list[int]]()
    for arc in arcs:
        opposite = [] if arc.oneway else single.get((arc.end, arc.start), [])
        twin = next((index for index in opposite if _mirrors(streets[index], arc)), None)
        if twin is None:
            single.setdefault((arc.start, arc.end), []).extend([len(streets)] * (not arc.oneway))
            streets.append(replace(arc, oneway=True))
        else:
            opposite.remove(twin)
            first = streets[twin]
            required, demand = first.required or arc.required, max(first.demand, arc.demand)
            cluster = first.cluster if first.required else arc.cluster
            streets[twin] = replace(first, oneway=False, required=required, demand=demand, cluster=cluster)
    return streets


def _mirrors(one: Street, other: Street) -> bool:
    if (
        one.required
        and other.required
        and (one.cluster != other.cluster or not math.isclose(one.demand, other.demand, rel_tol=1e-4))
    ):
        return False
    points = list(zip(one.shape, other.shape[::-1], strict=False))
    same_line = len(one.shape) == len(other.shape) and all(math.dist(*pair) < 1e-6 for pair in points)
    return math.isclose(one.cost, other.cost, rel_tol=1e-9, abs_tol=2e-3 * bool(points)) and (same_line or not points)
