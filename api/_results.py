"""Reading results back, and checking them."""

import logging
import math
from collections.abc import Callable, Mapping
from typing import Any, get_args

from routeproof.engine.result import CLOSED_GAP, FORMAT, Moment, Result, Solution, Status, relative_gap
from routeproof.instances.documents import (
    Document,
    field,
    optional_number,
    parse_json,
    require_format,
    typed,
)
from routeproof.instances.errors import CheckError, InputError, brief, located, unknown_name
from routeproof.instances.files import StrPath, read_text, write_text
from routeproof.instances.formats import read_again
from routeproof.instances.kinds import Problem, kind_named, kind_of
from routeproof.instances.orienteering import oplib
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.quantities import Number, real, whole
from routeproof.instances.reading import reading_of
from routeproof.instances.source import Source

_log = logging.getLogger("routeproof")
Plan = Solution | Result[Any] | Mapping[str, Any]
"""A solution, a result that holds one, or the JSON form of either."""


def check(problem: Problem, plan: Plan | None) -> Number:
    """Verify a plan from the problem alone, and return its objective. No code of the search is involved.

    Parameters
    ----------
    problem
        The problem.
    plan
        A solution, or its `to_dict` form. Given a whole result, its objective, gap and status must also agree
        with its plan, and its bound must not cross the plan. That the bound is true cannot be checked here.
        A result of an earlier `reader_version` is checked against the problem's file as that version reads it.

    Raises
    ------
    CheckError
        If a rule is broken. It lists them all.
    """
    problem, kind = problem_for(problem, plan), kind_of(problem)
    if isinstance(plan, Mapping) and "solution" in plan:
        plan = result_from_dict(plan)
    try:
        objective = kind.check(problem, solution_for(problem, plan))
    except CheckError as error:
        reading = reading_of(problem)
        if (
            isinstance(plan, Result)
            and reading.depot != "given"
            and plan.reader_version < reading.options.reader_version
        ):
            error.add_note(f"The result is for its input as read with reader_version={plan.reader_version}.")
        raise
    if isinstance(plan, Result) and (faults := _false_claims(plan, objective, kind.maximise)):
        raise CheckError(faults)
    return objective


def read_result(path: StrPath) -> Result[Any]:
    """Open a result that `Result.write` or `routeproof solve --output` saved, or an OPLib `.sol` tour."""
    text = read_text(path)
    if not text.lstrip().startswith("{") and oplib.is_oplib(source := Source(str(path), text)):
        name, score, tour = oplib.read_sol(source)
        return Result(problem="orienteering", name=name, status="feasible", objective=score, solution=tour)
    document = parse_json(text, path)
    with located(path):
        return result_from_dict(document)


def write_tour(problem: Orienteering, plan: Plan, path: StrPath) -> None:
    """Save an orienteering tour as an OPLib `.sol` file, which `read_result` opens."""
    oplib.require_numbered_sites(problem)
    write_text(path, oplib.sol_text(problem, solution_for(problem, plan)))


def problem_for(problem: Problem, plan: Plan | None) -> Problem:
    """The problem itself, unless a stored result fits only its file as an earlier reader version understands it."""
    stored = result_from_dict(plan) if isinstance(plan, Mapping) and "solution" in plan else plan
    if not isinstance(stored, Result) or stored.solution is None:
        return problem

    def fits(candidate: Problem) -> bool:
        try:
            objective = kind_of(candidate).check(candidate, solution_for(candidate, stored))
        except CheckError:
            return False
        return stored.objective is None or math.isclose(objective, stored.objective, rel_tol=1e-12)

    return as_stored(problem, stored.reader_version, fits)


def as_stored(problem: Problem, reader_version: int, fits: Callable[[Problem], bool]) -> Problem:
    """The problem as that version reads its file, if only that `fits` something that was stored."""
    reading = reading_of(problem)
    if reading.options.reader_version == reader_version or reading.path is None or fits(problem):
        return problem
    if (earlier := read_again(problem, reader_version)) is None or not fits(earlier):
        return problem
    _log.warning(
        "%s: the stored plan is for this file as reader version %d understands it, so that reading is used.",
        reading.source,
        reader_version,
    )
    return earlier


def solution_for(problem: Problem, plan: Plan | None) -> Any:
    """The solution in `plan`, with the problem's own labels."""
    kind = kind_of(problem)
    found: object = plan
    if isinstance(found, Mapping):
        found = result_from_dict(found) if "solution" in found else kind.solution.from_dict(found)
    if isinstance(found, Result):
        if found.problem != kind.name:
            raise CheckError([f"the result is for a {found.problem} problem, not {kind.name}"])
        found = found.solution
    if found is None:
        raise CheckError(["there is no plan"])
    if not isinstance(found, kind.solution):
        raise InputError(f"expected a solution of a {kind.name} problem, not {brief(found)}")
    return kind.relabel(problem, found)


def _false_claims(result: Result[Any], objective: Number, maximise: bool) -> list[str]:
    faults = []
    if result.objective is not None and not math.isclose(result.objective, objective, rel_tol=1e-12):
        faults.append(f"the result states objective {result.objective}, but its plan gives {objective}")
    bound, gap = result.bound, relative_gap(objective, result.bound)
    meets = gap is not None and gap <= CLOSED_GAP
    if (
        bound is not None
        and not math.isclose(bound, objective, rel_tol=1e-12)
        and (bound < objective if maximise else bound > objective)
    ):
        faults.append(f"the bound {bound} crosses the plan's objective {objective}")
    if result.status in ("infeasible", "unknown") or (result.status == "optimal" and not meets):
        faults.append(f"the status is {result.status!r}, with a plan of {objective} and the bound {bound}")
    if not faults and result.gap is not None and (gap is None or abs(result.gap - gap) > 1e-4):
        faults.append(f"the result states gap {result.gap}, but its objective and bound give {gap}")
    return faults


def result_from_dict(document: Document) -> Result[Any]:
    require_format(document, FORMAT)
    kind, status = kind_named(field(document, "problem")), field(document, "status")
    if status not in get_args(Status):
        raise unknown_name("status", status, get_args(Status))
    plan = field(document, "solution")
    with located("solution"):
        solution = None if plan is None else kind.solution.from_dict(plan)
    return Result(
        problem=kind.name,
        name=typed(document, "name", str, ""),
        status=status,
        objective=optional_number(document, "objective"),
        bound=optional_number(document, "bound"),
        gap=optional_number(document, "gap"),
        seconds=optional_number(document, "seconds") or 0.0,
        iterations=whole(document.get("iterations", 0), "'iterations'"),
        plan_method=document.get("plan_method"),
        bound_method=document.get("bound_method"),
        stopped_by=document.get("stopped_by"),
        messages=tuple(typed(document, "messages", list, [])),
        errors=tuple(typed(document, "errors", list, [])),
        left_out=tuple(typed(document, "left_out", list, [])),
        options=typed(document, "options", dict, {}),
        reader_version=whole(document.get("reader_version", 1), "'reader_version'", least=1),
        history=tuple(map(_moment, typed(document, "history", list, []))),
        measures=typed(document, "measures", dict, {}),
        solution=solution,
    )


def _moment(entry: object) -> Moment:
    if not isinstance(entry, list) or len(entry) != 3:
        raise InputError(f"an entry of 'history' must be [seconds, objective, bound], not {brief(entry)}")
    objective, bound = (None if value is None else real(value, "a value in 'history'") for value in entry[1:])
    return real(entry[0], "a time in 'history'"), objective, bound
