"""Re-solving a region of a tour exactly, with CP-SAT."""

import numpy as np

from routeproof.engine.budget import Budget
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.atlas import Atlas

_FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 24, 8, 80
_EFFORT = 0.05
_SLICES_PER_REPAIR = 6  # what one repair costs, in slices of search


def repair_region(atlas: Atlas, tour: Array, region: Array, budget: Budget, effort: float) -> tuple[Array, bool]:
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
    circuit = CircuitModel(atlas, [sites[~out] for sites, out in pieces if not out.all()], region)
    circuit.hint(tour)
    outcome = run_model(circuit.model, budget, effort=effort)
    found = tour if outcome.values is None else circuit.tour(outcome.values)
    return found if atlas.fits(found) and atlas.score(found) > atlas.score(tour) else tour, outcome.status == "optimal"


def with_repair(search: Steps, session: Session[OrienteeringSolution], atlas: Atlas, share: float) -> Steps:
    """Run `search`, and for about `share` of the time repair the best tour. Regions grow while they are solved."""
    random, size, credit = np.random.default_rng(session.seed), _FIRST_SIZE, 0.0
    for _ in search:
        yield
        credit += share / (1 - share)
        while credit >= _SLICES_PER_REPAIR and (best := session.incumbent.best.solution) is not None:
            credit -= _SLICES_PER_REPAIR
            tour = atlas.tour(best)
            # Two places, so that length saved in one can be spent in the other.
            away = atlas.shorter_ways(random.choice(tour, (2, 1)), np.arange(atlas.sites))
            region = np.unique(np.argsort(away, axis=1, kind="stable")[:, : size // 2])
            better, solved = repair_region(atlas, tour, region, session.budget, _EFFORT)
            session.incumbent.offer_plan(atlas.solution(better), "cp-sat-repair")
            size = min(max(size + (2 if solved else -2), _LEAST_SIZE), _MOST_SIZE)
            yield
