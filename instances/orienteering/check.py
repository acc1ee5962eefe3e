"""The checker. It measures a tour on the problem as the user stated it, and knows nothing of the search."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain, pairwise

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError
from routeproof.instances.orienteering.problem import Orienteering, last_site
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import Number, allowance, exact, total


def check_orienteering(problem: Orienteering, solution: OrienteeringSolution) -> Number:
    """Return the score of a valid plan, or raise `CheckError` with every broken rule."""
    count, sites = len(solution.routes), problem.sites
    if count > problem.vehicles or (problem.vehicles == 1 and not count):
        wanted = "one tour" if problem.vehicles == 1 else f"at most {problem.vehicles} tours"
        raise CheckError([f"the plan must have {wanted}, not {count}"])
    named = [("the tour" if count == 1 else f"tour {n}", tour) for n, tour in enumerate(solution.routes, 1)]
    if faults := [fault for name, tour in named for fault in _wrong_places(problem, tour.visits, name)]:
        raise CheckError(faults)
    counts = Counter({problem.depot, *([last_site(problem)] if count else [])} - {None})
    counts.update(label for tour in solution.routes for label in stops(problem, tour.visits))
    faults = [f"site {label!r} is visited {times} times" for label, times in counts.items() if times > 1]
    faults += [
        f"site {s.id!r} is mandatory, and not visited" for s in sites.values() if s.mandatory and s.id not in counts
    ]
    for name, tour in named:
        length = tour_length(problem, tour.visits)
        if exact(length) > allowance(problem.budget):
            faults.append(f"{name} has length {length}, above the budget {problem.budget}")
        if tour.length is not None and not math.isclose(tour.length, length, rel_tol=1e-12):
            faults.append(f"{name} states length {tour.length}, but its visits give {length}")
    if faults:
        raise CheckError(faults)
    return total(sites[label].score for label in counts)


def _wrong_places(problem: Orienteering, visits: Sequence[Hashable], name: str) -> list[str]:
    depot, end = problem.depot, last_site(problem)
    faults = [f"there is no site {label!r}" for label in dict.fromkeys(visits) if label not in problem.sites]
    if not visits or visits[0] != depot or end not in (None, visits[-1]):
        where = "and end at the depot" if end == depot else "at the depot"
        faults.append(f"{name} must begin {where} {depot!r}" + f" and end at {end!r}" * (end not in (None, depot)))
    return faults


def stops(problem: Orienteering, visits: Sequence[Hashable]) -> Sequence[Hashable]:
    """The visits of a tour, without its depot and a given end."""
    return visits[1:] if last_site(problem) is None and visits[-1] != problem.depot else visits[1:-1]


def tour_length(problem: Orienteering, visits: Sequence[Hashable]) -> Number:
    """With the time spent at its stops."""
    stays = (problem.sites[label].visit for label in stops(problem, visits))
    return total(chain((problem.distance(*leg) for leg in pairwise(visits)), stays))


def with_own_labels(problem: Orienteering, solution: OrienteeringSolution) -> OrienteeringSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    own = stored_labels(problem.sites)
    return OrienteeringSolution(
        tuple(Tour(tuple(own.get(label, label) for label in t.visits), t.length) for t in solution.routes)
    )
