"""The demands and the capacities of a street problem as whole numbers, for the methods that solve it."""

import math
from collections.abc import Sequence
from fractions import Fraction

from routeproof.instances.quantities import Number, allowance, common_step, exact, total

_LARGEST_LOAD = 2**61


def whole_demands(
    demands: Sequence[Number], capacities: Sequence[Number | None], *, tipped: bool
) -> tuple[list[int], list[int], list[int]]:
    """The demands rounded up and rounded down, and the capacities, all in one unit.

    Where no capacity can bind the demands are 0. If every load must be `tipped`, they still tell which have one.
    """
    load = exact(total(demands))
    limits = [None if capacity is None or load <= allowance(capacity) else capacity for capacity in capacities]
    if not any(limits):
        loads = [int(tipped and demand > 0) for demand in demands]
        return loads, loads, [max(1, sum(loads))] * len(capacities)
    unit = common_step(demands)
    if unit is None or load / unit > _LARGEST_LOAD:
        unit = Fraction(load, _LARGEST_LOAD)
    scaled = {demand: exact(demand) / unit for demand in set(demands)}
    everything = sum(math.ceil(scaled[demand]) for demand in demands)
    rooms = [everything if limit is None else math.floor(allowance(limit) / unit) for limit in limits]
    up = [min(math.ceil(scaled[demand]), max(rooms)) for demand in demands]
    return up, [math.floor(scaled[demand]) for demand in demands], rooms
