"""What the traces of some runs say of their speed."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.report import Row, shortfall
from benchmarks.sets import Instance


def time_to(row: Row, target: float) -> float:
    """Infinite if the run never had a plan as good."""
    return next(
        (at for at, value, _ in row["trace"] if value is not None and shortfall(row, value, target) <= 0), math.inf
    )


def race_against(rows: Sequence[Row], peer: Sequence[Row]) -> str:
    targets = {row["instance"]: row["objective"] for row in peer if row.get("objective")}
    times = sorted(
        time_to(row, targets[row["instance"]]) for row in rows if row["instance"] in targets and "trace" in row
    )
    if not times:
        return "The peer's log has none of these instances."
    return f"Seconds to the peer's value, in {len(times)} runs: median {median(times):.2f}, longest {times[-1]:.2f}"


def draw(rows: Sequence[Row], known: Mapping[str, Instance], path: Path) -> None:
    """For each problem and solver, the mean gap of the plans and of the bounds to the reference."""
    from matplotlib.figure import Figure

    groups: dict[str, list[Row]] = {}
    for row in (row for row in rows if "trace" in row and known[row["instance"]].best):
        groups.setdefault(f"{row['problem']}, {row['solver']}", []).append(row)
    figure = Figure(figsize=(4.2 * len(groups), 3.2), layout="constrained")
    for ax, (title, runs) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True):
        seconds = np.geomspace(0.05, max(row["seconds"] for row in runs) * 1.02, 120)
        for column, label in ((1, "plan"), (2, "bound")):
            ax.plot(
                seconds,
                [mean(_gap_at(row, at, column, known[row["instance"]].best) for row in runs) for at in seconds],
                label=label,
            )
        ax.set(title=title, xscale="log", xlabel="seconds", ylabel="% worse than the reference", ylim=(-8, 4))
        ax.grid(color="#eceef1")
        ax.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _gap_at(row: Row, seconds: float, column: int, reference: float | None) -> float:
    values = [moment[column] for moment in row["trace"] if moment[0] <= seconds and moment[column] is not None]
    return shortfall(row, values[-1], reference) if values else math.nan
