"""Annealed ruin and recreate, on score less a price for length."""

import numpy as np

from routeproof.kernels.annealing import anneal_with
from routeproof.kernels.jit import Array, Index, Records, inline, kernel
from routeproof.kernels.orienteering.local_moves import recreate, ruin_around, twist
from routeproof.kernels.orienteering.region_moves import graft, shed
from routeproof.kernels.orienteering.space import Space
from routeproof.kernels.orienteering.tours import Walk, remember_if_best, settle, value, visited
from routeproof.kernels.rng import below

STRINGS, TWIST, REGION = range(3)

_PRICE_STEP = 0.3


@inline
def _pick_centre(space: Space, walk: Walk, rng: Array) -> Index:
    """A site on the tour or next to it."""
    for _ in range(30):
        site = np.uint32(below(rng, float(len(space.scores))))
        if visited(walk, site) or visited(walk, space.neighbours[site, below(rng, float(space.neighbours.shape[1]))]):
            return site
    site = np.uint32(0)
    for _ in range(below(rng, float(walk.totals[0].size))):
        site = walk.links[site, 1]
    return site


@inline
def _change(space: Space, walk: Walk, rng: Array, rule: int, guide: Array, removed: float) -> None:
    if rule == REGION:
        graft(space, walk, rng, guide)
        shed(space, walk, rng)
        return
    centre = _pick_centre(space, walk, rng)
    strings = 2 if rule == TWIST else 1 + below(rng, 3.0)
    ruin_around(space, walk, rng, centre, strings, max(1.0, removed / 2), below(rng, removed))
    if rule == TWIST and walk.totals[0].gaps == 2:
        twist(space, walk, walk.gaps[0], walk.gaps[1])
    recreate(space, walk, rng, centre)


@inline
def _steer_price(space: Space, walk: Walk) -> None:
    """Move the price so that the length hovers at the budget."""
    totals = walk.totals[0]
    excess = max(-1.0, min(1.0, (totals.length - space.budget) / totals.width))
    steered = totals.price * (1 + _PRICE_STEP * excess / (totals.size + 20))
    totals.price = min(max(steered, totals.lowest_price), totals.highest_price)


@inline
def _move(state: tuple[Space, Walk, Array, float], rng: Array, rule: int, slack: float, temperature: float) -> float:
    space, walk, guide, removed = state
    current = value(space, walk)
    _change(space, walk, rng, rule, guide, removed)
    gain = value(space, walk) - current
    settle(walk, gain >= -slack)
    remember_if_best(space, walk)
    _steer_price(space, walk)
    return gain


@kernel
def anneal(
    space: Space,
    walk: Walk,
    rng: Array,
    rules: Records,
    guide: Array,
    removed: float,
    temperature: float,
    iterations: int,
    work: int,
) -> int:
    """Search as `anneal_with` does, and return the iterations done.

    `rules` has shape (3,), `guide` is any tour, and `removed` is about how many sites an iteration considers.
    """
    return anneal_with(_move, (space, walk, guide, removed), walk.totals[0], rng, rules, temperature, iterations, work)
