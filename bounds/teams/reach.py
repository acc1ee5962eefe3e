"""What a team can reach, and a bound from that alone."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from routeproof.bounds.orienteering.knapsack import fill_budget, least_legs, reach_from_depot
from routeproof.instances.orienteering.problem import last_site
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.teams.team_data import TeamData

_MOST_SETTLED = 20_000  # sites
_SAFETY = 1e-7  # half way round the Earth, a distance is good to only eight digits


def survey(site_data: SiteData) -> Generator[None, None, TeamData]:
    end = last_site(site_data.problem)
    outward = yield from _reach(site_data, 0)
    homeward = np.zeros(site_data.sites) if end is None else (yield from _reach(site_data, site_data.labels.index(end)))
    return TeamData(site_data, outward, homeward)


def _reach(site_data: SiteData, site: int) -> Generator[None, None, Array]:
    if (site_data.problem.metric or "").islower():  # these metrics obey the triangle inequality
        return site_data.distances(site, np.arange(site_data.sites)) * (1 - _SAFETY)
    return (
        np.zeros(site_data.sites) if site_data.sites > _MOST_SETTLED else (yield from reach_from_depot(site_data, site))
    )


def knapsack_bound(team: TeamData) -> Fraction:
    """A stop takes its visit and the edge by which it is reached, and all tours together have so much budget."""
    site_data = team.site_data
    weight = team.stay + (least_legs(site_data, 1)[:, 0] * (1 - _SAFETY) if site_data.sites > 1 else 0)
    return team.end_score + fill_budget(site_data, team.usable, weight, team.vehicles * team.relaxed_budget)
