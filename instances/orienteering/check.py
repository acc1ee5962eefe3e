"""The checker. It measures a tour on the problem as the user stated it, and knows nothing of the search."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from routeproof.instances.documents import stored_labels
from routeproof.instances.errors import CheckError
from routeproof.instances.orienteering.itinerary import as_time, itinerary, stops, tour_length
from routeproof.instances.orienteering.problem import Orienteering, has_clock, last_site, start_of, window_at
from routeproof.instances.orienteering.solution import OrienteeringSolution, Tour
from routeproof.instances.quantities import Number, allowance, exact, total
from routeproof.instances.times import clock_text

_STATED = 1e-9  # how far a stated time may be from the true one, as a part of it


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
    faults += [fault for name, tour in named for fault in _wrong_figures(problem, tour, name)]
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


def _wrong_figures(problem: Orienteering, tour: Tour, name: str) -> Iterator[str]:
    length = tour_length(problem, tour.visits)
    if not has_clock(problem) and exact(length) > allowance(problem.budget):
        yield f"{name} has length {length}, above the budget {problem.budget}"
    if tour.length is not None and not math.isclose(tour.length, length, rel_tol=1e-12):
        yield f"{name} states length {tour.length}, but its visits give {length}"
    if has_clock(problem) or tour.duration is not None or tour.times is not None:
        yield from _wrong_times(problem, tour, name)


def _wrong_times(problem: Orienteering, tour: Tour, name: str) -> Iterator[str]:
    calls, start = itinerary(problem, tour.visits), start_of(problem)
    duration = as_time(calls[-1].leaves)

    def moment(time: Number) -> str:
        return f"{time:.12g}" if start is None else clock_text(time, start)

    for call in (call for call in calls if call.stop):
        if (closes := window_at(problem, call.site).closes) < math.inf and call.leaves > allowance(closes):
            late = f"at {moment(as_time(call.leaves))}, after it closes at {moment(closes)}"
            yield f"{name} ends its visit to {call.site!r} {late}"
    if has_clock(problem) and calls[-1].leaves > allowance(problem.budget):
        yield f"{name} takes {duration}, above the budget {problem.budget}"
    if tour.duration is not None and not math.isclose(tour.duration, duration, rel_tol=_STATED):
        yield f"{name} states duration {tour.duration}, but its visits give {duration}"
    if tour.times is not None and len(tour.times) != len(calls):
        yield f"{name} states {len(tour.times)} times for {len(calls)} visits"
    for call, time in zip(calls, tour.times or (), strict=False):
        if not math.isclose(time, call.begins, rel_tol=_STATED):
            yield f"{name} states time {time} at {call.site!r}, but its visits give {as_time(call.begins)}"


def with_own_labels(problem: Orienteering, solution: OrienteeringSolution) -> OrienteeringSolution:
    """Undo what a trip through JSON does to labels that are not text, numbers or tuples."""
    own = stored_labels(problem.sites)
    return OrienteeringSolution(
        tuple(replace(t, visits=tuple(own.get(label, label) for label in t.visits)) for t in solution.routes)
    )
