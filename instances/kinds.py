"""The kinds of problem, and for each the functions that the rest of the package needs."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from routeproof.instances.documents import Document
from routeproof.instances.errors import InputError, brief, counted, unknown_name
from routeproof.instances.orienteering import check as tour_check
from routeproof.instances.orienteering import document as tour_document
from routeproof.instances.orienteering.problem import Orienteering, score_step
from routeproof.instances.orienteering.problem import validate as validate_sites
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.instances.quantities import Number
from routeproof.instances.shuttle import check as shuttle_check
from routeproof.instances.shuttle import document as shuttle_document
from routeproof.instances.shuttle import problem as shuttle_problem
from routeproof.instances.shuttle.solution import ShuttleSolution
from routeproof.instances.streets import check as street_check
from routeproof.instances.streets import document as street_document
from routeproof.instances.streets import problem as street_problem
from routeproof.instances.streets import validation as street_validation
from routeproof.instances.streets.cost_step import cost_step
from routeproof.instances.streets.solution import StreetSolution, TipStep

Problem = street_problem.StreetRouting | Orienteering | shuttle_problem.Shuttle


@dataclass(frozen=True)
class Kind:
    """One kind of problem.

    Attributes
    ----------
    validate
        Refuses a problem that plainly has no plan.
    check
        Returns a plan's objective, or raises `CheckError`.
    relabel
        Gives a plan that was read from JSON the problem's own labels.
    step
        What every objective is a multiple of, if anything.
    format_of
        The first format of problem files that can hold what `to_dict` gave.
    describe
        A few words on a plan.
    """

    name: str
    problem: type[Any]
    solution: type[Any]
    maximise: bool
    validate: Callable[[Any], None]
    check: Callable[[Any, Any], Number]
    relabel: Callable[[Any, Any], Any]
    step: Callable[[Any], Fraction | None]
    to_dict: Callable[[Any], dict[str, Any]]
    from_dict: Callable[[Document], Any]
    describe: Callable[[Any], str]
    format_of: Callable[[Document], int] = lambda document: 1


def _describe_routes(plan: StreetSolution) -> str:
    tips = sum(isinstance(step, TipStep) for route in plan.routes for step in route.steps)
    kinds = Counter(route.vehicle for route in plan.routes if route.vehicle)
    fleet = f" ({', '.join(f'{count} {kind}' for kind, count in kinds.items())})" * bool(kinds)
    return counted(len(plan.routes), "route") + fleet + f" with {counted(tips, 'visit')} to tips" * bool(tips)


def _describe_tours(plan: OrienteeringSolution) -> str:
    sites = len({label for tour in plan.routes for label in tour.visits})
    return f"{'a tour' if len(plan.routes) == 1 else f'{len(plan.routes)} tours'} of {sites} sites"


_KINDS = (
    Kind(
        name="street-routing",
        problem=street_problem.StreetRouting,
        solution=StreetSolution,
        maximise=False,
        validate=street_validation.validate,
        check=street_check.check_streets,
        relabel=street_check.with_own_labels,
        step=cost_step,
        format_of=lambda document: 1 + street_document.needs_format_2(document),
        to_dict=street_document.streets_to_dict,
        from_dict=street_document.streets_from_dict,
        describe=_describe_routes,
    ),
    Kind(
        name="orienteering",
        problem=Orienteering,
        solution=OrienteeringSolution,
        maximise=True,
        validate=validate_sites,
        check=tour_check.check_orienteering,
        relabel=tour_check.with_own_labels,
        step=score_step,
        format_of=lambda document: 1 + tour_document.needs_format_2(document),
        to_dict=tour_document.orienteering_to_dict,
        from_dict=tour_document.orienteering_from_dict,
        describe=_describe_tours,
    ),
    Kind(
        name="shuttle",
        problem=shuttle_problem.Shuttle,
        solution=ShuttleSolution,
        maximise=False,
        validate=shuttle_problem.validate,
        check=shuttle_check.check_shuttle,
        relabel=shuttle_check.with_own_labels,
        step=lambda problem: Fraction(1),
        format_of=lambda document: 1 + any(key in document for key in shuttle_document.LATER_KEYS),
        to_dict=shuttle_document.shuttle_to_dict,
        from_dict=shuttle_document.shuttle_from_dict,
        describe=lambda plan: f"{len(plan.vehicles)} vehicle{'s' * (len(plan.vehicles) != 1)}",
    ),
)


def kind_of(problem: object) -> Kind:
    for kind in _KINDS:
        if isinstance(problem, kind.problem):
            return kind
    raise InputError(f"expected a problem, such as `read` returns, not {brief(problem)}")


def kind_named(name: object) -> Kind:
    for kind in _KINDS:
        if kind.name == name:
            return kind
    raise unknown_name("problem", name, (kind.name for kind in _KINDS))
