"""`solve` and `stream`."""

import copy
import functools
import importlib
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from routeproof._checkpoints import Checkpoint, problem_to_resume
from routeproof._extensions import own_tasks
from routeproof._presenting import Presenting
from routeproof._results import Plan, problem_for, solution_for
from routeproof._settings import Keywords, Settings, available_cores
from routeproof.engine.budget import Budget
from routeproof.engine.dask.island import Recipe
from routeproof.engine.dask.islands import Islands
from routeproof.engine.incumbent import Goal
from routeproof.engine.loading import WarmUps
from routeproof.engine.preliminary import preliminary_search
from routeproof.engine.result import Result
from routeproof.engine.session import Session
from routeproof.instances.errors import CheckError, InputError
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.orienteering.problem import Orienteering, has_hours, is_plain
from routeproof.instances.reading import reading_of
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.rules import limiting_rules
from routeproof.instances.streets.territories import overlap_price, present_names
from routeproof.instances.streets.territory_options import compact_note
from routeproof.portfolios.parameters import is_rounded

if TYPE_CHECKING:
    from routeproof.portfolios.present_routes import PresentRoutes

_FOLLOWERS = ("lns", "evolution", "lns", "auto")  # the methods of the islands beside a leading `auto`, in turn


def solve(problem: Problem, *, start: Plan | None = None, **settings: Unpack[Keywords]) -> Result[Any]:
    """Find a good plan, and a bound on how good any plan can be.

    Solving ends at the first limit that is reached, or when the plan is proved optimal. Ctrl-C ends it too,
    and the best plan so far is returned.

    Parameters
    ----------
    problem
        From `read`, or built in code.
    time_limit : float or None, default 10
        Seconds. None means no limit.
    gap : float, default 0
        Stop once `Result.gap` is at most this.
    iterations : int, optional
        Stop after this many, over all workers: search moves for "auto" and "lns", generations for "evolution",
        conflicts for "cp-sat", and LP solves for "exact".
    patience : float, optional
        Stop once the plan has not improved for this many seconds. A better bound does not count.
    seed : int, default 0
        With one worker and `iterations`, the seed fixes the result.
    workers : int, optional
        The most cores to use. By default all that are available.
    method : str, default "auto"
        "auto" combines the methods and always gives a bound. "lns" and "evolution" only search. "cp-sat" and
        "exact" aim at a proof. A method that cannot solve a problem raises `InputError`.
    start
        An earlier solution or result. The plan returned is no worse.
    checkpoint : path, optional
        Keep the best plan and bound in this file as they improve, and resume from it if it is there.
    client : distributed.Client, optional
    scheduler : str, optional
        Solve on this Dask cluster, with an island on each of its workers. `workers` then limits each island.
    methods : list of Method, optional
    neighbourhoods : list of Neighbourhood, optional
        Your own, which run beside `method`.
    lns : LnsParameters, optional
    evolution : EvolutionParameters, optional
    cp_sat : CpSatParameters, optional
    bound : BoundParameters, optional
        Settings of the search, the population, the CP-SAT model and the LP bound.

    Raises
    ------
    InputError
        If a setting or the start is wrong, or the problem plainly has no plan.
    """
    return Job(problem, Settings.of(settings), start).finish()


def stream(
    problem: Problem, *, start: Plan | None = None, **settings: Unpack[Keywords]
) -> Generator[Result[Any], None, None]:
    """Yield a result each time the plan or the bound improves. The arguments are those of `solve`.

    Work begins with the first item, and goes on while the caller handles each one. Leaving the loop stops it;
    a stream that is kept in a variable is stopped by its `close` method. With today's routes, one more result
    ends the stream, which has the last comparison with them.
    """
    job = Job(problem, Settings.of(settings), start)

    def updates() -> Generator[Result[Any], None, None]:
        job.session.budget.restart_clock()
        with closing(job.updates()) as results:
            yield from map(job.presented_when_read, results)

    return updates()


