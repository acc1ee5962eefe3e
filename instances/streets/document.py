"""Street routing problems as JSON, the one format that holds everything a problem can have."""

from typing import Any

from routeproof.instances.documents import (
    Document,
    field,
    label_from_json,
    label_to_json,
    refuse_unknown_keys,
    typed,
)
from routeproof.instances.errors import located
from routeproof.instances.streets.problem import Node, StreetRouting

_KEYS = ("format", "problem", "name", "depot", "capacity", "vehicles", "nodes", "links")
_NODE_KEYS = ("id", "demand", "required", "position")
_LINK_KEYS = ("id", "from", "to", "cost", "demand", "required", "oneway")


def streets_to_dict(problem: StreetRouting) -> dict[str, Any]:
    return {
        "depot": label_to_json(problem.depot),
        "capacity": problem.capacity,
        "vehicles": problem.vehicles,
        "nodes": [
            dict(zip(_NODE_KEYS, (label_to_json(n.id), n.demand, n.required, n.position), strict=True))
            for n in problem.nodes.values()
            if n != Node(id=n.id)
        ],
        "links": [
            {
                "id": label_to_json(link.id),
                "from": label_to_json(link.start),
                "to": label_to_json(link.end),
                "cost": link.cost,
                "demand": link.demand,
                "required": link.required,
                "oneway": link.oneway,
            }
            for link in problem.links.values()
        ],
    }


def streets_from_dict(document: Document) -> StreetRouting:
    links = typed(document, "links", list)
    refuse_unknown_keys(document, _KEYS)
    problem = StreetRouting(
        label_from_json(field(document, "depot")),
        capacity=document.get("capacity"),
        vehicles=document.get("vehicles"),
        name=typed(document, "name", str, ""),
    )
    for number, node in enumerate(typed(document, "nodes", list, []), 1):
        with located(f"entry {number} of 'nodes'"):
            label = label_from_json(field(node, "id"))
            refuse_unknown_keys(node, _NODE_KEYS)
            demand, required = node.get("demand", 0), node.get("required")
            problem.add_node(label, demand, required=required, position=node.get("position"))
    for number, link in enumerate(links, 1):
        with located(f"entry {number} of 'links'"):
            start, end = (label_from_json(field(link, key)) for key in ("from", "to"))
            refuse_unknown_keys(link, _LINK_KEYS)
            label = label_from_json(link["id"]) if "id" in link else None
            add = problem.add_arc if typed(link, "oneway", bool, False) else problem.add_edge
            add(
                start,
                end,
                field(link, "cost"),
                link.get("demand", 0),
                required=link.get("required"),
                id=label,
            )
    return problem
