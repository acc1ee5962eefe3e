"""For windows: the timing of each route up to a visit (its prefix) and from a visit on (its suffix).

These are worked out only when asked for. A known prefix has known prefixes before it, and likewise for suffixes. So
a change forgets outward until it meets an unknown one, and many changes in one part of a long route cost little.
"""

import numpy as np

from routeproof.kernels.jit import Array, Index, Records, inline, step
from routeproof.kernels.streets.problem_data import TIMING, ProblemData
from routeproof.kernels.streets.segments import Timing, arrival, departure, follow, service_timing, store, timing_in

_PREFIX, _SUFFIX = 0, 1


def new_cache(services: int) -> Records:
    return np.zeros((services, 2), [("known", "i8"), *TIMING.descr])


@inline
def forget_across(cache: Records | None, visits: Records, left: Index, right: Index) -> None:
    """The gap between two visits has changed."""
    if cache is None:
        return
    while right < len(cache) and cache[right, _PREFIX].known:
        cache[right, _PREFIX].known, right = False, visits[right].after
    while left < len(cache) and cache[left, _SUFFIX].known:
        cache[left, _SUFFIX].known, left = False, visits[left].before


@inline
def forget_own(cache: Records | None, visit: Index) -> None:
    if cache is not None and visit < len(cache):
        cache[visit, _PREFIX].known = cache[visit, _SUFFIX].known = False


@inline
def forget_around(cache: Records | None, visits: Records, changed: Array) -> None:
    """Some visits have been put back as they were."""
    if cache is None:
        return
    for visit in changed:
        forget_own(cache, visit)
        forget_across(cache, visits, visits[visit].before, visits[visit].after)


@step
def prefix(data: ProblemData, cache: Records, visits: Records, totals: Records, visit: Index) -> Timing:
    """Up to the end of a visit. A depot stands for the departure."""
    at = visit
    while at < len(cache) and not cache[at, _PREFIX].known:
        at = visits[at].before
    timing = timing_in(cache[at, _PREFIX]) if at < len(cache) else departure(data).timing
    while at != visit:
        drive, at = visits[at].gap_time, visits[at].after
        timing = follow(timing, drive, service_timing(data.clock, at))
        store(cache[at, _PREFIX], timing)
        cache[at, _PREFIX].known = True
        totals.work += 2
    return timing


@step
def suffix(data: ProblemData, cache: Records, visits: Records, totals: Records, visit: Index) -> Timing:
    """From the start of a visit on. A depot stands for the arrival."""
    at = visit
    while at < len(cache) and not cache[at, _SUFFIX].known:
        at = visits[at].after
    timing = timing_in(cache[at, _SUFFIX]) if at < len(cache) else arrival(data).timing
    while at != visit:
        at = visits[at].before
        timing = follow(service_timing(data.clock, at), visits[at].gap_time, timing)
        store(cache[at, _SUFFIX], timing)
        cache[at, _SUFFIX].known = True
        totals.work += 2
    return timing
