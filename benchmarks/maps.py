"""`python -m benchmarks.maps`: how fast OpenStreetMap files are read, and whether OSMnx reads them alike."""

import math
import re
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import click

import routeproof as rp

EXTRACTS = ("heidelberg.osm.pbf", "Helsinki.osm.pbf", "north-bayreuth.osm.gz", "ny-access-restriction.osm.pbf")
_HEIDELBERG_WAYS = 25_359  # with a highway tag
_TIMED = """
import resource, sys, time, warnings
started = time.perf_counter()
import routeproof as rp
warnings.simplefilter("ignore")
streets = len(rp.read(sys.argv[1], drop_unreachable=True).links)
print(f"{streets:,} | {time.perf_counter() - started:.1f} | {resource.getrusage(0).ru_maxrss / 1024:.0f}")
"""

Ways = dict[int, tuple[float, float]]
"""The metres of each way, and how many of them are one-way."""


def our_ways(path: Path) -> Ways:
    with warnings.catch_warnings(action="ignore"):
        problem = rp.read(path, drop_unreachable=True)
    return _totals((link.id[0], link.cost, link.oneway) for link in problem.links.values())


def osmnx_ways(path: Path, folder: Path) -> Ways:
    """OSMnx filters ways only on a server, and refuses clipped ones. So its own filter for `drive` is applied here."""
    import osmium
    import osmnx

    rules = re.findall(r'\["([^"]+)"!~"([^"]+)"\]', osmnx._overpass._get_network_filter("drive"))
    copy, runs, places = folder / "drive.osm", [], {}
    for way in osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
        if way.is_way() and not any(re.search(values, way.tags.get(key, "")) for key, values in rules):
            places |= {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
            inside = (list(run) for known, run in groupby([n.ref for n in way.nodes], places.__contains__) if known)
            runs += [(way.id, dict(way.tags), run) for run in inside if len(run) > 1]
    with osmium.SimpleWriter(str(copy), overwrite=True) as writer:
        for id, place in places.items():
            writer.add_node(osmium.osm.mutable.Node(id=id, location=place))
        for number, (_, tags, nodes) in enumerate(runs, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, tags=tags, nodes=nodes))
    edges = osmnx.graph_from_xml(copy, simplify=False, retain_all=True).edges(data=True)
    return _totals((runs[e["osmid"] - 1][0], e["length"] / (2 - e["oneway"]), e["oneway"]) for *_, e in edges)


def write_grid(path: Path, ways: int) -> None:
    """A town of so many ways, all for driving. Each runs two blocks, and has a bend in each."""
    import osmium

    side = 2 * math.ceil(math.sqrt(ways) / 2) + 1
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for id in range(3 * side * side):
            (row, column), kind = divmod(id // 3, side), id % 3
            east, north = ((0, 0), (0.5, 0.1), (0.1, 0.5))[kind]
            writer.add_node(
                osmium.osm.mutable.Node(id=id + 1, location=(8 + (column + east) / 700, 49 + (row + north) / 1000))
            )
        starts = ((line, at, kind) for line in range(side) for at in range(0, side - 1, 2) for kind in (1, 2))
        for number, (line, at, kind) in enumerate(starts, 1):
            corners = [3 * (line * side + at + i if kind == 1 else (at + i) * side + line) + 1 for i in range(3)]
            tags = {"highway": "residential", "name": f"Street {line}"} | ({"oneway": "yes"} if line % 5 == 2 else {})
            nodes = [corners[0], corners[0] + kind, corners[1], corners[1] + kind, corners[2]]
            writer.add_way(osmium.osm.mutable.Way(id=number, tags=tags, nodes=nodes))


def _totals(pieces: Iterable[tuple[int, float, bool]]) -> Ways:
    ways = defaultdict(lambda: (0.0, 0.0))
    for way, metres, oneway in pieces:
        ways[way] = ways[way][0] + metres, ways[way][1] + metres * oneway
    return dict(ways)


def _figures(ways: Ways) -> str:
    metres, oneway = (sum(column) for column in zip(*ways.values(), strict=True))
    return f"{metres / 1000:,.1f} km, {oneway / metres:.1%}"


@click.command()
@click.option("--data", type=Path, envvar="ROUTEPROOF_DATA", default=Path(__file__).parents[2] / "shared" / "data")
def main(data: Path) -> None:
    """Print two tables: the time and memory of `read` in a new process, and the comparison with OSMnx."""
    with tempfile.TemporaryDirectory() as folder:
        write_grid(grid := Path(folder, "generated.osm.pbf"), 10 * _HEIDELBERG_WAYS)
        print("| File | Streets | Seconds | Peak, MB |\n|---|---|---|---|")
        for path in [data / "real" / EXTRACTS[0]] * 3 + [grid]:
            timed = subprocess.run([sys.executable, "-c", _TIMED, path], capture_output=True, text=True, check=True)
            print(f"| {path.name} | {timed.stdout.strip()} |")
        print("\n| Extract | routeproof | OSMnx | Only ours, km | Only OSMnx's, km | Ways whose direction differs |")
        print("|---|---|---|---|---|---|")
        for name in EXTRACTS:
            ours, theirs = our_ways(data / "real" / name), osmnx_ways(data / "real" / name, Path(folder))
            more, fewer = (
                sum(max(0, metres - other.get(way, (0,))[0]) for way, (metres, _) in one.items()) / 1000
                for one, other in ((ours, theirs), (theirs, ours))
            )
            differing = sum(bool(ours[way][1]) != bool(theirs[way][1]) for way in ours.keys() & theirs.keys())
            print(f"| {name} | {_figures(ours)} | {_figures(theirs)} | {more:.1f} | {fewer:.1f} | {differing} |")


if __name__ == "__main__":
    main()
