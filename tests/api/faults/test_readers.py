"""A damaged file gives a result or our own error."""

import gzip
import io
import json
import random
import re
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import routeproof as rp
from routeproof._cli.batch.script import read_batch
from routeproof._cli.script import read_script
from tests.support.maps import A, B, feature, osm_text

SAMPLES = Path(__file__).parents[2] / "samples"
ROUNDS = 300
STREETS = "id,from,to,cost,demand,required,oneway,cluster\n1,a,b,2.5,3,yes,no,x\n2,b,c,1,2,1,0,x\n3,c,a,4,0,no,-1,\n"
KML = "<kml><Placemark><name>a</name><LineString><coordinates>4,50 4,51</coordinates></LineString></Placemark></kml>"
SITES = pd.DataFrame({"name": ["a", "b"], "score": 1})
WORDS = ["0", "-1", "1e999", "nan", "1e-400", "9" * 20, "9" * 5000, "1,234", "null", "true", "[]", "{}", "[[]]", '""']
WORDS += '",;#(:é\0\n'


def workbook():
    data = io.BytesIO()
    pd.read_csv(io.StringIO(STREETS)).to_excel(data, index=False)
    return data.getvalue()


def graphml():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": "4", "y": "50"}), (2, {"x": "4.1", "y": "50"})])
    graph.add_edge(1, 2, length="3.5", oneway="False", name="['a', 'b']", geometry="LINESTRING (4 50, 4.1 50)")
    graph.add_edge(2, 1, length="3.5", oneway="False", name="c")
    return "\n".join(nx.generate_graphml(graph))


def features(*items):
    return json.dumps({"type": "FeatureCollection", "features": items}, indent=0)


def point(at):
    return {"id": at[0], "properties": {"score": 2}, "geometry": {"type": "Point", "coordinates": at}}


def reader_of(name):
    if "result" in name or "checkpoint" in name:
        return rp.read_result
    return read_batch if "batch" in name else read_script if "script" in name else rp.read


READERS = {
    **{path.name: (path.read_bytes(), reader_of(path.name)) for path in sorted(SAMPLES.iterdir())},
    "streets": (STREETS, lambda path: rp.read(path, skip_bad_rows=True, drop_unreachable=True)),
    "nodes": ("id,lat,lon\na,50,4\nb,50.1,4\n", lambda path: rp.read(pd.read_csv(io.StringIO(STREETS)), nodes=path)),
    "sites": ("name;lat;lon;score;visit\ninn;50,1;4;0;\nfort;50;4,01;5;10\n", lambda path: rp.read(path, budget=9e3)),
    "rides": ("origin\tdestination\tseats\n0\t2\t1\n1\t2\t2\n", lambda path: rp.read(path, capacity=2)),
    "xlsx": (workbook, rp.read),
    "lines": (
        features(feature([A, B], oneway=0, name="a"), feature([B, A], cost=1)),
        lambda path: rp.read(path, skip_bad_rows=True),
    ),
    "points": (features(point(A), point(B)), lambda path: rp.read(path, budget=100)),
    "graphml": (graphml, rp.read),
    "osm": (
        osm_text({1: (0, 0), 2: (9, 0), 3: (9, 9)}, {7: ([1, 2, 3, 1], {"highway": "road", "oneway": "yes"})}),
        rp.read,
    ),
    "wkt": ('WKT,other_tags\n"LINESTRING (4 50, 4 51)","""oneway""=>""no"""\n"POINT (4 50)",\n', rp.read),
    "kml": (KML, rp.read),
    "gzip": (gzip.compress(STREETS.encode(), mtime=0), rp.read),
    "matrix": (",a,b\na,0,1\nb,2.5,0\n", lambda path: rp.read(SITES, distances=path, budget=9)),
    "path": ("9 1\n0 0 0\n4 0 0\n2 1 5\n", rp.read),
    "team": ("n 3\nm 2\ntmax 9\n0 0 0\n2 1 5\n4 0 0\n", rp.read),
    "sol": (
        "NAME : a\nTYPE : OP\nROUTE_SCORE : 3\nROUTE_COST : 4\nNODE_SEQUENCE_SECTION\n1\n2\n-1\nEOF\n",
        rp.read_result,
    ),
}


def damaged(data, rng):
    """Cut short, with a byte changed, or with a word or a line replaced, dropped or doubled."""
    kind, at = rng.randrange(6), rng.randrange(len(data))
    if kind < 2:
        return data[:at] + (bytes([rng.randrange(256)]) + data[at + 1 :]) * kind
    if data.startswith(b"PK"):
        copy = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
            for name in old.namelist():
                new.writestr(name, damaged(old.read(name), rng) if "sheet1" in name else old.read(name))
        return copy.getvalue()
    pattern = (
        rb".+\n?" if kind == 2 else rb"\[[^][]*\]|\{[^{}]*\}" if kind == 3 and b"[" in data else rb'"[^"]*"|[\w.-]+'
    )
    found = rng.choice(list(re.finditer(pattern, data)))
    new = rng.choice([b"", 2 * found[0]] if kind == 2 else [word.encode() for word in WORDS])
    return data[: found.start()] + new + data[found.end() :]


@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_gives_a_result_or_our_own_error(name, tmp_path):
    (content, reader), rng, path, refused = READERS[name], random.Random(name), tmp_path / "file", 0
    content = content() if callable(content) else content
    data = content.encode() if isinstance(content, str) else content
    for neighbour in ("hamlet-english.dat", "hamlet-spanish.dat"):
        (tmp_path / neighbour).touch()
    warnings.simplefilter("ignore", rp.InputWarning)
    path.write_bytes(data)
    assert reader(path) is not None
    for _ in range(ROUNDS):
        path.write_bytes(damaged(data, rng))
        try:
            reader(path)
        except rp.InputError:
            refused += 1
    assert refused
