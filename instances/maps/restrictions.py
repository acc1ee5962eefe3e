"""OpenStreetMap's turn restrictions, as bans. The meanings of the tags are those of its wiki."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from routeproof.instances.errors import listing
from routeproof.instances.streets.arcs import Arcs
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.profiles import Profile

_Walk = tuple[int, ...]
_OUTCOMES = {
    "clipped": "Broken, as the extract lacks a member",
    "malformed": "Not understood",
    "unused": "For no turn that can be driven here",
    "exempt": "Not for this traffic",
}


class Restriction(NamedTuple):
    """A relation. `members` lists the ids for each role and type, such as ("via", "n")."""

    id: int
    tags: Mapping[str, str]
    members: Mapping[tuple[str, str], Sequence[int]]


def kinds_of(tags: Mapping[str, str], profile: Profile) -> list[str] | None:
    """Those that bind a profile, such as "no_left_turn", with the conditional ones. None if it states none at all.

    The vehicles of "drive" may be lorries, so a restriction for those binds them too.
    """
    modes = [mode for mode in profile.modes if mode != "access"] + ["hgv"] * profile.motorised
    vehicle = tags["type"].partition(":")[2]
    keys = [
        key + ending
        for key in ("restriction", *(f"restriction:{mode}" for mode in modes))
        for ending in ("", ":conditional")
    ]
    stated = {key: _words(value) for key, value in tags.items() if key.startswith("restriction")}
    if not any(word.startswith(("no_", "only_", "none")) for words in stated.values() for word in words):
        return None
    excepted = {word.strip() for word in tags.get("except", "").split(";")}
    if vehicle not in ("", *modes) or excepted & set(profile.modes) - {"motorcar"}:
        return []
    if "motorcar" in excepted and profile.motorised and vehicle != "hgv":
        keys = [key for key in keys if ":hgv" in key]
    words = dict.fromkeys(word for key in keys for word in stated.get(key, ()))
    return [word for word in words if word.startswith(("no_", "only_")) and not word.endswith("_on_red")]


def _words(value: str) -> list[str]:
    """Without the conditions, each of which follows an @."""
    return [part.partition("@")[0].strip().lower() for part in value.split(";")]


class Restrictions:
    """Adds bans to a problem whose streets have ids that begin with their way's.

    Parameters
    ----------
    ways
        The highways that the file holds, whether they are on the map or not.
    """

    def __init__(self, problem: StreetRouting, profile: Profile, ways: Collection[int]) -> None:
        self._problem, self._profile, self._ways = problem, profile, ways
        self._arcs, self._of_way = Arcs(problem), defaultdict[Hashable, list[int]](list)
        for exits in self._arcs.exits.values():
            for arc in exits:
                self._of_way[self._way(arc)].append(arc)
        self._counts, self._conditional, self._odd = Counter[str](), 0, list[str]()

    def add(self, relation: Restriction) -> None:
        kinds = kinds_of(relation.tags, self._profile)
        roles = {role for role, _ in relation.members}
        if not kinds:
            outcome = "malformed" if kinds is None else "exempt"
        elif not roles >= {"from", "via", "to"} or any(
            id not in self._ways for (_, type), ids in relation.members.items() if type == "w" for id in ids
        ):
            outcome = "clipped"
        elif any(kind.startswith("only_") for kind in kinds) and self._misses_its_goal(relation):
            outcome = "malformed"
        else:
            outcome = "obeyed" if sum(self._ban(relation, kind) for kind in kinds) else "unused"
            conditional = any(key.endswith(":conditional") for key in relation.tags)
            self._conditional += conditional and outcome == "obeyed"
        self._counts[outcome] += 1
        self._odd += [str(relation.id)] * (outcome == "malformed")

    def remark(self) -> str:
        counts, conditional = self._counts, self._conditional
        held = f", of which conditional and taken to hold at all times: {conditional}" * bool(conditional)
        odd = {"malformed": f" (relation {listing(self._odd)})"}
        others = [f" {words}: {counts[key]}{odd.get(key, '')}." for key, words in _OUTCOMES.items() if counts[key]]
        return f"Turn restrictions in the file: {counts.total()}. Obeyed: {counts['obeyed']}{held}.{''.join(others)}"

    def _way(self, arc: int) -> Hashable:
        id = self._arcs.link(arc).id
        while isinstance(id, tuple):
            id = id[0]
        return id

    def _misses_its_goal(self, relation: Restriction) -> bool:
        """Whether its to way is on the map, and does not touch its via node."""
        goals, via = self._goals(relation), relation.members.get(("via", "n"))
        return bool(goals and via and goals.isdisjoint(via))

    def _goals(self, relation: Restriction) -> set[Hashable]:
        """The junctions on its to ways."""
        arcs = (arc for way in relation.members.get(("to", "w"), ()) for arc in self._of_way[way])
        return {end for arc in arcs for end in (self._arcs.tail[arc], self._arcs.head[arc])}

    def _ban(self, relation: Restriction, kind: str) -> int:
        """Add the bans of one kind, and count them."""
        arcs, targets, bans = self._arcs, relation.members.get(("to", "w"), ()), list[_Walk]()
        walks = list(self._approaches(relation))
        for walk in walks:
            exits = arcs.exits.get(arcs.head[walk[-1]], ())
            meant = [arc for arc in exits if self._way(arc) in targets and self._fits(kind, walk, arc)]
            if kind.startswith("only_"):  # a to way that goes on through the junction is meant in one direction
                meant = [arc for arc in meant if kind.startswith(f"only_{arcs.kind(walk[-1], arc)}_")] or meant
            links = set(map(arcs.link, meant))  # a ban holds for both directions of a loop
            bans += [(*walk, arc) for arc in exits if (arcs.link(arc) in links) == kind.startswith("no_")]
            for size in range(1, len(walk)) if kind.startswith("only_") else ():  # nor may it leave on the way
                onward = {other[size] for other in walks if other[:size] == walk[:size] and other[size:]}
                bans += [(*walk[:size], arc) for arc in arcs.exits[arcs.head[walk[size - 1]]] if arc not in onward]
        for ban in bans:
            first, *via, last = (arcs.link(arc).id for arc in ban)
            name = f"{kind}, relation {relation.id}"
            self._problem.add_turn(first, last, at=arcs.head[ban[0]], via=via, banned=True, name=name)
        return len(bans) or len(walks) * kind.startswith("only_")

    def _fits(self, kind: str, walk: _Walk, arc: int) -> bool:
        """A way that goes on through the via node is both the way back and the way ahead."""
        return self._way(walk[-1]) != self._way(arc) or self._arcs.reverses(walk[-1], arc) == kind.endswith("u_turn")

    def _approaches(self, relation: Restriction) -> Iterator[_Walk]:
        """From the last street of a from way to the via node, or through all via ways to a to way."""
        arcs, via_ways = self._arcs, set(relation.members.get(("via", "w"), ()))
        starts = [arc for way in relation.members.get(("from", "w"), ()) for arc in self._of_way[way]]
        if not via_ways:
            yield from ((arc,) for arc in starts if arcs.head[arc] in relation.members.get(("via", "n"), ()))
            return
        goals = self._goals(relation)
        waiting: list[_Walk] = [(arc,) for arc in starts]
        for walk in waiting:
            if arcs.head[walk[-1]] in goals and via_ways == set(map(self._way, walk[1:])):
                yield walk
                continue
            passed = {arcs.head[arc] for arc in walk}
            onward = (arc for arc in arcs.exits.get(arcs.head[walk[-1]], ()) if self._way(arc) in via_ways)
            waiting += [(*walk, arc) for arc in onward if arcs.head[arc] not in passed]
