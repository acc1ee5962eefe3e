"""Bin packing: can these demands be shared among so many vehicles?"""

from collections import defaultdict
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
    if greedy is not None:
        return Packing(greedy)
    if len(set(sizes)) * capacity <= _MOST_VARIABLES:
        return _pack_as_flow(sizes, capacity, bins, budget, effort)
    return _assign(order, sizes, capacity, bins, budget, effort) if len(sizes) * bins <= _MOST_VARIABLES else Packing()


def fewest_bins(sizes: Sequence[int], capacity: int, budget: Budget, *, effort: float) -> tuple[int, int]:
    """Bins that are needed, and bins that are enough. They are the same unless a packing took over `effort`."""
    needed = enough = max(1, fewest_bins_bound(sizes, capacity))
    while (packing := pack(sizes, capacity, enough, budget, effort=effort)).bins is None:
        enough += 1
        needed = enough if packing.impossible else needed
    return needed, enough


def _pack_as_flow(sizes: Sequence[int], capacity: int, bins: int, budget: Budget, effort: float) -> Packing:
    """A bin is a path through its loads, largest item first (Valério de Carvalho 1999). This LP is nearly exact."""
    model, reached = cp_model.CpModel(), {0}
    items = {size: [item for item, own in enumerate(sizes) if own == size] for size in set(sizes)}
    arcs: defaultdict[int, dict[int, cp_model.IntVar]] = defaultdict(dict)  # by load, and then by size
    for size in sorted(items.keys() - {0}, reverse=True):
        repeats = range(min(len(items[size]), capacity // size))
        starts = sorted({load + k * size for load in reached for k in repeats if load + (k + 1) * size <= capacity})
        reached |= {load + size for load in starts}
        for load in starts:
            arcs[load][size] = model.new_int_var(0, min(bins, len(items[size])), "")
        model.add(sum(arcs[load][size] for load in starts) == len(items[size]))
    for load in sorted(reached):
        arriving = [arcs[load - size][size] for size in items if size in arcs.get(load - size, ())]
        model.add(sum(arcs[load].values()) <= (sum(arriving) if load else bins))
    model.minimize(sum(arcs[0].values()))  # only to steer the search
    outcome = run_model(model, budget, effort=effort, stop_after_first_solution=True)
    if outcome.values is None:
        return Packing(impossible=outcome.status == "infeasible")
    left = {load: [size for size, arc in out.items() for _ in range(outcome.values(arc))] for load, out in arcs.items()}
    packed: list[list[int]] = [items.pop(0, [])] + [[] for _ in range(bins - 1)]
    for members in packed:
        load = 0
        while left.get(load):
            members.append(items[size := left[load].pop()].pop())
            load += size
    return Packing(packed)


def _assign(
    order: Sequence[int], sizes: Sequence[int], capacity: int, bins: int, budget: Budget, effort: float
) -> Packing:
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
