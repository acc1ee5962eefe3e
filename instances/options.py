"""What can be said about a file beside its content, checked once for the API, the command line and solve scripts."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypedDict

from routeproof.instances.documents import label_from_json, label_to_json
from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.streets.problem import Objective

PROBLEMS = {"street-routing": "streets", "orienteering": "sites", "shuttle": "rides"}
"""Each kind of problem, and what the rows of its table are."""


class ReadKeywords(TypedDict, total=False):
    """The keywords of `read`, for type checkers and editors."""

    problem: str | None
    columns: Mapping[str, str] | None
    depot: Hashable
    capacity: Number | None
    vehicles: int | None
    budget: Number | None
    end: Hashable
    max_route_cost: Number | None
    objective: Objective | None
    skip_bad_rows: bool
    drop_unreachable: bool
    both_sides: bool
    nodes: Any
    stations: Sequence[Hashable] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `read`."""

    problem: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    depot: Hashable = None
    capacity: Number | None = None
    vehicles: int | None = None
    budget: Number | None = None
    end: Hashable = None
    max_route_cost: Number | None = None
    objective: Objective | None = None
    skip_bad_rows: bool = False
    drop_unreachable: bool = False
    both_sides: bool = False
    nodes: Any = None
    stations: tuple[Hashable, ...] | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check options by name. None asks for the default."""
        for name in given:
            if name not in OPTION_NAMES:
                raise unknown_name("option", name, OPTION_NAMES)
        return cls(**{name: _checked(name, value) for name, value in given.items() if value is not None})

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        values = ((name, getattr(self, name)) for name in OPTION_NAMES)
        return {name: v for name, v in values if v is not None and v is not False and (name != "columns" or v)}

    def to_dict(self) -> dict[str, Any]:
        """For JSON. A table of nodes that is not a file cannot be stored."""
        stored = self.given()
        stored |= {name: label_to_json(stored[name]) for name in ("depot", "end", "stations") if name in stored}
        if isinstance(nodes := stored.pop("nodes", None), str | os.PathLike):
            stored["nodes"] = os.fspath(nodes)
        return stored


OPTION_NAMES = tuple(entry.name for entry in fields(Options))


def _checked(name: str, value: Any) -> Any:
    if name in ("capacity", "budget", "max_route_cost"):
        return quantity(value, name, positive=name == "capacity")
    if name == "vehicles":
        return whole(value, name, least=1)
    if name in ("depot", "end"):
        return label_from_json(value)
    if name in ("skip_bad_rows", "drop_unreachable", "both_sides"):
        return _expected(name, value, isinstance(value, bool), "true or false")
    if name == "columns":
        texts = isinstance(value, Mapping) and all(isinstance(text, str) for pair in value.items() for text in pair)
        return dict(_expected(name, value, texts, "a column's name for each role"))
    if name == "stations":
        return label_from_json(list(_expected(name, value, isinstance(value, list | tuple | range), "a list")))
    if name == "nodes":
        return _expected(name, value, isinstance(value, str | os.PathLike) or hasattr(value, "columns"), "a table")
    return _word(name, _expected(name, value, isinstance(value, str), "text"))


def _word(name: str, value: str) -> str:
    choices = {"problem": (*PROBLEMS, *PROBLEMS.values()), "objective": ("total", "longest"), "decimal": (".", ",")}
    if value not in choices.get(name, (value,)):
        raise unknown_name(name, value, choices[name])
    if name == "encoding":
        try:
            b"text".decode(value, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {brief(value)}; Windows code pages have names such as cp1250") from None
    return {rows: problem for problem, rows in PROBLEMS.items()}.get(value, value) if name == "problem" else value


def _expected(name: str, value: Any, right: bool, what: str) -> Any:
    if not right:
        raise InputError(f"{name} must be {what}, not {brief(value)}")
    return value
