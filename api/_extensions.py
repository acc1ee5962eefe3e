"""Methods and neighbourhoods that users write."""

import time
from collections.abc import Iterable, Sequence
from fractions import Fraction
from random import Random
from typing import Any, Protocol

from routeproof._results import Plan, solution_for
from routeproof.engine.result import Result
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain
from routeproof.engine.workers import Steps, Task
from routeproof.instances.quantities import Number, exact, real

_SLICE_SECONDS = 0.02
_METHOD_SHARE, _NEIGHBOURHOOD_SHARE = 1.0, 0.5  # against 1 for the search on a single core


class Context:
    """What a `Method` is given. It is not built by users.

    Attributes
    ----------
    problem
        The problem, which must not be changed.
    random
        A `random.Random` of its own, seeded from the solve's seed.
    """

    def __init__(self, session: Session[Any], problem: Any, name: str) -> None:
        self._session, self._name = session, name
        self.problem, self.random = problem, Random(f"{session.seed} {name}")

    @property
    def best(self) -> Result[Any]:
        """The best plan and bound of all methods so far."""
        return self._session.incumbent.best

    @property
    def remaining(self) -> float:
        """Seconds until the solve ends: infinite without a limit, and zero once it has been stopped."""
        return self._session.budget.remaining

    def offer_plan(self, plan: Plan) -> bool:
        """Check a plan, and return whether it is the new best. An invalid one raises `CheckError`."""
        return self._session.incumbent.offer_plan(solution_for(self.problem, plan), self._name)

    def offer_bound(self, bound: Number | Fraction) -> bool:
        """Claim that no plan is better than this, and return whether that is news. The claim is taken on trust.

        With a price on overlap or on changes, it must hold without those charges too.
        """
        value = bound if isinstance(bound, Fraction) else exact(real(bound, "a bound"))
        return self._session.incumbent.offer_bound(value, self._name)


class Method(Protocol):
    """A generator function that offers plans or bounds. It yields every few hundredths of a second, to be paused."""

    def __call__(self, context: Context, /) -> Iterable[object]: ...


class Neighbourhood(Protocol):
    """A function that returns a changed copy of the best plan, or None. A plan that is no better is passed over."""

    def __call__(self, problem: Any, solution: Any, random: Random, /) -> Plan | None: ...


def own_tasks(
    session: Session[Any], problem: Any, methods: Sequence[Method], neighbourhoods: Sequence[Neighbourhood]
) -> list[Task]:
    tasks = []
    for index, function in enumerate((*methods, *neighbourhoods)):
        name = getattr(function, "__name__", type(function).__name__)
        context = Context(session, problem, name)
        if index < len(methods):
            tasks.append(Task(name, _run(methods[index], context), _METHOD_SHARE))
        else:
            steps = _explore(neighbourhoods[index - len(methods)], context, 0 if session.repeatable else _SLICE_SECONDS)
            tasks.append(Task(name, steps, _NEIGHBOURHOOD_SHARE))
    return [by_gain(task, session.incumbent) for task in tasks]


def _run(method: Method, context: Context) -> Steps:
    for _ in method(context) or ():
        yield


def _explore(neighbourhood: Neighbourhood, context: Context, seconds: float) -> Steps:
    pause = 0.0
    while True:
        if (solution := context.best.solution) is None:
            time.sleep(seconds)
        elif (plan := neighbourhood(context.problem, solution, context.random)) is not None:
            context.offer_plan(plan)
        if time.perf_counter() >= pause:
            yield
            pause = time.perf_counter() + seconds
