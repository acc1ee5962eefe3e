"""The settings of a street problem, each of which is checked whenever it is set."""

from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar, get_args

from routeproof.instances.errors import unknown_name
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.times import clock_text, seconds_of, speed_of, time_of_day

T = TypeVar("T")
Objective = Literal["total", "longest"]
Minimised = Literal["distance", "time"]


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


class StreetSettings:
    """The base of `StreetRouting`, which describes each."""

    capacity = _Setting[Number | None](
        lambda value: quantity(value, "the capacity", positive=True), "The most demand that one route can serve."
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
