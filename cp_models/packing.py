"""Bin packing: can these demands be shared among so many vehicles?"""

from collections.abc import Sequence
from dataclasses import dataclass

from ortools.sat.python import cp_model

from routeproof.cp_models.runner import run_model
from routeproof.engine.budget import Budget
from routeproof.instances.bins import fewest_bins_bound

_MOST_VARIABLES = 20_000  # CP-SAT's presolve cannot be stopped promptly on larger models


@dataclass(frozen=True)
class Packing:
    """The items in each bin, or a proof that they do not fit, or neither."""

    bins: list[list[int]] | None = None
    impossible: bool = False


def pack(sizes: Sequence[int], capacity: int, bins: int, budget: Budget, *, effort: float) -> Packing:
    """Try a bound, then best fit, then CP-SAT for `effort`."""
    if fewest_bins_bound(sizes, capacity) > bins:
        return Packing(impossible=True)
    order = sorted(range(len(sizes)), key=lambda item: -sizes[item])
    greedy = _best_fit(order, sizes, capacity, bins)
    if greedy is not None or len(sizes) * bins > _MOST_VARIABLES:
        return Packing(greedy)

    model = cp_model.CpModel()
    # Bins are alike, so the item of rank r may as well go in one of the first r + 1.
    choices = {item: [model.new_bool_var("") for _ in range(min(rank + 1, bins))] for rank, item in enumerate(order)}
    for options in choices.values():
        model.add_exactly_one(options)
    least = max(0, sum(sizes) - (bins - 1) * capacity)
    for index in range(min(bins, len(sizes))):
        load = sum(sizes[item] * options[index] for item, options in choices.items() if index < len(options))
        model.add_linear_constraint(load, least, capacity)
    outcome = run_model(model, budget, effort=effort, linearization_level=1)
    if outcome.values is None:
        return Packing(impossible=outcome.status == "infeasible")
    packed: list[list[int]] = [[] for _ in range(bins)]
    for item, options in choices.items():
        packed[[outcome.values(option) for option in options].index(1)].append(item)
    return Packing(packed)


def _best_fit(order: Sequence[int], sizes: Sequence[int], capacity: int, bins: int) -> list[list[int]] | None:
    packed: list[list[int]] = [[] for _ in range(bins)]
    room = [capacity] * bins
    for item in order:
        fitting = [index for index in range(bins) if room[index] >= sizes[item]]
        if not fitting:
            return None
        tightest = min(fitting, key=room.__getitem__)
        packed[tightest].append(item)
        room[tightest] -= sizes[item]
    return packed
