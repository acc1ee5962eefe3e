"""Street routing problems as JSON, the one format that holds everything a problem can have."""

from dataclasses import fields
from typing import Any

from routeproof.instances.documents import (
    Document,
    field,
    items,
    label_from_json,
    label_to_json,
    refuse_unknown_keys,
    typed,
)
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.streets.keywords import LinkKeywords
from routeproof.instances.streets.parts import Node, Turn, VehicleKind
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.territories import overlap_price

# Format 2 added these, and the keywords of a link. A problem that uses none is stored as format 1.
_LATER = {
    "fixed_cost": 0,
    "speed": None,
    "service_speed": None,
    "shift": None,
    "start_time": None,
    "minimise": "distance",
    "turn_cost": None,
    "turn_time": None,
    "u_turns": "anywhere",
    "traffic": "right",
    "home_empty": True,
    "overlap_cost": None,
    "change_cost": 0,
}
_LINK_FIGURES, _NODE_FIGURES = tuple(LinkKeywords.__annotations__), ("service_time", "earliest", "latest", "current")
_DEFAULTS = {"max_route_cost": None, "objective": "total", "geographic": False, **_LATER}
_LATER_PARTS = ("u_turns_at", "turns", "end", "further_depots", "tips", "fleet")
_KIND_KEYS = tuple(entry.name for entry in fields(VehicleKind))
_KEYS = ("format", "problem", "name", "depot", "capacity", "vehicles", *_DEFAULTS)
_KEYS += ("nodes", "links", "clusters", *_LATER_PARTS)
_TURN_DEFAULTS = {"cost": None, "time": None, "banned": False, "name": ""}
_BLANK = Node(id=0)
_CLUSTER_KEYS = ("id", "links", "nodes")
_NODE_KEYS = ("id", "demand", "required", "position")
_LINK_KEYS = ("id", "from", "to", "cost", "demand", "required", "oneway", "name", "shape")


def streets_to_dict(problem: StreetRouting) -> dict[str, Any]:
    clusters = [
        dict(zip(_CLUSTER_KEYS, map(label_to_json, (cluster.id, cluster.links, cluster.nodes)), strict=True))
        for cluster in problem.clusters.values()
    ]
    lists = {
        "clusters": clusters,
        "u_turns_at": list(map(label_to_json, problem.u_turns_at)),
        "turns": list(map(_turn_to_json, problem.turns)),
        "further_depots": list(map(label_to_json, problem.depots[1:])),
        "tips": [{"node": label_to_json(t.node), "time": t.time, "cost": t.cost} for t in problem.tips.values()],
        "fleet": [
            {key: label_to_json(getattr(kind, key)) for key in _KIND_KEYS if getattr(kind, key) is not None}
            for kind in problem.vehicle_kinds.values()
        ],
    }
    return {
        "depot": label_to_json(problem.depot),
        "capacity": problem.capacity,
        "vehicles": problem.vehicles,
        **{key: getattr(problem, key) for key, default in _DEFAULTS.items() if getattr(problem, key) != default},
        **({"overlap_cost": overlap_price(problem)} if problem.compact else {}),
        **({} if problem.end is None else {"end": label_to_json(problem.end)}),
        "nodes": [
            dict(zip(_NODE_KEYS, (label_to_json(n.id), n.demand, n.required, n.position), strict=True))
            | {key: getattr(n, key) for key in _NODE_FIGURES if getattr(n, key) != getattr(_BLANK, key)}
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
            | {key: getattr(link, key) for key in ("name", "shape") if getattr(link, key)}
            | {key: label_to_json(getattr(link, key)) for key in _LINK_FIGURES if getattr(link, key) is not None}
            for link in problem.links.values()
        ],
    } | {key: entries for key, entries in lists.items() if entries}


def _turn_to_json(turn: Turn) -> dict[str, Any]:
    first, *via, last = map(label_to_json, turn.links)
    figures = {key: getattr(turn, key) for key, default in _TURN_DEFAULTS.items() if getattr(turn, key) != default}
    return {"from": first, "to": last, "at": label_to_json(turn.at)} | ({"via": via} if via else {}) | figures


