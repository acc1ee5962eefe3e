"""Re-solving a region of a tour exactly, with CP-SAT."""

import numpy as np

from routeproof.engine.budget import Budget
from routeproof.engine.session import Session
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.site_data import SiteData

_FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 24, 8, 80
_EFFORT = 0.05


def repair_region(site_data: SiteData, tour: Array, region: Array, budget: Budget, effort: float) -> tuple[Array, bool]:
    """The best tour found that differs from `tour` only at the sites of `region`, and whether it is the best.

    The rest of the tour falls into paths, which may be joined up in any order and direction.
    """
    from routeproof.cp_models.orienteering.circuit import CircuitModel  # loading CP-SAT takes half a second
    from routeproof.cp_models.runner import run_model

    region = region[region != 0]
    freed = np.isin(tour, region)
    cut = int(np.flatnonzero(freed)[-1]) + 1 if freed.any() else 1 % len(tour)  # the depot's path comes first
    turned, freed = np.roll(tour, -cut), np.roll(freed, -cut)
    pieces = zip(np.split(turned, np.flatnonzero(freed)), np.split(freed, np.flatnonzero(freed)), strict=True)
    circuit = CircuitModel(site_data, [sites[~out] for sites, out in pieces if not out.all()], region)
    circuit.hint(tour)
    outcome = run_model(circuit.model, budget, effort=effort)
    found = tour if outcome.values is None else circuit.tour(outcome.values)
    return found if site_data.fits(found) and site_data.score(found) > site_data.score(
        tour
    ) else tour, outcome.status == "optimal"


class TourRepair:
    """Re-solves a region of the best tour at each call. Regions grow for as long as CP-SAT solves them."""

    def __init__(self, session: Session[OrienteeringSolution], site_data: SiteData) -> None:
        self._session, self._site_data = session, site_data
        self._random, self._size = np.random.default_rng(session.seed), _FIRST_SIZE

    def __call__(self) -> None:
        site_data, incumbent = self._site_data, self._session.incumbent
        if incumbent.best.solution is not None:
            tour = site_data.tour(incumbent.best.solution)
            # Two places, so that length saved in one can be spent in the other.
            away = site_data.shorter_ways(self._random.choice(tour, (2, 1)), np.arange(site_data.sites))
            region = np.unique(np.argsort(away, axis=1, kind="stable")[:, : self._size // 2])
            better, solved = repair_region(site_data, tour, region, self._session.budget, _EFFORT)
            incumbent.offer_plan(site_data.solution(better), "cp-sat-repair")
            self._size = min(max(self._size + (2 if solved else -2), _LEAST_SIZE), _MOST_SIZE)
