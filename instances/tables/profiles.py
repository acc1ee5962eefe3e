"""Who may use a way, by OpenStreetMap's tags: the kinds of highway, access rules and barriers of each profile.

The meanings are those of the OpenStreetMap wiki. Conditional rules, weights and heights are not read.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

Tags = Callable[[str], str]
"""Gives the value of a tag in lower case, or "" if it is absent."""

_MOTORWAYS = frozenset(("motorway", "motorway_link"))
_MAIN_ROADS = {f"{kind}{link}" for kind in ("trunk", "primary", "secondary", "tertiary") for link in ("", "_link")}
_STREETS = frozenset((*_MAIN_ROADS, "unclassified", "residential", "living_street", "road"))
MINOR_ROADS = frozenset(("service", "track"))
PATHS = frozenset(("footway", "steps", "path", "pedestrian", "cycleway", "bridleway", "corridor"))
_RESERVED = ("private", "agricultural", "forestry", "psv", "bus", "taxi", "emergency", "military", "official")
_DENIED = frozenset(("no", "permit", "restricted", "use_sidepath", *_RESERVED))
_ALLOWED = frozenset(("yes", "designated", "permissive", "destination"))


def kinds_in(highway: str) -> list[str]:
    """OSMnx lists the kinds of the ways that it has merged, and Geofabrik adds a grade to tracks."""
    return [kind.partition("_grade")[0] for kind in highway.split(" / ")]


@dataclass(frozen=True)
class Profile:
    """A way of travelling.

    Attributes
    ----------
    modes
        The access tags that apply to it. The first that a way has decides.
    highways
        The kinds of highway that it uses unless a tag forbids that.
    if_signed
        Those that it uses only where its own access tag allows that.
    barriers
        The kinds of barrier that stop it unless a tag allows passage.
    """

    modes: tuple[str, ...]
    highways: frozenset[str]
    if_signed: frozenset[str]
    barriers: frozenset[str]

    @property
    def motorised(self) -> bool:
        return "motor_vehicle" in self.modes

    def objection(self, tag: Tags, also: Collection[str] = ()) -> str | None:
        """The tag that keeps this profile off a way, if any. It may use the kinds of highway in `also` too."""
        for highway in kinds_in(tag("highway")):
            signed = highway in self.if_signed and tag(self.modes[0]) in _ALLOWED
            if not (highway in self.highways or highway in also or signed):
                return f"highway={highway}" if highway else "no highway"
        if tag("area") == "yes":
            return "area=yes"
        if tag("motorroad") == "yes" and not self.motorised and tag(self.modes[0]) not in _ALLOWED:
            return "motorroad=yes"
        return self.denial(tag)

    def denial(self, tag: Tags, side: str = "") -> str | None:
        """The access tag that forbids passage, if any. `side` is ":forward" or ":backward" for one direction."""
        for key in (mode + side for mode in self.modes):
            if value := tag(key):
                denied = any(_DENIED.issuperset(map(str.strip, way.split(";"))) for way in value.split(" / "))
                return f"{key}={value}" if denied else None
        return None

    def is_stopped_by(self, tag: Tags) -> bool:
        """Whether a node with these tags cannot be passed."""
        if any(map(tag, self.modes)):
            return self.denial(tag) is not None
        return tag("barrier") in self.barriers and tag("bollard") != "rising"


_WALLS = frozenset(("wall", "fence"))
_POSTS = (
    "bollard block chain cycle_barrier jersey_barrier kissing_gate log planter stile turnstile bus_trap sump_buster"
)
PROFILES = {
    "drive": Profile(
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        _STREETS | _MOTORWAYS,
        frozenset(),
        _WALLS | {*_POSTS.split()},
    ),
    "bike": Profile(
        ("bicycle", "vehicle", "access"),
        _STREETS | MINOR_ROADS | {"cycleway", "path"},
        _MOTORWAYS | {"footway", "pedestrian", "bridleway"},
        _WALLS | {"stile", "turnstile", "kissing_gate"},
    ),
    "walk": Profile(("foot", "access"), _STREETS | MINOR_ROADS | PATHS | {"platform", "elevator"}, _MOTORWAYS, _WALLS),
}


def _tags_of(profile: Profile) -> tuple[str, ...]:
    own = [mode for mode in profile.modes if mode != "access"]
    sided = (f"{mode}:{side}" for mode in profile.modes for side in ("forward", "backward"))
    lanes = ("cycleway", "cycleway:left", "cycleway:right") * ("bicycle" in own)
    return (*profile.modes, "area", "motorroad", *(f"oneway:{mode}" for mode in own), *sided, *lanes)


PROFILE_TAGS = {name: _tags_of(profile) for name, profile in PROFILES.items()}
"""The tags that each profile reads, beside `highway`, `oneway` and `junction`."""
HIGHWAYS = frozenset(("construction", "proposed")).union(*(profile.highways for profile in PROFILES.values()))
