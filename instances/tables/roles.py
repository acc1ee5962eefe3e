"""Which column of a table holds what, and so what kind of table it is."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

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
    """

    names: Mapping[str, str]
    needs: tuple[str, ...]
    borrowed: Mapping[str, str] = field(default_factory=dict)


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
LINES = Layout({"id": "", "cost": "", **_STREET}, ("",))  # a `length` among a line's properties may be in any unit
GRAPH = Layout({"id": "", "cost": "length weight distance", **_STREET}, ("",))


def plain(name: object) -> str:
    """A column's name without case, accents, a unit or punctuation."""
    text = _UNIT.sub("", " ".join(str(name)[:200].casefold().split()))
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if letter.isalnum())


def columns_of(
    header: Sequence[object], layout: Layout, chosen: Mapping[str, str], *, sure: bool
) -> dict[str, list[int]]:
    """For each role that the header has, the columns that could be it. A role that is `chosen` as "" has none."""
    names, found = ["" if cell is None else plain(cell) for cell in header], {}
    for role, name in chosen.items():
        exact = [index for index, cell in enumerate(header) if name and str(cell).strip() == name.strip()]
        found[role] = exact or [index for index, other in enumerate(names) if other and other == plain(name)]
    taken = {index for indices in found.values() for index in indices}
    for role in (role for role in layout.names if role not in chosen):
        usual = f"{layout.names[role]} {layout.borrowed.get(role, '') * sure}".split()
        for wanted in ([role], usual):
            indices = [i for name in wanted for i, other in enumerate(names) if other == name and i not in taken]
            found[role] = found.get(role) or indices
    return {role: indices for role, indices in found.items() if indices}


def missing(roles: Mapping[str, object], layout: Layout) -> list[str]:
    return min(([role for role in needs.split() if role not in roles] for needs in layout.needs), key=len)


def kinds_of(header: Sequence[object], options: Options) -> dict[str, dict[str, list[int]]]:
    """The kinds that the options leave open, each with the columns of its roles."""
    kinds = [kind for kind in LAYOUTS if options.problem in (None, kind)]
    for role in options.columns:
        known = dict.fromkeys(name for kind in kinds for name in LAYOUTS[kind].names)
        if role not in known:
            raise unknown_name("role", role, known)
        kinds = [kind for kind in kinds if role in LAYOUTS[kind].names]
    found = {kind: columns_of(header, LAYOUTS[kind], options.columns, sure=len(kinds) == 1) for kind in kinds}
    if "seats" in found.get("shuttle", ()):
        found["shuttle"] = columns_of(header, LAYOUTS["shuttle"], options.columns, sure=True)
    return found


def choose_kind(header: Sequence[object], options: Options) -> tuple[str, dict[str, int]]:
    """The kind of a table, and the column of each of its roles."""
    kinds = kinds_of(header, options)
    complete = [kind for kind, roles in kinds.items() if not missing(roles, LAYOUTS[kind])]
    if len(complete) > 1:
        raise InputError(
            f"this could be a table of {' or of '.join(PROBLEMS[k] for k in complete)}; say which with --problem"
        )
    kind = complete[0] if complete else max(kinds, key=lambda kind: len(kinds[kind]))
    return kind, settled(header, kinds[kind], LAYOUTS[kind], options.columns, PROBLEMS[kind])


def settled(
    header: Sequence[object], roles: Mapping[str, list[int]], layout: Layout, chosen: Mapping[str, str], rows: str
) -> dict[str, int]:
    """One column for each role, or an error that says how to name it."""
    have = f"The columns are {listing([brief(cell) for cell in header if cell not in (None, '')], most=40) or 'none'}"
    for role, name in chosen.items():
        if role not in layout.names:
            raise unknown_name("role", role, layout.names)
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
