"""Saving a plan in the format that a file's extension asks for."""

from pathlib import Path
from typing import Any

from routeproof._output import navigation, pictures
from routeproof._output.directions import Directions, Manoeuvre
from routeproof._output.report import Report, report_text
from routeproof._output.route_table import RouteTable, route_tables
from routeproof._output.scene import degrees, on_earth
from routeproof._output.sheet import directions_text, sheet_text
from routeproof._output.write_back import require_writable_back, write_rows
from routeproof._results import Plan, check, problem_for, solution_for, write_tour
from routeproof.engine.result import Result
from routeproof.instances.errors import InputError, located
from routeproof.instances.files import StrPath, write_bytes, write_text
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.orienteering.oplib import require_numbered_sites
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting

PICTURES = (".png", ".svg", ".pdf")
_WRITTEN_BACK = (".gpkg", ".xlsx")
_OF_PLANS = (".csv", ".geojson", ".gpx", ".html", ".sol", *PICTURES, *_WRITTEN_BACK)


def export(problem: Problem, plan: Plan, path: StrPath) -> None:
    """Check a plan, and save it in the format of the path's extension. An old file is replaced in one step.

    Parameters
    ----------
    plan
        A result, or a solution.
    path
        Ends in .csv for a route sheet, .geojson or .gpx for navigation, .html for a report, .png, .svg or .pdf for
        a picture, .sol for an OPLib tour, .json for `read_result`, or .gpkg or .xlsx for what `write_back` saves.
    """
    require_exportable(problem, path)
    (problem, result, solution), suffix = _checked(problem, plan), Path(path).suffix.lower()
    if not needs_plan(path):
        result.write(path)
    elif suffix == ".sol":
        write_tour(problem, solution, path)  # type: ignore[arg-type]
    elif suffix in PICTURES:
        write_bytes(path, pictures.picture_bytes(lambda ax: pictures.plot(problem, plan, ax=ax), suffix[1:]))
    elif suffix in _WRITTEN_BACK:
        write_back(problem, plan, path)
    else:
        write_text(path, _text(problem, result, solution, suffix))


def report(problem: Problem, plan: Plan) -> Report:
    """Check a plan, and give the report that `export` saves as .html. A notebook shows it in the cell's output."""
    return Report(_text(*_checked(problem, plan), ".html"))


def write_back(problem: Problem, plan: Plan, path: StrPath) -> None:
    """Check a plan, and save the table or the layer that was read with three columns added.

    Streets get `route`, `order` and `time`, and rides `vehicle`, `lap` and `direction`.
    A file is read again for its rows, so it must not have changed. An old output is replaced in one step.

    Parameters
    ----------
    path
        Ends in .gpkg, .geojson, .xlsx or .csv.
    """
    require_write_back(problem, path)
    problem, _, solution = _checked(problem, plan)
    if (source := reading_of(problem).path) is not None and Path(source).resolve() == Path(path).resolve():
        raise InputError(f"{path}: the output would replace the input file")
    write_rows(problem, solution, path)


def _checked(problem: Problem, plan: Plan) -> tuple[Problem, Result[Any], Any]:
    """The problem that the plan is for, the plan as a result, and its solution with the problem's own labels."""
    problem = problem_for(problem, plan)
    objective, solution = check(problem, plan), solution_for(problem, plan)
    result: Result[Any] = Result(
        problem=kind_of(problem).name,
        name=str(problem.name),
        status="feasible",
        objective=objective,
        reader_version=reading_of(problem).options.reader_version,
        solution=solution,
    )
    return problem, plan if isinstance(plan, Result) else result, solution


def directions(problem: StreetRouting, plan: Plan) -> list[Manoeuvre]:
    """Check a street plan, and give its drivers' directions, route after route."""
    streets, tables = _checked_routes(problem, plan)
    return [manoeuvre for own in map(Directions(streets).of, tables) for manoeuvre in own]


def write_directions(problem: StreetRouting, plan: Plan, path: StrPath) -> None:
    """Save the `directions` as a CSV file. An old file is replaced in one step."""
    require_directions(problem, path)
    streets, tables = _checked_routes(problem, plan)
    placed = streets.geographic and all(node.position for node in streets.nodes.values())
    write_text(path, directions_text(Directions(streets), tables, degrees(streets) if placed else {}))


def require_directions(problem: Problem, path: StrPath) -> None:
    with located(path):
        _require_streets(problem)
        if Path(path).suffix.lower() != ".csv":
            raise InputError("directions are saved as .csv; the outputs .gpx and .html hold them too")


def require_write_back(problem: Problem, path: StrPath) -> None:
    with located(path):
        require_writable_back(problem, path)


def _require_streets(problem: Problem) -> StreetRouting:
    if not isinstance(problem, StreetRouting):
        raise InputError(f"only street routes have directions, and this problem is {kind_of(problem).name}")
    return problem


def _checked_routes(problem: Problem, plan: Plan) -> tuple[StreetRouting, list[RouteTable]]:
    streets = _require_streets(problem_for(problem, plan))
    check(streets, plan)
    return streets, route_tables(streets, solution_for(streets, plan))


def needs_plan(path: StrPath) -> bool:
    return Path(path).suffix.lower() in _OF_PLANS


def require_exportable(problem: Problem, path: StrPath) -> None:
    """Refuse a format that cannot hold the plans of this problem. A path without an extension gets JSON."""
    suffix = Path(path).suffix.lower()
    with located(path):
        if suffix not in ("", ".json", *_OF_PLANS):
            raise InputError(f"the extension must be one of .json, {', '.join(_OF_PLANS)}")
        if suffix == ".sol":
            require_numbered_sites(problem)
        elif suffix in (".geojson", ".gpx"):
            degrees(problem)
        elif suffix in PICTURES:
            pictures.require_matplotlib()
    if suffix in _WRITTEN_BACK:
        require_write_back(problem, path)


def _text(problem: Problem, result: Result[Any], solution: Any, suffix: str) -> str:
    tables = route_tables(problem, solution)
    if suffix == ".csv":
        return sheet_text(tables)
    if suffix == ".html":
        return report_text(problem, result, solution, tables)
    scene, guide = on_earth(problem, tables), Directions(problem) if isinstance(problem, StreetRouting) else None
    return (
        navigation.gpx_text(scene, tables, result.name, guide)
        if suffix == ".gpx"
        else navigation.geojson_text(scene, tables)
    )
