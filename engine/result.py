"""What a solve returns, and its JSON form."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, Literal, Protocol, TypeVar

from routeproof.engine.budget import StopReason
from routeproof.instances.files import StrPath, write_text
from routeproof.instances.options import READER_VERSION
from routeproof.instances.quantities import Number

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Moment = tuple[float, Number | None, Number | None]
FORMAT = 2
"""The newest. A result is stored in the first format that can hold its plan."""
CLOSED_GAP = 1e-10
"""Where objectives lie on no grid, floating point leaves a gap, and up to this it counts as closed."""


class Solution(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


S = TypeVar("S", bound=Solution)
S_co = TypeVar("S_co", bound=Solution, covariant=True)


class _WhenRead:
    """A field that may be given a function, which is called for its value when that is first read."""

    def __init__(self, default: Callable[[], object]) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type) -> Any:
        if result is None:
            return self
        if callable(value := vars(result)[self._name]):
            value = vars(result)[self._name] = value()
        return value

    def __set__(self, result: object, value: object) -> None:
        vars(result)[self._name] = self._default() if value is self else value


def _when_read(default: Callable[[], object], *, compare: bool) -> Any:
    return field(default=_WhenRead(default), compare=compare)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Generic[S_co]):
    """The best plan and the best bound of a solve. What is not known is None.

    Attributes
    ----------
    problem, name
        The kind of problem, and its name.
    status
        "optimal" if the bound meets the objective, "feasible" for any other plan, "infeasible" if it is
        proved that there is none, and otherwise "unknown".
    objective
        The plan's value, as `check` computed it.
    bound
        No plan is better than this.
    gap
        |objective - bound| divided by the larger of the two.
    seconds
        Time since the solve began, less one-time compilation.
    iterations
        Search iterations, over all workers.
    plan_method, bound_method
        What found the plan, and what gave the bound.
    stopped_by
        "proof", "gap", "time_limit", "iterations", "patience", "interrupt", or "exhausted" if no method had
        more to do. None while the solve goes on.
    messages
        What `read` assumed, why the problem is infeasible, and what a method left undone.
    left_out
        A line for each row that `read` skipped, and each street that it dropped.
    options
        The keywords with which the problem was read.
    reader_version
        Which version of the rules for tables and maps it was read with. Its plan is checked under the same.
    history
        (seconds, objective, bound) at each improvement, thinned out if there were hundreds.
    errors
        A line for each method that failed. The others went on.
    measures
        For a street plan, how tidy it is, the figures of each route, and how it compares with today's routes.
    solution
        The plan.
    """

    problem: str
    name: str = ""
    status: Status
    objective: Number | None = None
    bound: Number | None = None
    gap: float | None = None
    seconds: float = 0.0
    iterations: int = 0
    plan_method: str | None = None
    bound_method: str | None = None
    stopped_by: StopReason | None = None
    messages: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    reader_version: int = READER_VERSION
    history: tuple[Moment, ...] = field(default=(), compare=False)
    measures: Mapping[str, Any] = _when_read(dict, compare=False)
    solution: S_co | None = _when_read(lambda: None, compare=True)  # noqa: RUF009

    def to_dict(self) -> dict[str, Any]:
        """The content of a result file."""
        document = {"format": _format_of(self)} | {entry.name: getattr(self, entry.name) for entry in fields(self)}
        solution = None if self.solution is None else self.solution.to_dict()
        if not self.measures:
            del document["measures"]
        lists = {key: list(getattr(self, key)) for key in ("messages", "errors", "left_out")}
        return document | lists | {"history": list(map(list, self.history)), "solution": solution}

    def to_json(self) -> str:
        """The result as one line of JSON."""
        return json_line(self)

    def write(self, path: StrPath) -> None:
        """Save the result for `read_result`. An existing file is replaced in one step."""
        write_text(path, self.to_json() + "\n")

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self), measures=self.measures, solution=self.solution)

    def __repr__(self) -> str:
        return f"<Result {self.name!r}: {self.status}, {figures(self)}, {self.seconds:.2f} s>"


def _format_of(result: Result[Solution]) -> int:
    return getattr(result.solution, "_format", 1)


def json_line(result: Result[Solution], **more: object) -> str:
    """A solution may write its own JSON, if it can do that faster."""
    if not (own := getattr(result.solution, "_json", None)):
        return json.dumps(result.to_dict() | more, allow_nan=False)
    document = replace(result, solution=None).to_dict() | {"format": _format_of(result)} | more
    del document["solution"]
    return f'{json.dumps(document, allow_nan=False)[:-1]}, "solution": {own()}}}'


def relative_gap(objective: Number | None, bound: Number | None) -> float | None:
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else abs(objective - bound) / max(abs(objective), abs(bound))


def figures(result: Result[Solution]) -> str:
    """The objective, the bound and the gap, for people."""
    objective, bound = ("none" if value is None else value for value in (result.objective, result.bound))
    text = f"objective {objective}, bound {bound}"
    return text if result.gap is None else f"{text}, gap {percentage(result.gap)}"


def percentage(gap: float) -> str:
    return "<0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"
