"""Which column of a table holds what, and so what kind of table it is."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from routeproof.instances.errors import InputError, brief, listing, unknown_name
from routeproof.instances.options import PROBLEMS, Options

_UNIT = re.compile(r"\(.*?\)|\[.*?\]|[ _](in )?(k?m|mi|ft|met(re|er)s|miles|feet|kg|t|s|min|minutes|deg)$")


@dataclass(frozen=True)
class Layout:
    """A kind of table.

    Attributes
    ----------
    names
        For each role, its usual column names beside its own.
    needs
        A table must have all the roles of one of these.
    borrowed
        Names that count only when something else says that the table is of this kind.
    further
        Roles that the user may name, and that have no say in which row is the header or what kind of table this is.
    """

    names: Mapping[str, str]
    needs: tuple[str, ...]
    borrowed: Mapping[str, str] = field(default_factory=dict)
    further: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        return (*self.names, *self.further)


_PLACE = {
    "x": "easting xcoord xcoordinate coordx",
    "y": "northing ycoord ycoordinate coordy",
    "lat": "latitude",
    "lon": "longitude long lng",
}
_STREET = {
    "demand": "load quantity",
    "required": "req serve served mandatory",
    "oneway": "isoneway directed",
    "cluster": "clusterid zone district",
    "name": "street streetname road roadname fullname trail",
}
_FURTHER = ("twoway", "reverse_cost", "highway", "junction", "sides", "vehicles", "current")
CLOCK_ROLES = ("speed", "drive_time", "service_time", "service_cost", "earliest", "latest")
LEVEL_ROLES = ("level", "from_level", "to_level", "bridge", "tunnel")
LAYOUTS = {
    "street-routing": Layout(
        {
            "id": "streetid linkid edgeid segmentid",
            "from": "fromnode fromid fromjunction node1 start startnode source tail u",
            "to": "tonode toid tojunction node2 end endnode target head v",
            "cost": "length distance dist weight time traveltime",
            **_STREET,
        },
        ("from to cost",),
        {"from": "origin", "to": "destination"},
        (*_FURTHER, *CLOCK_ROLES, *LEVEL_ROLES, "geometry"),
    ),
    "orienteering": Layout(
        {
            "id": "siteid poiid label",
            **_PLACE,
            "score": "prize profit reward value points",
            "visit": "visittime visitduration servicetime duration stay dwell dwelltime",
            "mandatory": "required must mustvisit",
            "name": "site sitename poiname place title",
        },
        ("x y score", "lat lon score"),
        further=("opens", "closes", "geometry"),
    ),
    "shuttle": Layout(
        {
            "id": "requestid rideid label",
            "origin": "originstation originstop boardingstation boardingstop boarding pickup pickupstop fromstop "
            "fromstation",
            "destination": "destinationstation destinationstop dest alightingstation alightingstop alighting dropoff "
            "dropoffstop tostop tostation",
            "seats": "passengers riders pax partysize people",
        },
        ("origin destination",),
        {"origin": "from start", "destination": "to end", "seats": "load"},
    ),
}
NODES = Layout({"id": "node nodeid name label", **_PLACE}, ("id x y", "id lat lon"))
# A `length` among a line's properties may be in any unit, so only `cost` counts.
LINES = Layout({"id": "", "cost": "", **_STREET}, ("",), further=(*_FURTHER, *CLOCK_ROLES, *LEVEL_ROLES, "geometry"))
# A street's name is part of a problem's fingerprint, so GeoJSON keeps to the fewer names that it has always had.
LAYER = replace(LINES, names={**LINES.names, "name": f"{_STREET['name']} rdname stname strname streetnam fullstreet"})
GRAPH = Layout({"id": "", "cost": "length weight distance", **_STREET}, ("",), further=(*_FURTHER, *CLOCK_ROLES))

# The words that may stand beside a role's name in a compound one, such as SEGMENT_LENGTH or "From intersection".
# "From street" is a cross street and no node, so the ends of a row have fewer.
_OF_ENDS = "node|junction|jct|intersection|vertex|point|stop|station|id|no|nr|num|number|code"
_OF_OTHERS = (
    f"{_OF_ENDS}|seg|segment|street|st|road|rd|link|edge|arc|line|shape|section|route|total|gis|geom|calc|drive|"
    "driving|travel|of|in|site|poi|salt|waste|centre|center|wgs|84|dd|k?m|mi|ft|met(re|er)s|miles|feet|kg"
)
_IN_COMPOUNDS = {"from": "f begin beg", "to": "t", "cost": "len leng lngth"}


def plain(name: object) -> str:
    """A column's name without case, accents, a unit or punctuation."""
    text = _UNIT.sub("", " ".join(str(name)[:200].casefold().split()))
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if letter.isalnum())


