"""A table of single turns, for a map that has been read."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

from routeproof.instances.errors import InputError, counted, listing, located, unknown_name
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.settings import BAN
from routeproof.instances.streets.single_turns import drivable
from routeproof.instances.tables.cells import is_numeric
from routeproof.instances.tables.files import further_sheet
from routeproof.instances.tables.headers import Fit, Names
from routeproof.instances.tables.roles import Layout, columns_of, missing, plain, the_columns, words_of
from routeproof.instances.tables.sheets import is_frame
from routeproof.instances.tables.table import Row, Table
from routeproof.instances.times import SECONDS, seconds_of, times, unit_in

_TURNS = Layout(
    {
        "from": "fromstreet fromlink fromedge fromway fromid fromnode i",
        "to": "tostreet tolink toedge toway toid tonode into k",
        "at": "node junction atnode",
        "via": "vianode j",
        "cost": "penalty turncost turnpenalty",
        "time": "seconds turntime duration delay",
        "banned": "ban forbidden prohibited",
    },
    ("from to",),
)
_REMARKS = ("", "id", "name", "note", "notes", "comment", "remark", "reason")


def read_turns(problem: StreetRouting, reading: Reading, node_named: Callable[[Hashable], Hashable]) -> None:
    """`from` and `to` are streets, by id or by name. With a column `via` they are nodes, unless they say so."""
    source = reading.options.turns
    with located("the table of turns" if is_frame(source) else source):
        sheet = further_sheet(source, _judge, reading)
        found = columns_of(sheet.header, _TURNS, {}, sure=True)
        if missing(found, _TURNS):
            raise InputError(f"a table of turns needs the columns 'from' and 'to'. {the_columns(sheet.header)}")
        if not sheet.rows:
            raise InputError("the table of turns has no rows")
        if twice := [role for role, columns in found.items() if columns[1:]]:
            raise InputError(f"several columns could be {twice[0]!r}. {the_columns(sheet.header)}")
        roles = {role: columns[0] for role, columns in found.items()}
        if "via" in roles and "at" in roles:
            raise InputError(f"several columns could be the junction. {the_columns(sheet.header)}")
        by_nodes = _are_nodes(sheet.header, roles)
        roles = {"at" if role == "via" else role: column for role, column in roles.items()}
        others = [
            name
            for index, name in enumerate(sheet.header)
            if index not in roles.values() and plain(name or "") not in _REMARKS
        ]
        if others and roles.keys().isdisjoint(("cost", "time", "banned")):
            raise InputError(
                f"no column is 'cost', 'time' or 'banned', so each row would be a ban. {the_columns(sheet.header)}"
            )
    rows = [row._replace(place=f"{row.place} of the table of turns") for row in sheet.rows]
    table = Table(replace(sheet, rows=rows), roles, reading)
    added = table.read(_Turns(problem, table, node_named, by_nodes=by_nodes).add)
    reading.settle_bad_rows(len(added))
    bans = [banned for row in added for banned in row]
    unused = f" Unused, and so ignored: {listing(list(table.unused().values()))}." * bool(table.unused())
    reading.remarks.append(
        f"The table of turns bans {counted(sum(bans), 'turn')}, and prices {bans.count(False):,}.{unused}"
    )


def _are_nodes(header: Sequence[object], roles: Mapping[str, int]) -> bool:
    """Whether `from` and `to` name nodes: by their own names, or else because the junction is called `via`."""
    nodes = {plain(header[roles[role]]).endswith("node") for role in ("from", "to")}
    streets = plain(header[roles["from"]]).endswith(("street", "link", "edge", "way"))
    if len(nodes) > 1 or (True in nodes and roles.keys().isdisjoint(("at", "via"))):
        raise InputError(f"a turn between nodes needs three: from, via and to. {the_columns(header)}")
    return True in nodes or ("via" in roles and not streets)


def _judge(row: Sequence[object]) -> Fit:
    roles = columns_of(row, _TURNS, {}, sure=True)
    return Fit(Names.LACKING if missing(roles, _TURNS) else Names.USUAL, len(roles))


class _Turns:
    def __init__(
        self, problem: StreetRouting, table: Table, node_named: Callable[[Hashable], Hashable], *, by_nodes: bool
    ) -> None:
        self._problem, self._table, self._node_named = problem, table, node_named
        self._turns_of = self._between_nodes if by_nodes else self._between_streets
        self._by_id, self._by_name = defaultdict[str, list[Link]](list), defaultdict[str, list[Link]](list)
        self._between = defaultdict[frozenset[Hashable], list[Link]](list)
        for link in problem.links.values():
            for key in _spellings(link.id):
                self._by_id[key].append(link)
            self._by_name[link.name.casefold()].append(link)
            self._between[frozenset((link.start, link.end))].append(link)

    def add(self, row: Row) -> list[bool]:
        """Add a row's turns, and say of each whether it is banned."""
        word = row.word("cost") in (BAN, "banned", "inf")
        cost = row.number("cost") if row.has("cost") and not word else None
        time = self._seconds(row) if row.has("time") else None
        banned = word or row.answer("banned", not any(role in self._table for role in ("cost", "time", "banned")))
        if not banned and cost is None and time is None:
            if "banned" not in self._table:
                raise InputError(f"it has neither a cost nor a time; write {BAN!r} as the cost of a banned turn")
            return []
        turns = self._turns_of(row)
        for (first, last), at in turns:
            self._problem.add_turn(first, last, at=at, cost=cost, time=time, banned=banned, name=row.place)
        return [banned] * len(turns)

    def _seconds(self, row: Row) -> float:
        cell, title = row.value("time", "a time"), self._table.title("time").replace("(", " ").replace("[", " ")
        if isinstance(cell, str) and is_numeric(cell):
            cell = self._table.amounts(cell, row.title("time"))
        unit = next(filter(None, (unit_in(word, SECONDS) for word in words_of(title))), 1)
        return times(seconds_of(cell, "the time"), unit if isinstance(cell, int | float) else 1)

    def _between_nodes(self, row: Row) -> list[tuple[tuple[Hashable, ...], Hashable]]:
        start, via, end = (self._node_named(row.label(role, "nodes")) for role in ("from", "at", "to"))
        choices = [self._between.get(frozenset((via, other)), []) for other in (start, end)]
        if found := [turn for turn in drivable(choices) if turn[1] == via]:
            return found
        raise InputError(f"no streets lead from {start!r} by {via!r} to {end!r}")

    def _between_streets(self, row: Row) -> list[tuple[tuple[Hashable, ...], Hashable]]:
        """A name may stand for many streets. From one into itself, the turn is a U-turn."""
        at = self._node_named(row.label("at", "nodes")) if row.has("at") else None
        choices, (first, last) = [self._streets(row, role) for role in ("from", "to")], map(row.text, ("from", "to"))
        ends = [{end for link in links for end in (link.start, link.end)} for links in choices]
        if not (shared := ends[0] & ends[1] & ({at} if at is not None else ends[0])):
            raise InputError(f"the streets {first!r} and {last!r} do not meet" + f" at {at!r}" * (at is not None))
        near = [[link for link in links if not shared.isdisjoint((link.start, link.end))] for links in choices]
        found = [turn for turn in drivable(near) if turn[1] in shared]
        if choices[0] == choices[1]:
            links = self._problem.links
            found = [
                turn for turn in found if len({frozenset((links[id].start, links[id].end)) for id in turn[0]}) == 1
            ]
        if not found:
            raise InputError(f"{first!r} and {last!r} meet, but a one-way street points the other way")
        if len(nodes := list(dict.fromkeys(repr(node) for _, node in found))) > 1:
            raise InputError(f"{first!r} and {last!r} meet at {listing(nodes, most=4)}; say which in a column 'at'")
        if len(found) > 1:
            self._table.reading.remarks.append(f"{row.place.capitalize()} stands for {len(found)} turns.")
        return found

    def _streets(self, row: Row, role: str) -> list[Link]:
        key = str(row.label(role, "streets")).casefold()
        if found := self._by_id.get(key) or self._by_name.get(key):
            return found
        raise unknown_name(
            "street", row.text(role), dict.fromkeys(link.name or str(link.id) for link in self._problem.links.values())
        )


def _spellings(id: Hashable) -> list[str]:
    """As the route sheet writes it, and the same for the street or the way that it is a part of."""
    words: list[str] = []
    while isinstance(id, tuple) and id:
        words, id = [*map(str, id[1:]), *words], id[0]
    return [" ".join([str(id), *words[:size]]).casefold() for size in range(len(words) + 1)]
