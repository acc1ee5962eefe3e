"""A check of a plan against the raw ways and relations of an OpenStreetMap file. It uses none of the reader's code."""

import itertools

import osmium

_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1}


def offences(path, problem, plan):
    """A line for each wrong-way move and each banned turn of a motor vehicle."""
    ways, restrictions = {}, []
    for item in osmium.FileProcessor(str(path), osmium.osm.WAY | osmium.osm.RELATION):
        if item.is_way():
            ways[item.id] = dict(item.tags), [node.ref for node in item.nodes]
        elif item.tags.get("type", "").startswith("restriction"):
            members = [(member.role, member.type, member.ref) for member in item.members]
            restrictions.append((item.id, dict(item.tags), members))
    found = []
    for route in plan.routes:
        moves = [(step.link[0], step.start, step.end) for step in route.steps]
        found += [
            f"way {move[0]} is driven from {move[1]} to {move[2]}" for move in moves if _is_wrong_way(ways, *move)
        ]
        for id, tags, members in restrictions:
            if all(ref in ways for _, kind, ref in members if kind == "w"):
                found += [
                    f"relation {id} is broken" for kind in _kinds(tags) for _ in _breaches(kind, members, moves, ways)
                ]
    return found


def _is_wrong_way(ways, way, start, end):
    tags, nodes = ways[way]
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    direction = _ONE_WAY.get(tags.get("oneway", "yes" if implied else "no"), 0)
    ordered = nodes[:: direction or 1]
    return bool(direction) and end not in ordered[ordered.index(start) + 1 :]


def _kinds(tags):
    vehicles = ("", ":hgv", ":motorcar", ":motor_vehicle", ":vehicle")
    if any(name in tags.get("except", "") for name in ("motorcar", "motor_vehicle")):
        return set()
    keys = [f"restriction{vehicle}{end}" for vehicle in vehicles for end in ("", ":conditional")]
    kinds = {tags[key].split("@")[0].strip() for key in keys if key in tags and tags["type"] in keys}
    return {kind for kind in kinds if kind.startswith(("no_", "only_")) and not kind.endswith("on_red")}


def _breaches(kind, members, moves, ways):
    start, end, via_ways, via_nodes = (
        {ref for own, type, ref in members if (own, type) == wanted}
        for wanted in (("from", "w"), ("to", "w"), ("via", "w"), ("via", "n"))
    )
    via_nodes = via_nodes or {node for way in via_ways for node in ways[way][1]}
    for index, move in enumerate(moves[:-1]):
        if move[0] not in start or move[2] not in via_nodes:
            continue
        through = list(itertools.takewhile(lambda later: later[0] in via_ways, moves[index + 1 :]))
        if not (rest := moves[index + 1 + len(through) :]):
            continue
        straight_through = len({move[2], *(later[2] for later in through)}) == len(through) + 1
        taken = straight_through and {later[0] for later in through} == via_ways and rest[0][0] in end
        if taken == kind.startswith("no_"):
            yield index
