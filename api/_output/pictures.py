"""Pictures, drawn with Matplotlib."""

import io
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from routeproof._output.colours import colour
from routeproof._output.curves import curves_of
from routeproof._output.layout import midway
from routeproof._output.markup import printable
from routeproof._output.route_table import route_tables
from routeproof._output.scene import Line, Scene, on_paper
from routeproof._output.summary import street_figures
from routeproof._output.units import Units
from routeproof._results import Plan, check, problem_for, solution_for
from routeproof.engine.result import Result, figures
from routeproof.instances.errors import InputError, brief, counted
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "#c9ccd1"
_MOST_IN_LEGEND = 20
_ARROWS_ACROSS = 45
_TERMINALS: dict[str, dict[str, Any]] = {
    "depot": {"marker": "s", "color": "black", "mec": "white", "ms": 9},
    "end": {"marker": "D", "color": "black", "mec": "white", "ms": 9},
    "tip": {"marker": "v", "color": "white", "mec": "black", "mew": 1.5, "ms": 9},
}


def plot(problem: Problem, plan: Plan | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a plan on `ax`, or in a new figure, and return the axes. Without a plan, draw the problem alone.

    Street routes have arrows, their deadheading is dashed, and every second load is lighter. Sites are sized by
    score. A shuttle's vehicles each get a lane with their stops and their load.
    """
    problem = problem_for(problem, plan)
    objective = None if plan is None else check(problem, plan)
    tables = [] if plan is None else route_tables(problem, solution_for(problem, plan))
    scene, ax = on_paper(problem, tables), new_axes(ax)
    width = draw_ground(ax, scene)
    for table, legs, shade in zip(tables, scene.routes, scene.colours, strict=True):
        served, driven = [leg for leg in legs if leg.serving], [leg.line for leg in legs if not leg.serving]
        dark, light = ([leg.line for leg in served if leg.is_light == own] for own in (False, True))
        add_lines(ax, dark, shade, width, label=printable(table.title).replace("$", r"\$"), zorder=2)
        if light:
            add_lines(ax, light, shade, 1.6 * width, alpha=0.45, zorder=2, gid="even-loads")
        add_lines(ax, driven, shade, 0.5 * width, linestyles=[(0, (3, 2.5))], zorder=3, gid="deadheading")
    if scene.lost:
        add_lines(
            ax, [line for _, line in scene.lost], "black", 1.4 * width, linestyles=[(0, (1, 1))], zorder=4, gid="lost"
        )
    if scene.directed:
        _draw_arrows(ax, scene, width)
    if scene.directed and len(tables) <= _MOST_IN_LEGEND and (tables[1:] or any(t.title != t.name for t in tables)):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    outcome = figures(plan) if isinstance(plan, Result) else "" if plan is None else f"objective {objective}"
    if isinstance(plan, Result) and isinstance(problem, StreetRouting) and plan.measures and Units(problem).metres:
        own = street_figures(problem, plan.measures)
        outcome = f"{counted(len(tables), 'route')}, {own['Distance']}" + (f", {own['Time']}" if "Time" in own else "")
        outcome += "" if plan.bound is None else f"; the bound is {Units(problem).cost(plan.bound, math.floor)}"
    dropped = f"Unreachable, and left out: {share}" if (share := reading_of(problem).dropped) else ""
    entitle(
        ax, problem.name or kind_of(problem).name, outcome, ". ".join(filter(None, (scene.remark, scene.key, dropped)))
    )
    return ax


def plot_clusters(problem: StreetRouting, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each cluster of a street problem in a colour, on `ax` or in a new figure, and return the axes."""
    if not isinstance(problem, StreetRouting) or not problem.clusters:
        raise InputError(f"there are no clusters to draw in {brief(problem)}")
    scene, ax = on_paper(problem, []), new_axes(ax)
    width = draw_ground(ax, scene)
    for index, cluster in enumerate(problem.clusters.values()):
        add_lines(ax, [scene.streets[id] for id in cluster.links], colour(index), 1.4 * width, zorder=2)
        if cluster.nodes:
            ax.scatter(*zip(*(scene.places[id] for id in cluster.nodes), strict=True), color=colour(index), zorder=4)
    entitle(ax, problem.name or "Streets", f"{len(problem.clusters)} clusters", scene.remark)
    return ax


def plot_progress(result: Result[Any], *, ax: "Axes | None" = None) -> "Axes":
    """Draw a result's objective and bound over time, on `ax` or in a new figure, and return the axes."""
    if not isinstance(result, Result):
        raise InputError(f"expected a result, not {brief(result)}")
    curves, ax = curves_of(result), new_axes(ax)
    from matplotlib.ticker import LogLocator

    for name, corners in curves.series.items():
        ax.plot(*zip(*corners, strict=True), label=name, color=colour(name == "bound"), marker="o", markevery=[-1])
    ax.set(xscale="log", xlim=curves.seconds, ylim=curves.values, xlabel="seconds")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if curves.seconds[1] < 200 * curves.seconds[0] else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.grid(color="#eceef1")
    if curves.series:
        ax.legend(frameon=False)
    entitle(ax, result.name or result.problem, figures(result), "")
    return ax


def picture_bytes(draw: Callable[["Axes"], object], format: str) -> bytes:
    """No window opens, and pyplot keeps nothing."""
    require_matplotlib()
    from matplotlib.figure import Figure

    figure, data = Figure(figsize=(10, 7.5)), io.BytesIO()
    draw(figure.subplots())
    figure.savefig(data, format=format, dpi=150, bbox_inches="tight")
    return data.getvalue()


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("pictures need Matplotlib: pip install 'routeproof[plots]'") from None


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(10, 7.5), layout="constrained")[1]


