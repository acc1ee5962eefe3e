"""The checker. It measures a tour on the problem as the user stated it, and knows nothing of the search."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import Number, allowance, exact, total


def check_orienteering(problem: Orienteering, solution: OrienteeringSolution) -> Number:
    """Return the score of a valid plan, or raise `CheckError` with every broken rule."""
    if len(solution.routes) != 1:
        raise CheckError([f"the plan must have one tour, not {len(solution.routes)}"])
    tour, sites, depot = solution.routes[0], problem.sites, problem.depot
    visits = list(tour.visits)
    faults = [f"there is no site {label!r}" for label in dict.fromkeys(visits) if label not in sites]
    if not visits or visits[0] != depot or visits[-1] != depot:
        faults.append(f"the tour must begin and end at the depot {depot!r}")
    if faults:
        raise CheckError(faults)
    counts = Counter(visits[:-1] or visits)
    faults = [f"site {label!r} is visited {times} times" for label, times in counts.items() if times > 1]
    length = tour_length(problem, visits)
    if exact(length) > allowance(problem.budget):
        faults.append(f"the tour has length {length}, above the budget {problem.budget}")
    if tour.length is not None and not math.isclose(tour.length, length, rel_tol=1e-12):
        faults.append(f"the tour states length {tour.length}, but its visits give {length}")
    if faults:
        raise CheckError(faults)
    return total(sites[label].score for label in counts)


def tour_length(problem: Orienteering, visits: Sequence[Hashable]) -> Number:
    return total(problem.distance(*leg) for leg in pairwise(visits))


def with_own_labels(problem: Orienteering, solution: OrienteeringSolution) -> OrienteeringSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    own = stored_labels(problem.sites)
    return OrienteeringSolution(
        tuple(Tour(tuple(own.get(label, label) for label in t.visits), t.length) for t in solution.routes)
    )
