"""OpenStreetMap files, streamed through osmium. Only the highways are kept in memory, and the nodes' positions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from routeproof.instances.archives import File
from routeproof.instances.earth import great_circle
from routeproof.instances.errors import InputError, counted, listing, missing_extra
from routeproof.instances.limits import MOST_ITEMS, require_size
from routeproof.instances.maps.attributes import sheet_of, table_of
from routeproof.instances.maps.lines import Drawn, read_lines
from routeproof.instances.maps.pbf import require_pbf_size
from routeproof.instances.maps.restrictions import Restriction, Restrictions
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.profiles import PROFILES, Profile
from routeproof.instances.tables.roles import LINES, columns_named
from routeproof.instances.tables.selection import admitted_highways
from routeproof.instances.tables.table import Row
from routeproof.instances.tables.tags import wanted_tags


@dataclass
class _Extract:
    """What one pass over a file finds.

    Attributes
    ----------
    ways
        The tags and the nodes, by id, of each way of a kind that the profile may use.
    barriers
        The nodes that the profile cannot pass.
    other_ways
        The ids of the highways of other kinds.
    """

    ways: dict[int, tuple[dict[str, str], list[int]]] = field(default_factory=dict)
    positions: dict[int, Position] = field(default_factory=dict)
    barriers: set[int] = field(default_factory=set)
    other_ways: set[int] = field(default_factory=set)
    restrictions: list[Restriction] = field(default_factory=list)


def read_osm(file: File, format: str, reading: Reading) -> StreetRouting:
    """`format` is "osm" for XML, or "pbf"."""
    try:
        import osmium
    except ImportError:
        raise missing_extra("reading OpenStreetMap", "maps") from None
    if format == "pbf":
        require_pbf_size(file)
    given, reading.osm = reading.options, True
    reading.options = replace(given, profile=given.profile or "drive")
    profile = PROFILES[reading.options.profile or ""]
    try:
        extract = _scan(osmium, file, format, profile, reading)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"this cannot be read as OpenStreetMap data: {error}") from None
    for id in _deleted(file, b"way"):
        extract.ways.pop(id, None)
    deleted = _deleted(file, b"relation")
    extract.restrictions = [relation for relation in extract.restrictions if relation.id not in deleted]
    if not extract.ways:
        kinds = f", only {listing(list(reading.unfit))}" * bool(reading.unfit)
        raise InputError(f"it has no highway for the profile {reading.options.profile!r}{kinds}")
    sheet = sheet_of([(f"way {id}", tags, id) for id, (tags, _) in extract.ways.items()])
    absent = [
        name for name in (*(given.avoid or ()), *(given.deadlines or ())) if not columns_named(sheet.header, name)
    ]
    sheet = replace(sheet, header=[*sheet.header, *absent])
    table = table_of(
        replace(sheet, origin=f"OpenStreetMap, for the profile {reading.options.profile!r},"), LINES, reading
    )
    stretches = _Stretches(extract)
    problem = read_lines(table, stretches.of, lambda row: row.extra)
    reading.remarks += stretches.remarks()
    if extract.restrictions and reading.options.profile != "walk":
        bans = Restrictions(problem, profile, extract.ways.keys() | extract.other_ways)
        for relation in extract.restrictions:
            bans.add(relation)
        reading.remarks.append(bans.remark())
    reading.options = given
    return problem


def _scan(osmium: Any, file: File, format: str, profile: Profile, reading: Reading) -> _Extract:
    """Positions are looked up at the end, since Overpass lists the ways before their nodes."""

    def source() -> Any:
        if file.path is None:
            return osmium.io.FileBuffer(file.load(), format)
        return osmium.io.File(str(file.path.absolute()), format + f".{file.compression}" * bool(file.compression))

    extract, store, osm = _Extract(), osmium.index.create_map("flex_mem"), osmium.osm
    locator = osmium.NodeLocationsForWays(store)
    locator.apply_nodes_to_ways = False
    filters = (
        osmium.filter.KeyFilter("barrier").enable_for(osm.NODE),
        osmium.filter.KeyFilter("highway").enable_for(osm.WAY),
        osmium.filter.KeyFilter("type").enable_for(osm.RELATION),
    )
    handler = _Handler(extract, profile, reading)
    with osmium.io.Reader(source(), osm.NODE | osm.WAY | osm.RELATION) as reader:
        if reader.header().has_multiple_object_versions:
            raise InputError("this is a file of OpenStreetMap's history or changes, and not a map")
        osmium.apply(reader, locator, *filters, handler)
    locator.apply_nodes_to_ways = True
    osmium.apply(osmium.io.FileBuffer(b"w1\n", "opl"), locator)  # osmium sorts its index at the first way
    needed = {node for _, nodes in extract.ways.values() for node in nodes} - extract.positions.keys()
    for node in (node for node in needed if node >= 0):
        try:
            place = store.get(node)
        except KeyError:
            continue
        extract.positions[node] = place.lon, place.lat
    if min(needed, default=0) < 0:  # the index holds none of the nodes that an editor has added
        for node in osmium.FileProcessor(source(), osm.NODE):
            if node.id < 0 and node.location.valid():
                extract.positions[node.id] = node.lon, node.lat
    return extract


class _Handler:
    """osmium calls the method for each kind of object."""

    def __init__(self, extract: _Extract, profile: Profile, reading: Reading) -> None:
        self._extract, self._profile = extract, profile
        self._wanted = {tag.lower() for tag in ("name", "ref", *wanted_tags(reading.options))}
        self._highways = profile.highways | profile.if_signed | admitted_highways(reading.options)
        self._unfit = reading.unfit

    def node(self, node: Any) -> None:
        if self._profile.is_stopped_by(lambda key: node.tags.get(key, "").lower()):
            self._extract.barriers.add(node.id)

    def way(self, way: Any) -> None:
        if not way.visible:
            return
        if (highway := way.tags["highway"]).lower() not in self._highways:
            self._unfit[f"highway={highway}"] += 1
            self._extract.other_ways.add(way.id)
            return
        require_size(len(self._extract.ways), "ways or more", MOST_ITEMS)
        tags = {key: value for key, value in way.tags if key.lower() in self._wanted}
        if "name" not in tags and "ref" in tags:
            tags["name"] = tags["ref"]
        nodes = list(way.nodes)
        self._extract.ways[way.id] = tags, [node.ref for node in nodes]
        if nodes and nodes[0].location.valid():  # as Overpass's `out geom` writes them
            self._extract.positions |= {node.ref: (node.lon, node.lat) for node in nodes if node.location.valid()}

    def relation(self, relation: Any) -> None:
        if relation.visible and relation.tags["type"].partition(":")[0] == "restriction":
            members = defaultdict(list)
            for member in (member for member in relation.members if member.role in ("from", "via", "to")):
                members[member.role, member.type].append(member.ref)
            self._extract.restrictions.append(Restriction(relation.id, dict(relation.tags), dict(members)))


def _deleted(file: File, kind: bytes) -> set[int]:
    """JOSM keeps a way or a relation that was deleted in the file, with a mark that osmium does not read."""
    if b"JOSM" not in file.head[:1000]:
        return set()
    marked = re.finditer(rb"<%s\b[^>]*\baction=.delete.[^>]*>" % kind, file.load())
    return {int(id) for tag in marked for id in re.findall(rb"\sid=.(-?\d+)", tag[0])}


class _Stretches:
    """The parts of each way that can be used. An extract may lack some nodes, and a barrier ends a stretch too."""

    def __init__(self, extract: _Extract) -> None:
        self._extract, self._clipped, self._cut = extract, 0, dict[frozenset[int], float]()
        self._blocked = _blocked_segments(extract)

    def of(self, row: Row) -> list[Drawn]:
        nodes, positions = self._extract.ways[row.extra][1], self._extract.positions
        whole = all(map(positions.__contains__, nodes))
        self._clipped += not whole
        runs = [nodes] if whole and self._extract.barriers.isdisjoint(nodes) else self._runs(nodes)
        return [Drawn([positions[node] for node in run], run, [None] * len(run)) for run in runs if len(set(run)) > 1]

    def remarks(self) -> Iterator[str]:
        if self._clipped:
            yield f"The extract lacks some nodes of {counted(self._clipped, 'way')}. What it holds of each was kept."
        if self._cut:
            yield (
                f"Ways are cut beside {counted(len(self._cut), 'barrier')} that cannot be passed, such as a bollard. "
                f"That takes {sum(self._cut.values()):,.0f} m off the map."
            )

    def _runs(self, nodes: Sequence[int]) -> Iterator[list[int]]:
        run: list[int] = []
        for node in nodes:
            blocked = bool(run and self._blocked) and frozenset((run[-1], node)) in self._blocked
            if blocked:
                segment = frozenset((run[-1], node))
                self._cut[segment] = self._blocked[segment]
            if blocked or node not in self._extract.positions:
                yield run
                run = []
            if node in self._extract.positions:
                run.append(node)
        yield run


def _blocked_segments(extract: _Extract) -> Mapping[frozenset[int], float]:
    """For each barrier, the shorter of the two segments beside it, with its length.

    One at a junction is passed over, since the tags do not say which arm it closes.
    """
    sides, positions = defaultdict[int, set[int]](set), extract.positions
    for _, nodes in extract.ways.values():
        for index, node in () if extract.barriers.isdisjoint(nodes) else enumerate(nodes):
            if node in extract.barriers:
                sides[node].update(nodes[max(0, index - 1) : index + 2])
    blocked = {}
    for barrier, around in sides.items():
        if len(around) == 3 and around <= positions.keys():
            here = positions[barrier][::-1]
            metres, other = min((great_circle(here, positions[node][::-1]), node) for node in around - {barrier})
            blocked[frozenset((barrier, other))] = metres
    return blocked