class Job:
    """A solve whose input has been checked. An `island` is a part of another solve."""

    def __init__(self, problem: Problem, settings: Settings, start: Plan | None, *, island: bool = False) -> None:
        self._searches_meanwhile = settings.method in ("auto", "lns") and settings.iterations is None and not island
        budget, kind = Budget(settings.time_limit, settings.iterations, settings.patience), kind_of(problem)
        problem = problem_for(problem, start)
        problem = problem if settings.checkpoint is None else problem_to_resume(problem, settings.checkpoint)
        self.problem, self._settings = copy.copy(problem), settings  # the caller may go on editing theirs
        kind.validate(self.problem)
        check = functools.partial(kind.check, self.problem)
        goal = Goal(kind.name, str(problem.name), check, kind.step(self.problem), kind.maximise, reading_of(problem))
        cores = min(settings.workers or available_cores(), available_cores())
        self.session = Session(goal, budget, gap=settings.gap, seed=settings.seed, cores=cores)
        budget.shares_one_core = settings.method == "auto" and cores == 1 and not self.session.repeatable
        self._presenting = Presenting(self.problem, check, budget)
        self._present = None if island else self._present_routes()
        if isinstance(problem, StreetRouting) and problem.compact and problem.overlap_cost is None:
            self.session.incumbent.note(compact_note(problem, reading_of(problem), overlap_price(problem)))
        self._checkpoint = None if settings.checkpoint is None else Checkpoint(settings.checkpoint, self.problem)
        if self._checkpoint is not None:
            self._checkpoint.resume(self.session.incumbent)
        if start is not None:
            try:
                self.session.incumbent.offer_plan(solution_for(self.problem, start), "start")
            except CheckError as error:
                raise InputError(f"the start is not a plan for this problem: {error}") from None

    def updates(self) -> Generator[Result[Any], None, None]:
        """As the methods find them. See `presented`."""
        with closing(self._run()) as results:
            for result in results:
                self._presenting.expect(result)
                yield result
        if self._present is not None:
            yield self.session.result

    def _run(self) -> Generator[Result[Any], None, None]:
        kernels = kernels_for(self.problem)

        def begin() -> None:
            _portfolio(kernels).begin(self.session, self.problem, self._settings)
            self._begin_present()
            self.session.workers.add(
                *own_tasks(self.session, self.problem, self._settings.methods, self._settings.neighbourhoods)
            )

        def search(session: Session[Any]) -> None:
            _portfolio(kernels).begin(session, self.problem, replace(self._settings, method="lns"))

        save = None if self._checkpoint is None else self._save
        if self._settings.client is None and self._settings.scheduler is None:
            meanwhile = preliminary_search(self.session, search) if self._searches_meanwhile else None
            return self.session.run(warm_ups_of(kernels, self._settings.method), begin, save, meanwhile)
        return self._on_islands(save)

    def _present_routes(self) -> "PresentRoutes | None":
        if not isinstance(self.problem, StreetRouting) or not present_names(self.problem):
            return None
        from routeproof.portfolios.present_routes import PresentRoutes

        present = PresentRoutes(self.session, self.problem)
        self._presenting.present, self.session.conclude = lambda: present.plan, present.finish
        return present

    def _begin_present(self) -> None:
        if self._present is not None:
            self.session.workers.add(self._present.task)

    def finish(self) -> Result[Any]:
        for _ in self.updates():
            pass
        return self.presented(self.session.result)

    def presented(self, result: Result[Any]) -> Result[Any]:
        """As the user gets it."""
        try:
            presented = self.presented_when_read(result)
            return result if presented.solution is None else presented  # reading the plan does the work
        except KeyboardInterrupt:
            self.session.budget.stop("interrupt")
            return result

    def presented_when_read(self, result: Result[Any]) -> Result[Any]:
        """A solve that was interrupted before its kernels were loaded does not wait for them."""
        return self._presenting(result, rethread=self.session.loaded)

    def _save(self, result: Result[Any]) -> None:
        assert self._checkpoint is not None
        self._checkpoint.save(self.presented(result))

    def _on_islands(self, save: Callable[[Result[Any]], None] | None) -> Generator[Result[Any], None, None]:
        settings = replace(self._settings, client=None, scheduler=None, checkpoint=None, patience=None)

        def recipe(method: str, number: int, threads: int) -> Recipe:
            own = replace(
                settings, method=method, seed=settings.seed + number, workers=min(threads, settings.workers or threads)
            )
            return functools.partial(_island_job, own)

        methods = (settings.method, *(_FOLLOWERS if settings.method == "auto" else ()))
        islands = Islands(
            self.session, self.problem, self._settings.scheduler or self._settings.client, methods, recipe
        )

        def begin() -> None:
            islands.begin()
            self._begin_present()

        warm_ups = warm_ups_of(kernels_for(self.problem), "lns") if self._present else self._presenting.warm_ups
        with closing(islands):
            yield from self.session.run(warm_ups, begin, save)


def _island_job(settings: Settings, problem: Problem, start: Plan | None) -> Job:
    return Job(problem, settings, start, island=True)


class Kernels(NamedTuple):
    """Those of a portfolio. `variant` has the further arguments of its `warm_ups`."""

    portfolio: str
    variant: tuple[object, ...] = ()


def kernels_for(problem: Problem) -> Kernels:
    if isinstance(problem, StreetRouting):
        if problem.clusters:
            return Kernels("clusters", (limiting_rules(problem),))
        return Kernels("streets", (limiting_rules(problem), is_rounded(problem)))
    if isinstance(problem, Orienteering):
        return Kernels("orienteering") if is_plain(problem) else Kernels("teams", (has_hours(problem),))
    return Kernels("shuttle")


@functools.cache  # the engine knows a loaded method by this function
def warm_ups_of(kernels: Kernels, method: str) -> Callable[[], WarmUps]:
    return functools.partial(_warm_ups, kernels, method)


def _warm_ups(kernels: Kernels, method: str) -> WarmUps:
    parts: WarmUps = _portfolio(kernels).warm_ups(method, *kernels.variant)
    return parts


def _portfolio(kernels: Kernels) -> Any:
    return importlib.import_module(f"routeproof.portfolios.{kernels.portfolio}")
