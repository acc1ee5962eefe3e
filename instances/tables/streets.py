"""Street problems from rows, whether those come from a table or from a map."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from routeproof.instances.errors import listing
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.tables.table import Row, Table


@dataclass(frozen=True, slots=True, kw_only=True)
class Street:
    id: Hashable
    start: Hashable
    end: Hashable
    cost: Number
    demand: Number
    required: bool
    oneway: bool
    cluster: Hashable
    name: str
    shape: tuple[Position, ...]

    def turned(self) -> "Street":
        return replace(self, start=self.end, end=self.start, shape=self.shape[::-1])


def street_of(
    table: Table, row: Row, ends: tuple[Hashable, Hashable], shape: Sequence[Position] = (), length: Number = 1
) -> Street:
    """`length` is the cost if the table has none."""
    cost = quantity(row.number("cost"), "the cost") if "cost" in table else length
    required, direction = row.answer("required", table.required_by_default), row.direction("oneway")
    demand = 0 if not required else quantity(row.number("demand"), "the demand") if "demand" in table else cost
    street = Street(
        id=row.id,
        start=ends[0],
        end=ends[1],
        cost=cost,
        demand=demand,
        required=required,
        oneway=direction != 0,
        cluster=row.label("cluster", "clusters") if row.has("cluster") else None,
        name=row.text("name"),
        shape=tuple(shape),
    )
    return street.turned() if direction < 0 else street


def read_streets(table: Table, nodes: Table | None) -> StreetRouting:
    streets = table.read(lambda row: street_of(table, row, (row.label("from", "nodes"), row.label("to", "nodes"))))
    table.reading.settle_bad_rows(len(streets))
    geographic = nodes is not None and "lat" in nodes and "lon" in nodes

    def placed(row: Row) -> tuple[Hashable, Position]:
        return row.label("id", "nodes"), row.degrees()[::-1] if geographic else (row.number("x"), row.number("y"))

    positions: dict[Hashable, Position] = {}
    if nodes is not None:
        nodes.spellings = {key: dict.fromkeys(list(forms)[:1]) for key, forms in table.spellings.items()}
        positions = dict(nodes.read(placed))
        nodes.reading.settle_bad_rows(len(positions))
        if unplaced := list(
            dict.fromkeys(repr(end) for s in streets for end in (s.start, s.end) if end not in positions)
        ):
            table.reading.warn(f"the table of nodes has no position for {listing(unplaced)}")
    return street_problem(streets, positions, table.reading, geographic=geographic)


def street_problem(
    streets: Sequence[Street], positions: Mapping[Hashable, Position], reading: Reading, *, geographic: bool
) -> StreetRouting:
    """Its depot is yet to be chosen."""
    problem = StreetRouting(streets[0].start, geographic=geographic, name=reading.name)
    clusters: dict[Hashable, list[Hashable]] = {}
    for street in streets:
        for side in _sides(street) if reading.options.both_sides else (street,):
            add = problem.add_arc if side.oneway else problem.add_edge
            add(
                side.start,
                side.end,
                side.cost,
                side.demand,
                required=side.required,
                id=side.id,
                name=side.name,
                shape=side.shape,
            )
            if side.required and side.cluster is not None:
                clusters.setdefault(side.cluster, []).append(side.id)
    for label in list(problem.nodes):
        if label in positions:
            problem.add_node(label, position=positions[label])
    for label, members in clusters.items():
        problem.add_cluster(members, id=label)
    reading.has_depot = False
    return problem


def _sides(street: Street) -> tuple[Street, ...]:
    if street.oneway or not street.required:
        return (street,)
    ways = {"forward": street, "backward": street.turned()}
    return tuple(replace(way, id=(street.id, name), oneway=True) for name, way in ways.items())
