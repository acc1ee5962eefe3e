"""The separation loop in three levels (Kobeaga 2021, section 4.6)."""

from collections.abc import Generator

import numpy as np

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import Rows
from routeproof.bounds.orienteering import blossoms, covers
from routeproof.bounds.orienteering.model import TourModel
from routeproof.bounds.orienteering.subtours import SHRINKING, SubtourSeparator, logical_cuts
from routeproof.bounds.parameters import BoundParameters
from routeproof.kernels.jit import Array

_INNER_ENOUGH = 0.1  # cuts for each site
_MIDDLE_ENOUGH = 3
_MOST_CUTS = 250  # in a round, and one more for each two sites


class Separation:
    """Adds cuts to a model. A level runs only if those before it found few cuts."""

    def __init__(
        self, model: TourModel, reach: Array, parameters: BoundParameters, random: np.random.Generator
    ) -> None:
        self._model, self._reach, self._parameters = model, reach, parameters
        self._random = random

    def run(self, target: float, bound: float) -> Generator[None, None, int]:
        """Cut off the model's solution for tours that score from `target` to `bound`, and count the cuts."""
        model, space = self._model, self._model.site_data.space
        rules = SHRINKING[self._parameters.shrinking]
        subtours = SubtourSeparator(model.support, space.scores, space.neighbours, target, rules)
        found = [logical_cuts(model.support), subtours.by_components()]
        if sum(map(len, found)) < _INNER_ENOUGH * model.site_data.sites:
            found += yield from self._middle(subtours)
        cuts = Rows.stack(found)
        if (model.support.violation(cuts) > VIOLATED).sum() < _MIDDLE_ENOUGH:
            cuts = Rows.stack([cuts, *self._outer(bound)])
        return model.pool.add(cuts, _MOST_CUTS + model.site_data.sites // 2)

    def _middle(self, subtours: SubtourSeparator) -> Generator[None, None, list[Rows]]:
        """Cuts that hold because a tour is a cycle."""
        support, chosen = self._model.support, self._parameters
        found = [(yield from subtours.by_hong() if chosen.subtours == "hong" else subtours.by_gomory_hu())]
        if chosen.connectivity:
            found.append(subtours.by_growth())
        if chosen.padberg_hong_blossoms:
            found.append(blossoms.blossom_cuts(support, blossoms.padberg_hong_handles(support)))
        if chosen.grotschel_holland_blossoms:
            found.append(blossoms.blossom_cuts(support, blossoms.grotschel_holland_handles(support)))
        if chosen.exact_blossoms:
            found.append(blossoms.blossom_cuts(support, (yield from blossoms.exact_handles(support))))
        # A whole solution that is too long, as can happen with asymmetric distances, needs this cut.
        if chosen.cycle_covers or support.whole:
            found.append(covers.cycle_cover(support, self._model.site_data))
        return found

    def _outer(self, bound: float) -> list[Rows]:
        """Cuts that hold because of the budget."""
        support, site_data, chosen = self._model.support, self._model.site_data, self._parameters
        found = []
        if chosen.edge_covers:
            found.append(covers.edge_cover(support, site_data))
        if chosen.vertex_covers:
            found.append(covers.vertex_cover(support, site_data.space.scores, bound))
        if chosen.path_cuts:
            found.append(covers.path_cuts(support, site_data, self._reach, self._random))
        return found
