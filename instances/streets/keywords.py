"""The further keywords of streets and nodes, and the checks of what `StreetRouting` is given."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any, Literal, TypedDict, get_args

from routeproof.instances.documents import require_label
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.quantities import Number, quantity, real
from routeproof.instances.streets.parts import Link, Node, Position, RouteName
from routeproof.instances.times import Duration, Moment, seconds_of, since_start

Sides = Literal["once", "both", "left", "right"]
HALVES = ("forward", "backward")
"""What follows a street's id in those of its two directions, if its sides are served apart."""


class LinkKeywords(TypedDict, total=False):
    """The further keywords of `add_edge` and `add_arc`, for type checkers and editors."""

    reverse_cost: Number | None
    service_cost: Number | None
    drive_time: Duration | None
    service_time: Duration | None
    earliest: Moment | None
    latest: Moment | None
    vehicles: Iterable[str] | None
    current: RouteName | None


def checked_figures(given: Mapping[str, object], start: int | None) -> dict[str, Any]:
    """The further figures of a street or a node that are not None, with times in seconds since `start`."""
    figures: dict[str, Any] = {}
    for name, value in given.items():
        if name not in LinkKeywords.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is not None and name in ("earliest", "latest"):
            figures[name] = since_start(value, start, f"its {name} time", opening=name == "earliest")
        elif value is not None and name == "vehicles":
            figures[name] = _checked_kinds(value)
        elif value is not None and name == "current":
            figures[name] = _checked_route(value)
        elif value is not None:
            figures[name] = (quantity if name.endswith("cost") else seconds_of)(value, f"the {name.replace('_', ' ')}")
    if figures.get("earliest", 0) > figures.get("latest", math.inf):
        raise InputError(f"its window closes at {given['latest']}, before it opens at {given['earliest']}")
    return figures


def _checked_kinds(given: object) -> tuple[str, ...]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"its vehicles must be a list of the names of kinds, not {brief(given)}")
    return tuple(sorted(set(map(str, names))))


def _checked_route(given: object) -> RouteName:
    if isinstance(given, Integral) and not isinstance(given, bool):
        return int(given)
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"its current route must be a name or a whole number, not {brief(given)}")
    return str(given)


def whole_street(id: Hashable) -> Hashable:
    """The id that a street was given, of which that of one of its directions is made."""
    return id[0] if isinstance(id, tuple) and len(id) == 2 and id[1] in HALVES else id


def checked_service(demand: Number, required: bool | None) -> tuple[Number, bool]:
    demand = quantity(demand, "the demand")
    if required not in (None, True, False):
        raise InputError(f"'required' must be true or false, not {brief(required)}")
    return demand, demand > 0 if required is None else bool(required)


def checked_position(position: Position) -> Position:
    try:
        x, y = position
    except (TypeError, ValueError):
        raise InputError(f"the position must be a pair (x, y), not {brief(position)}") from None
    return real(x, "x"), real(y, "y")


def checked_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"its name must be text, not {brief(name)}")
    return name


def served_ways(sides: Sides, traffic: str) -> tuple[bool, bool] | None:
    """Whether a two-way street is served forward, and whether backward. None if once, in either direction."""
    if sides not in get_args(Sides):
        raise unknown_name("choice of sides", sides, get_args(Sides))
    return None if sides == "once" else (sides in ("both", traffic), sides != traffic)


def known_parts(given: Iterable[Hashable], kind: str, known: Mapping[Hashable, Link | Node]) -> list[list[Link | Node]]:
    """For each id its street or node, or else the two directions that the street has become."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"expected a list of {kind}s, not {brief(given)}")
    found = []
    for id in [require_label(id, f"a {kind}") for id in given]:
        found.append([known[id]] if id in known else [known[id, half] for half in HALVES if (id, half) in known])
        if not found[-1]:
            raise InputError(f"there is no {kind} {brief(id)}")
    return found
