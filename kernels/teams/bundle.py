"""The quadratic program of one step of the proximal bundle method for teams, solved through its dual.

The vehicles are spread over some known tours. A site's profit rises from its centre where they cover it less than once,
and falls where they cover it more. The step is done when only the tours of the highest profit have any weight.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, inline, kernel


class Step(NamedTuple):
    """Each array has an entry a site."""

    centre: Array
    length: Array  # how far a profit moves for a whole visit too many or too few
    most: Array  # its upper limit
    cover: Array  # how often the weighted tours visit the site
    profit: Array  # the result


@inline
def _profit_of(step: Step, tour: Array) -> float:
    total, position = 0.0, 1
    while tour[position] < len(step.profit):
        total += step.profit[tour[position]]
        position += 1
    return total


@kernel
def spread(step: Step, tours: Array, visits: Array, weights: Array, moves: int, tolerance: float) -> None:
    """Move `weights` from the worst tour to the best (pairwise Frank-Wolfe), until at most `tolerance` is to gain.

    A row of `tours` begins with the depot and is padded with it. `visits`, shape (tours, sites), counts their sites.
    """
    for _ in range(moves):
        for site in range(len(step.profit)):
            moved = step.centre[site] + step.length[site] * (1 - step.cover[site])
            step.profit[site] = min(max(moved, 0.0), step.most[site])
        best, worst, highest, lowest, vehicles, earned = 0, 0, -np.inf, np.inf, 0.0, 0.0
        for tour in range(len(tours)):
            profit = _profit_of(step, tours[tour])
            vehicles, earned = vehicles + weights[tour], earned + weights[tour] * profit
            if profit > highest:
                best, highest = tour, profit
            if profit < lowest and weights[tour] > 0:
                worst, lowest = tour, profit
        if vehicles * highest - earned <= tolerance:
            return
        curvature = 0.0
        for site in range(len(step.profit)):
            curvature += step.length[site] * (visits[best, site] - visits[worst, site]) ** 2
        amount = min(weights[worst], (highest - lowest) / curvature)
        weights[best], weights[worst] = weights[best] + amount, weights[worst] - amount
        for site in range(len(step.profit)):
            step.cover[site] += amount * (visits[best, site] - visits[worst, site])