def draw_ground(ax: "Axes", scene: Scene) -> float:
    """Draw the streets, the marks and the captions, and return a width that suits so many lines."""
    left, bottom, across, height = scene.box()
    ax.set(xlim=(left, left + across), ylim=(bottom, bottom + height), aspect="equal")
    ax.set_axis_off()
    width = _width_for(max(len(scene.streets), len(scene.marks)))
    add_lines(ax, list(scene.streets.values()), _GREY, 0.5 * width, zorder=1)
    width = _width_for(len(scene.marks)) * 0.7 if scene.streets_are_background else width
    if stops := sorted((mark for mark in scene.marks if mark.kind == "stop"), key=lambda mark: mark.route is not None):
        largest = min(220, 40_000 / len(stops)) * (0.4 if scene.streets_are_background else 1)
        largest = largest if scene.directed else 220
        sizes = [largest * (0.04 + mark.size) for mark in stops]
        fills = [_GREY if mark.route is None else scene.colours[mark.route] for mark in stops]
        xs, ys = zip(*(mark.point for mark in stops), strict=True)
        ax.scatter(xs, ys, sizes, fills, edgecolors="white", linewidths=0.2 * width, zorder=4, gid="stops")
    terminals = [mark for mark in scene.marks if mark.kind != "stop"]
    for mark in terminals:
        ax.plot(*mark.point, zorder=6, **_TERMINALS[mark.kind])
        if scene.names_terminals:
            box, rise = (
                {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8},
                -14 if mark.kind == "tip" else 8,
            )
            ax.annotate(
                printable(mark.title),
                mark.point,
                (7, rise),
                textcoords="offset points",
                fontsize=7,
                bbox=box,
                zorder=7,
                parse_math=False,
            )
    for point, text, side in scene.captions:
        ha, va = ("right", "center") if side == "left" else ("center", "top")
        ax.text(*point, printable(text), ha=ha, va=va, fontsize=8, parse_math=False)
    return width


def _width_for(lines: int) -> float:
    return float(min(2.4, max(0.5, 10 / max(lines, 1) ** 0.25)))


def add_lines(ax: "Axes", lines: Sequence[Line], shade: str, width: float, **style: Any) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(
        LineCollection([line for line in lines if line[1:]], colors=shade, linewidths=width, **style), autolim=False
    )


def _draw_arrows(ax: "Axes", scene: Scene, width: float) -> None:
    """At most one in each cell of a grid, on the longest line there. Served streets come first."""
    from matplotlib.collections import PolyCollection

    span, cells = max(scene.box()[2:]), dict[tuple[float, float], tuple[Any, ...]]()
    for index, route in enumerate(scene.routes):
        for leg in route:
            x, y, angle, length = midway(leg.line)
            if length > span / 120:
                cell, arrow = (
                    (x * _ARROWS_ACROSS // span, y * _ARROWS_ACROSS // span),
                    (leg.serving, length, x, y, angle, index),
                )
                cells[cell] = max(arrow, cells.get(cell, arrow))
    points = 72 * max(ax.bbox.width, ax.bbox.height) / ax.figure.dpi  # across the axes
    size, corners = span * (1.2 + 1.8 * width) / points, (0, 2.5, -2.5)
    heads = [
        [(x + size * math.cos(a + turn), y + size * math.sin(a + turn)) for turn in corners]
        for *_, x, y, a, _ in cells.values()
    ]
    fills = [scene.colours[arrow[-1]] for arrow in cells.values()]
    ax.add_collection(PolyCollection(heads, facecolors=fills, linewidths=0, zorder=5, gid="arrows"), autolim=False)


def entitle(ax: "Axes", name: str, outcome: str, remark: str) -> None:
    title = printable(str(name)) + f": {outcome}" * bool(outcome) + f"\n{remark}" * bool(remark)
    ax.set_title(title, loc="left", fontsize=10, parse_math=False)
