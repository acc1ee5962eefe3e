"""Streets as the readers hand them over, and the problem that they make."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Position
from routeproof.instances.streets.problem import StreetRouting


class Street(NamedTuple):
    """One row of a table, or one line of a map.

    Attributes
    ----------
    backward
        It is one-way from `end` to `start`.
    source
        The OpenStreetMap ways that it was made from, if its row says.
    """

    id: Hashable
    start: Hashable
    end: Hashable
    cost: Number
    demand: Number
    required: bool
    oneway: bool
    backward: bool
    cluster: Hashable
    name: str
    shape: tuple[Position, ...]
    source: frozenset[str]

    def turned(self) -> "Street":
        return self._replace(start=self.end, end=self.start, shape=self.shape[::-1], backward=False)

    def as_driven(self) -> "Street":
        return self.turned() if self.backward else self


def street_problem(
    streets: Sequence[Street], positions: Mapping[Hashable, Position], reading: Reading, *, geographic: bool
) -> StreetRouting:
    """Its depot is yet to be chosen."""
    problem = StreetRouting(streets[0].as_driven().start, geographic=geographic, name=reading.name)
    clusters: dict[Hashable, list[Hashable]] = {}
    for street in map(Street.as_driven, streets):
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
    reading.depot = "central"
    return problem


def _sides(street: Street) -> tuple[Street, ...]:
    if street.oneway or not street.required:
        return (street,)
    ways = {"forward": street, "backward": street.turned()}
    return tuple(way._replace(id=(street.id, name), oneway=True) for name, way in ways.items())