def needs_format_2(document: Document) -> bool:
    parts = (*document["links"], *document["nodes"])
    later = any(key in document for key in (*_LATER, *_LATER_PARTS))
    return later or any(key in part for part in parts for key in _LINK_FIGURES)


def streets_from_dict(document: Document) -> StreetRouting:
    links = items(document, "links")
    refuse_unknown_keys(document, _KEYS)
    problem = StreetRouting(
        label_from_json(field(document, "depot")),
        capacity=document.get("capacity"),
        vehicles=document.get("vehicles"),
        max_route_cost=document.get("max_route_cost"),
        objective=document.get("objective", "total"),
        **{key: document[key] for key in _LATER if key in document},
        u_turns_at=map(label_from_json, typed(document, "u_turns_at", list, [])),
        end=None if document.get("end") is None else label_from_json(document["end"]),
        geographic=typed(document, "geographic", bool, False),
        name=typed(document, "name", str, ""),
    )
    for number, node in enumerate(items(document, "nodes", []), 1):
        with located(f"entry {number} of 'nodes'"):
            label = label_from_json(field(node, "id"))
            refuse_unknown_keys(node, (*_NODE_KEYS, *_NODE_FIGURES))
            demand, required = node.get("demand", 0), node.get("required")
            figures = {key: node[key] for key in _NODE_FIGURES if key in node}
            problem.add_node(label, demand, required=required, position=node.get("position"), **figures)
    for number, link in enumerate(links, 1):
        with located(f"entry {number} of 'links'"):
            start, end = (label_from_json(field(link, key)) for key in ("from", "to"))
            refuse_unknown_keys(link, (*_LINK_KEYS, *_LINK_FIGURES))
            label = label_from_json(link["id"]) if "id" in link else None
            add = problem.add_arc if typed(link, "oneway", bool, False) else problem.add_edge
            add(
                start,
                end,
                field(link, "cost"),
                link.get("demand", 0),
                required=link.get("required"),
                id=label,
                name=link.get("name", ""),
                shape=link.get("shape", ()),
                **{key: link[key] for key in _LINK_FIGURES if key in link},
            )
    for number, cluster in enumerate(typed(document, "clusters", list, []), 1):
        with located(f"entry {number} of 'clusters'"):
            if not isinstance(cluster, dict):
                raise InputError(f"expected an object with 'links', not {brief(cluster)}")
            refuse_unknown_keys(cluster, _CLUSTER_KEYS)
            streets, nodes = (map(label_from_json, typed(cluster, key, list, [])) for key in ("links", "nodes"))
            problem.add_cluster(streets, nodes=nodes, id=label_from_json(cluster["id"]) if "id" in cluster else None)
    for number, turn in enumerate(items(document, "turns", []), 1):
        with located(f"entry {number} of 'turns'"):
            first, last = (label_from_json(field(turn, key)) for key in ("from", "to"))
            refuse_unknown_keys(turn, ("from", "to", "at", "via", *_TURN_DEFAULTS))
            at = label_from_json(turn["at"]) if "at" in turn else None
            via = map(label_from_json, typed(turn, "via", list, []))
            problem.add_turn(first, last, at=at, via=via, **{key: turn[key] for key in _TURN_DEFAULTS if key in turn})
    _add_fleet(problem, document)
    return problem


def _add_fleet(problem: StreetRouting, document: Document) -> None:
    for label in typed(document, "further_depots", list, []):
        problem.add_depot(label_from_json(label))
    for number, tip in enumerate(items(document, "tips", []), 1):
        with located(f"entry {number} of 'tips'"):
            node = label_from_json(field(tip, "node"))
            refuse_unknown_keys(tip, ("node", "time", "cost"))
            problem.add_tip(node, time=tip.get("time", 0), cost=tip.get("cost", 0))
    for number, kind in enumerate(items(document, "fleet", []), 1):
        with located(f"entry {number} of 'fleet'"):
            field(kind, "name")
            refuse_unknown_keys(kind, _KIND_KEYS)
            places = {key: label_from_json(kind[key]) for key in ("depot", "end") if kind.get(key) is not None}
            problem.add_vehicle_kind(**kind | places)
