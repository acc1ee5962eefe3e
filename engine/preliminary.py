"""A search that runs while the kernels of a solve are compiled, so that its first plans need not wait for them all."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from routeproof.engine.budget import Budget
from routeproof.engine.result import Result, S
from routeproof.engine.session import Session
from routeproof.instances.errors import InputError

_SPACING = 0.5  # seconds between two of its plans
_HANDOVER = 0.3


@contextmanager
def preliminary_search(solve: Session[S], begin: Callable[[Session[S]], None]) -> Iterator[None]:
    """Let `begin` start tasks in a session of their own, on one thread, and offer its plans to the `solve`.

    Each task compiles or awaits a kernel when it first calls it, so the threads are daemons. If the solve has only one
    core, the compiler needs it, and the search ends at its first plan.
    """
    session = Session(solve.goal, Budget(None, None), gap=0, seed=solve.seed, cores=1)
    session.preliminary = True

    def offer(result: Result[S]) -> bool:
        return result.solution is not None and solve.incumbent.offer_plan(result.solution, result.plan_method or "lns")

    def relay() -> None:
        due = 0.0
        with suppress(InputError):  # the solve will raise it
            for result in session.run(None, lambda: begin(session)):
                if time.perf_counter() >= due and offer(result):
                    due = time.perf_counter() + _SPACING
                    if solve.cores == 1:
                        session.budget.stop("interrupt")
        offer(session.result)

    (thread := threading.Thread(target=relay, name="routeproof preliminary search", daemon=True)).start()
    try:
        yield
    finally:
        session.budget.stop("interrupt")
        thread.join(_HANDOVER)
