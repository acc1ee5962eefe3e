"""A tiny map: a block with a bent one-way side, a dead end, and an island."""

import json

A, B, C, D = (4.0, 50.0), (4.001, 50.0), (4.001, 50.001), (4.002, 50.0)
BEND = (4.0, 50.001)


def feature(line, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}


def write_block(path, names=("South", "East", "Bent", "Close"), more=()):
    lines, ways = ([A, B], [(B[0] + 2e-8, B[1]), C], [A, BEND, C], [B, D]), ("0", None, "-1", "no")
    features = [feature(line, name=name, Direction=way) for line, name, way in zip(lines, names, ways, strict=True)]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [*features, *more]}))
    return path