def words_of(name: object) -> list[str]:
    """The words of a column's name, whether they are parted by spaces, underscores or capitals."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)[:200])
    text = re.sub(r"(?i)^([ft])(node)", r"\1 \2", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def columns_named(header: Sequence[object], name: str) -> list[int]:
    """Those with exactly this name, or else with the same `plain` one."""
    exact = [index for index, cell in enumerate(header) if name and str(cell).strip() == name.strip()]
    return exact or [i for i, cell in enumerate(header) if cell is not None and plain(cell) == plain(name) != ""]


def columns_of(
    header: Sequence[object], layout: Layout, chosen: Mapping[str, str], *, sure: bool, compound: bool = False
) -> dict[str, list[int]]:
    """For each role that the header has, the columns that could be it. A role that is `chosen` as "" has none.

    With `compound`, a column counts too whose name holds one of these among other words.
    """
    names = ["" if cell is None else plain(cell) for cell in header]
    found = {role: columns_named(header, name) for role, name in chosen.items()}
    taken = {index for indices in found.values() for index in indices}
    usual = {
        role: f"{layout.names[role]} {layout.borrowed.get(role, '') * sure}".split()
        for role in layout.names
        if role not in chosen
    }
    for role in usual:
        for wanted in ([role], usual[role]):
            indices = [i for name in wanted for i, other in enumerate(names) if other == name and i not in taken]
            found[role] = found.get(role) or indices
    if compound:
        taken = {index for indices in found.values() for index in indices}
        free = {index: words_of(cell) for index, cell in enumerate(header) if names[index] and index not in taken}
        for role in (role for role in usual if role not in ("id", "name")):
            if any(names[index] == role for index in found[role]):
                continue
            keys = {role, *usual[role], *_IN_COMPOUNDS.get(role, "").split()} - {"time", "weight", "value"}
            others = _OF_ENDS if role in ("from", "to", "origin", "destination") else _OF_OTHERS
            found[role] += [index for index, words in free.items() if _is_compound(words, keys, others)]
    return {role: indices for role, indices in found.items() if indices}


def _is_compound(words: Sequence[str], keys: set[str], allowed: str) -> bool:
    others = [word for word in words if word not in keys]
    return len(others) < len(words) and all(re.fullmatch(allowed, word) for word in others)


def node_columns(header: Sequence[object]) -> dict[str, list[int]]:
    """For a table that places nodes. OSMnx calls their ids `osmid`."""
    roles = columns_of(header, NODES, {}, sure=True)
    if missing(roles, NODES):
        roles = columns_of(header, NODES, {"id": "osmid"} if "id" not in roles else {}, sure=True, compound=True)
    return roles


def missing(roles: Mapping[str, object], layout: Layout) -> list[str]:
    return min(([role for role in needs.split() if role not in roles] for needs in layout.needs), key=len)


def layouts_for(options: Options) -> dict[str, Layout]:
    """Of the kinds of table that the options leave open. Sites with a table of distances need no positions."""
    layouts = {kind: layout for kind, layout in LAYOUTS.items() if options.problem in (None, kind)}
    if options.distances is not None and "orienteering" in layouts:
        layouts["orienteering"] = replace(layouts["orienteering"], needs=("score",))
    for role in options.columns:
        known = dict.fromkeys(name for layout in layouts.values() for name in layout.roles)
        if role not in known:
            raise unknown_name("role", role, known)
        layouts = {kind: layout for kind, layout in layouts.items() if role in layout.roles}
    return layouts


class Match(NamedTuple):
    """How a header fits a kind of table: the columns for each role, and whether all that it needs are among them."""

    kind: str
    layout: Layout
    roles: dict[str, list[int]]
    complete: bool


def matches_of(header: Sequence[object], options: Options, *, compound: bool = False) -> list[Match]:
    """One for each kind of table that the options leave open."""
    layouts, matches = layouts_for(options), []
    for kind, layout in layouts.items():
        roles = columns_of(header, layout, options.columns, sure=len(layouts) == 1, compound=compound)
        if "seats" in roles:
            roles = columns_of(header, layout, options.columns, sure=True, compound=compound)
        matches.append(Match(kind, layout, roles, not missing(roles, layout)))
    return matches


def choose_kind(header: Sequence[object], options: Options) -> tuple[str, dict[str, int]]:
    """The kind of a table, and the column of each of its roles. Compound names count if the usual ones fall short."""
    matches = matches_of(header, options)
    if not any(match.complete for match in matches):
        matches = matches_of(header, options, compound=True)
    complete = [match for match in matches if match.complete]
    if len(complete) > 1:
        kinds = " or of ".join(PROBLEMS[match.kind] for match in complete)
        raise InputError(f"this could be a table of {kinds}; say which with --problem")
    kind, layout, roles, _ = complete[0] if complete else max(matches, key=lambda match: len(match.roles))
    return kind, settled(header, roles, layout, options.columns, PROBLEMS[kind])


def the_columns(header: Sequence[object]) -> str:
    return f"The columns are {listing([brief(cell) for cell in header if cell not in (None, '')], most=40) or 'none'}"


def settled(
    header: Sequence[object], roles: Mapping[str, list[int]], layout: Layout, chosen: Mapping[str, str], rows: str
) -> dict[str, int]:
    """One column for each role, or an error that says how to name it."""
    have = the_columns(header)
    for role, name in chosen.items():
        if role not in layout.roles:
            raise unknown_name("role", role, layout.roles)
        if name and role not in roles:
            raise InputError(f"there is no column {name!r} for the role {role!r}. {have}")
    if lacking := missing(roles, layout):
        advice = " ".join(f"--column {role}=NAME" for role in lacking)
        raise InputError(
            f"a table of {rows} needs a column for {' and '.join(map(repr, lacking))}: use {advice}. {have}"
        )
    for role, indices in roles.items():
        if len(indices) > 1 and role not in ("id", "name"):
            both = " and ".join(brief(header[index]) for index in indices)
            raise InputError(f"the columns {both} could each be {role!r}; choose with --column {role}=NAME")
    return {role: indices[0] for role, indices in roles.items()}
