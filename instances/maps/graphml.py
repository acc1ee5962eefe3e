"""GraphML, through networkx."""

import warnings
from typing import Any
from xml.etree import ElementTree

from routeproof.instances.errors import InputError
from routeproof.instances.maps.graphs import UNDIRECTED
from routeproof.instances.tables.cells import label_of


def parse_graphml(text: str, *, legacy: bool) -> Any:
    import networkx as nx

    try:
        text = text.lstrip() if legacy else _for_networkx(text.lstrip())
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except Exception as error:  # a damaged file raises almost anything
        raise InputError(f"malformed GraphML: {type(error).__name__}: {error}") from None
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    for _, attributes in () if legacy else graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    numbered = all(str(label_of(node)) == node for node in graph)
    return nx.relabel_nodes(graph, {node: label_of(node) for node in graph}) if numbered else graph


def _for_networkx(text: str) -> str:
    """It refuses a graph with both kinds of edge, and drops the default of a key that is for all elements."""
    if "directed=" not in text and "default>" not in text:
        return text
    root = ElementTree.fromstring(text)
    space = root.tag.removesuffix("graphml")
    for key in root.iterfind(f"{space}key"):
        if key.get("for", "all") == "all":
            key.set("for", "edge")
    for graph in root.findall(f"{space}graph")[:1]:
        edges, usual = graph.findall(f"{space}edge"), str(graph.get("edgedefault") == "directed").lower()
        directed = [edge.attrib.pop("directed", usual) in ("true", "1") for edge in edges]
        graph.set("edgedefault", "directed" if any(directed) else "undirected")
        if any(directed) and not all(directed):
            names = {"id": UNDIRECTED, "for": "edge", "attr.name": UNDIRECTED, "attr.type": "string"}
            root.insert(0, ElementTree.Element(f"{space}key", names))
            for edge in (edge for edge, oneway in zip(edges, directed, strict=True) if not oneway):
                ElementTree.SubElement(edge, f"{space}data", key=UNDIRECTED).text = "yes"
    return ElementTree.tostring(root, encoding="unicode")
