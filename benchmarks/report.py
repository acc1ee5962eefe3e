"""Tables of the runs of a benchmark."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import mean, stdev
from typing import Any

from benchmarks.sets import Instance

Row = Mapping[str, Any]
_SLACK = 1e-9


def shortfall(row: Row, value: float | None, reference: float | None) -> float | None:
    """How much worse than `reference` a value is, in percent of the reference."""
    if value is None or not reference:
        return None
    return 100 * (reference - value if row["maximise"] else value - reference) / reference


def primal_integral(row: Row, best: float) -> float:
    """The primal gap, in percent, as a mean over the time limit (Berthold 2013). Without a plan it is 100."""
    area, gap, since = 0.0, 1.0, 0.0
    for at, value, _ in (moment for moment in row["trace"] if moment[1] is not None and moment[0] <= row["seconds"]):
        area, gap, since = area + gap * (at - since), abs(value - best) / (max(value, best) or 1), at
    return float(100 * (area + gap * (row["seconds"] - since)) / row["seconds"])


def with_references(known: Mapping[str, Instance], rows: Sequence[Row]) -> dict[str, Instance]:
    """With the best plan seen. Where nothing is published, several solvers are measured against that."""
    filled, several = dict(known), len(_grouped(rows, "solver")) > 1
    for name, runs in _grouped((row for row in rows if row.get("objective") is not None), "instance").items():
        published = [known[name].best] if known[name].best else []
        seen = (max if runs[0]["maximise"] else min)([row["objective"] for row in runs] + published)
        filled[name] = replace(known[name], best=known[name].best or (seen if several else None), best_seen=seen)
    return filled


def faults(rows: Sequence[Row], known: Mapping[str, Instance]) -> list[str]:
    """Failed runs, and bounds that cross the reference or any checked plan of the same benchmark."""
    found = [f"{row['instance']}, {row['solver']}: {row['error']}" for row in rows if "error" in row]
    for name, runs in _grouped((row for row in rows if "error" not in row), "instance").items():
        plans = [known[name].best, *(row["objective"] for row in runs)]
        for row in runs:
            if any((shortfall(row, row["bound"], plan) or 0) > _SLACK for plan in plans):
                found.append(f"{name}, {row['solver']}: the bound {row['bound']} crosses a known plan")
    return found


def report(rows: Sequence[Row], known: Mapping[str, Instance]) -> str:
    """A line for each instance and solver, then one for each solver, as Markdown."""
    rows = [row for row in rows if "error" not in row]
    by_solver = _grouped(rows, "solver")
    details = [
        {"instance": name, "solver": solver, "reference": known[name].best} | _figures(runs, known)
        for name in known
        for solver, all_runs in by_solver.items()
        if (runs := [row for row in all_runs if row["instance"] == name])
    ]
    totals = []
    for solver, runs in by_solver.items():
        gaps = [line["gap %"] for line in details if line["solver"] == solver and line["gap %"] is not None]
        behind = _behind(runs, next(iter(by_solver.values())), known)
        extras = {"worst instance %": max(gaps, default=None), "behind the first": behind}
        totals.append({"solver": solver} | _figures(runs, known) | extras)
    notes = [
        f"{row['instance']}, {row['solver']}: the checked plan {row['objective']} crosses the published bound"
        for row in rows
        if (shortfall(row, row["objective"], known[row["instance"]].bound) or 0) < -_SLACK
    ]
    return "\n\n".join([_table(details), _table(totals), *notes])


def _figures(runs: Sequence[Row], known: Mapping[str, Instance]) -> dict[str, Any]:
    def against(key: str, reference: str) -> list[float]:
        values = (shortfall(row, row[key], getattr(known[row["instance"]], reference)) for row in runs)
        return [value for value in values if value is not None]

    gaps, paper = against("objective", "best"), against("bound", "paper_bound")
    both = [(row["objective"], row["bound"]) for row in runs if row["objective"] and row["bound"] is not None]
    traced = [(row, known[row["instance"]].best_seen) for row in runs if "trace" in row and row["seconds"]]
    return {
        "runs": len(runs),
        "plans": sum(row["objective"] is not None for row in runs),
        "refused": sum(row["status"] == "refused" for row in runs) or None,
        "gap %": _mean(gaps),
        "at reference": sum(gap <= _SLACK for gap in gaps),
        "primal integral %": _mean([primal_integral(row, best) for row, best in traced if best is not None]),
        "bound gap %": _mean([0 - gap for gap in against("bound", "best")]),
        "reported gap %": _mean([100 * abs(plan - bound) / max(plan, bound) for plan, bound in both]),
        "at paper's bound": f"{sum(gap >= -_SLACK for gap in paper)}/{len(paper)}" if paper else None,
        "proved": sum(row["status"] == "optimal" for row in runs),
        "seconds": _mean([row["elapsed"] for row in runs]),
        "iterations": round(mean(row.get("iterations", 0) for row in runs)) or None,
        "latest first plan s": max((row["first_plan"] for row in runs if row["first_plan"] is not None), default=None),
        "peak MB": max(row["peak_mb"] for row in runs),
    }


def _behind(runs: Sequence[Row], first: Sequence[Row], known: Mapping[str, Instance]) -> str | None:
    """The mean difference of the gaps, run by run, and its standard error."""
    own, others = (
        {(row["instance"], row["seed"]): shortfall(row, row["objective"], known[row["instance"]].best) for row in side}
        for side in (runs, first)
    )
    differences = [a - b for key, a in own.items() if a is not None and (b := others.get(key)) is not None]
    if runs is first or len(differences) < 2:
        return None
    return f"{mean(differences):+.3f} ± {stdev(differences) / len(differences) ** 0.5:.3f}"


def _mean(values: Sequence[float]) -> float | None:
    return mean(values) if values else None


def _grouped(rows: Iterable[Row], key: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def _table(lines: Sequence[Row]) -> str:
    columns = [key for key in (lines[0] if lines else ()) if any(line[key] is not None for line in lines)]
    cells = [columns, ["---"] * len(columns), *([_cell(key, line[key]) for key in columns] for line in lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in cells)


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if key == "reference" else f"{value:.3f}"
    return "" if value is None else str(value)
