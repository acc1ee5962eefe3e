"""The settings of a solve, checked once for the API, the command line and solve scripts."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self, TypedDict

from routeproof._extensions import Method, Neighbourhood
from routeproof.bounds.parameters import BoundParameters
from routeproof.cp_models.parameters import CpSatParameters
from routeproof.engine.parameters import Parameters
from routeproof.evolution.parameters import EvolutionParameters
from routeproof.instances.errors import InputError, brief, located, unknown_name
from routeproof.instances.files import StrPath
from routeproof.instances.quantities import quantity, whole
from routeproof.lns.parameters import LnsParameters
from routeproof.portfolios.settings import MethodSettings

METHODS = ("auto", "lns", "evolution", "cp-sat", "exact")
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "checkpoint": (lambda value: isinstance(value, str | os.PathLike), "a path"),
    "client": (lambda value: hasattr(value, "scatter") and not value.asynchronous, "a Dask client that blocks"),
    **dict.fromkeys(
        ("methods", "neighbourhoods"),
        (lambda value: isinstance(value, list | tuple) and all(map(callable, value)), "a list of functions"),
    ),
    "scheduler": (lambda value: isinstance(value, str) and bool(value), "an address, such as tcp://host:8786"),
}


class Keywords(TypedDict, total=False):
    """The keywords of `solve` and `stream`, for type checkers and editors."""

    time_limit: float | None
    gap: float | None
    iterations: int | None
    patience: float | None
    seed: int | None
    workers: int | None
    method: str
    checkpoint: StrPath | None
    client: Any
    scheduler: str | None
    methods: Sequence[Method]
    neighbourhoods: Sequence[Neighbourhood]
    lns: LnsParameters | None
    evolution: EvolutionParameters | None
    cp_sat: CpSatParameters | None
    bound: BoundParameters | None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Settings(MethodSettings):
    """See `solve`."""

    time_limit: float | None = 10.0
    gap: float = 0.0
    iterations: int | None = None
    patience: float | None = None
    seed: int = 0
    workers: int | None = None
    checkpoint: Path | None = None
    client: Any = None
    scheduler: str | None = None
    methods: Sequence[Method] = ()
    neighbourhoods: Sequence[Neighbourhood] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check settings by name. None asks for the default, except that it lifts the time limit."""
        types = {entry.name: entry.type for entry in fields(cls)}
        checked: dict[str, Any] = {}
        for name, value in given.items():
            if name not in types:
                raise unknown_name("setting", name, [*types, "start"])
            if name == "time_limit":
                checked[name] = None if value in (None, math.inf) else quantity(value, name)
            elif value is not None:
                checked[name] = _checked(name, value, types[name])
        if "client" in checked and "scheduler" in checked:
            raise InputError("give a client or the address of a scheduler, not both")
        return cls(**checked)


def _checked(name: str, value: Any, kind: Any) -> Any:
    if name == "gap":
        if quantity(value, name) >= 1:
            raise InputError(f"gap is a fraction below 1, such as 0.01 for 1%, not {value}")
        return float(value)
    if name == "patience":
        return None if value == math.inf else quantity(value, name, positive=True)
    if name == "method":
        if value not in METHODS:
            raise unknown_name("method", value, METHODS)
        return value
    if name in _RULES:
        right, what = _RULES[name]
        if not right(value):
            raise InputError(f"{name} must be {what}, not {brief(value)}")
        return Path(value) if name == "checkpoint" else value
    if isinstance(kind, type) and issubclass(kind, Parameters):
        with located(name):
            return _parameters(value, kind)
    return whole(value, name, least=0 if name == "seed" else 1)


def _parameters(value: Any, kind: type[Parameters]) -> Parameters:
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"expected {kind.__name__} or a table of its fields, not {brief(value)}")
    known = [entry.name for entry in fields(kind)]
    for key in value:
        if key not in known:
            raise unknown_name("key", key, known)
    return kind(**value)
