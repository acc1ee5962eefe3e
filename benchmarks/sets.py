"""The named sets of instances, and their reference values."""

import csv
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import routeproof as rp


@dataclass(frozen=True)
class Instance:
    """A problem file and what is published about it. No solver sees any of these values."""

    name: str
    path: Path
    best: float | None
    bound: float | None
    paper_bound: float | None
    best_seen: float | None = None  # with the runs at hand


@dataclass(frozen=True)
class _Set:
    folder: str
    pattern: str = ".*"
    panel: bool = False
    sites: range | None = None


SETS = {
    "street-panel": _Set("routing", panel=True),
    "gdb": _Set("routing/carp", "gdb.*"),
    "kshs": _Set("routing/carp", "kshs.*"),
    "val": _Set("routing/carp", r"\d+[A-D]"),
    "beullens": _Set("routing/carp", r"[CD]\d+"),
    "egl": _Set("routing/carp", "egl-[es].*"),
    "egl-large": _Set("routing/carp", "egl-g.*"),
    "mggdb": _Set("routing/mcgrp", "mggdb.*"),
    "mgval": _Set("routing/mcgrp", "mgval.*"),
    "bhw": _Set("routing/mcgrp", "BHW.*"),
    "cbmix": _Set("routing/mcgrp", "CBMix.*"),
    "di-nearp": _Set("routing/mcgrp", "DI-NEARP.*"),
    "street-large": _Set("routing/large"),
    "mixed": _Set("fleets/mixed"),
    "windows": _Set("fleets/windows"),
    "turns": _Set("fleets/turns"),
    "tipping": _Set("fleets/tipping", "(?!Cen-Full).*"),
    "tipping-large": _Set("fleets/tipping", "Cen-Full.*"),
    "clustered": _Set("clustered", ".*_clustered.*"),
    "clustered-large": _Set("clustered", "[^_]*"),
    "op-panel": _Set("orienteering/oplib", panel=True),
    "op-medium": _Set("orienteering/oplib", sites=range(401)),
    "op-large": _Set("orienteering/oplib", sites=range(401, 10**9)),
    "op-paths": _Set("orienteering/paths"),
    "team": _Set("orienteering/team"),
    "shuttle": _Set("shuttle"),
}
GENERATED: dict[str, Callable[[Path], list[Any]]] = {
    "shuttle-large": lambda data: [rp.generate_rides(2000, stations=40, capacity=15)],
    "street-panel-shift": lambda data: [_with_slack_shift(own.path) for own in instances("street-panel", data)],
    "depots": lambda data: [_with_four_depots(data, name) for name in _table(data, "depots")],
    "hours": lambda data: [_with_vehicles(data, name) for name in _table(data, "hours")],
    "city-panel": lambda data: [city(data, name) for name in _CITIES],
    "postman": lambda data: [_postman(city(data, name)) for name in ("Cambridge", "Guelph")],
    "town-sizes": lambda data: [rp.generate_town(5000), rp.generate_town(50_000)],
    "op-sizes": lambda data: [rp.generate_sites(10_000), rp.generate_sites(100_000)],
    "shuttle-sizes": lambda data: [rp.generate_rides(n, stations=s) for n in (2000, 20_000) for s in (40, n // 3)],
    "clustered-small": lambda data: _clustered(data, "gdb.*|kshs.*"),
    "clustered-medium": lambda data: _clustered(data, r"\d+[A-D]|egl-e.*"),
}
_REFERENCES = ("carp", "mcgrp", "large", "mixed", "windows", "turns", "clustered", "orienteering", "team", "shuttle")
_REFERENCES += ("tipping", "depots", "hours")
_CITIES: dict[str, tuple[str, dict[str, Any]]] = {  # every other one is for tuning
    "Cambridge": ("real/cambridge_ma_centerlines.geojson", {"columns": {"oneway": "Direction"}}),
    "Guelph": ("real/guelph", {}),
    "Scott-County": ("real/scott_county_snow_priorities.zip", {}),
    "Heidelberg": ("real/heidelberg.osm.pbf", {}),
    "Beijing-4": ("routing/large/Beijing-4.txt", {}),
    "Hefei-10": ("routing/large/Hefei-10.txt", {}),
}
_CITY_CAPACITY = 30_000  # metres of street to a load
_CLUSTER_SHARES = (0.3, 0.42)  # of the required streets, as in the tables of Hintsch, Irnich and Kiilerich (2019)


def instances(name: str, data: Path) -> list[Instance]:
    """The instances of a set, under the folder `data`. A generated set is written beside the logs."""
    known = {key: row for table in _REFERENCES for key, row in _table(data, table).items()}
    if name in GENERATED:
        return [_instance(path := _written(own), known.get(path.stem, {})) for own in GENERATED[name](data)]
    chosen = SETS[name]
    panel = _table(data, "panel")
    found = []
    for path in sorted((data / chosen.folder).rglob("*.*")):
        listed = path.stem in panel if chosen.panel else re.fullmatch(chosen.pattern, path.stem)
        row = {} if name == "clustered-large" else known.get(path.stem, {})  # those share names with plain files
        if listed and "dialects" not in path.parts and (not chosen.sites or int(row["nodes"]) in chosen.sites):
            found.append(_instance(path, row))
    return found


def _instance(path: Path, row: dict[str, str]) -> Instance:
    best, bound, paper_bound = (float(row[key]) if row.get(key) else None for key in ("best", "bound", "phase1_bound"))
    return Instance(path.stem, path, best, bound, paper_bound)


def city(data: Path, name: str) -> Any:
    path, options = _CITIES[name]
    if path.startswith("real/"):
        options = options | {"drop_unreachable": True, "capacity": _CITY_CAPACITY}
    with warnings.catch_warnings(action="ignore", category=rp.InputWarning):
        problem: Any = rp.read(data / path, **options)
    problem.name = name
    return problem


def _postman(problem: Any) -> Any:
    problem.capacity, problem.vehicles, problem.name = None, 1, f"{problem.name}-postman"
    return problem


def _with_four_depots(data: Path, name: str) -> Any:
    """At the vertices 1, m, 2m and 3m, where m is a third of their number."""
    problem: Any = rp.read(next((data / "routing" / "carp").glob(f"{name.removesuffix('-4-depots')}.*")))
    for depot in range(1, 4):
        problem.add_depot(depot * (len(problem.nodes) // 3))
    problem.depot, problem.name = 1, name
    return problem


def _with_vehicles(data: Path, name: str) -> Any:
    """The name ends in their number, as in pr01-m2."""
    file, _, vehicles = name.rpartition("-m")
    problem: Any = rp.read(data / "orienteering" / "windows" / f"{file}.txt", vehicles=int(vehicles))
    problem.name = name
    return problem


def _clustered(data: Path, pattern: str) -> list[Any]:
    """Two problems from each graph, with the four sets of weights in turn."""
    problems: list[Any] = []
    for path in sorted((data / "routing" / "carp").glob("*.*")):
        for share in _CLUSTER_SHARES if re.fullmatch(pattern, path.stem) else ():
            plain: Any = rp.read(path)
            count = round(share * sum(link.required for link in plain.links.values()))
            problem = rp.make_clusters(plain, count, method="agglomeration", weights=len(problems) % 4 + 1)
            problem.name = f"{path.stem}_{len(problem.clusters)}_w{len(problems) % 4 + 1}"
            problems.append(problem)
    return problems


def _with_slack_shift(path: Path) -> Any:
    """A clock that must be kept, and that no route comes near."""
    problem: Any = rp.read(path, speed=1)
    problem.shift = 10 * sum(link.cost for link in problem.links.values())
    problem.name = f"{path.stem}-shift"
    return problem


def _written(problem: Any) -> Path:
    path = Path(__file__).parent / "runs" / "generated" / f"{problem.name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    rp.write(problem, path)
    return path


def _table(data: Path, name: str) -> dict[str, dict[str, str]]:
    path = data / "reference" / f"{name}.csv"
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}
