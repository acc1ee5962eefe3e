"""`routeproof compile`: filling the cache of kernels ahead of the first solve."""

import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from routeproof._cli.terminal import say
from routeproof._settings import METHODS, available_cores
from routeproof._solve import Kernels, kernels_for, warm_ups_of
from routeproof.instances.errors import InputError
from routeproof.instances.kinds import Problem

# Those that share kernels with an earlier one come last, so that they find them compiled.
_USUAL = {
    "street routing": Kernels("streets", (frozenset(), True)),
    "orienteering": Kernels("orienteering"),
    "shuttles": Kernels("shuttle"),
    "clusters": Kernels("clusters"),
    "team orienteering": Kernels("teams", (False,)),
}


def compile_kernels(problem: Problem | None) -> None:
    """For every method on one problem, or else on each kind of problem without further rules."""
    from routeproof.kernels.jit import CACHE

    if CACHE is None:
        raise InputError("there is no writable folder for the kernels; name one in ROUTEPROOF_CACHE_DIR")
    wanted: Mapping[str, Kernels] = _USUAL if problem is None else {str(problem.name): kernels_for(problem)}
    say(f"Compiling into {CACHE}")
    with ProcessPoolExecutor(min(len(wanted), available_cores()), get_context("spawn")) as executor:
        names = {executor.submit(_compile, kernels): name for name, kernels in wanted.items()}
        for count, future in enumerate(as_completed(names), 1):
            say(f"{count} of {len(names)}: {names[future]}, in {future.result():.0f} s")


def _compile(kernels: Kernels) -> float:
    started = time.perf_counter()
    for method in METHODS:
        for warm_up in warm_ups_of(kernels, method)().values():
            warm_up()
    return time.perf_counter() - started
