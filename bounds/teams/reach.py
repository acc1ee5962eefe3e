"""What a team can reach, and a bound from that alone."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.bounds.orienteering.knapsack import fill_budget, least_legs, reach_from_depot
from routeproof.instances.orienteering.problem import last_site
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.atlas import Atlas
from routeproof.kernels.teams.field import Field

_MOST_SETTLED = 20_000  # sites
_SAFETY = 1e-7  # half way round the Earth, a distance is good to only eight digits


def survey(atlas: Atlas) -> Generator[None, None, Field]:
    end = last_site(atlas.problem)
    outward = yield from _reach(atlas, 0)
    homeward = np.zeros(atlas.sites) if end is None else (yield from _reach(atlas, atlas.labels.index(end)))
    return Field(atlas, outward, homeward)


def _reach(atlas: Atlas, site: int) -> Generator[None, None, Array]:
    if (atlas.problem.metric or "").islower():  # these metrics obey the triangle inequality
        return atlas.distances(site, np.arange(atlas.sites)) * (1 - _SAFETY)
    return np.zeros(atlas.sites) if atlas.sites > _MOST_SETTLED else (yield from reach_from_depot(atlas, site))


def knapsack_bound(field: Field) -> Fraction:
    """A stop takes its visit and the edge by which it is reached, and all tours together have so much budget."""
    atlas = field.atlas
    weight = field.stay + (least_legs(atlas, 1)[:, 0] * (1 - _SAFETY) if atlas.sites > 1 else 0)
    return field.end_score + fill_budget(atlas, field.usable, weight, field.vehicles * field.relaxed_budget)
