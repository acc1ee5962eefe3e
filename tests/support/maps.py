"""Tiny maps. The first is a block with a bent one-way side and a dead end."""

import json
import math

import routeproof as rp

A, B, C, D = (4.0, 50.0), (4.001, 50.0), (4.001, 50.001), (4.002, 50.0)
BEND = (4.0, 50.001)


def feature(line, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}


def write_block(path, names=("South", "East", "Bent", "Close"), more=()):
    lines, ways = ([A, B], [(B[0] + 2e-8, B[1]), C], [A, BEND, C], [B, D]), ("0", None, "-1", "no")
    features = [feature(line, name=name, Direction=way) for line, name, way in zip(lines, names, ways, strict=True)]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [*features, *more]}))
    return path


def at(east, north):
    """The longitude and latitude of a place so many metres from (4, 50)."""
    return 4 + east / (111_195.08 * math.cos(math.radians(50))), 50 + north / 111_195.08


def street(*metres, **properties):
    """A feature through places that are given in metres, each perhaps with a height."""
    return feature([(*at(*place[:2]), *place[2:]) for place in metres], **properties)


def write_map(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def osm_text(nodes, ways, more=""):
    """`nodes` maps ids to metres, and perhaps tags. `ways` maps ids to their nodes and their tags."""

    def tags(given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    places = (
        '<node id="{}" lon="{:.7f}" lat="{:.7f}">{}</node>'.format(id, *at(east, north), tags(dict(*own)))
        for id, (east, north, *own) in nodes.items()
    )
    lines = (
        '<way id="{}">{}{}</way>'.format(id, "".join(f'<nd ref="{node}"/>' for node in refs), tags(own))
        for id, (refs, own) in ways.items()
    )
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *places, *lines, more, "</osm>"])


def ways_of(problem):
    """Each street by id, as "a-b" if it is two-way and "a>b" if not."""
    return {id: f"{link.start}{'->'[link.oneway]}{link.end}" for id, link in problem.links.items()}


def notes_of(source, **options):
    return str(rp.inspect(source, **options))
