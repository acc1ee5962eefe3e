"""Streets as the readers hand them over, and the problem that they make."""

from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from routeproof.instances.errors import listing
from routeproof.instances.quantities import Number
from routeproof.instances.reading import Reading
from routeproof.instances.streets.clock_options import speed_option
from routeproof.instances.streets.keywords import Sides
from routeproof.instances.streets.parts import Position, RouteName
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.traversals import time_for

NO_FIGURES: Mapping[str, Number] = MappingProxyType({})
_BY_LENGTH = ("reverse_cost", "service_cost", "drive_time", "service_time")


class Street(NamedTuple):
    """One row of a table, or one line of a map.

    Attributes
    ----------
    backward
        It is one-way from `end` to `start`.
    source
        The OpenStreetMap ways that it was made from, if its row says.
    figures
        The further keywords of `add_edge`, and its own `speed` in units of cost a second.
    rows
        The places of the rows that it was made from.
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
    figures: Mapping[str, Number] = NO_FIGURES
    sides: Sides = "once"
    vehicles: tuple[str, ...] | None = None
    current: RouteName | None = None
    rows: tuple[str, ...] = ()

    def turned(self) -> "Street":
        turned = self._replace(start=self.end, end=self.start, shape=self.shape[::-1], backward=False)
        if "reverse_cost" not in self.figures:
            return turned
        return turned._replace(cost=self.figures["reverse_cost"], figures={**self.figures, "reverse_cost": self.cost})

    def share_of_figures(self, share: float) -> Mapping[str, Number]:
        """For a part of the street."""
        shared = {
            name: round(value * share, 6) if name in _BY_LENGTH else value for name, value in self.figures.items()
        }
        return shared or NO_FIGURES

    def as_driven(self) -> "Street":
        return self.turned() if self.backward else self


def street_problem(
    streets: Sequence[Street], positions: Mapping[Hashable, Position], reading: Reading, *, geographic: bool
) -> StreetRouting:
    """Its depot is yet to be chosen."""
    problem = StreetRouting(streets[0].as_driven().start, geographic=geographic, name=reading.name)
    problem.traffic = reading.options.traffic
    service_speed = speed_option(reading, "service_speed")
    clusters: dict[Hashable, list[Hashable]] = {}
    for street in map(Street.as_driven, streets):
        add = problem.add_arc if street.oneway else problem.add_edge
        add(
            street.start,
            street.end,
            street.cost,
            street.demand,
            required=street.required,
            id=street.id,
            name=street.name,
            shape=street.shape,
            vehicles=street.vehicles,
            current=street.current,
            **_keywords(street, service_speed),
        )
        if street.required and street.cluster is not None:
            clusters.setdefault(street.cluster, []).append(street.id)
    if uneven := [repr(street.id) for street in streets if street.figures.keys() >= {"speed", "reverse_cost"}]:
        reading.warn(f"a street with its own speed takes as long each way as in its dearer one: {listing(uneven)}")
    for label in list(problem.nodes):
        if label in positions:
            problem.add_node(label, position=positions[label])
    for label, members in clusters.items():
        problem.add_cluster(members, id=label)
    if reading.sheet is not None:
        reading.rows_of = {street.id: street.rows for street in streets}
    reading.depot = "central"
    return problem


def _keywords(street: Street, service_speed: Number | None) -> dict[str, Any]:
    """A street with a speed of its own is never served faster than that. It has one time, for its dearer way."""
    figures: dict[str, Any] = dict(street.figures)
    if street.oneway:
        figures.pop("reverse_cost", None)
    else:
        figures["sides"] = street.sides
    if (speed := figures.pop("speed", None)) is not None:
        figures.setdefault("drive_time", time_for(max(street.cost, figures.get("reverse_cost", 0)), speed))
        if street.required and service_speed is not None and speed < service_speed:
            figures.setdefault("service_time", figures["drive_time"])
    return figures
