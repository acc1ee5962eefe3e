"""Shuttle problems from tables."""

import graphlib
from collections.abc import Hashable, Sequence

from routeproof.instances.errors import InputError
from routeproof.instances.limits import MOST_ITEMS
from routeproof.instances.quantities import whole
from routeproof.instances.shuttle.problem import Shuttle
from routeproof.instances.tables.cells import label_of
from routeproof.instances.tables.table import Row, Table

_ADVICE = "list them in order with --stations"


def read_rides(table: Table) -> Shuttle:
    reading, options = table.reading, table.reading.options
    table.announce("a table of rides")
    if options.capacity is None and not reading.inspecting:
        raise InputError("a table of rides needs --capacity, the seats of a vehicle")
    one_way = not (options.both_directions or options.loop)
    stations = (
        _stations(table, one_way) if options.stations is None else [label_of(label) for label in options.stations]
    )
    table.spellings = {("stations", label.casefold()): {label: None} for label in stations if isinstance(label, str)}
    capacity = whole(options.capacity or MOST_ITEMS, "the capacity", least=1)
    problem = Shuttle(stations, capacity, both_directions=options.both_directions, loop=options.loop, name=reading.name)

    def add(row: Row) -> None:
        seats = whole(row.number("seats"), "the number of seats", least=1) if "seats" in table else 1
        if seats > problem.capacity:
            raise InputError(f"it needs {seats} seats, above the capacity {problem.capacity}")
        ends = row.label("origin", "stations"), row.label("destination", "stations")
        reading.rows_of[problem.add_request(*ends, seats, id=row.id)] = (row.place,)

    if reading.path is None or reading.keeps_rows:
        reading.sheet = table.sheet
    reading.settle_bad_rows(len(table.read(add)))
    return problem


def _stations(table: Table, one_way: bool) -> Sequence[Hashable]:
    """Numbers give the order of the line, and a stray word among them is a bad row. Names need the rides to give it."""
    rides = list(zip(*(map(label_of, table.column(role)) for role in ("origin", "destination")), strict=True))
    numbers = [label for ride in rides for label in ride if isinstance(label, int)]
    if len(numbers) >= len(rides):
        return sorted(set(numbers))
    if not one_way:
        raise InputError(f"rides that lead both ways do not tell the order of the stations; {_ADVICE}")
    spelling: dict[str, Hashable] = {}
    sorter, order = graphlib.TopologicalSorter[Hashable](), list[Hashable]()
    for ride in (ride for ride in rides if None not in ride):
        origin, destination = (spelling.setdefault(str(label).casefold(), label) for label in ride)
        sorter.add(destination, *[origin] * (origin != destination))
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        circle = " to ".join(map(repr, error.args[1][:8]))
        advice = f"{_ADVICE}, and perhaps give --both-directions or --loop"
        raise InputError(f"the stations have no order along a line, as rides go from {circle}; {advice}") from None
    while ready := sorter.get_ready():
        if len(ready) > 1:
            raise InputError(f"no ride tells whether station {ready[0]!r} comes before {ready[1]!r}; {_ADVICE}")
        order += ready
        sorter.done(*ready)
    return order
