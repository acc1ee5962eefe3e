"""Shares of time that follow the gap, and what each method has been gaining."""

from collections.abc import Collection
from typing import Any

from routeproof.engine.incumbent import Incumbent
from routeproof.engine.workers import Steps, Task, followed

_LEAST_TO_A_PROOF, _LEAST = 0.25, 0.05  # of its full share, which a task keeps however long it gains nothing
_FULL_GAIN = 0.1  # closing this part of the gap restores the full share
_GRACE = 40  # steps


def by_gain(task: Task, incumbent: Incumbent[Any], *, leads_on: bool = True) -> Task:
    """Let a task's share fade while the method of its name gains nothing, and return when it does.

    Gains come ever more rarely in any search, so the longer a task has run, the more slowly its share fades. One that
    `leads_on` to a proof keeps more, since that gains nothing until it is done.
    """
    steps, full, least = task.steps, task.share, _LEAST_TO_A_PROOF if leads_on else _LEAST

    def paced() -> Steps:
        credit, counted, age = 1.0, 0.0, float(_GRACE)
        for _ in steps:
            gained, before, age = incumbent.gains.get(task.name, 0.0), age, _GRACE + task.effort
            credit = min(1.0, credit * before / age + (gained - counted) / _FULL_GAIN)
            task.share, counted = full * (least + (1 - least) * credit), gained
            yield

    task.steps = paced()
    return task


def by_gap(task: Task, incumbent: Incumbent[Any], wide: float, *, otherwise: float) -> Task:
    """Let a task keep its share only while the gap is over `wide`."""
    full = task.share

    def set_share(step: int) -> None:
        task.share = full if (incumbent.best.gap or 1) > wide else otherwise

    task.steps = followed(task.steps, set_share)
    return task


def giving_way(task: Task, incumbent: Incumbent[Any], names: Collection[str], within: float, share: float) -> Task:
    """Let a task make do with `share` once the gap is `within` some size, while the methods of these names gain.

    They have stopped gaining when the task has doubled its effort since they last did.
    """
    full, counted, until = task.share, 0.0, float(_GRACE)

    def set_share(step: int) -> None:
        nonlocal counted, until
        gained, wide = sum(incumbent.gains.get(name, 0.0) for name in names), (incumbent.best.gap or 1) > within
        if wide or gained > counted:
            counted, until = gained, 2 * task.effort + _GRACE
        task.share = full if wide or task.effort > until else share

    task.steps = followed(task.steps, set_share)
    return task


def growing_efforts(first: float) -> list[float]:
    """For a solver that cannot be paused, and so starts afresh with more effort each time."""
    return [first * 3**turn for turn in range(30)]
