"""Which streets are on the map and which are to be served: `profile`, `avoid` and `serve`."""

import re
from collections import Counter

from routeproof.instances.errors import InputError, counted, listing
from routeproof.instances.options import Choice, Options
from routeproof.instances.tables.cells import text_of, word_of
from routeproof.instances.tables.profiles import HIGHWAYS, MINOR_ROADS, PATHS, PROFILE_TAGS, PROFILES, kinds_in
from routeproof.instances.tables.roles import columns_named, plain, the_columns
from routeproof.instances.tables.table import Row, Table

_CLASSES = ("type", "class", "subtype", "kind", "roadclass", "roadtype", "category")
_FOOTWAYS = PATHS | {"stairs", "stairway", "footpath", "sidewalk", "walkway"}


def admitted_highways(options: Options) -> frozenset[str]:
    """Service roads and tracks are no streets for a truck, unless `serve` asks for them."""
    asked = (values for name, values in (options.serve or {}).items() if plain(name) in ("highway", "fclass"))
    return MINOR_ROADS.intersection(word_of(value) for values in asked for value in values)


class Selection:
    """Counts what it passes over, for `report`."""

    def __init__(self, table: Table) -> None:
        options = table.reading.options
        self._table, self._profile = table, PROFILES.get(options.profile or "")
        if not options.legacy:
            table.find("highway", "fclass")
            table.find("junction", "roundabout")
            kinds = (kind for cell in table.column("highway") for kind in kinds_in(word_of(cell)))
            if "highway" not in options.columns and HIGHWAYS.isdisjoint(kinds):
                table.roles.pop("highway", None)  # a town's own classes, or its highway numbers
        for tag in PROFILE_TAGS.get(options.profile or "", ()):
            table.find(tag, *[tag[:10]] * (":" not in tag))  # a Shapefile cuts names at ten letters
        self._serve, self._avoid = (
            conditions_of(table, "serve", options.serve),
            conditions_of(table, "avoid", options.avoid),
        )
        self._also = admitted_highways(options)
        self._objection_to = table.remembering(
            self._objection, ("highway", *PROFILE_TAGS.get(options.profile or "", ()))
        )
        self._unfit, self._avoided, self._kinds = table.reading.unfit, 0, Counter[str]()
        named = (index for index, name in table.unused().items() if plain(name) in _CLASSES)
        self._kind_column = table.roles.get("highway", next(named, None))

    def keeps(self, row: Row) -> bool:
        """Whether the street may be driven at all."""
        if self._profile is not None and (objection := self._objection_to(row)):
            self._unfit[objection] += 1
            return False
        if any(matches(row, role, words) for role, words in self._avoid.items()):
            self._avoided += 1
            return False
        if self._profile is None:
            self._kinds.update(kinds_in(word_of(row.cell_at(self._kind_column))))
        return True

    def serves(self, row: Row) -> bool:
        return all(matches(row, role, words) for role, words in self._serve.items())

    def report(self) -> None:
        reading, options = self._table.reading, self._table.reading.options
        if self._unfit:
            causes = listing([f"{count:,} {cause}" for cause, count in self._unfit.most_common()], most=6)
            reading.remarks.append(
                f"The profile {options.profile!r} passes over {counted(self._unfit.total(), 'way')}: {causes}."
            )
        if self._avoided:
            reading.remarks.append(f"--avoid takes {counted(self._avoided, 'street')} off the map.")
        if self._profile is not None and "highway" not in self._table:
            reading.warn("no column has OpenStreetMap's kinds of highway, so --profile keeps all; --avoid drops some")
        if self._profile is None and self._kind_column is not None and not options.legacy:
            self._warn_of_footways(text_of(self._table.sheet.header[self._kind_column]))

    def _objection(self, row: Row) -> str | None:
        assert self._profile is not None
        if "highway" not in self._table:
            return self._profile.denial(row.word)
        return self._profile.objection(row.word, self._also)

    def _warn_of_footways(self, column: str) -> None:
        tagged = "highway" in self._table
        paths = {kind: count for kind, count in self._kinds.most_common() if kind in _FOOTWAYS}
        counts = [f"{count:,} {kind}" for kind, count in paths.items()]
        others = any(plain(name) in ("waterway", "railway") for name in self._table.sheet.header)
        counts += [f"{self._kinds['']:,} that are no highway"] * bool(tagged and others and self._kinds[""])
        if counts:
            cure = "--profile drive" if tagged else f"--avoid {column}={','.join(paths)}"
            self._table.reading.warn(
                f"steps, footways and the like are taken for streets ({', '.join(counts)}); {cure} leaves them out"
            )


def conditions_of(table: Table, option: str, choice: Choice | None) -> dict[str, set[str]]:
    """Give each chosen column a role, and return the words that are looked for under it."""
    conditions = dict[str, set[str]]()
    for name, values in (choice or {}).items():
        if not (columns := columns_named(table.sheet.header, name)):
            raise InputError(f"there is no column {name!r} for --{option}. {the_columns(table.sheet.header)}")
        own = (role for role, index in table.roles.items() if index == columns[0] and role.startswith(option))
        taken = sum(role.startswith(option) for role in table.roles)
        role = next(own, f"{option} {taken + 1}" if taken else option)
        table.roles[role], conditions[role] = columns[0], set(map(word_of, values))
        present = Counter(word for cell in table.column(role) for word in _words_in(cell))
        unfit = {cause.removeprefix(f"{name}=") for cause in table.reading.unfit if option == "avoid"}
        if absent := [repr(value) for value in values if word_of(value) not in present.keys() | unfit]:
            usual = listing([repr(word) for word, _ in present.most_common()], most=15)
            among = f" that the profile {table.reading.options.profile!r} can use" * table.reading.osm
            fault = f"--{option}: no street{among} has {' or '.join(absent)} under {name!r}"
            fault += f", whose values are {usual}"
            if option == "serve" and len(absent) == len(values):
                raise InputError(fault)
            table.reading.warn(fault)
    return conditions


def matches(row: Row, role: str, words: set[str]) -> bool:
    return not words.isdisjoint(_words_in(row.value(role, "a value")))


def _words_in(cell: object) -> set[str]:
    """A cell may list several, as OpenStreetMap does with semicolons and OSMnx for the ways that it merges."""
    word = word_of(cell)
    return {word, *(word_of(part) for part in re.split(r";| / ", word) if part)}
