"""The settings of a street problem, each of which is checked whenever it is set."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Generic, Literal, TypeVar, get_args

from routeproof.instances.documents import require_label
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.times import clock_text, seconds_of, speed_of, time_of_day

T = TypeVar("T")
Objective = Literal["total", "longest"]
Minimised = Literal["distance", "time"]
Traffic = Literal["right", "left"]
TurnKind = Literal["left", "right", "straight", "u"]
UTurns = Literal["anywhere", "needed", "listed"]
BAN = "ban"
"""In place of the cost of a kind of turn."""
TURN_SETTINGS = ("turn_cost", "turn_time", "u_turns", "u_turns_at", "traffic")


class _Setting(Generic[T]):
    """An attribute that is checked each time that it is set. None stays None, unless there is a `default`."""

    def __init__(self, check: Callable[[Any], T], doc: str, default: object = None) -> None:
        self._check, self.__doc__, self._default = check, f"{doc} It can be changed.", default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = f"_{name}"

    def __get__(self, problem: object, owner: type) -> T:
        return self if problem is None else getattr(problem, self._name)  # type: ignore[return-value]

    def __set__(self, problem: object, value: object) -> None:
        value = self._default if value is None else value
        setattr(problem, self._name, None if value is None else self._check(value))


def _one_of(value: Any, what: str, kind: object) -> Any:
    if value not in get_args(kind):
        raise unknown_name(what, value, get_args(kind))
    return value


def by_kind(value: object, what: str, check: Callable[[Any, str], T]) -> dict[str, T] | None:
    """From a mapping of kinds of turn to their figures, or from text such as "left=20,u=60"."""
    if isinstance(value, str) and all("=" in part for part in value.split(",")):
        pairs = [(kind, figure.strip()) for kind, _, figure in (part.partition("=") for part in value.split(","))]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise InputError(f"the turn {what} must be given by kind, such as left=20,right=5,u=60, not {brief(value)}")
    found: dict[str, T] = {}
    for word, figure in pairs:
        if (kind := _one_of(str(word).strip().lower(), "kind of turn", TurnKind)) in found:
            raise InputError(f"the turn {what} has {kind!r} twice")
        found[kind] = check(figure, f"the {what} of the turn {kind!r}")
    return {kind: found[kind] for kind in get_args(TurnKind) if kind in found} or None


def turn_cost_of(value: object, what: str) -> Number | str:
    """A quantity, which may be written as text, or `BAN`."""
    if not isinstance(value, str):
        return quantity(value, what)
    if value.strip().lower() == BAN:
        return BAN
    try:
        number = float(value)
    except ValueError:
        raise InputError(f"{what} must be a number or {BAN!r}, not {brief(value)}") from None
    return quantity(int(number) if number.is_integer() else number, what)


def _places(value: object) -> tuple[Hashable, ...]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"the places for U-turns must be a list of nodes, not {brief(value)}")
    return tuple(dict.fromkeys(require_label(label, "a place for U-turns") for label in value))


def _truth(value: object, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} must be true or false, not {brief(value)}")
    return bool(value)


class StreetSettings:
    """The base of `StreetRouting`, which describes each."""

    capacity = _Setting[Number | None](
        lambda value: quantity(value, "the capacity", positive=True), "The most demand in one load."
    )
    vehicles = _Setting[int | None](
        lambda value: whole(value, "the number of vehicles", least=1), "The most routes that a plan may have."
    )
    max_route_cost = _Setting[Number | None](
        lambda value: quantity(value, "the limit on a route's cost"), "The most that one route may cost."
    )
    objective = _Setting[Objective](
        lambda value: _one_of(value, "objective", Objective),
        'The "total" cost, or that of the "longest" route.',
        "total",
    )
    fixed_cost = _Setting[Number](lambda value: quantity(value, "the fixed cost"), "Paid once for each route.", 0)
    speed = _Setting[Number | None](lambda value: speed_of(value, "the speed"), "In units of cost a second.")
    service_speed = _Setting[Number | None](
        lambda value: speed_of(value, "the service speed"), "While serving, in units of cost a second."
    )
    shift = _Setting[Number | None](lambda value: seconds_of(value, "the shift"), "The most seconds for one route.")
    start_time = _Setting[str | None](
        lambda value: clock_text(0, time_of_day(value, "the start time")), "The time of day of time 0, as HH:MM:SS."
    )
    minimise = _Setting[Minimised](
        lambda value: _one_of(value, "quantity to minimise", Minimised), 'Either "distance" or "time".', "distance"
    )
    turn_cost = _Setting[dict[str, Number | str] | None](
        lambda value: by_kind(value, "cost", turn_cost_of), 'For each kind of turn, its cost or "ban".'
    )
    turn_time = _Setting[dict[str, Number] | None](
        lambda value: by_kind(value, "time", seconds_of), "For each kind of turn, its seconds."
    )
    u_turns = _Setting[UTurns](
        lambda value: _one_of(value, "rule for U-turns", UTurns), "Where U-turns are allowed.", "anywhere"
    )
    u_turns_at = _Setting[tuple[Hashable, ...]](_places, "The nodes where a U-turn is always allowed.", ())
    traffic = _Setting[Traffic](
        lambda value: _one_of(value, "side of the road", Traffic), "The side on which vehicles drive.", "right"
    )
    end = _Setting[Hashable](
        lambda value: require_label(value, "the end"), 'The node where routes end, or "free". None is their depot.'
    )
    home_empty = _Setting[bool](
        lambda value: _truth(value, "'home_empty'"), "With tips, whether a route must tip its last load.", True
    )
    overlap_cost = _Setting[Number | None](
        lambda value: quantity(value, "the overlap cost"), "For each route beyond the first that serves at a junction."
    )
    compact = _Setting[bool](
        lambda value: _truth(value, "'compact'"), "Whether overlap has a price even if none is stated.", False
    )
    change_cost = _Setting[Number](
        lambda value: quantity(value, "the change cost"), "For each street that leaves its current route.", 0
    )
