"""From rows to streets, whether the rows come from a table or from a map."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from routeproof.instances.errors import InputError, brief, counted, listing
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.streets.keywords import Sides
from routeproof.instances.streets.parts import Position, RouteName
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.cells import UNSTATED, text_of
from routeproof.instances.tables.clock import ClockColumns
from routeproof.instances.tables.directions import Directions, Way, warn_of_unused_directions
from routeproof.instances.tables.fleet import StreetAccess
from routeproof.instances.tables.mirrors import paired_rows
from routeproof.instances.tables.roles import columns_named
from routeproof.instances.tables.selection import Selection
from routeproof.instances.tables.street import NO_FIGURES, Street, street_problem
from routeproof.instances.tables.table import Row, Table

T = TypeVar("T")
_SIDES: dict[Sides, str] = {"once": "once one 1 either", "both": "both two 2 b", "left": "left l", "right": "right r"}


class StreetRows:
    """How the rows of one table become streets. In a `graph` the arcs state the directions, so none is implied."""

    def __init__(self, table: Table, *, graph: bool = False) -> None:
        self._table, self._selection = table, Selection(table)
        self.directions = Directions(table, implied=not graph)
        self._access = StreetAccess(table)
        self._clock = ClockColumns(table, measured="cost" not in table and not graph)
        self._source = None if graph else next(iter(columns_named(table.sheet.header, "osmid")), None)
        if table.reading.options.asks_for_turns:
            table.find("sides", "side", "kerb", "curb")
        if table.reading.options.asks_for_territories:
            table.find("current", "currentroute", "presentroute", "existingroute", "route")
        if table.reading.path is None or table.reading.keeps_rows:
            table.reading.sheet = table.sheet
        self._closed, self._to_serve = list[str](), 0

    def read(self, kind: str, parse: Callable[[Row], T | None]) -> list[T]:
        """What `parse` makes of each row that is on the map, unless that is None. `kind` says what the table is."""
        table, reading = self._table, self._table.reading
        table.announce(kind)
        warn_of_unused_directions(table)
        parsed = table.read(lambda row: parse(row) if self._selection.keeps(row) else None)
        reading.settle_bad_rows(len(parsed))
        if odd := [f"{place} ({word})" for word, place in self.directions.not_understood.items()]:
            reading.warn(f"some oneway tags are not understood, and are ignored, as in {listing(odd)}")
        earlier = len(reading.remarks)
        self._selection.report()
        if self._closed:
            closed = f"{counted(len(self._closed), 'street')} cannot be driven either way"
            reading.remarks.append(f"{closed}: {listing(self._closed, most=3)}.")
        if not (found := [item for item in parsed if item is not None]):
            raise InputError(" ".join(["no street is left.", *reading.remarks[earlier:]]))
        if reading.options.serve and not self._to_serve:
            raise InputError(" ".join(["no street on the map meets all of --serve.", *reading.remarks[earlier:]]))
        return found

    def street(
        self, row: Row, ends: tuple[Hashable, Hashable], shape: Sequence[Position] = (), length: Number = 1
    ) -> Street | None:
        """`length` is the cost if the table has none. None if the street is closed."""
        table, way = self._table, self.directions.of(row, length)
        required = row.answer("required", table.required_by_default) and self._selection.serves(row)
        if way == Way.CLOSED:
            self._closed.append(f"{row.place}{row.in_brackets()}")
            table.reading.left_out += [f"{self._closed[-1]} is closed in both directions"] * required
            table.reading.lost_lines += [(table.reading.left_out[-1], shape)] if required and shape else []
            return None
        reverse = way == Way.BACKWARD and row.has("reverse_cost") and "forward_cost" not in table
        cost = quantity(row.number("reverse_cost" if reverse else "cost"), "the cost") if "cost" in table else length
        demand = 0 if not required else quantity(row.number("demand"), "the demand") if "demand" in table else cost
        figures = self._clock.figures(row, required=required)
        if way == Way.BOTH and (reverse_cost := self.directions.reverse_cost(row, cost)) is not None:
            figures["reverse_cost"] = reverse_cost
        self._to_serve += required
        return Street(
            id=row.id,
            start=ends[0],
            end=ends[1],
            cost=cost,
            demand=demand,
            required=required,
            oneway=way != Way.BOTH,
            backward=way == Way.BACKWARD,
            cluster=row.label("cluster", "clusters") if row.has("cluster") else None,
            name=row.name,
            shape=tuple(shape),
            source=frozenset() if self._source is None else _ways_in(text_of(row.cell_at(self._source))),
            figures=figures or NO_FIGURES,
            sides=self._sides(row) if required else "once",
            vehicles=self._access.of(row),
            current=self._current(row) if required else None,
            rows=(row.place,),
        )

    def _current(self, row: Row) -> RouteName | None:
        """A blank means that no route has it yet."""
        if row.word("current") in UNSTATED:
            return None
        name = row.label("current", "routes")
        return name if isinstance(name, int) else str(name)

    def _sides(self, row: Row) -> Sides:
        """A blank means once, or with `both_sides` both."""
        if not row.has("sides"):
            return "both" if self._table.reading.options.both_sides else "once"
        for sides, words in _SIDES.items():
            if row.word("sides") in words.split():
                return sides
        raise InputError(f"{row.title('sides')} must be once, both, left or right, not {brief(row.text('sides'))}")


def _ways_in(text: str) -> frozenset[str]:
    """The ids in a list. One that a Shapefile has cut short tells nothing."""
    return frozenset(() if text.count("[") > text.count("]") else re.findall(r"\d+", text))


def labelled_streets(table: Table, shape_of: Callable[[Row], Sequence[Position]] = lambda row: ()) -> list[Street]:
    """The streets of a table whose rows name their two ends."""
    rows = StreetRows(table)

    def parse(row: Row) -> Street | None:
        return rows.street(row, (row.label("from", "nodes"), row.label("to", "nodes")), shape_of(row))

    return rows.read("a table of streets", parse)


def read_streets(table: Table, nodes: Table | None) -> StreetRouting:
    streets = paired_rows(labelled_streets(table), table)
    geographic = nodes is not None and "lat" in nodes and "lon" in nodes
    positions: dict[Hashable, Position] = {}
    if nodes is not None:
        nodes.spellings = {key: dict.fromkeys(list(forms)[:1]) for key, forms in table.spellings.items()}

        def placed(row: Row) -> tuple[Hashable, Position]:
            return row.label("id", "nodes"), row.degrees()[::-1] if geographic else (row.number("x"), row.number("y"))

        positions = dict(nodes.read(placed))
        nodes.reading.settle_bad_rows(len(positions))
        if unplaced := list(
            dict.fromkeys(repr(end) for s in streets for end in (s.start, s.end) if end not in positions)
        ):
            table.reading.warn(f"the table of nodes has no position for {listing(unplaced)}")
    return street_problem(streets, positions, table.reading, geographic=geographic)
