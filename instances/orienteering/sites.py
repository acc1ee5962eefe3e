"""A generator of orienteering problems, with the scores of Fischetti, Salazar and Toth (1998)."""

import math
import random

from routeproof.instances.errors import InputError
from routeproof.instances.limits import require_size
from routeproof.instances.orienteering.metrics import METRICS
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.quantities import Number, quantity, whole

_SPACING = 100  # the square grows with the sites, so that rounded distances stay fine


def generation_scores(generation: int, from_depot: list[Number]) -> list[int]:
    """The scores of the sites that lie at these distances from the depot, which is the first."""
    if generation == 1:
        return [1] * len(from_depot)
    if generation == 2:
        return [1 + (7141 * index + 73) % 100 for index in range(len(from_depot))]
    if generation == 3:
        farthest = max(from_depot) or 1
        return [0] + [1 + int(99 * distance // farthest) for distance in from_depot[1:]]
    raise InputError(f"generation must be 1, 2 or 3, not {generation!r}")


def generate_sites(sites: int = 100, *, seed: int = 0, generation: int = 2, budget_share: float = 0.5) -> Orienteering:
    """Scatter sites evenly over a square, with TSPLIB's rounded Euclidean distances. Site 1 is the depot.

    Parameters
    ----------
    sites
        The number of sites, with the depot.
    seed
        The same arguments and seed give the same problem.
    generation
        1 scores every site 1, 2 gives pseudo-random scores from 1 to 100, and 3 scores far sites highest.
    budget_share
        The budget, as a share of the expected length of the shortest tour through all the sites.
    """
    sites, rng = whole(sites, "sites", least=1), random.Random(whole(seed, "seed"))
    require_size(sites, "sites")
    side = round(_SPACING * math.sqrt(sites))
    points = [(rng.randint(0, side), rng.randint(0, side)) for _ in range(sites)]
    scores = generation_scores(generation, [METRICS["EUC_2D"](points[0], point) for point in points])
    whole_tour = side * (0.7124 * math.sqrt(sites) + 0.6)  # Beardwood, Halton and Hammersley, with a border
    budget = math.ceil(quantity(budget_share, "budget_share") * whole_tour)
    name = f"sites-{sites}-gen{generation}-{seed}"
    return Orienteering(scores, budget, coordinates=points, metric="EUC_2D", ids=range(1, sites + 1), name=name)
